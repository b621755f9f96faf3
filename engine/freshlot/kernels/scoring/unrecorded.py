"""Estimates the goods that went with no record: stolen, binned, or booked in and never come.

Between two counts that is arithmetic. After the last, it is presumed from the likely stock.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.scoring.days import ScoredDays, Span
from freshlot.kernels.stock.days import StockDay, StockDays

_EVENLY = 1e-3  # units a day, so that a loss which the replay did not expect is spread evenly
_TELLING_DAYS = 4  # between two counts, for them to show how good the replay's guess is


class Evidence(NamedTuple):
    is_tested: float  # 1 if the records test the book at all, by a count or by a gap
    missing: float  # the units that counts found to have gone
    expected_missing: float


@inlined
def _moved(day: StockDay) -> float:
    written_off = where(is_nan(day.written_off), 0.0, day.written_off)
    return day.received - day.returned - day.sold - written_off


@inlined
def _fall(day: StockDay) -> float:
    return greater(float(day.fall - day.returned), 0.0)


@jitted
def _hold_to_count(stock: StockDays, days: ScoredDays, span: Span) -> tuple[float, float]:
    """Share out what a count found missing, over the days since the count before.

    Returns that, and what the replay had expected, if there were days enough to tell.
    """
    opening, count, missing, expected, weight = (
        stock[span.start],
        span.stop - span.start,
        0.0,
        0.0,
        0.0,
    )
    is_counted = opening.count_chance == 1.0
    if not (is_counted or (opening.is_given and opening.last_counted < span.start)):
        return 0.0, 0.0
    for t in range(span.start, span.stop):
        day = days[t]
        missing, day.unrecorded = (
            missing + _moved(stock[t]) - _fall(stock[t]),
            day.unrecorded - _fall(stock[t]),
        )
        if t == span.stop - 1:  # which has the replay's whole error
            day.unrecorded = expected / greater(count - 1, 1)
        expected, day.unrecorded = expected + day.unrecorded, greater(day.unrecorded, _EVENLY)
        weight += day.unrecorded
    missing += where(is_counted, opening.count, opening.book) - stock[span.stop].count
    # With no count at the start, some of it went before the records begin.
    share = where(is_counted, 1.0, count / (span.stop - 1.0 - opening.last_counted))
    expected += where(is_counted, 0.0, greater(opening.book, 0.0) - opening.likely)
    for t in range(span.start, span.stop):
        days[t].unrecorded = _fall(stock[t]) + share * missing * days[t].unrecorded / weight
    return missing * (count >= _TELLING_DAYS), expected * (count >= _TELLING_DAYS)


@jitted
def estimate_unrecorded(stock: StockDays, days: ScoredDays, known: Span) -> Evidence:
    """Fill in each day's `unrecorded`, and the part of that which is `presumed`."""
    tonight, rises, falls, balance, missing, expected = len(days) - 1, 0.0, 0.0, 0.0, 0.0, 0.0
    first = known.start
    is_tested, counted, stop = stock[tonight].last_counted >= first, first, tonight
    while stop > first and not (stock[stop - 1].has_traded or stock[stop - 1].sold):
        stop -= 1
    stop = lesser(
        where(tonight - stop > 1, stop, tonight), known.stop
    )  # the sales may only be late
    for t in range(first, stop):
        day, following = stock[t], stock[t + 1]
        days[t].unrecorded = day.likely + _moved(day) - following.likely
        rises, falls, balance = rises + day.rise, falls + _fall(day), balance + _moved(day)
        if following.count_chance == 1.0:
            found, foreseen = _hold_to_count(stock, days, Span(counted, t + 1))
            missing, expected, is_tested, counted = (
                missing + found,
                expected + foreseen,
                True,
                t + 1,
            )
    for t in range(counted, stop):
        is_booked = stock[t].is_given != 0 and stock[t + 1].is_given != 0
        days[t].presumed = where(is_booked, days[t].unrecorded - _fall(stock[t]), 0.0)
    # A figure that was a day out, or wrong for a night, rose and fell back. It lost nothing.
    for t in range(first, stop if falls > 0.0 else first):
        days[t].unrecorded -= _fall(stock[t]) * lesser(rises / falls, 1.0)
    has_gap = falls > 0.0 or balance > greater(stock[stop].book, 0.0) + 1.0
    return Evidence(where(is_tested or has_gap, 1.0, 0.0), missing, expected)
