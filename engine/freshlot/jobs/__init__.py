"""One folder a command: its Python call, its work on a batch, and its summary."""
