"""Random demand, of the kind that `reorder` assumes, in millionths."""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.lanes import Floats, Singles
from freshlot.kernels.ordering.distribution import GAMMA, kind_of, whole_chances
from freshlot.kernels.ordering.item import Item
from freshlot.kernels.shop.shop import in_millionths


@jitted
def draw_days(
    item: Item,
    profile: Floats,
    shape: tuple[Singles, Singles],
    stream: random.Stream,
    chances: Floats,
    demand: Floats,
    days: int,
) -> None:
    """`profile` starts with the weekday of the first day. `shape` is as `load_demand` takes it."""
    for weekday in range(7):
        mean = item.usual_demand * profile[weekday]
        _draw(item, (mean, mean * item.variance_ratio), stream, chances, demand[weekday:days], 7)
    # Drawn last, so that a calendar leaves the other days' demand as it was.
    lifts, widths = shape
    for day in range(len(lifts)):
        if lifts[day] != 1.0:
            mean = item.usual_demand * profile[day % 7] * lifts[day]
            variance = mean * item.variance_ratio * widths[day]
            _draw(item, (mean, variance), stream, chances, demand[day : day + 1], 1)


@jitted
def _draw(
    item: Item,
    moments: tuple[float, float],
    stream: random.Stream,
    chances: Floats,
    demand: Floats,
    step: int,
) -> None:
    mean, variance = moments
    kind = kind_of(item, mean, variance)
    count = 0 if kind == GAMMA else whole_chances(kind, mean, variance, chances)
    for day in range(0, len(demand), step):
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
