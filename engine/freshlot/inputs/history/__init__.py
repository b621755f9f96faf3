"""Records of past days, gathered by item, for the sales and the waste log."""
