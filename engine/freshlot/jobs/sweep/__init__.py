"""What-if questions: the same catalogue, planned under a grid of changes."""
