"""A whole night as one transaction: orders, purchase orders and the report."""
