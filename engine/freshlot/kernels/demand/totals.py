"""Adds up sales lines by store and day, in one pass."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel
from freshlot.kernels.compiling.primitives import greater
from freshlot.kernels.numerics.lanes import Floats, Ints

DAY_TOTALS = ("size", "lines", "units", "largest", "fingerprint")


class StoreLines(NamedTuple):
    store: np.ndarray
    sku: np.ndarray
    day: np.ndarray
    quantity: Floats
    fingerprint: Floats  # or empty


@Kernel
def add_up_days(lines: StoreLines, first: tuple[int, int], totals: Floats, items: Ints) -> None:
    """`totals` is by store and day, from the `first` of each, and `DAY_TOTALS`; or is of no days.

    `items` starts as −1, and gets as many of each store's skus as it has room for.
    """
    for line in range(len(lines.day)):
        store, sku, room = lines.store[line] - first[0], lines.sku[line], items.shape[1]
        for place in range(room if items[store, room - 1] < 0 else 0):
            if items[store, place] < 0 or items[store, place] == sku:
                items[store, place] = sku
                break
        if totals.shape[1] == 0:
            continue
        total, quantity = totals[store, lines.day[line] - first[1]], lines.quantity[line]
        total[0] += 1.0
        total[1] += quantity > 0.0
        total[2] += quantity
        total[3] = greater(total[3], abs(quantity))
        if len(lines.fingerprint):
            total[4] += lines.fingerprint[line]
