"""A simulated shop, in which ordering policies are compared."""
