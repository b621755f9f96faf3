"""A plan, a night's orders or a simulation, summed up on one page."""
