"""The lot-size models, one a file. Each works on a block of items and knows no file."""
