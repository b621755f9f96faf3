"""The calendar's rows as arrays, and what they come to on each of one item's days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Cube, Ints, Matrix, Singles, Small, allocate

UNSAID, OPEN, SHUT = range(3)
NOT_PROMOTED, PROMOTED, PRICE_CUT, FIRST_KIND = range(1, 5)
"""What is said of a promotion. Named kinds are numbered from `FIRST_KIND`."""
SAME_PRICE = 0.05
"""Prices within this share of the regular one are no news."""
UNNAMED_EVENT = 2
"""The code of an event with no name. Named events are numbered after it."""


class Entries(NamedTuple):
    """The calendar's rows. A figure that a row lacks is NaN, and any other gap is `UNSAID`."""

    start: NDArray[np.int32]  # days from 1970
    stop: NDArray[np.int32]
    store: Codes
    supplier: Codes
    event: Codes
    promotion: Codes
    price: Singles
    discount: Singles
    factor: Singles


class ItemEntries(NamedTuple):
    """Item i has entries[starts[i, n]:stops[i, n]] for each n. A later entry overrides."""

    entries: Entries
    starts: Matrix[Ints]
    stops: Matrix[Ints]


class CalendarDay:
    store: Small  # UNSAID, OPEN or SHUT
    supplier: Small
    event: Small
    second_event: Small  # one as short, on the same day
    promotion: Small
    event_days: int
    price: float
    discount: float
    factor: float  # of a row that has no event or promotion
    event_factor: float
    promotion_factor: float


CalendarDays = Sequence[CalendarDay]


@inlined
def has_price(price: float, discount: float) -> bool:
    return not (is_nan(price) and is_nan(discount))


@inlined
def are_alike(calendar: ItemEntries, item: int, other: int) -> bool:
    """Say whether two items have the very same entries."""
    is_same = True
    for scope in range(calendar.starts.shape[1]):
        is_same &= calendar.starts[item, scope] == calendar.starts[other, scope]
        is_same &= calendar.stops[item, scope] == calendar.stops[other, scope]
    return is_same


@jitted
def reach(calendar: ItemEntries, item: int, first: int, count: int) -> int:
    """Count the days from `first` that hold an item's closures and prices, up to `count`."""
    entries, last = calendar.entries, first
    for scope in range(calendar.starts.shape[1]):
        for n in range(calendar.starts[item, scope], calendar.stops[item, scope]):
            is_priced = has_price(entries.price[n], entries.discount[n])
            is_dated = entries.store[n] != UNSAID or entries.supplier[n] != UNSAID
            if entries.start[n] < first + count and (is_dated or is_priced):
                last = greater(last, int(entries.stop[n]))
    return lesser(last - first, count)


@jitted
def fill_days(calendar: ItemEntries, item: int, first: int, count: int, days: CalendarDays) -> None:
    entries = calendar.entries
    for t in range(count):
        day = days[t]
        day.store = day.supplier = day.event = day.second_event = day.promotion = UNSAID
        day.price = day.discount = day.factor = day.event_factor = day.promotion_factor = NAN
    for scope in range(calendar.starts.shape[1]):
        for n in range(calendar.starts[item, scope], calendar.stops[item, scope]):
            start, stop = int(entries.start[n]) - first, int(entries.stop[n]) - first
            for t in range(greater(start, 0), lesser(stop, count)):
                _enter(entries, n, days[t])


@inlined
def _add_event(day: CalendarDay, event: int, length: int) -> None:
    if day.event <= UNNAMED_EVENT or length < day.event_days:
        day.event, day.second_event, day.event_days = event, UNSAID, length
    elif event > UNNAMED_EVENT and event != day.event:
        day.event, day.second_event = event, day.event


@inlined
def _enter(entries: Entries, n: int, day: CalendarDay) -> None:
    event, promotion, factor = entries.event[n], entries.promotion[n], float(entries.factor[n])
    price, discount = float(entries.price[n]), float(entries.discount[n])
    day.store = where(entries.store[n] != UNSAID, int(entries.store[n]), day.store)
    day.supplier = where(entries.supplier[n] != UNSAID, int(entries.supplier[n]), day.supplier)
    is_priced = has_price(price, discount)
    if is_priced or promotion == NOT_PROMOTED:
        day.price, day.discount = price, discount
    if promotion != UNSAID:
        day.promotion, day.promotion_factor = promotion, NAN
    # Christmas Day is not hidden by one store's school holidays.
    length = entries.stop[n] - entries.start[n]
    if event != UNSAID and (day.event == UNSAID or length <= day.event_days):
        _add_event(day, event, length)
    if is_nan(factor):
        return
    if promotion >= PROMOTED or is_priced:
        day.promotion_factor = factor
    elif event != UNSAID:
        day.event_factor = factor
    else:
        day.factor = factor


def store_days(calendar: ItemEntries, first: int, count: int) -> Codes:
    """Return whether each item's store is `OPEN`, `SHUT` or `UNSAID`, by item and day."""
    return _openings(calendar, np.full(len(calendar.starts), first), count)[0]


def closed_on(calendar: ItemEntries, days: Ints) -> Codes:
    """Return 1 for each item whose store or supplier is shut on that item's entry in `days`."""
    stores, suppliers = _openings(calendar, days, 1)
    return np.ravel((stores == SHUT) | (suppliers == SHUT)).astype(np.uint8)


def _openings(calendar: ItemEntries, firsts: Ints, count: int) -> tuple[Codes, Codes]:
    """Return what is said of each item's store and supplier, on `count` days from its first."""
    said = np.zeros((2, len(firsts), count), np.uint8)
    _find_openings(calendar, firsts, allocate(CalendarDay, count + 1), said)
    return said[0], said[1]


@Kernel
def _find_openings(
    calendar: ItemEntries, firsts: Ints, days: CalendarDays, said: Cube[Codes]
) -> None:
    for item in range(len(firsts)):
        fill_days(calendar, item, firsts[item], said.shape[2], days)
        for t in range(said.shape[2]):
            said[0, item, t], said[1, item, t] = days[t].store, days[t].supplier


@inlined
def is_promoted(day: CalendarDay) -> bool:
    return day.promotion >= PROMOTED or has_price(day.price, day.discount)


@inlined
def price_on(day: CalendarDay, usual: float) -> float:
    discounted = where(is_nan(day.discount), usual, usual * (1.0 - day.discount))
    return where(is_nan(day.price), discounted, day.price)
