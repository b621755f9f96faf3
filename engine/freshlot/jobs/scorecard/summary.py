"""What a scorecard comes to."""

from typing import Any

from freshlot.columns.scorecard import MONEY, SUMS
from freshlot.dates import date_of
from freshlot.jobs.report.scorecards.gaps import gaps
from freshlot.jobs.results import Result, Summary, shared_figures
from freshlot.jobs.scorecard.job import ScorecardJob
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.runners.tally import Tally


class ScorecardSummary(Summary, leading="date"):
    date: str
    """The day after the last that is scored."""
    days: int
    items: int
    totals: dict[str, float | None]
    """The sum of each column of figures, or None if the records give it for no item."""
    costed_revenue: float
    """The revenue of the items that have a margin, of which the money is a share."""
    missing: dict[str, str]
    """What would give each of the main figures that is None."""
    weeks: list[dict[str, Any]]
    """Each week's `first_date` and `days`, and its sums of money."""
    comparison: dict[str, Any] | None = None
    """With `since`: a `verdict` and `cautions` in words, and each figure's `changes`."""


class ScorecardResult(Result[ScorecardSummary]):
    """`rows` has one for each store and item. It can be given to `report`."""


def summarise(job: ScorecardJob, tally: Tally) -> ScorecardSummary:
    def total(*key: str) -> float | None:
        return tally.totals[key] / MILLIONTHS if key in tally.totals else None

    weeks = [
        {"first_date": str(date_of(week.start)), "days": len(week)}
        | {name: total(name, str(number)) for name in MONEY}
        for number, week in enumerate(job.sales.period.weeks)
    ]
    return ScorecardSummary(
        **shared_figures(job, tally),
        date=str(date_of(job.sales.period.stop)),
        days=job.sales.period.days,
        items=int(tally.total("items")),
        totals={name: total("sum", name) for name in SUMS},
        costed_revenue=tally.total("costed") / MILLIONTHS,
        missing=gaps([name for name in SUMS if ("sum", name) in tally.totals]),
        weeks=weeks,
    )
