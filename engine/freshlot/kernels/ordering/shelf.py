"""A trading day on the shelf, on every path at once: deliveries, spoilage, sales and expiry."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import Paths, anywhere, filled, maximum, minimum, select
from freshlot.kernels.compiling.primitives import copy_record, greater, lesser, where
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.ordering import customers, schedule
from freshlot.kernels.ordering.item import NEVER, Item, age_on
from freshlot.kernels.ordering.workspace import ItemWorkspace, Lot


class Sale(NamedTuple):
    unmet: Paths  # demand
    losses: Paths  # in money
    left: Paths  # on the shelf


@inlined
def expiry_of(item: Item, arrival: int) -> int:
    return arrival + item.life - 1


@inlined
def never_expires(expiry: int) -> bool:
    return expiry > NEVER // 2


@inlined
def add_lot(space: ItemWorkspace, stock: Paths, arrival: int, expiry: int, is_known: bool) -> None:
    """Put a lot on the shelf, in its place by expiry."""
    shelf, lots = space.shelf, space.lots
    place, stocked_from = shelf.end, arrival
    while place > shelf.first and lots[place - 1].expiry > expiry:
        copy_record(lots[place - 1], lots[place])
        place, stocked_from = place - 1, lesser(stocked_from, lots[place].arrival)
    lot = lots[place]
    lot.stock, lot.arrival, lot.expiry, lot.is_known = stock, arrival, expiry, is_known
    lot.stocked_from = stocked_from
    while place > shelf.first and lots[place - 1].stocked_from > arrival:
        lots[place - 1].stocked_from = arrival
        place -= 1
    shelf.end += 1


@inlined
def _sell(space: ItemWorkspace, day: int, wanted: Paths, oldest_first: bool) -> Sale:
    """Sell to customers who go through the lots, and buy from the first that they will take.

    Those who take the oldest come first, and the day's spoilage is removed on their way.
    """
    item, shelf = space.item, space.shelf
    unmet, losses, left = wanted, filled(0.0), filled(0.0)
    for n in range(shelf.first, shelf.end):
        lot = space.lots[where(oldest_first, n, shelf.first + shelf.end - 1 - n)]
        if lot.arrival > day:
            continue
        age, stock = space.path_ages[age_on(item, lot.expiry, day)], lot.stock
        if oldest_first and item.spoils:
            spoiled = stock * age.loss
            stock, losses = stock - spoiled, losses + spoiled * item.waste_cost
        willing = unmet
        if item.is_choosy:
            willing = maximum(unmet - wanted + wanted * age.acceptance, 0.0)
        taken = minimum(willing, stock)
        lot.stock = stock - taken
        unmet, losses, left = unmet - taken, losses + taken * age.markdown, left + lot.stock
    return Sale(unmet, losses, left)


@inlined
def _sticker(space: ItemWorkspace, day: int, lot: Lot) -> Paths:
    """Return the discount on a lot, where any of it is on sale."""
    if lot.arrival > day or lot.expiry >= space.steps.window:
        return filled(0.0)
    return select(lot.stock > 0.0, space.stickers[lot.expiry].value, 0.0)


@jitted
def _sell_reduced(space: ItemWorkspace, day: int, wanted: Paths, deepest: Paths) -> Paths:
    """Sell to those whom the `deepest` discount draws, of whom a lesser one draws its share."""
    unmet, reach, sold = wanted, deepest, filled(0.0)
    for n in range(space.shelf.first, space.shelf.end):
        lot = space.lots[n]
        discount = _sticker(space, day, lot)
        willing = select(discount > 0.0, unmet * minimum(discount / (reach + TINY), 1.0), 0.0)
        acceptance = space.path_ages[age_on(space.item, lot.expiry, day)].acceptance
        taken = minimum(willing * acceptance, lot.stock)
        lot.stock, sold = lot.stock - taken, sold + taken
        unmet = select(discount > 0.0, willing - taken, unmet)
        reach = select(discount > 0.0, discount, reach)
    return sold


@jitted
def _discounts(space: ItemWorkspace, day: int, is_before_opening: bool) -> tuple[Paths, Paths]:
    """Return the deepest discount on the shelf, and those of all its sound units added up."""
    deepest, total = filled(0.0), filled(0.0)
    for n in range(space.shelf.first, space.shelf.end):
        lot = space.lots[n]
        discount = _sticker(space, day, lot)
        loss = space.path_ages[age_on(space.item, lot.expiry, day)].loss
        sound = lot.stock * (1.0 - loss * is_before_opening)
        deepest, total = maximum(deepest, discount), total + discount * sound
    return deepest, total


@jitted
def _sell_with_stickers(space: ItemWorkspace, day: int, demand: Paths) -> Sale:
    """Sell to each kind of customer in turn. A bargain hunter's margin comes off the losses."""
    deepest, offered = _discounts(space, day, True)
    oldest, switching, hunters = customers.draw(space, day, demand, deepest)
    first, switched, bargains = _sell(space, day, oldest, True), filled(0.0), filled(0.0)
    if anywhere(deepest > 0.0):
        switched = _sell_reduced(space, day, switching, deepest)
        bargains = _sell_reduced(space, day, hunters, deepest)
    last = _sell(space, day, demand - oldest - switched, False)
    price = schedule.price_of(space, day)
    given = (offered - _discounts(space, day, False)[1]) * price
    losses = first.losses + last.losses + given - bargains * (price - space.steps.unit_cost)
    return Sale(first.unmet + last.unmet, losses, last.left)


@inlined
def _expire(space: ItemWorkspace, day: int) -> Paths:
    shelf, expired = space.shelf, filled(0.0)
    while shelf.first < shelf.end and space.lots[shelf.first].expiry <= day:
        expired += space.lots[shelf.first].stock
        shelf.first += 1
    return expired


@inlined
def _drop_sold_out(space: ItemWorkspace, day: int) -> None:
    """Drop the oldest lot if it is empty, or pool it with a like one. Fewer lots are quicker."""
    shelf = space.shelf
    if shelf.first < shelf.end - 1:
        lot, following = space.lots[shelf.first], space.lots[shelf.first + 1]
        are_alike = never_expires(lot.expiry) and not space.item.ages_matter
        if are_alike and greater(lot.arrival, following.arrival) <= day:
            following.stock += lot.stock
            shelf.first += 1
        else:
            shelf.first += not anywhere(lot.stock > 0.0)


@inlined
def _drop_unordered(space: ItemWorkspace) -> None:
    shelf = space.shelf
    if shelf.first < shelf.end:
        shelf.end -= not anywhere(space.lots[shelf.end - 1].stock > 0.0)


@inlined
def trade(space: ItemWorkspace, day: int, demand: Paths, has_stickers: bool) -> Sale:
    """Play one day's sales and expiry. The losses that it returns are all of the day's costs."""
    item, oldest_first = space.item, demand * space.item.fifo_share
    _drop_sold_out(space, day)
    if has_stickers:
        lost, losses, closing = _sell_with_stickers(space, day, demand)
    else:
        lost, losses, closing = _sell(space, day, oldest_first, True)
        if item.fifo_share < 1.0:
            more = _sell(space, day, demand - oldest_first, False)
            lost, losses, closing = lost + more.unmet, losses + more.losses, more.left
    expired = _expire(space, day)
    if has_stickers:
        space.shelf.expired = expired
    _drop_unordered(space)
    losses += lost * space.days[day].lost_sale_cost + expired * item.waste_cost
    return Sale(lost, losses + (closing - expired) * item.holding_cost, closing)
