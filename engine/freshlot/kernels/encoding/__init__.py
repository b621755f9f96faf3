"""Numbers the distinct values of a column, and packs them into bytes."""
