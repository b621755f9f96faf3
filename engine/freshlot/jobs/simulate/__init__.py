"""What a policy would have cost, and whether the models predict their own costs."""
