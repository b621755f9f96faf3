"""One item's last weeks, day by day: what the records say, and what the book's arithmetic adds.

A table's last day is the one about to start. A book figure or a count is that of a day's morning.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, where
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Single, Singles, Small

REPLAYED_DAYS = 56
"""The most days that a night plays again. Older ones hardly move a forecast, or tonight's lots."""
LONGEST_STOCK_OUT = 21
"""The days of no stock and no sales after which an item is taken to be delisted."""

BOOK, EARLIER_BOOK, COUNT, RECEIPT, ORDER, WRITE_OFF = range(6)
"""The kinds of event. An `EARLIER_BOOK` serves for a day that has no `BOOK`."""
UNSAID, SAID_IN_STOCK, SAID_SOLD_OUT = range(3)

_EXACT = 2.0**20  # quantities are added as whole parts of this, so their order is moot
_ROUNDING = 2e-3  # a book that is off by less was only rounded, as weights are to the gram
_NEAR = 0.25  # of a receipt: a book that moved by this much more or less still agrees with it
_FEW_SLIPS = 4  # so that two days alone discredit no receipts
_SLIP = 5.0  # times: such a figure is in another unit, or was mis-keyed
_SUNK = 0.4  # of the sales: more than ever goes unrecorded


class Events(NamedTuple):
    """Series s has the events from offsets[s] to the next, in any order."""

    offsets: Ints
    kind: Codes
    day: NDArray[np.int16]  # from tonight
    quantity: Floats
    other_day: Singles  # a book's last count, or a delivery's expiry; or NaN


class StockDay:
    book: float
    earlier_book: float
    count: float
    received: float
    ordered: float  # for this day
    written_off: float
    sold: float
    reduced: Single  # the part of `sold` that had a sticker
    bargains: Single  # and that would not have sold without one
    last_counted: Single
    expiry: Single  # of the day's receipt
    # From the demand's learner.
    level: Single  # a mean day's demand
    expected: Single
    variance: Single
    pooled_shape: Single  # its demand over a mean day's, by its store's week and the calendar
    idle_chance: Single  # of so many days with no sale as there are up to this one
    says: Small  # `out_of_stock`
    has_traded: Small  # whether its sales tell of its demand
    is_impossible: Small  # whether they were beyond any customer, and are left out
    # What `reconcile` works out.
    is_given: Small  # whether the book is from a record, and not worked back to
    count_chance: Single  # that the morning's `count` is one; or NaN, to go by the shop's habit
    fall: Single  # in the book, which is a write-off unless it is a count; or NaN if unknown
    rise: Single  # the part of `received` that only the book shows
    returned: Single  # the part of `fall` that went back to the supplier
    # What the replay finds.
    sold_out: Single  # its chance
    likely: Single  # the morning's stock


StockDays = Sequence[StockDay]


def table_days(replayed_days: int = REPLAYED_DAYS) -> int:
    return LONGEST_STOCK_OUT + replayed_days + 1


@inlined
def tonight_of(days: StockDays) -> int:
    return len(days) - 1


@inlined
def _plus(total: float, quantity: float) -> float:
    return where(is_nan(total), 0.0, total) + floor(quantity * _EXACT + 0.5) / _EXACT


@jitted
def lay_out(events: Events, series: int, days: StockDays) -> int:
    """Add up a series' events by day. Returns the first day with a book or a receipt."""
    tonight = tonight_of(days)
    for t in range(tonight + 1):
        day = days[t]
        day.book = day.earlier_book = day.count = day.written_off = NAN
        day.last_counted = day.expiry = day.likely = NAN
        day.received = day.ordered = day.sold_out = 0.0
    first = tonight
    for n in range(events.offsets[series], events.offsets[series + 1]):
        t, kind, quantity = tonight + int(events.day[n]), events.kind[n], events.quantity[n]
        if not LONGEST_STOCK_OUT <= t <= tonight - (kind > COUNT):
            continue
        day, other = days[t], tonight + float(events.other_day[n])
        first = where(kind <= RECEIPT, lesser(t, first), first)
        if kind <= EARLIER_BOOK and not is_nan(other):
            day.last_counted = greater(float(day.last_counted), other)
        if RECEIPT <= kind <= ORDER and not is_nan(other):
            day.expiry = greater(float(day.expiry), other)
        if kind == BOOK:
            day.book = _plus(day.book, quantity)
        elif kind == EARLIER_BOOK:
            day.earlier_book = _plus(day.earlier_book, quantity)
        elif kind == COUNT:
            day.count = greater(day.count, quantity)
        elif kind == RECEIPT:
            day.received = _plus(day.received, quantity)
        elif kind == ORDER:
            day.ordered = _plus(day.ordered, quantity)
        elif kind == WRITE_OFF:
            day.written_off = _plus(day.written_off, quantity)
    return first


@inlined
def _drop_slips(days: StockDays, first: int, case: float) -> None:
    """Put the book's own figure for a receipt or a write-off that is many times what it allows."""
    tonight = tonight_of(days)
    for t in range(first, tonight):
        day = days[t]
        if day.is_given and days[t + 1].is_given:
            change = days[t + 1].book - day.book + day.sold
            if day.received > _SLIP * (greater(change, day.ordered) + case):
                day.received = greater(change, day.ordered)
            came = greater(day.received, day.ordered)
            if abs(day.written_off) > _SLIP * (greater(day.book, 0.0) + came + case):
                day.written_off = greater(came - change, 0.0)


