"""A trading day on the shelf, on every path at once: deliveries, spoilage, sales and expiry."""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, single, where
from freshlot.kernels.numerics.lanes import PATHS, Singles
from freshlot.kernels.ordering.item import NEVER, Age, Item, Lot, Shelf, age_on


@inlined
def mean_of(paths: Singles) -> float:
    a = b = c = d = single(0.0)  # four chains, in a fixed order
    for i in range(0, PATHS, 4):
        a, b, c, d = a + paths[i], b + paths[i + 1], c + paths[i + 2], d + paths[i + 3]
    return ((a + b) + (c + d)) / PATHS


@inlined
def any_of(paths: Singles) -> bool:
    found = 0
    for i in range(PATHS):
        found |= paths[i] > single(0.0)
    return found != 0


@jitted
def add_lot(shelf: Shelf, lots: Sequence[Lot], arrival: int, expiry: int, watched: bool) -> None:
    """Add `shelf.order` as a lot, in its place by expiry."""
    place = shelf.end
    while place > shelf.first and lots[place - 1].expiry > expiry:
        later, earlier = lots[place], lots[place - 1]
        later.arrival, later.expiry, later.watched = (
            earlier.arrival,
            earlier.expiry,
            earlier.watched,
        )
        for i in range(PATHS):
            later.stock[i] = earlier.stock[i]
        place -= 1
    lot = lots[place]
    lot.arrival, lot.expiry, lot.watched = arrival, expiry, watched
    for i in range(PATHS):
        lot.stock[i] = shelf.order[i]
    shelf.end += 1


@inlined
def expiry_of(item: Item, arrival: int) -> int:
    return where(item.life < NEVER, arrival + item.life - 1, arrival + NEVER - 1)


@inlined
def _sell(shelf: Shelf, lot: Lot, age: Age) -> None:
    """Customers who will take a lot of this age, and have nothing yet, take it."""
    acceptance, markdown = single(age.acceptance), single(age.markdown)
    for i in range(PATHS):
        sold = lesser(greater(acceptance * shelf.wanted[i] - shelf.taken[i], 0.0), lot.stock[i])
        lot.stock[i] -= sold
        shelf.taken[i] += sold
        shelf.marked_down[i] += markdown * sold


@jitted
def trade(item: Item, ages: Sequence[Age], shelf: Shelf, lots: Sequence[Lot], day: int) -> None:
    """Meets `shelf.demand`, and leaves the day's outcome in `shelf`."""
    oldest_first = single(item.fifo_share)
    for i in range(PATHS):
        shelf.wasted[i] = shelf.marked_down[i] = shelf.taken[i] = shelf.kept[i] = 0.0
        shelf.wanted[i] = oldest_first * shelf.demand[i]
    for n in range(shelf.first, shelf.end):
        lot = lots[n]
        if lot.arrival <= day:
            age = ages[age_on(item, lot.expiry, day)]
            if age.loss > 0.0:
                loss, watched = single(age.loss), single(lot.watched)
                for i in range(PATHS):
                    spoiled = loss * lot.stock[i]
                    lot.stock[i] -= spoiled
                    shelf.wasted[i] += spoiled
                    shelf.watched_waste[i] += watched * spoiled
            if item.fifo_share > 0.0:
                _sell(shelf, lot, age)
    for i in range(PATHS):
        shelf.served[i] = shelf.taken[i]
    if item.fifo_share < 1.0:
        for i in range(PATHS):
            shelf.wanted[i], shelf.taken[i] = shelf.demand[i] - shelf.wanted[i], 0.0
        for n in range(shelf.end - 1, shelf.first - 1, -1):
            if lots[n].arrival <= day:
                _sell(shelf, lots[n], ages[age_on(item, lots[n].expiry, day)])
        for i in range(PATHS):
            shelf.served[i] += shelf.taken[i]
    _close(item, shelf, lots, day)


@inlined
def _close(item: Item, shelf: Shelf, lots: Sequence[Lot], day: int) -> None:
    for i in range(PATHS):
        shelf.closing[i] = 0.0
    while shelf.first < shelf.end and lots[shelf.first].expiry <= day:
        lot = lots[shelf.first]
        for i in range(PATHS):
            shelf.closing[i] += lot.stock[i]
            shelf.watched_waste[i] += single(lot.watched) * lot.stock[i]
        shelf.first += 1
    for n in range(shelf.first, shelf.end):
        if lots[n].arrival <= day:
            for i in range(PATHS):
                shelf.kept[i] += lots[n].stock[i]
    for i in range(PATHS):
        shelf.wasted[i] += shelf.closing[i]
        shelf.closing[i] += shelf.kept[i]

    # Fewer lots make a quicker day: drop those sold out, and pool those that are alike.
    while shelf.first < shelf.end - 1:
        lot, following = lots[shelf.first], lots[shelf.first + 1]
        if (
            not item.ages_matter
            and lot.expiry > NEVER // 2
            and greater(lot.arrival, following.arrival) <= day
        ):
            for i in range(PATHS):
                following.stock[i] += lot.stock[i]
        elif any_of(lot.stock):
            break
        shelf.first += 1
