"""One series' lines, added up by day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.demand.calendar import Calendar
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints

SOLD_OUT, UNREADABLE, IN_STOCK, DOUBTED, VOID, INHERITED = (1 << bit for bit in range(6))
"""Marks on a line, and so on its day."""


class SeriesLines(NamedTuple):
    """Series s has lines[offsets[s]:offsets[s + 1]], in any order."""

    store: Ints
    offsets: Ints
    day: np.ndarray
    quantity: Floats  # in millionths
    marks: Codes


class SalesDay:
    """Quantities are in millionths. The total of a week or a month is on its last day."""

    sold: float
    returned: float
    voided: float
    last_line: float
    lines: int
    marks: int
    net: float  # these two are what screening makes of it, from the days seen so far
    verdict: int


@jitted
def lay_out(lines: SeriesLines, series: int, calendar: Calendar, days: Sequence[SalesDay]) -> None:
    for place in range(calendar.days):
        day = days[place]
        day.sold = day.returned = day.voided = 0.0
        day.lines = day.marks = 0
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        place, quantity = lines.day[line] - calendar.first, lines.quantity[line]
        if 0 <= place < calendar.days:
            day = days[calendar.period_end[place]]
            if lines.marks[line] & VOID:
                day.voided += quantity
                continue
            day.marks |= lines.marks[line]
            if quantity > 0.0:
                day.sold += quantity
                day.last_line, day.lines = quantity, day.lines + 1
            else:
                day.returned -= quantity
