"""Reads the orders back, and finds what a buyer has changed in them."""
