"""A night's items that come through a warehouse."""
