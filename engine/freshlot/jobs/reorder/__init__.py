"""A batch of catalogue rows and the night's feeds in, orders out."""
