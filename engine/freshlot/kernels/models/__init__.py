"""The lot-size models, one a file. `registry.py` lists them."""
