"""Plays the coming days on every path: tonight's order as given, and later ones by the rule."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import Paths, filled, maximum, mean_of, minimum, select
from freshlot.kernels.compiling.primitives import lesser
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import distribution, rule, sampling, schedule, stickers
from freshlot.kernels.ordering.item import NEVER, mean_between, variance_between
from freshlot.kernels.ordering.shelf import add_lot, expiry_of, trade
from freshlot.kernels.ordering.workspace import ItemWorkspace, Shelf

ROUNDING = 2e-6
"""The relative error of single precision, over a few days' sums."""
_NO_LATER_ORDERS = -1
_CERTAIN = 1e-8  # a squared coefficient of variation that single precision cannot tell from 0


@jitted
def stock_up(space: ItemWorkspace, known: int, arrival: int, quantity: float) -> None:
    """Start the first round from the first `known` lots, and an order due on day `arrival`."""
    shelf = space.shelf
    shelf.first = shelf.end = shelf.round_ = 0
    shelf.orders, shelf.first_order, shelf.ordering_from = filled(0.0), filled(0.0), 1
    shelf.last_arrival, shelf.fading = _NO_LATER_ORDERS, NEVER
    for n in range(known):
        lot = space.known[n]
        add_lot(space, filled(lot.quantity), lot.arrival, lot.expiry, True)
    if quantity > 0.0:
        add_lot(space, filled(quantity), arrival, expiry_of(space.item, arrival), True)


@jitted
def use_stickers(space: ItemWorkspace, reducing_from: int) -> None:
    """Give a shelf that was just stocked up this morning's stickers.

    They end with the lots that may be reduced today. Later lots' would hardly move the choice.
    """
    space.shelf.reducing_from = reducing_from
    for last in range(space.steps.window):
        space.stickers[last].value = filled(space.morning[last])


@inlined
def weight_of(shelf: Shelf, day: int) -> float:
    if day < shelf.fading:
        return 1.0
    return (shelf.last_arrival + 1 - day) / (shelf.last_arrival + 2 - shelf.fading)


@inlined
def _order_by_rule(space: ItemWorkspace, today: int, arrival: int) -> None:
    item, shelf = space.item, space.shelf
    below_point, cases = rule.advice(space, today)
    cases = select(minimum(below_point, today + 0.5 - shelf.first_order) > 0.0, cases, 0.0)
    shelf.ordered = cases * item.case
    # Added even if empty, and dropped after the day's trade: to ask now would stall the processor.
    add_lot(space, shelf.ordered, arrival, expiry_of(item, arrival), False)
    shelf.orders += select(cases > 0.0, weight_of(shelf, arrival), 0.0)


@inlined
def _play(space: ItemWorkspace, start: int, stop: int, has_stickers: bool) -> None:
    shelf = space.shelf
    schedule.prepare(space, stop)
    sampling.draw(space, shelf.round_, stop)
    if stop > space.progress.days_planned and shelf.last_arrival != _NO_LATER_ORDERS:
        rule.plan(space, stop)
    cost, demand, lost, refused = filled(0.0), filled(0.0), filled(0.0), filled(0.0)
    for today in range(start, stop):
        arrival = space.days[today].arrival
        if arrival <= shelf.last_arrival and today >= shelf.ordering_from:
            _order_by_rule(space, today, arrival)
        is_stickered = has_stickers and today < space.steps.window
        if is_stickered and today >= shelf.reducing_from:
            cost += stickers.reduce_by_rule(space, today) * weight_of(shelf, today)
        asked = space.demand[sampling.row_of(shelf.round_, today)].value
        sale = trade(space, today, asked, is_stickered)
        cost += sale.losses * weight_of(shelf, today)
        demand, lost, shelf.closing = demand + asked, lost + sale.unmet, sale.left
        if space.item.excuses_refusals:
            refused += select(sale.left > 0.0, sale.unmet, 0.0)
    shelf.cost, shelf.demand, shelf.lost, shelf.refused = cost, demand, lost, refused


@jitted
def play(space: ItemWorkspace, start: int, stop: int) -> None:
    """Each day, order by the rule and then trade. The outcome is left in the shelf."""
    _play(space, start, stop, False)


@jitted
def play_with_stickers(space: ItemWorkspace, stop: int) -> None:
    """Do as `play` from today, after `use_stickers`. Compiled apart, they slow no order."""
    _play(space, 0, stop, True)


@jitted
def stock_on(space: ItemWorkspace, day: int) -> Paths:
    """Return the stock that has arrived by this day, on each path."""
    total = filled(0.0)
    for n in range(space.shelf.first, space.shelf.end):
        if space.lots[n].arrival <= day:
            total += space.lots[n].stock
    return total


@jitted
def unseen_shortage(
    space: ItemWorkspace, start: int, stop: int, opening: Paths, asked: Paths
) -> Paths:
    """Correct these days' lost sales for rare rushes that no path has, by a control variate.

    It is the exact shortage of the opening stock, less that on each path: 0 on average.
    """
    mean = mean_between(space.days, start, stop)
    variance = variance_between(space.days, start, stop)
    if not variance > _CERTAIN * mean * mean:
        return filled(0.0)
    exact = distribution.shortfall(space, mean, variance, stop - start, opening)
    return exact - maximum(asked - opening, 0.0)


class Window(NamedTuple):
    """Means over the paths, for the days from a delivery to the next."""

    on_shelf: float  # when the delivery comes
    lost: float
    least_closing: float  # with a display, on days with demand


@jitted
def play_window(space: ItemWorkspace, start: int, stop: int, quantity: float) -> Window:
    """Play from tonight to `stop`, with `quantity` due on day `start` and no later order."""
    item, shelf, least_closing = space.item, space.shelf, INF
    stock_up(space, shelf.known, start, quantity)
    play(space, 0, start)
    on_shelf, opening = mean_of(stock_on(space, start - 1)), stock_on(space, start)
    asked, lost = filled(0.0), filled(0.0)
    for day in range(start, stop):
        play(space, day, day + 1)
        asked, lost = asked + shelf.demand, lost + shelf.lost
        if item.display > 0.0 and (space.days[day].expected > 0.0 or item.usual_demand == 0.0):
            least_closing = lesser(mean_of(shelf.closing), least_closing)
    lost += unseen_shortage(space, start, stop, opening, asked)
    return Window(on_shelf, mean_of(lost), least_closing)
