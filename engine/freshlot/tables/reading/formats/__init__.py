"""One file a kind of input. Each gives a `Source`."""
