"""One file a feed, named after its keyword. `inputs/registry.py` lists them."""
