"""Runs the learner over each series' lines."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater
from freshlot.kernels.demand import learner as learning
from freshlot.kernels.demand.calendar import MILLIONTHS, Calendar
from freshlot.kernels.demand.learner import Learner
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints

SOLD_OUT, UNREADABLE = 1, 2
"""Marks on a line, and so on its day."""


class SeriesLines(NamedTuple):
    """Series s has lines[offsets[s]:offsets[s + 1]], in any order."""

    store: Ints
    offsets: Ints
    day: np.ndarray
    quantity: Floats  # in millionths
    marks: Codes


class Daily(NamedTuple):
    """One series, with a place for each day of the calendar."""

    sales: Floats  # in millionths
    marks: Codes


class Estimates(NamedTuple):
    daily_demand: Floats
    demand_sd: Floats
    weekday_profile: Floats
    history_days: Ints
    sold_out_days: Ints
    out_of_range: Codes


def new_daily(calendar: Calendar) -> Daily:
    return Daily(np.zeros(calendar.days), np.zeros(calendar.days, np.uint8))


@inlined
def weekday_of(day: int) -> int:
    """0 for Monday. 1970 began on a Thursday."""
    return (day + 3) % 7


@jitted
def lay_out(lines: SeriesLines, series: int, calendar: Calendar, daily: Daily) -> None:
    """Add up a series by day. Returns cancel sales, down to 0."""
    for day in range(calendar.days):
        daily.sales[day], daily.marks[day] = 0.0, 0
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        day = lines.day[line] - calendar.first
        if 0 <= day < calendar.days:
            daily.sales[day] += lines.quantity[line]
            daily.marks[day] |= lines.marks[line]
    for day in range(calendar.days):
        daily.sales[day] = greater(daily.sales[day], 0.0)


@inlined
def learn_day(learner: Learner, daily: Daily, calendar: Calendar, store: int, day: int) -> None:
    factor, marks = calendar.factor[store, day], daily.marks[day]
    if factor > 0.0 and not calendar.shut[store, day] and not marks & UNREADABLE:
        learning.observe(learner, day, daily.sales[day] / MILLIONTHS, marks == SOLD_OUT, factor)


@Kernel
def estimate_series(
    lines: SeriesLines, calendar: Calendar, learner: Learner, daily: Daily, found: Estimates
) -> None:
    weekday = weekday_of(calendar.first + calendar.days)
    for series in range(len(lines.store)):
        store = lines.store[series]
        lay_out(lines, series, calendar, daily)
        learning.forget(learner)
        for day in range(calendar.days):
            learn_day(learner, daily, calendar, store, day)
        found.daily_demand[series], found.demand_sd[series] = learning.forecast(
            learner, calendar.days, calendar.factor[store], weekday, found.weekday_profile[series]
        )
        found.history_days[series] = learner.totals[0].days
        found.sold_out_days[series] = learner.run.sold_out
        found.out_of_range[series] = learning.out_of_range(learner.run)
