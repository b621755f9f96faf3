"""Frames into files and datasets, which appear whole or not at all."""
