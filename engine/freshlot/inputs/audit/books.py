"""Last night's stock, plus what came, less what was sold and written off, is about tonight's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.inputs.audit.remembered import REMEMBERED_NIGHTS
from freshlot.inputs.items import ItemIndex
from freshlot.kernels.numerics.lanes import Singles
from freshlot.kernels.stock.days import BOOK, EARLIER_BOOK, ORDER, RECEIPT, WRITE_OFF

NIGHTS = 8
"""Tonight, and the week of nights that shows how well a store's books usually add up."""
_DAYS = NIGHTS + REMEMBERED_NIGHTS
_FEW_UNITS, _NEAR = 2.0, 0.25  # a book that is off by less than either moves an order little

Flags = NDArray[np.bool_]


class Balance(NamedTuple):
    """The first three are by night and item, with tonight last. The rest are tonight's alone."""

    compared: Flags
    off: Flags
    emptied: Flags
    """It has no stock, and should have."""
    swollen: Flags
    has_sold: Flags
    unchanged: Flags
    """By earlier night: it is just as it was then, and has sold since."""
    expected: Singles


def _by_day(index: ItemIndex) -> Singles:
    """Add up the recent events by kind, day and item, with NaN where there is none."""
    totals = np.full((WRITE_OFF + 1, _DAYS, len(index)), np.nan, np.float32)
    for events in index.events:
        rows = np.flatnonzero(events.day > -_DAYS)
        kind, day, item = (x[rows].astype(np.int64) for x in (events.kind, events.day, events.item))
        places, flat = (kind * _DAYS + day + _DAYS - 1) * len(index) + item, totals.reshape(-1)
        flat[places] = np.nan_to_num(flat[places])
        np.add.at(flat, places, events.quantity[rows].astype(np.float32))
    return totals


def balance(index: ItemIndex, sold_by_item: np.ndarray, knows_deliveries: bool) -> Balance:
    """Compare each night's book with those of the nights before. To fit one of them will do.

    So will a delivery that came as ordered, as received or not at all. A day whose sales are not
    known excuses any fall.
    """
    totals, sold = _by_day(index), sold_by_item.T[-(_DAYS - 1) :].astype(np.float32)
    books = np.where(np.isnan(totals[BOOK]), totals[EARLIER_BOOK], totals[BOOK])
    ordered, received, wasted = (np.nan_to_num(totals[n][:-1]) for n in (ORDER, RECEIPT, WRITE_OFF))
    came, gone = np.where(received != 0, received, ordered), np.nan_to_num(sold) + np.abs(wasted)
    book, shape = books[-NIGHTS:], (NIGHTS, len(index))
    compared, fits, unknown = np.zeros((3, *shape), np.bool_)
    moved, expected = np.zeros(shape, np.float32), np.full(shape, np.nan, np.float32)
    for back in range(1, REMEMBERED_NIGHTS + 1):
        span = slice(_DAYS - NIGHTS - back, _DAYS - back)
        moved, unknown = moved + came[span] - gone[span], unknown | np.isnan(sold[span])
        due = books[span] + moved
        for figure in (
            (due, due - came[span], due - came[span] + ordered[span]) if back == 1 else (due,)
        ):
            slack = np.maximum(_NEAR * np.maximum(book, figure), _FEW_UNITS)
            is_low, is_high = book < figure - slack, book > np.maximum(figure, 0) + slack
            fits |= ~np.isnan(figure) & ~(is_low & ~unknown) & ~(is_high & knows_deliveries)
        compared |= ~np.isnan(due + book)
        # An earlier book that is the same as this one may be as stale, or as missing.
        is_sound = np.isnan(expected) & ~unknown & (books[span] != book)
        expected = np.where(is_sound & knows_deliveries, due, expected)
    has_sold = sold[-1] > 0
    return Balance(
        compared,
        compared & ~fits,
        (book == 0) & (expected > _FEW_UNITS),
        book[-1] > 1.5 * expected[-1] + _FEW_UNITS,
        has_sold & (book[-1] > 0),
        has_sold & (book[-1] > 0) & (books[:-1] == book[-1]),
        np.maximum(expected[-1], 0),
    )
