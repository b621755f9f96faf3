"""The orders that are likely on the coming nights, for each supplier and item."""
