"""Turns marked Python functions into machine code, and caches it."""
