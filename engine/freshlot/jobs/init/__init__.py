"""A look at a shop's own files, and a config for its nights."""
