"""What an estimate comes to."""

from freshlot.jobs.results import Result, Summary


class EstimateSummary(Summary, leading="date"):
    date: str | None
    """The first day of the forecast."""
    items: int
    new: int
    """Items with under a week of history."""
    out_of_range: int
    """Items that have stopped selling."""
    sold_out: int
    """Items with a sold-out day."""
    with_spoilage: int


class EstimateResult(Result[EstimateSummary]):
    """`rows` has one for each store and item. It can be given to `join`."""
