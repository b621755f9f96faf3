"""What happened in the past weeks, item by item: the margin, and what was lost of it."""
