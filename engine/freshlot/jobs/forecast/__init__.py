"""Each item's coming demand, day by day."""
