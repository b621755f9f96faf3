"""One series' lines, added up by day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser
from freshlot.kernels.demand.timeline import Timeline, in_millionths
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Single, Singles, Small

SOLD_OUT, UNREADABLE, IN_STOCK, DOUBTED, VOID, INHERITED, REDUCED, NOT_REDUCED = (
    1 << bit for bit in range(8)
)
"""Marks on a line, and so on its day."""


class SeriesLines(NamedTuple):
    """Series s has lines[offsets[s]:offsets[s + 1]], in any order."""

    store: Ints
    offsets: Ints
    day: NDArray[np.int32]
    quantity: Floats
    marks: Codes
    promotion: Codes  # these four are empty where the sales have no such column
    price: Singles
    discount: Singles
    money: Floats  # that the line took, or NaN


class SalesDay:
    """One day's sales, in millionths. The total of a week or a month is on its last day."""

    sold: float
    returned: float
    voided: float
    last_line: float
    lines: int
    net: float  # these two are what screening makes of it, from the days seen so far
    verdict: Small
    marks: Small
    promotion: Small
    is_special: Small  # whether the calendar or a promotion would explain high sales
    price: Single  # the highest, and the least discount: one marked-down unit is no promotion
    discount: Single


SalesDays = Sequence[SalesDay]


@jitted
def lay_out(lines: SeriesLines, series: int, timeline: Timeline, days: SalesDays) -> None:
    for place in range(timeline.days):
        day = days[place]
        day.sold = day.returned = day.voided = 0.0
        day.lines = day.marks = day.promotion = day.is_special = 0
        day.price = day.discount = NAN
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        place, quantity = lines.day[line] - timeline.first, in_millionths(lines.quantity[line])
        if 0 <= place < timeline.days:
            day = days[timeline.period_end[place]]
            if lines.marks[line] & VOID:
                day.voided += quantity
                continue
            day.marks |= lines.marks[line]
            if quantity > 0.0:
                day.sold += quantity
                day.last_line, day.lines = quantity, day.lines + 1
                add_terms(lines, line, day)
            else:
                day.returned -= quantity
                if quantity == 0.0:
                    add_terms(lines, line, day)


@inlined
def add_terms(lines: SeriesLines, line: int, day: SalesDay) -> None:
    if len(lines.promotion):
        day.promotion = greater(day.promotion, int(lines.promotion[line]))
    if len(lines.price) and lines.price[line] > 0.0:
        day.price = greater(day.price, float(lines.price[line]))
    if len(lines.discount):
        day.discount = lesser(day.discount, float(lines.discount[line]))


@inlined
def units_on(days: SalesDays, timeline: Timeline, day: int) -> float:
    """Return a day's share of its period's net sales, in millionths."""
    total = days[timeline.period_end[day]].net
    return total if timeline.period == 1 else float(total / timeline.period_days[day])
