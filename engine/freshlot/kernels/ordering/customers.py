"""Who comes on a day with stickers, on each path.

Orders take fixed shares of the demand from each end of the shelf. One lot's fate turns on a few
customers, so a markdown needs their kinds drawn by chance.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    Paths,
    anywhere,
    filled,
    maximum,
    minimum,
    root_of,
    select,
)
from freshlot.kernels.compiling.primitives import greater, lesser
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.ordering import distribution
from freshlot.kernels.ordering.sampling import ROUND_DAYS, ROWS
from freshlot.kernels.ordering.workspace import ItemWorkspace, RandomDraws

_FIRST_ROW, _ROWS_A_DAY = 2 * ROUND_DAYS, 37  # of the draws: clear of the round's own demand
_MOST_COUNTED = 40.0  # bargain hunters expected, past which the chance of none would underflow
_HALVINGS = 5  # of an exponent, after which three terms of its series are enough


class Customers(NamedTuple):
    oldest: Paths  # those of the demand who take the oldest unit
    switching: Paths  # and those of the others who would take a reduced one
    hunters: Paths  # who come besides, and buy only a reduced one


@inlined
def _draws(space: ItemWorkspace, day: int, number: int) -> RandomDraws:
    row = space.shelf.round_ * ROUND_DAYS + _FIRST_ROW + day * _ROWS_A_DAY + number
    return space.draws[row % ROWS]


@inlined
def _poisson(mean: Paths, chance: Paths) -> Paths:
    part = mean * 0.5**_HALVINGS
    term = 1.0 / (1.0 + part * (1.0 + part * (0.5 + part * (1.0 / 6.0))))
    for _ in range(_HALVINGS):
        term = term * term
    units, left = filled(0.0), chance - term
    for count in range(1, int(2 * _MOST_COUNTED)):
        if not anywhere(left > 0.0):
            break
        units, term = units + select(left > 0.0, 1.0, 0.0), term * mean * (1.0 / count)
        left = left - term
    return units


@inlined
def _share_of(units: Paths, share: Paths, piece: float, score: Paths) -> Paths:
    """Take a binomial share of some units, by its normal approximation."""
    spread = root_of(units * share * (1.0 - share) * piece)
    return minimum(maximum(units * share + spread * score, 0.0), units)


@jitted
def draw(space: ItemWorkspace, today: int, demand: Paths, discount: Paths) -> Customers:
    """Sort a day's demand into kinds, and add the bargain hunters whom a discount brings."""
    item, day, steps = space.item, space.days[today], space.steps
    piece = lesser(day.variance / (day.expected + TINY), 1.0)
    switches = minimum(discount * steps.switch, 1.0)
    # What scatters more than Poisson's is the day's own, and moves the hunters too.
    shared = 1.0 - day.expected / greater(day.variance, day.expected + TINY)
    hunters = (day.expected + (demand - day.expected) * shared) * discount * steps.lift
    is_few = day.expected * steps.lift < _MOST_COUNTED
    if is_few and distribution.kind_of(item, day.expected, day.variance) != distribution.GAMMA:
        limit = item.fifo_share + (1.0 - item.fifo_share) * switches
        oldest, either, count = filled(0.0), filled(0.0), 0
        while anywhere(demand > count + 0.5):
            count += 1
            taste = select(demand > count - 0.5, _draws(space, today, count).chance, 2.0)
            oldest = oldest + select(taste < item.fifo_share, 1.0, 0.0)
            either = either + select(taste < limit, 1.0, 0.0)
        return Customers(oldest, either - oldest, _poisson(hunters, _draws(space, today, 0).chance))
    oldest = _share_of(demand, filled(item.fifo_share), piece, _draws(space, today, 1).score)
    switching = _share_of(demand - oldest, switches, piece, _draws(space, today, 2).score)
    spread = minimum(root_of(hunters * piece), hunters)
    hunters = maximum(hunters + spread * _draws(space, today, 0).score, 0.0)
    return Customers(oldest, switching, hunters)
