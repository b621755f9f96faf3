"""What the calendar says of each day, for one store's item."""
