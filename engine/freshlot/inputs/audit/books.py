"""Last night's stock, plus what came, less what was sold and written off, is about tonight's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.inputs.audit.remembered import REMEMBERED_NIGHTS
from freshlot.inputs.items import ItemIndex, Sold
from freshlot.kernels.numerics.lanes import Singles
from freshlot.kernels.stock.days import BOOK, EARLIER_BOOK, ORDER, RECEIPT, WRITE_OFF

NIGHTS = 8
"""Tonight, and the week of nights that shows how well a store's books usually add up."""
_DAYS = NIGHTS + REMEMBERED_NIGHTS
_FEW_UNITS, _NEAR = 2.0, 0.25  # a book that is off by less than either moves an order little
_ROUNDING, _SWOLLEN = 0.25, 1.5  # in units, and in times what is expected

Flags = NDArray[np.bool_]


class Balance(NamedTuple):
    """The first four are by night and item, with tonight last. The rest are tonight's alone."""

    compared: Flags
    off: Flags
    inexact: Flags
    """It is not just what the night before's leads to, as a book that the tills keep mostly is."""
    emptied: Flags
    """It has no stock, and should have."""
    swollen: Flags
    has_sold: Flags
    unchanged: Flags
    """By earlier night: it is just as it was then, and has sold since."""
    expected: Singles


def _by_day(index: ItemIndex) -> tuple[Singles, Flags]:
    """Add up the recent events by kind, day and item, with NaN for none. Flag the new counts."""
    totals = np.full((WRITE_OFF + 1, _DAYS * len(index)), np.nan, np.float32)
    counted, flat = np.zeros(_DAYS * len(index), np.bool_), totals.reshape(-1)
    for events in index.events:
        rows = np.flatnonzero(events.day > -_DAYS)
        item, kind, day, quantity, other_day = (field[rows] for field in events)
        places = (day.astype(np.int64) + _DAYS - 1) * len(index) + item
        counted[places[(kind <= EARLIER_BOOK) & (other_day >= day - 1)]] = True
        places += kind * np.int64(len(counted))
        flat[places] = np.nan_to_num(flat[places])
        np.add.at(flat, places, quantity.astype(np.float32))
    by_night = counted.reshape(_DAYS, len(index))
    is_new = by_night[-NIGHTS:] & ~by_night[-NIGHTS - 1 : -1]
    return totals.reshape(len(totals), _DAYS, len(index)), is_new


def balance(index: ItemIndex, by_item: Sold, knows_deliveries: bool) -> Balance:
    """Compare each night's book with those of the nights before. To fit one of them will do.

    So will a delivery that came as ordered, as received or not at all. A day whose sales are not
    known excuses any fall. A count excuses anything, unless the item is counted every night.
    """
    totals, fits = _by_day(index)
    sold = (
        np.where(by_item.is_unknown, np.nan, by_item.units).T[1 - _DAYS :].astype(np.float32, "C")
    )
    books = np.where(np.isnan(totals[BOOK]), totals[EARLIER_BOOK], totals[BOOK])
    ordered, received, wasted = (np.nan_to_num(totals[n][:-1]) for n in (ORDER, RECEIPT, WRITE_OFF))
    came, gone = np.where(received != 0, received, ordered), np.nan_to_num(sold) + np.abs(wasted)
    book, is_exact = books[-NIGHTS:], fits.copy()
    compared, unknown = np.zeros((2, *book.shape), np.bool_)
    moved, expected = np.zeros_like(book), np.full_like(book, np.nan)

    def is_within(figure: Singles, slack: Singles | float) -> Flags:
        is_high = book > np.maximum(figure, 0) + slack if knows_deliveries else np.isnan(figure)
        return np.asarray((unknown | (book >= figure - slack)) & ~is_high & ~np.isnan(figure))

    for back in range(1, REMEMBERED_NIGHTS + 1):
        span = slice(_DAYS - NIGHTS - back, _DAYS - back)
        moved, unknown = moved + came[span] - gone[span], unknown | np.isnan(sold[span])
        due = books[span] + moved
        others = [due - came[span], due - came[span] + ordered[span]] if back == 1 else []
        for figure in (due, *others):
            fits |= is_within(figure, np.maximum(_NEAR * np.maximum(book, figure), _FEW_UNITS))
            is_exact |= is_within(figure, _ROUNDING)
        compared |= ~np.isnan(due + book)
        # An earlier book that is the same as this one may be as stale, or as missing.
        is_sound = np.isnan(expected) & ~unknown & (books[span] != book)
        expected = np.where(is_sound & knows_deliveries, due, expected)
    has_sold = (sold[-1] > 0) & (book[-1] > 0)
    return Balance(
        compared,
        compared & ~fits,
        compared & ~is_exact,
        (book == 0) & (expected > _FEW_UNITS),
        book[-1] > _SWOLLEN * expected[-1] + _FEW_UNITS,
        has_sold,
        has_sold & (books[:-1] == book[-1]),
        np.maximum(expected[-1], 0),
    )
