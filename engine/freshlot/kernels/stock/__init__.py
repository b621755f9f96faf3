"""What is likely on each shelf, and when it was empty, from records that are poor."""
