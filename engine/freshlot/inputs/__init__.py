"""What the tables mean: the catalogue, and the feeds that go with it."""
