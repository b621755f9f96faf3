"""Tonight's order for each item, from its stock, its open orders and the days ahead."""
