"""Learns each item's demand from its sales, a day at a time."""
