"""One item's real shelf. Quantities are whole millionths, so that none is lost to rounding.

It shares no code with the shelf that `reorder` imagines, and so it can judge that one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import copy_record, floor, greater, lesser
from freshlot.kernels.demand.timeline import MILLIONTHS, in_millionths
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering.item import Age, Item, at_age


class Delivery:
    units: float
    arrival: int
    charge: float  # its share of the supplier's
    discount: float  # on its sticker


class Books:
    """Totals since the books were opened."""

    deliveries: float
    charges: float
    held: float  # unit-nights
    discounts: float  # with the stickers' cost, and less the margin on `bargains`
    sold_ages: float
    demand: float
    opening_stock: float
    received: float
    sold: float
    marked_down: float
    bargains: float  # sold to those who came only for a reduced unit, and are no part of `demand`
    wasted: float
    refused: float  # demand lost on days that did not sell out
    repricing: float  # what lost sales cost more than at the full price
    # These outlast the opening of the books.
    on_shelf: float
    on_order: float
    lots: int  # the deliveries in play, oldest first


class Shop(NamedTuple):
    books: Books
    lots: Sequence[Delivery]


@jitted
def open_books(books: Books) -> None:
    books.deliveries = books.held = books.discounts = books.sold_ages = books.demand = 0.0
    books.charges = books.received = books.sold = books.marked_down = books.wasted = 0.0
    books.opening_stock, books.refused, books.repricing = books.on_shelf, 0.0, 0.0
    books.bargains = 0.0


@inlined
def clear(books: Books) -> None:
    books.on_shelf = books.on_order = 0.0
    books.lots = 0
    open_books(books)


@inlined
def place_order(shop: Shop, quantity: float, arrival: int, charge: float) -> None:
    units = in_millionths(quantity)
    if units > 0.0:
        lot = shop.lots[shop.books.lots]
        lot.units, lot.arrival, lot.charge, lot.discount = units, arrival, charge, 0.0
        shop.books.lots += 1
        shop.books.on_order += units


class Offer(NamedTuple):
    """What a sticker does on a day."""

    price: float  # that it comes off
    margin: float
    switch: float
    lift: float


NO_OFFER = Offer(0.0, 0.0, 0.0, 0.0)


@inlined
def served(books: Books) -> float:
    return books.sold - books.bargains


@inlined
def _sell(
    books: Books, lot: Delivery, age: Age, day: int, price: float, wanted: float, taken: float
) -> float:
    """Sell from a lot to the customers who accept it, less those who have `taken` another."""
    sold = lesser(greater(floor(age.acceptance * wanted + 0.5) - taken, 0.0), lot.units)
    lot.units -= sold
    books.sold += sold
    books.sold_ages += sold * (day - lot.arrival)
    books.discounts += sold * (age.markdown + lot.discount * price)
    books.marked_down += sold * (age.markdown + lot.discount > 0.0)
    return sold


@jitted
def _sell_reduced(
    item: Item, ages: Sequence[Age], shop: Shop, day: int, price: float, drawn: tuple[float, float]
) -> float:
    """Sell the reduced lots, the oldest first. `drawn` has those whom 100% draws, and a cap."""
    sold, unserved = 0.0, 1.0
    for n in range(shop.books.lots):
        lot = shop.lots[n]
        wanted = floor(lesser(drawn[0] * lot.discount, drawn[1]) * unserved + 0.5)
        if wanted > 0.0:
            age = at_age(item, ages, day - lot.arrival)
            taken = _sell(shop.books, lot, age, day, price, wanted, 0.0)
            sold, unserved = sold + taken, unserved * (1.0 - taken / wanted)
    return sold


@jitted
def trade(
    item: Item, ages: Sequence[Age], shop: Shop, day: int, demand: float, offer: Offer
) -> None:
    books, lots = shop
    books.demand += demand
    here, sold_before, left = 0, served(books), 0.0
    while here < books.lots and lots[here].arrival <= day:
        lot = lots[here]
        if lot.arrival == day:
            books.deliveries += 1.0
            books.charges += lot.charge
            books.received += lot.units
            books.on_order -= lot.units
        spoiled = floor(at_age(item, ages, day - lot.arrival).loss * lot.units + 0.5)
        lot.units -= spoiled
        books.wasted += spoiled
        here += 1

    oldest_first, taken = floor(item.fifo_share * demand + 0.5), 0.0
    for n in range(here):
        age = at_age(item, ages, day - lots[n].arrival)
        taken += _sell(books, lots[n], age, day, offer.price, oldest_first, taken)
    freshest_first, taken = demand - oldest_first, 0.0
    if offer.price > 0.0:
        switching = offer.switch * freshest_first, freshest_first
        freshest_first -= _sell_reduced(item, ages, shop, day, offer.price, switching)
        bargains = _sell_reduced(item, ages, shop, day, offer.price, (offer.lift * demand, INF))
        books.bargains += bargains
        books.discounts -= bargains * offer.margin
    for n in range(here - 1, -1, -1):
        age = at_age(item, ages, day - lots[n].arrival)
        taken += _sell(books, lots[n], age, day, offer.price, freshest_first, taken)

    kept, books.on_shelf = 0, 0.0
    for n in range(books.lots):
        units, arrival = lots[n].units, lots[n].arrival
        left += units * (arrival <= day)
        if day - arrival + 1 >= item.life:
            books.wasted += units
        elif units > 0.0:
            copy_record(lots[n], lots[kept])
            kept += 1
            books.on_shelf += units * (arrival <= day)
    books.lots = kept
    books.held += books.on_shelf
    books.refused += (demand - (served(books) - sold_before)) * (left > 0.0)


@inlined
def costs(item: Item, books: Books) -> tuple[float, float, float, float, float]:
    """Return the costs of deliveries, holding, markdowns, waste and lost sales."""
    lost_sale = greater(item.usual_lost_sale_cost, 0.0)
    return (
        item.order_cost * books.deliveries + books.charges,
        item.holding_cost * books.held / MILLIONTHS,
        books.discounts / MILLIONTHS,
        item.waste_cost * books.wasted / MILLIONTHS,
        (lost_sale * (books.demand - served(books)) + books.repricing) / MILLIONTHS,
    )


@inlined
def total_cost(item: Item, books: Books) -> float:
    deliveries, holding, markdowns, waste, lost = costs(item, books)
    return deliveries + holding + markdowns + waste + lost
