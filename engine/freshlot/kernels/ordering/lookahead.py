"""Plays the coming days on every path: tonight's order as given, and later ones by the rule."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, single, where
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import PATHS, Floats
from freshlot.kernels.ordering import outlook, rule, sampling
from freshlot.kernels.ordering.approximation import CycleCosts
from freshlot.kernels.ordering.item import ItemWorkspace, mean_between, variance_between
from freshlot.kernels.ordering.shelf import add_lot, any_of, expiry_of, mean_of, trade

# How far beyond a day the rule may look from it, besides the longest wait and two cycles.
_CALENDAR_SLACK = 35


class Sampler(NamedTuple):
    profile: Floats  # weekday factors, tonight's first
    draws: sampling.Draws
    chances: Floats
    trial: CycleCosts


@jitted
def look_to(space: ItemWorkspace, tools: Sampler, stop: int) -> None:
    """Get the days before `stop` ready to be played, under the present rule."""
    item = space.item
    reach = stop + item.longest_wait + 2 * space.rule.cycle + _CALENDAR_SLACK
    outlook.prepare(space, tools.profile, reach)
    sampling.draw(item, space.days, tools.draws, tools.chances, space.demand, stop)
    rule.set_levels(item, space.ages, space.rule, space.days, stop)


@jitted
def stock_up(space: ItemWorkspace, known: int, arrival: int, quantity: float) -> None:
    """Start from the first `known` lots, and an order that is due on day `arrival`."""
    item, shelf = space.item, space.shelf
    shelf.first = shelf.end = 0
    for i in range(PATHS):
        shelf.cost[i] = shelf.lost[i] = shelf.watched_waste[i] = shelf.kept[i] = 0.0
    for n in range(known):
        lot = space.known[n]
        for i in range(PATHS):
            shelf.order[i] = lot.quantity
        add_lot(shelf, space.lots, lot.arrival, lot.expiry, True)
    if quantity > 0.0:
        for i in range(PATHS):
            shelf.order[i] = quantity
        add_lot(shelf, space.lots, arrival, expiry_of(item, arrival), True)


@jitted
def play_day(
    space: ItemWorkspace, today: int, last_arrival: int, weight: float, order_weight: float
) -> None:
    """Order by the rule, if that arrives by `last_arrival`. Then trade, and add up the cost."""
    item, shelf, arrival = space.item, space.shelf, space.days[today].arrival
    if arrival <= last_arrival:
        rule.apply(item, space.ages, space.rule, space.days, space.lots, shelf, today, False)
        if any_of(shelf.order):
            add_lot(shelf, space.lots, arrival, expiry_of(item, arrival), False)
            charge = single(order_weight * item.order_cost)
            for i in range(PATHS):
                shelf.cost[i] += where(shelf.order[i] > single(0.0), charge, 0.0)
    drawn = space.demand[sampling.row_of(shelf.round_, today)].units
    for i in range(PATHS):
        shelf.demand[i] = drawn[i]
    trade(item, space.ages, shelf, space.lots, today)
    lost_sale, waste = single(space.days[today].lost_sale_cost), single(item.waste_cost)
    holding, counts = single(item.holding_cost), single(weight)
    for i in range(PATHS):
        lost = shelf.demand[i] - shelf.served[i]
        cost = lost_sale * lost + waste * shelf.wasted[i] + holding * shelf.kept[i]
        shelf.cost[i] += counts * (cost + shelf.marked_down[i])
        shelf.lost[i] += counts * lost
        shelf.asked[i] += shelf.demand[i]


class Horizon(NamedTuple):
    """Costs count in full until `fading`, and then less each day until `end`.

    The fade lasts whole cycles, so it does not matter where in a cycle the horizon falls, and
    leftover stock needs no price.
    """

    arrival: int
    next_arrival: int
    fading: int
    end: int


@inlined
def _weight(horizon: Horizon, day: int) -> float:
    return lesser((horizon.end - day) / (horizon.end - horizon.fading + 1.0), 1.0)


@jitted
def future_cost(space: ItemWorkspace, tools: Sampler, horizon: Horizon, quantity: float) -> float:
    """The expected cost of the days ahead if `quantity` arrives, without its delivery charge."""
    shelf, total = space.shelf, 0.0
    for round_ in range(space.item.rounds):
        shelf.round_ = round_
        stock_up(space, shelf.known, horizon.arrival, quantity)
        for day in range(horizon.end):
            if day == horizon.arrival:
                _count_opening(space, day)
            weight = _weight(horizon, day) * (day >= horizon.arrival)
            order_weight = _weight(horizon, lesser(space.days[day].arrival, horizon.end))
            play_day(space, day, where(day > 0, horizon.end - 1, -1), weight, order_weight)
            if day + 1 == horizon.next_arrival:
                unseen = _unseen_shortage(space, tools, horizon.arrival, day + 1)
                total += space.item.lost_sale_cost * unseen
        total += mean_of(shelf.cost)
    shelf.round_ = 0
    return total / space.item.rounds


@inlined
def _count_opening(space: ItemWorkspace, day: int) -> None:
    shelf = space.shelf
    for i in range(PATHS):
        shelf.opening[i] = shelf.asked[i] = 0.0
    for n in range(shelf.first, shelf.end):
        if space.lots[n].arrival <= day:
            for i in range(PATHS):
                shelf.opening[i] += space.lots[n].stock[i]


@jitted
def _unseen_shortage(space: ItemWorkspace, tools: Sampler, start: int, stop: int) -> float:
    """What the paths miss of the shortage since `_count_opening`, as rare days are not among them.

    It is the exact shortage of the opening stock, less that on the paths: 0 on average.
    """
    shelf, days = space.shelf, space.days
    mean, variance = mean_between(days, start, stop), variance_between(days, start, stop)
    if not variance > 1e-8 * mean * mean:
        return 0.0
    for i in range(PATHS):
        shelf.wanted[i] = greater(shelf.asked[i] - shelf.opening[i], 0.0)
    exact = sampling.mean_shortfall(space.item, mean, variance, shelf.opening, tools.chances)
    return exact - mean_of(shelf.wanted)


class Window(NamedTuple):
    """Means over the paths, for the days from a delivery to the next."""

    on_shelf: float  # when the delivery comes
    lost: float
    unseen: float  # to add to `lost`, for a better estimate
    least_closing: float


@jitted
def play_window(
    space: ItemWorkspace, tools: Sampler, start: int, stop: int, quantity: float
) -> Window:
    """Play to `stop`, with no later order."""
    shelf, on_shelf, least_closing = space.shelf, 0.0, INF
    stock_up(space, shelf.known, start, quantity)
    for day in range(start):
        play_day(space, day, -1, 0.0, 0.0)
    for n in range(shelf.first, shelf.end):
        if space.lots[n].arrival < start:
            on_shelf += mean_of(space.lots[n].stock)
    _count_opening(space, start)
    for day in range(start, stop):
        play_day(space, day, -1, 1.0, 0.0)
        is_open = space.days[day].expected > 0.0 or space.item.usual_demand == 0.0
        if space.item.display > 0.0 and is_open:
            least_closing = lesser(mean_of(shelf.closing), least_closing)
    unseen = _unseen_shortage(space, tools, start, stop)
    return Window(on_shelf, mean_of(shelf.lost), unseen, least_closing)
