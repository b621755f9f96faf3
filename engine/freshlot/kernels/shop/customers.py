"""Random demand, of the kind that `reorder` assumes, in millionths."""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import Item
from freshlot.kernels.ordering.sampling import count_chances, is_counted
from freshlot.kernels.shop.shop import in_millionths


@jitted
def draw_days(
    item: Item, profile: Floats, stream: random.Stream, chances: Floats, demand: Floats, days: int
) -> None:
    """`profile` starts with the weekday of the first day."""
    for weekday in range(7):
        mean = item.usual_demand * profile[weekday]
        variance = mean * item.variance_ratio
        count = (
            count_chances(item, mean, variance, chances) if is_counted(item, mean, variance) else 0
        )
        for day in range(weekday, days, 7):
            units = mean
            if count:
                k, left = 0, random.uniform(stream)
                while k < count - 1 and left > chances[k]:
                    left -= chances[k]
                    k += 1
                units = float(k)
            elif variance > 1e-12 * mean * mean:
                units = random.gamma(stream, mean * mean / variance) * variance / mean
            demand[day] = in_millionths(units)
