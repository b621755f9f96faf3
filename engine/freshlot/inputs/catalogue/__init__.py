"""The catalogue: its columns, joins and settings, and its rows as arrays."""
