"""Orders a supplier's items in one store together, for the terms that their delivery shares."""
