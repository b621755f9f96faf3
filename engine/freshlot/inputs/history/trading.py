"""What each store sold on each day, from which its calendar is judged."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from freshlot.kernels.demand.calendar import MILLIONTHS, Calendar, judge_calendar

_UNFOLDED_ROWS = 1_500_000


def trading_days(lines: pl.DataFrame) -> pl.DataFrame:
    """`lines` and `units` for each `store` and `day`. Such frames can be added up."""
    store, day, quantity = (lines[name].to_numpy() for name in ("store", "day", "quantity"))
    first = day.min(initial=2**31 - 1)
    days = int(day.max(initial=first)) - int(first) + 1
    if (int(store.max(initial=0)) + 1) * days > len(day):
        return grouped_days(lines)
    places = store.astype(np.int64) * days + (day - first)  # several times quicker than grouping
    seen = np.flatnonzero(np.bincount(places))
    return pl.DataFrame(
        {
            "store": (seen // days).astype(store.dtype),
            "day": (seen % days + first).astype(day.dtype),
            "lines": np.bincount(places, quantity > 0)[seen],
            "units": np.bincount(places, quantity)[seen],
        }
    )


def grouped_days(lines: pl.DataFrame) -> pl.DataFrame:
    """As `trading_days`, for stores of any type."""
    sold = (pl.col("quantity") > 0).sum().cast(pl.Float64)
    return lines.group_by("store", "day").agg(lines=sold, units=pl.sum("quantity"))


def add_up(trading: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """One frame or more. They are folded together as they come, to bound the memory."""
    held: list[pl.DataFrame] = []
    for days in trading:
        held.append(days)
        if sum(map(len, held[1:])) > len(held[0]) + _UNFOLDED_ROWS:
            held = [pl.concat(held).group_by("store", "day").sum()]
    return pl.concat(held).group_by("store", "day").sum()


def calendar_of(trading: pl.DataFrame, stores: int, first: int, stop: int) -> Calendar:
    """`trading` numbers its stores from 0."""
    days = stop - first
    trading = trading.filter(pl.col("day").is_between(first, stop - 1))
    lines, units = np.zeros((2, stores, days))
    places = trading["store"].to_numpy(), trading["day"].to_numpy() - first
    lines[places], units[places] = trading["lines"], trading["units"].clip(1) / MILLIONTHS
    return judge_calendar(first, lines, units)
