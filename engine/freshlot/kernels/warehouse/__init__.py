"""One item in a warehouse and its stores: what is sent tonight, and what the stores will draw."""
