"""Compilation, and the mathematics that knows no model."""
