"""What each store sold on each day, and of which items, in one pass over some lines."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import Kernel
from freshlot.kernels.compiling.primitives import greater, to_bits, wrapping_product
from freshlot.kernels.demand.days import INHERITED, VOID
from freshlot.kernels.demand.timeline import in_millionths
from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Matrix

SUMS = ("size", "lines", "units", "returns", "returned")
"""A day's lines, those with a sale, its net units, and the same two of its lines below 0."""
DAY_TOTALS = (*SUMS, "largest", "parity", "variety")
"""The `parity` of the lines' hashes is 0 if each is there twice. Each sets a bit of `variety`."""
_ODD = 0x2545F4914F6CDD1D
_PARITY_BITS, _VARIETY_BITS = 48, 5  # which a float holds exactly


class StoreLines(NamedTuple):
    group: Numbers  # of its store, day and file
    store: Numbers
    sku: Numbers
    quantity: Floats
    marks: Codes
    sku_hashes: Ints  # by the sku's number. None is below 0.


@Kernel
def add_up_days(lines: StoreLines, totals: Matrix[Floats], items: Matrix[Ints]) -> None:
    """Add the lines to `totals`, which is by group and `DAY_TOTALS`.

    `items` starts as −1, and gets the hashes of as many of each store's skus as it has room for.
    """
    room, line = items.shape[1], 0
    while line < len(lines.group):  # a group's lines tend to come together, and stay in registers
        group, store = lines.group[line], lines.store[line]
        size = sales = returns = parity = variety = 0
        all_units = returned = largest = 0.0
        while line < len(lines.group) and lines.group[line] == group:
            if not lines.marks[line] & (VOID | INHERITED):
                sku, units = lines.sku_hashes[lines.sku[line]], in_millionths(lines.quantity[line])
                for place in range(room if items[store, room - 1] < 0 else 0):
                    if items[store, place] < 0 or items[store, place] == sku:
                        items[store, place] = sku
                        break
                size, sales, all_units = size + 1, sales + (units > 0.0), all_units + units
                returns, returned = returns + (units < 0.0), returned + greater(-units, 0.0)
                largest = greater(largest, abs(units))
                hashed = wrapping_product(sku ^ to_bits(units) >> 20, _ODD)
                hashed = hashed >> (64 - _PARITY_BITS) & ((1 << _PARITY_BITS) - 1)
                parity ^= hashed
                variety |= 1 << (hashed >> (_PARITY_BITS - _VARIETY_BITS))
            line += 1
        total = totals[group]
        total[0], total[1], total[2] = total[0] + size, total[1] + sales, total[2] + all_units
        total[3], total[4] = total[3] + returns, total[4] + returned
        total[5] = greater(total[5], largest)
        total[6], total[7] = int(total[6]) ^ parity, int(total[7]) | variety
