"""Writes a night and its entry in the journal, as one transaction."""
