"""Finding and grouping rows by their keys."""
