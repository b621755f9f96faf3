"""Each item's next promotion, for a buyer to see beside its order."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import (
    NOT_PROMOTED,
    PROMOTED,
    SAME_PRICE,
    CalendarDay,
    CalendarDays,
    ItemEntries,
    fill_days,
)
from freshlot.kernels.compiling.jit import Kernel, inlined
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.numerics.lanes import Floats, Ints, allocate

SEEN_DAYS = 56
"""How far ahead a promotion is followed. A lower price that lasts so long is just the price."""


class Promotions(NamedTuple):
    """Days count from tonight. An item with none has a `stop` of 0."""

    start: Ints
    stop: Ints
    discount: Floats  # the deepest; or 0, if it is not known


def next_promotions(calendar: ItemEntries, prices: Floats, today: int, before: Ints) -> Promotions:
    """Find the first of each item's promotions that runs on some day `before` its own limit."""
    found = Promotions._make([*np.zeros((2, len(prices)), np.int64), np.zeros(len(prices))])
    if calendar.starts.size:
        _find(calendar, prices, today, before, allocate(CalendarDay, SEEN_DAYS), found)
    return found


@inlined
def _discount(day: CalendarDay, price: float) -> float:
    return greater(where(is_nan(day.discount), 1.0 - day.price / price, day.discount), 0.0)


@inlined
def _is_promoted(day: CalendarDay, price: float) -> bool:
    is_cheaper = day.promotion != NOT_PROMOTED and _discount(day, price) > SAME_PRICE
    return day.promotion >= PROMOTED or is_cheaper


@Kernel
def _find(
    calendar: ItemEntries,
    prices: Floats,
    today: int,
    before: Ints,
    days: CalendarDays,
    found: Promotions,
) -> None:
    for item in range(len(prices)):
        fill_days(calendar, item, today, SEEN_DAYS, days)
        start, limit, discount = 0, lesser(before[item], SEEN_DAYS), 0.0
        while start < limit and not _is_promoted(days[start], prices[item]):
            start += 1
        stop = start
        while start < limit and stop < SEEN_DAYS and _is_promoted(days[stop], prices[item]):
            stop, discount = stop + 1, greater(discount, _discount(days[stop], prices[item]))
        if stop > start and (stop - start < SEEN_DAYS or days[start].promotion >= PROMOTED):
            found.start[item], found.stop[item], found.discount[item] = start, stop, discount
