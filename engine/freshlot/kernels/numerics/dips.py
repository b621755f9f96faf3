"""Tells a brief dip in a price from a cut that lasts."""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import greater, lesser
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import Floats


@jitted
def without_dip(prices: Floats, day: int, lasting: int) -> float:
    """Return a day's price, lifted out of any dip that has fewer than `lasting` days.

    That is a morphological closing, which follows a lasting rise or cut from its first day.
    """
    width, full = lesser(len(prices), lasting), INF
    for start in range(greater(day - width + 1, 0), lesser(day, len(prices) - width) + 1):
        highest = 0.0
        for other in range(start, start + width):
            highest = greater(highest, float(prices[other]))
        full = lesser(full, highest)
    return full
