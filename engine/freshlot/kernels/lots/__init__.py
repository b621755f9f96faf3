"""Lot sizes: a catalogue's rows screened, loaded into blocks, and planned by their models."""
