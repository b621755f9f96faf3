"""Tells a brief dip in a price from a cut that lasts."""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import greater, lesser
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import Floats

_CUT_DAYS = 3  # with a sale. A lower price that lasts so long is the price, and no sticker.


@jitted
def without_dip(prices: Floats, day: int) -> float:
    """Return a day's price, lifted out of any brief dip.

    That is a morphological closing, which follows a lasting rise or cut from its first day.
    """
    width, full = lesser(len(prices), _CUT_DAYS), INF
    for start in range(greater(day - width + 1, 0), lesser(day, len(prices) - width) + 1):
        highest = 0.0
        for other in range(start, start + width):
            highest = greater(highest, float(prices[other]))
        full = lesser(full, highest)
    return full
