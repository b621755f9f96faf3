"""One item's working, in figures, words and charts."""
