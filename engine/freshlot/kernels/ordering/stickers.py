"""Stickers on the paths: putting them on, and the rule that stands for later mornings' choices."""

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
from freshlot.kernels.compiling.primitives import greater
from freshlot.kernels.numerics.elementary import INF, TINY
from freshlot.kernels.numerics.normal import rough_excess
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.workspace import ItemWorkspace

_SURE = 1e-9  # of a variance to the mean: it stands for certain demand


@jitted
def units_of(space: ItemWorkspace, day: int, first: int, last: int) -> Paths:
    """Add up the units on sale on a day whose last day is from `first` to `last`."""
    units = filled(0.0)
    for n in range(space.shelf.first, space.shelf.end):
        lot = space.lots[n]
        if lot.arrival <= day and first <= lot.expiry <= last:
            units = units + lot.stock
    return units


@jitted
def put_on(space: ItemWorkspace, day: int, expiry: int, discount: Paths) -> Paths:
    """Reduce a lot, and every older one by at least as much. Return what the stickers cost."""
    cost = filled(0.0)
    for last in range(day, expiry + 1):
        sticker = space.stickers[last]
        cost = cost + select(discount > sticker.value, units_of(space, day, last, last), 0.0)
        sticker.value = maximum(sticker.value, discount)
    return cost * space.steps.cost


@inlined
def _sales(units: Paths, wanted: Paths, ratio: float) -> Paths:
    spread = root_of(wanted * ratio) + TINY
    return wanted - spread * rough_excess((units - wanted) / spread)


@jitted
def reduce_by_rule(space: ItemWorkspace, today: int) -> Paths:
    """Give the lot on its last day the step that earns most by a normal approximation."""
    item, steps, day = space.item, space.steps, space.days[today]
    units = units_of(space, today, today, today)
    if not (day.expected > 0.0 and anywhere(units > 0.0)):
        return filled(0.0)
    price, ratio = schedule.price_of(space, today), greater(day.variance / day.expected, _SURE)
    fresher = units_of(space, today, today + 1, 2 * NEVER)
    anyway = maximum(day.expected - fresher, item.fifo_share * day.expected)
    standing, best, most = space.stickers[today].value, filled(0.0), filled(-INF)
    for n in range(steps.count + 1):
        discount = maximum(standing, space.discounts[n])
        switches = minimum(discount * steps.switch, 1.0) * (1.0 - item.fifo_share)
        regulars = maximum(anyway, (item.fifo_share + switches) * day.expected)
        sold = _sales(units, regulars + steps.lift * discount * day.expected, ratio)
        # A regular customer would else have bought a fresh unit, which is worth its cost.
        gain = sold * (price * (1.0 - discount) + item.waste_cost - steps.unit_cost)
        gain = gain - _sales(units, regulars, ratio) * (price - steps.unit_cost)
        gain = gain - select(standing < discount, units * steps.cost, 0.0)
        best, most = select(gain > most, discount, best), maximum(gain, most)
    return put_on(space, today, today, select(units > 0.0, best, 0.0))
