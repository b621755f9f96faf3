"""What happened to an item in the past weeks: its takings, its losses, and their likely causes."""
