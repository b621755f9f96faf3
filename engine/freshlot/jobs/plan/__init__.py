"""A batch of catalogue rows in, a plan out."""
