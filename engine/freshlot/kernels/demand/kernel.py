"""Screens each series' days, and runs the learner over them."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.findings import review
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater, where
from freshlot.kernels.demand import learner as learning
from freshlot.kernels.demand import screening
from freshlot.kernels.demand.calendar import MILLIONTHS, Calendar
from freshlot.kernels.demand.days import (
    DOUBTED,
    IN_STOCK,
    SOLD_OUT,
    UNREADABLE,
    SalesDay,
    SeriesLines,
    lay_out,
)
from freshlot.kernels.demand.learner import Learner
from freshlot.kernels.demand.screening import IMPOSSIBLE, RISE, UNUSUAL, Screen
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, allocate

RECENT_DAYS = 3
"""An unusual day is worth a look while it may yet prove to be the start of a rise."""
_DOUBTED_DAYS = 28  # an older line hardly moves the level
_REPEATED_DAYS = 5  # running, each with two equal lines: too many for chance


class Learning(NamedTuple):
    """All that one series is worked on in."""

    learner: Learner
    screen: Screen
    days: Sequence[SalesDay]


class Demand(NamedTuple):
    daily_demand: Floats
    demand_sd: Floats
    weekday_profile: Floats


class Estimates(NamedTuple):
    history_days: Ints
    sold_out_days: Ints
    out_of_range: Codes
    unusual_days: Ints
    unusual_day: Ints  # the latest, in the calendar
    unusual_sale: Floats
    impossible: Codes  # whether that is beyond any customer, and recent
    repeated_days: Ints  # with every line twice
    review: Ints
    starts_late: Codes  # whether its store had traded before its first sale
    idle_days: Ints  # since its last sale, unless it is known to have had stock on them
    idle_chance: Floats  # of so many days with no sale
    best_day: Floats


def new_learning(days: int) -> Learning:
    return Learning(learning.new_learner(), allocate(Screen), allocate(SalesDay, max(days, 1)))


@inlined
def weekday_of(day: int) -> int:
    """0 for Monday. 1970 began on a Thursday."""
    return (day + 3) % 7


@jitted
def screen_days(work: Learning, calendar: Calendar, start: int, stop: int) -> bool:
    """Returns whether any day before `start` is to be learned anew."""
    revised = False
    if start == 0:
        screening.start(work.screen)
    for day in range(start, stop):
        revised |= screening.screen_day(work.screen, work.days, day, calendar.period)
    return revised


@inlined
def units_on(days: Sequence[SalesDay], calendar: Calendar, day: int) -> float:
    """In millionths: a day's share of its period's total."""
    total = days[calendar.period_end[day]].net
    return total if calendar.period == 1 else float(total / calendar.period_days[day])


@inlined
def learn_day(work: Learning, calendar: Calendar, store: int, day: int) -> None:
    factor, total = calendar.factor[store, day], work.days[calendar.period_end[day]]
    if factor > 0.0 and not calendar.shut[store, day] and not total.marks & UNREADABLE:
        sales = units_on(work.days, calendar, day) / MILLIONTHS
        if total.verdict >= UNUSUAL:
            sales = learning.stand_in(work.learner, day, factor)
        if total.verdict < UNUSUAL or sales > 0.0:
            learning.observe(work.learner, day, sales, total.marks & SOLD_OUT != 0, factor)


@inlined
def forecast(
    learner: Learner, calendar: Calendar, store: int, day: int, profile: Floats
) -> tuple[float, float]:
    """The mean day's demand from the calendar's `day` on, and its spread."""
    weekday, period = weekday_of(calendar.first + day), calendar.period
    mean, spread = learning.forecast(learner, day, calendar.factor[store], weekday, profile)
    return mean, where(period > 1, learning.spread_of_totals(mean, spread, period), spread)


@Kernel
def estimate_series(
    lines: SeriesLines,
    calendar: Calendar,
    work: Learning,
    demand: Demand,
    before_idle: Demand,
    found: Estimates,
) -> None:
    """`before_idle` is the demand as it would be if the days since the last sale said nothing."""
    learner = work.learner
    for series in range(len(lines.store)):
        store = lines.store[series]
        lay_out(lines, series, calendar, work.days)
        screen_days(work, calendar, 0, calendar.days)
        learning.forget(learner)
        for day in range(calendar.days):
            learn_day(work, calendar, store, day)
        found.history_days[series] = learner.totals[0].days
        found.sold_out_days[series] = learner.run.sold_out
        found.out_of_range[series] = learning.out_of_range(learner.run)
        found.idle_chance[series] = learner.run.chance
        _note_unusual(work, calendar, found, series)
        _note_extent(work, calendar, store, found, series)
        _write(learner, calendar, store, demand, series)
        if found.idle_days[series] > 0:
            learning.forget_run(learner)
            _write(learner, calendar, store, before_idle, series)


@jitted
def _write(learner: Learner, calendar: Calendar, store: int, demand: Demand, series: int) -> None:
    demand.daily_demand[series], demand.demand_sd[series] = forecast(
        learner, calendar, store, calendar.days, demand.weekday_profile[series]
    )


@jitted
def _note_unusual(work: Learning, calendar: Calendar, found: Estimates, series: int) -> None:
    marked = twice = 0
    doubted_from = calendar.days - _DOUBTED_DAYS * calendar.period
    recent_from = calendar.days - RECENT_DAYS * calendar.period
    for place in range(
        0 if work.screen.last_held >= 0 else greater(doubted_from, 0), calendar.days
    ):
        day = work.days[place]
        if day.verdict >= UNUSUAL:
            found.unusual_days[series] += 1
            found.unusual_day[series] = place
            sale = where(day.returned > day.sold, -day.returned, day.sold)
            found.unusual_sale[series] = sale / MILLIONTHS
            found.impossible[series] = day.verdict == IMPOSSIBLE and place >= doubted_from
            if place >= recent_from or found.impossible[series]:
                marked |= review.UNUSUAL_SALE
        if place < doubted_from:
            continue
        if day.verdict == RISE and place >= recent_from:
            marked |= review.SUDDEN_RISE
        if day.marks & (DOUBTED | UNREADABLE):
            marked |= review.DOUBTED_SALE
        if day.lines == 2 and day.sold == 2.0 * day.last_line:
            twice += day.last_line != MILLIONTHS  # two customers often buy one each
        elif day.lines > 0:
            twice = 0
        if twice >= _REPEATED_DAYS:
            found.repeated_days[series] = twice
    found.review[series] = marked


@jitted
def _note_extent(
    work: Learning, calendar: Calendar, store: int, found: Estimates, series: int
) -> None:
    """When it began, its best day, and how long it has been idle."""
    idle = stocked = 0
    for place in range(work.screen.latest + 1, calendar.days):
        marks = work.days[calendar.period_end[place]].marks
        if not calendar.shut[store, place] or idle > 0:
            idle, stocked = idle + 1, stocked + (marks & (IN_STOCK | SOLD_OUT) == IN_STOCK)
    is_idle = work.learner.run.length > 0 and 2 * stocked <= idle
    found.idle_days[series] = where(is_idle, idle, 0)
    found.best_day[series] = work.screen.best / (MILLIONTHS * calendar.period)
    found.starts_late[series] = work.screen.first > calendar.period_end[calendar.opening[store]]
