"""The days for which each store's sales are whole."""

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.history.history import History
from freshlot.inputs.history.mending import store_days
from freshlot.kernels.calendar.entries import SHUT
from freshlot.tables.reading.batch import finding_of

_GAP_DAYS = 3  # running. A store that is shut for less has only had a holiday.

_GAP = doubt(
    "sales-gap",
    "{file} has no line for days on end in {rows:,} store(s), up to {examples}. Their losses are "
    "estimated, and compared, only from then on.",
    "Export those days again. If the store was shut, list that in the {calendar}.",
)


def trading_days(sales: History, start: int, found: Findings) -> pl.DataFrame:
    """Give each store's `sales_from` and `sales_until`, from tonight. A last row is for no store.

    Its sales count as beginning again after a gap, in which what it sold would pass for a loss.
    """
    timeline, stores = sales.timeline, sales.span.stores
    is_missing = (timeline.shut > 0) & (timeline.period == 1)
    if sales.calendar:
        named = stores if "store" in sales.table.headers else None
        is_missing &= (
            sales.calendar.store_days(named, timeline.first, timeline.first + timeline.days) != SHUT
        )
    so_far = np.pad(is_missing.cumsum(axis=1, dtype=np.int16), ((0, 0), (_GAP_DAYS, 0)))
    ends_gap = so_far[:, _GAP_DAYS:] - so_far[:, :-_GAP_DAYS] == _GAP_DAYS
    days = np.arange(-timeline.days, 0)
    until = days[-1] - timeline.shut[:, ::-1].argmin(axis=1)
    opening = days[timeline.opening]
    resumed = np.where(ends_gap & (days < until[:, None]), days + 1, days[0]).max(axis=1)
    today = timeline.first + timeline.days
    gaps = pl.DataFrame({"store": stores, "day": today + resumed - 1}).filter(
        resumed > np.maximum(opening, start - today)
    )
    if gaps.height:
        found.add(finding_of(_GAP, sales.name, "", store_days(gaps)))
    known = {"sales_from": np.maximum(opening, resumed), "sales_until": until}
    return pl.DataFrame({name: np.append(day, 0) for name, day in known.items()})
