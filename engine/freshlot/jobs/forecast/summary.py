"""What a forecast comes to."""

from freshlot.jobs.results import Result, Summary


class ForecastSummary(Summary, leading="date"):
    date: str
    """The first day of the forecast."""
    days: int
    items: int
    quantity: float
    """Of all items, over all the days."""


class ForecastResult(Result[ForecastSummary]):
    """`rows` has one for each store, item and day. It can be given to `reorder` as `forecast`."""
