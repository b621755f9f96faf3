"""Checks a night's files against each other, and against earlier nights', by arithmetic."""