@inlined
def _has_sound_receipts(days: StockDays, first: int, has_waste: bool) -> bool:
    """Say whether there are receipts that the book bears out. They may be doubled, or a day out."""
    tonight = tonight_of(days)
    receipts = compared = rises = falls = 0
    for t in range(first, tonight):
        day, came = days[t], days[t].received
        receipts += came != 0.0
        if day.is_given and days[t + 1].is_given:
            written_off = where(is_nan(day.written_off), 0.0, abs(day.written_off))
            excess = days[t + 1].book - day.book + day.sold + written_off - came
            compared += came > 0.0
            rises += excess > _NEAR * came + _ROUNDING
            falls += came > 0.0 and excess < -_NEAR * came and has_waste
    return receipts > 0 and 2 * (rises + falls) <= compared + _FEW_SLIPS


@inlined
def first_sound_day(days: StockDays, first: int, case: float, has_waste: bool) -> int:
    """Find the day from which the book makes sense, where it has been worked back to.

    Each receipt that is missing lifts all the earlier figures, and each doubled one sinks them.
    So do sales that are a day behind.
    """
    tonight = tonight_of(days)
    given, largest, sold = first, case, 0.0
    while given < tonight and not days[given].is_given:
        given, largest = given + 1, greater(largest, days[given].received)
        sold += days[given - 1].sold
    week, opening = lesser(given - first, 7), 0.0
    for t in range(first, first + week):
        opening += days[t].book / week
    is_lifted = opening > greater(days[given].book, 0.0) + largest + case
    is_sunk = has_waste and opening < -_SUNK * sold - largest
    is_behind = days[tonight - 8].has_traded and not days[tonight - 1].has_traded
    return where(is_lifted or is_sunk or is_behind, given, first)


@jitted
def reconcile(days: StockDays, first: int, case: float, has_waste: bool) -> None:
    """Give each day from `first` a book, and put each change in it down to a delivery or a fall."""
    tonight = tonight_of(days)
    for t in range(first, tonight + 1):
        days[t].book = where(is_nan(days[t].book), days[t].earlier_book, days[t].book)
        days[t].is_given = not is_nan(days[t].book)
    _drop_slips(days, first, case)
    has_receipts = _has_sound_receipts(days, first, has_waste)
    for t in range(tonight, first - 1, -1):
        day = days[t]
        if t == tonight:
            day.book = where(day.is_given, day.book, 0.0)
            continue
        following, written_off = days[t + 1], where(is_nan(day.written_off), 0.0, day.written_off)
        written_off = abs(written_off)  # a ledger has them below 0
        day.written_off = where(has_waste, written_off, NAN)
        came = recorded = where(has_receipts, day.received, day.ordered)
        if not day.is_given:
            day.book = following.book - came + day.sold + written_off
            is_before = following.last_counted < t
            day.last_counted = where(is_before, float(following.last_counted), NAN)
        change = following.book - day.book + day.sold + written_off
        is_counted = following.last_counted >= t
        if day.is_given and following.is_given and not has_receipts:
            came = _delivered(came, change, case, is_counted)
        if change > came + _ROUNDING and not (is_counted and has_receipts):
            came = change
        fall = where(came - change > _ROUNDING and not is_counted, came - change, 0.0)
        is_known = day.is_given and following.is_given and not is_counted
        if is_known and not (day.has_traded or day.sold):  # the book has sales that the file lacks
            day.sold, fall = fall, 0.0
        day.fall = where(is_known, fall, where(has_waste, 0.0, NAN))
        day.rise, day.returned = greater(came - recorded, 0.0), greater(-came, 0.0)
        day.received, day.fall = greater(came, 0.0), day.fall - lesser(came, 0.0)
    for t in range(first, tonight + 1):
        _note_count(days, t, t > first, has_waste)


@inlined
def _delivered(ordered: float, change: float, case: float, is_counted: bool) -> float:
    """Tell how much of an order came. A book that rose by fewer whole cases shows a short one."""
    whole = floor(change / case + 0.5) * case
    is_short = abs(change - whole) < _ROUNDING and 0.0 <= whole < ordered - _ROUNDING
    is_plain = whole == 0.0 or (case > 1.0 and not is_counted)
    return where(is_short and is_plain, whole, ordered)


@inlined
def _note_count(days: StockDays, t: int, has_day_before: bool, has_waste: bool) -> None:
    day = days[t]
    is_new = not (has_day_before and days[t - 1].last_counted == day.last_counted)
    if not is_nan(day.count):
        day.count_chance = 1.0
    elif day.last_counted >= t - 1 and is_new and (day.is_given or has_waste):
        day.count, day.count_chance = day.book, 1.0
    else:
        day.count = day.book
        day.count_chance = where(day.is_given and is_nan(day.last_counted), NAN, 0.0)
    day.count = greater(day.count, 0.0)
