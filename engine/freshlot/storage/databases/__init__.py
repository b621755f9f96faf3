"""Tables that a driver reads and writes: a database's, and a Delta table of nights' results."""
