"""The rules that freshlot is compared with. They count units, whatever their age.

Both know the forecast and the calendar, and are held to the same service level, display and shelf.
"""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import ceil, floor, greater, lesser, sqrt, where
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.classic import square_root_rule
from freshlot.kernels.models.common.cases import cases_within, fewest_cases
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import (
    NEVER,
    Item,
    cases_that_fit,
    mean_between,
    variance_between,
)
from freshlot.kernels.ordering.policy import DEFAULT_SERVICE_LEVEL
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.shop import shop as shops
from freshlot.kernels.shop.shop import Shop

TRIAL_DAYS = 420
_SAFETY_FACTORS = (-1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_COVERS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0, 1.3)  # of the days that the classic EOQ lasts


class Rivals:
    storage_cost: float  # h, without the value that `obsolescence` adds
    life: float
    classic_quantity: float
    minimum: float  # the user's levels, or NaN
    maximum: float
    safety_factor: float  # the tuned levels
    cover_days: float
    tuned_on: int


@inlined
def _allowed(item: Item, cases: float) -> float:
    return item.case * greater(item.fewest_cases, lesser(cases, item.most_cases))


@jitted
def choose_classic_quantity(item: Item, rivals: Rivals) -> None:
    """Set `plan`'s baseline: the allowed quantity within the life of least classic cost."""
    demand, h = item.usual_demand, rivals.storage_cost
    most = cases_within(lesser(demand * rivals.life, 1e15), item.case)
    cases = lesser(floor(square_root_rule(demand, item.order_cost, h) / item.case), most)
    fewer, more = _allowed(item, cases), _allowed(item, lesser(cases + 1.0, most))
    rivals.classic_quantity = where(h * fewer * more < 2.0 * item.order_cost * demand, more, fewer)


@inlined
def _at_risk(space: ItemWorkspace, today: int) -> tuple[float, float]:
    """Return the mean and the spread of demand until the delivery after tonight's."""
    stop = space.days[today].next_arrival
    return mean_between(space.days, today, stop), sqrt(variance_between(space.days, today, stop))


@inlined
def position(shop: Shop) -> float:
    return (shop.books.on_shelf + shop.books.on_order) / MILLIONTHS


@inlined
def room_for(space: ItemWorkspace, shop: Shop, today: int) -> float:
    sold = mean_between(space.days, today, space.days[today].arrival)
    return cases_that_fit(space.item, greater(position(shop) - sold, 0.0))


@inlined
def _order(space: ItemWorkspace, shop: Shop, today: int, cases: float) -> float:
    """Return the allowed quantity nearest to these cases that the shelf has room for."""
    item, room = space.item, room_for(space, shop, today)
    return where(room >= item.fewest_cases, _allowed(item, lesser(cases, room)), 0.0)


@jitted
def classic_order(space: ItemWorkspace, rivals: Rivals, shop: Shop, today: int) -> float:
    """Order whole EOQs, when the position falls below the point that gives the fill rate."""
    item, quantity = space.item, rivals.classic_quantity
    mean, spread = _at_risk(space, today)
    level = where(item.service_level > 0.0, item.service_level, DEFAULT_SERVICE_LEVEL)
    # Each cycle may fall short by this. The position is spread over a lot above the point.
    allowed, low, high = (1.0 - level) * greater(quantity, item.usual_demand), 0.0, 5.0
    for _ in range(20):
        middle = 0.5 * (low + high)
        short = spread * normal.excess(middle) > allowed
        low, high = where(short, middle, low), where(short, high, middle)
    missing = mean + greater(low * spread, item.display) - position(shop)
    if not missing > 1e-6:
        return 0.0
    cases = floor(ceil(missing / quantity - 1e-9) * quantity / item.case + 0.5)
    return _order(space, shop, today, cases)


@jitted
def min_max_order(space: ItemWorkspace, rivals: Rivals, shop: Shop, today: int) -> float:
    """Order by an (s, S) rule, with the user's levels or else the tuned ones."""
    item, held = space.item, position(shop)
    if rivals.maximum > 0.0:
        is_low, level = held <= rivals.minimum + 1e-9, rivals.maximum
    else:
        mean, spread = _at_risk(space, today)
        safety = rivals.safety_factor * spread
        point = mean + where(item.display > 0.0, greater(safety, item.display), safety)
        is_low, level = held < point - 1e-6, point + rivals.cover_days * item.usual_demand
    if not (is_low and level > held):
        return 0.0
    return _order(space, shop, today, fewest_cases(level - held, item.case))


@jitted
def tune_min_max(space: ItemWorkspace, rivals: Rivals, shop: Shop, demand: Floats) -> None:
    """Search a grid for the cheapest levels that serve enough of this trial demand."""
    item, books = space.item, shop.books
    warm_up, longest = item.lead_time + 14, rivals.classic_quantity / item.usual_demand
    best, least, best_fill = (0.0, 0.0), INF, -1.0
    for share in _COVERS:
        for factor in _SAFETY_FACTORS:
            rivals.safety_factor, rivals.cover_days = factor, floor(2.0 * share * longest) / 2.0
            shops.clear(books)
            for day in range(warm_up + TRIAL_DAYS):
                if day == warm_up:
                    shops.open_books(books)
                arrival = space.days[day % 7].arrival
                if arrival != NEVER:
                    order = min_max_order(space, rivals, shop, day % 7)
                    shops.place_order(shop, order, day - day % 7 + arrival, 0.0)
                shops.trade(item, space.ages, shop, day, demand[day], shops.NO_OFFER)
            lost = (books.demand - books.sold) / MILLIONTHS
            cost = shops.total_cost(item, books) + item.subsidy * lost
            served = books.sold + books.refused * item.excuses_refusals
            fill = lesser(served / greater(books.demand, 1.0), greater(item.service_level, 0.0))
            if fill > best_fill + 1e-3 or (fill >= best_fill - 1e-3 and cost < least):
                best, least = (factor, rivals.cover_days), cost
                best_fill = greater(fill, best_fill)
    rivals.safety_factor, rivals.cover_days = best
