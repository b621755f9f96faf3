"""When each store was shut, and the shape of its week, from the sales of all its items.

Each day is judged from earlier days alone, so that a backtest cannot see ahead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, where
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Matrix, allocate

MILLIONTHS = 1e6
"""Quantities are added as whole millionths, so that sums are exact in any order."""

POOLED_ITEMS = 5
"""A store with fewer has no week of its own to lend them, however many till lines they come in."""

_BUSY = 5.0  # lines, or units, a day: chance alone then hardly ever leaves a day empty
_MEMORY = 0.97
_WEEK_MEMORY = 0.95
# Nor must one week, of a holiday or a store-wide promotion. Unless the next is like it, it
# counts for at most this much change.
_ODD_WEEK, _TRUSTED_WEEKS = 1.25, 3.5
_CLOSURE_MEMORY = 0.75  # three weeks running make a closing day; Christmas and New Year do not
_LONGEST_GAP = 3  # a refit counts as one gap, however long
# One line must not set the shape of a whole store's week. A day is not learned from if its largest
# line is this far past the earlier days' largest, and is this share of a usual day's units.
_ODD_LINE, _ODD_SHARE = 3.0, 0.1
_PEAK_MEMORY = 0.98
_PEAK_GROWTH = 1.5  # in a day, so that a line which keeps coming is soon accepted
_PEAK_EXCESS = 100.0  # the most that the peak may be above a day's largest, after an odd first day


class Timeline(NamedTuple):
    """When the stores traded: a row for each store, and a column for each day from `first`."""

    first: int
    days: int  # with history; `factor` has a week more
    shut: Matrix[Codes]
    factor: Matrix[Floats]  # the weekday's, as known a week before; 0 on a regular closing day
    period: int  # the usual days in one row of the sales
    period_end: Ints  # for each day, the last of the week or month whose total has it; or itself
    period_days: Ints
    opening: Ints  # each store's first day with a sale


class _Weekday:
    latest: float  # units, or −1 if it has not traded yet
    ratios: float
    weight: float
    change: int  # whether its latest was far above its factor, or far below: 1, −1 or 0
    empty: float
    seen: float


class Traded(NamedTuple):
    """The sales of all items together, by store and day."""

    lines: Matrix[Floats]
    units: Matrix[Floats]
    largest: Matrix[Floats]  # line, sale or return
    items: Ints  # by store alone
    listed: Matrix[Codes]  # the days on which the calendar has it shut, which so show no habit


def open_timeline(first: int, lines: Floats) -> Timeline:
    """Make a timeline of daily sales, with no day shut and every weekday alike."""
    stores, days = lines.shape
    shut, factor = np.zeros((stores, days), np.uint8), np.ones((stores, days + 7))
    periods = 1, np.arange(days), np.ones(days, np.int64)
    opening = (lines > 0).argmax(axis=1) if days else np.zeros(stores, np.int64)
    return Timeline(first, days, shut, factor, *periods, opening)


def judge_timeline(first: int, traded: Traded) -> Timeline:
    timeline = open_timeline(first, traded.lines)
    _judge_stores(traded, timeline, allocate(_Weekday, 7))
    return timeline


@inlined
def in_millionths(units: float) -> float:
    return floor(units * MILLIONTHS + 0.5)


@inlined
def weekday_of(day: int) -> int:
    """Return the weekday of a day from 1970, which began on a Thursday. Monday is 0."""
    return (day + 3) % 7


@inlined
def period_start(timeline: Timeline, day: int) -> int:
    """Return the first day of a day's period. Past the history, periods have the usual length."""
    known = lesser(day, timeline.days - 1)
    start = timeline.period_end[known] + 1 - timeline.period_days[known]
    return int(start + where(day > known, (day - start) // timeline.period * timeline.period, 0))


@inlined
def whole_periods(timeline: Timeline, stop: int) -> int:
    """Count the days whose totals are known before the day `stop`."""
    return stop if stop >= timeline.days else greater(period_start(timeline, stop), 0)


@Kernel
def _judge_stores(traded: Traded, timeline: Timeline, week: Sequence[_Weekday]) -> None:
    for store in range(len(traded.lines)):
        for w in range(7):
            week[w].latest, week[w].empty, week[w].seen = -1.0, 0.0, 2.0
            week[w].ratios, week[w].weight, week[w].change = 1.0, 1.0, 0
        _judge(traded, store, timeline.shut[store], timeline.factor[store], week)


@jitted
def _judge(
    chain: Traded, store: int, shut: Codes, factor: Floats, week: Sequence[_Weekday]
) -> None:
    lines, units, largest = chain.lines[store], chain.units[store], chain.largest[store]
    traded = all_lines = all_units = gaps = peak = 0.0
    gap = unusual = 0
    for day in range(len(lines)):
        weekday = week[day % 7]
        if lines[day] > 0.0:
            usual = lesser(all_units / greater(traded, 1.0), peak * lines[day])
            is_odd = traded > 0.0 and largest[day] > greater(_ODD_LINE * peak, _ODD_SHARE * usual)
            peak = greater(_PEAK_MEMORY * peak, where(is_odd, _PEAK_GROWTH * peak, largest[day]))
            peak = lesser(peak, _PEAK_EXCESS * largest[day])
            traded = _MEMORY * traded + 1.0
            all_lines = _MEMORY * all_lines + lines[day]
            all_units = _MEMORY * all_units + where(is_odd, usual, units[day])
            gaps = _MEMORY * gaps + lesser(unusual, _LONGEST_GAP)
            gap = unusual = 0
            if not is_odd:
                _learn_weekday(week, weekday, units[day])
        elif traded == 0.0:
            continue
        else:
            gap, unusual = gap + 1, unusual + (factor[day] > 0.0)
        crowded, sells_much = all_lines >= _BUSY * traded, all_units >= _BUSY * traded
        # With few items, only a steady record tells a shut shop from a quiet day.
        steady = sells_much and traded >= 5.0 and gaps <= 0.1 * traded + 1.0
        shut[day] = gap > 0 and (crowded or steady)
        if gap < 7 and not (gap > 0 and chain.listed[store, day]):
            weekday.empty = _CLOSURE_MEMORY * weekday.empty + (gap > 0)
            weekday.seen = _CLOSURE_MEMORY * weekday.seen + 1.0
        regular = 0
        for w in range(7):
            regular += week[w].empty < 0.1 * week[w].seen
        closed = weekday.empty > 0.5 * weekday.seen and (crowded or (sells_much and regular >= 5))
        if closed:
            weekday.latest = -1.0
        pooled = crowded and chain.items[store] >= POOLED_ITEMS
        factor[day + 7] = where(closed, 0.0, where(pooled, weekday.ratios / weekday.weight, 1.0))


@inlined
def _learn_weekday(week: Sequence[_Weekday], weekday: _Weekday, units: float) -> None:
    is_repeat, weekday.latest = weekday.latest >= 0.0, units
    total = count = 0.0
    for w in range(7):
        if week[w].latest >= 0.0:
            total, count = total + week[w].latest, count + 1.0
    if is_repeat:
        ratio, usual = units * count / total, weekday.ratios / weekday.weight
        change = int(ratio > usual * _ODD_WEEK) - int(ratio < usual / _ODD_WEEK)
        is_lone, weekday.change = change != weekday.change, change
        if is_lone and weekday.weight > _TRUSTED_WEEKS:
            ratio = lesser(greater(ratio, usual / _ODD_WEEK), usual * _ODD_WEEK)
        weekday.ratios = _WEEK_MEMORY * weekday.ratios + ratio
        weekday.weight = _WEEK_MEMORY * weekday.weight + 1.0
