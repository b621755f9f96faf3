"""A night's orders in, perhaps edited, and an order for each delivery out."""
