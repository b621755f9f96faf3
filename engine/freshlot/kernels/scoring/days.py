"""One item's scored days, beside its `StockDays`: what was ordered, came, and was written off."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.demand.timeline import MILLIONTHS, in_millionths
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.stock.days import ORDER, RECEIPT, WRITE_OFF, Events

LISTED_ORDER, FORECAST, SUGGESTED, HELD, PLACED = range(WRITE_OFF + 1, WRITE_OFF + 6)
"""More kinds of event. The last three are on an order's night, and their other day is its due day.

`HELD` was suggested under review, on a night that left such lines out.
"""

_IN_FULL = 0.95  # of an order: weighed goods never come to the gram
_EARLY_DAYS, _LATE_DAYS = 2, 10  # within which unordered goods are taken to be those of an order
_STILL_COMING = 2  # days: a line that is no later than that is not yet short


class ScoredDay:
    # From the tills.
    sold: float
    revenue: float
    voided: float
    top_price: float  # the highest that was paid; or NaN
    full_price: float  # of a unit with no sticker; or NaN
    stickers: float  # the money that they gave away
    is_promoted: int
    # From the records.
    received: float
    wasted: float
    ordered: float  # for this day
    listed: float
    forecast: float  # or NaN
    suggested: float  # these five are of the order that was placed on this day
    suggested_due: float
    placed: float
    placed_due: float
    is_held: int
    # What is worked out.
    raised: float  # by a buyer, in the order for this day; or below 0 if it was cut
    short: float  # of that order, what had not come
    unrecorded: float
    presumed: float  # the part of that which no count has seen yet
    sold_out: float  # its chance
    exposure: float  # its demand, as a share of a mean day's; or 0, if it tells nothing
    demand: float
    doubt: float  # the variance of that
    weight: float
    around: float  # these two are smoothed from the other days
    around_weight: float
    lost: float


ScoredDays = Sequence[ScoredDay]


class Span(NamedTuple):
    """Some days of a table."""

    start: int
    stop: int


class Supply(NamedTuple):
    order_lines: float
    late_lines: float
    short_lines: float
    due_units: float
    short_units: float


@inlined
def plus(total: float, amount: float) -> float:
    """Add in whole millionths, so that the order of the lines is moot."""
    return (in_millionths(total) + in_millionths(amount)) / MILLIONTHS


@jitted
def lay_out(events: Events, series: int, waste_sign: float, days: ScoredDays) -> None:
    """Add up a series' events by day, just as they were recorded."""
    tonight = len(days) - 1
    for t in range(len(days)):
        day = days[t]
        day.received = day.wasted = day.ordered = day.listed = day.raised = day.short = 0.0
        day.suggested = day.placed = day.unrecorded = day.presumed = day.lost = 0.0
        day.forecast = day.suggested_due = day.placed_due = NAN
        day.is_held = False
    for n in range(events.offsets[series], events.offsets[series + 1]):
        day, kind = days[tonight + int(events.day[n])], events.kind[n]
        units, due = events.quantity[n], tonight + float(events.other_day[n])
        if kind == RECEIPT:
            day.received = plus(day.received, units)
        elif kind == WRITE_OFF:
            day.wasted = plus(day.wasted, waste_sign * units)
        elif kind == ORDER:
            day.ordered = plus(day.ordered, units)
        elif kind == LISTED_ORDER:
            day.listed = plus(day.listed, units)
        elif kind == FORECAST:
            day.forecast = greater(day.forecast, units)
        elif kind == PLACED:
            day.placed, day.placed_due = plus(day.placed, units), greater(day.placed_due, due)
        elif kind in (SUGGESTED, HELD):
            day.suggested, day.is_held = plus(day.suggested, units), kind == HELD
            day.suggested_due = greater(day.suggested_due, due)
    for t in range(len(days)):
        days[t].ordered = where(days[t].ordered > 0.0, days[t].ordered, days[t].listed)


@jitted
def count_changes(days: ScoredDays, span: Span) -> tuple[float, float]:
    """Count the orders that a buyer changed, and the units added or cut. Fill in `raised`."""
    orders = units = 0.0
    for t in range(span.stop):
        day = days[t]
        is_moved = lesser(day.placed, day.suggested) > 0.0 and day.placed_due != day.suggested_due
        if (day.placed != day.suggested or is_moved) and not (day.is_held and day.placed == 0.0):
            _raise_by(days, day.placed_due, day.placed)
            _raise_by(days, day.suggested_due, -day.suggested)
            if t >= span.start:
                orders, units = orders + 1.0, plus(units, abs(day.placed - day.suggested))
    return orders, units


@inlined
def _raise_by(days: ScoredDays, due: float, units: float) -> None:
    if not is_nan(due) and 0.0 <= due < len(days):
        days[int(due)].raised += units


@jitted
def judge_supply(days: ScoredDays, known: Span, start: int) -> Supply:
    """Hold each order to the receipts, on the days that those are `known`. Count from `start`.

    A line is late if none of it came on its day, or if the rest came soon after.
    """
    lines = late = short_lines = due = short = 0.0
    for t in range(known.start, known.stop):
        days[t].short = days[t].ordered - greater(days[t].received, 0.0)
    for t in range(known.start, known.stop):
        day, left = days[t], 0.0
        if day.short > 0.0:
            day.short = _made_up(days, day.short, Span(greater(t - _EARLY_DAYS, known.start), t))
            day.short = where(day.short > (1.0 - _IN_FULL) * day.ordered, day.short, 0.0)
            left = _made_up(days, day.short, Span(t + 1, lesser(t + _LATE_DAYS + 1, known.stop)))
        if t >= start and day.ordered > 0.0:
            late += day.short == day.ordered or left < day.short
            left = where(left == day.ordered and known.stop - t <= _STILL_COMING, 0.0, left)
            lines, short_lines = lines + 1.0, short_lines + (left > 0.0)
            due, short = plus(due, day.ordered), plus(short, left)
    for t in range(known.start, known.stop):
        days[t].short = greater(days[t].short, 0.0)
    return Supply(lines, late, short_lines, due, short)


@inlined
def _made_up(days: ScoredDays, short: float, span: Span) -> float:
    """Set what came unordered on these days against a shortfall, and return the rest of that."""
    for t in range(span.start, span.stop):
        used = lesser(short, greater(-days[t].short, 0.0))
        short, days[t].short = short - used, days[t].short + used
    return short
