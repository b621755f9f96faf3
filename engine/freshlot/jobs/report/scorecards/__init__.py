"""The report on a scorecard, and its comparison of the weeks before and after a change."""
