"""Asks each store in turn what it would order of the lot that it is likely to get."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.ordering import reasons, schedule
from freshlot.kernels.ordering.decision import Order, decide
from freshlot.kernels.ordering.delivery import set_aside
from freshlot.kernels.ordering.future_orders import TracedDay
from freshlot.kernels.ordering.item import NEVER, mean_between
from freshlot.kernels.ordering.policy import BY_RULE, DROPPED, choose_policy, refine
from freshlot.kernels.ordering.routes import shorten_life
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.warehouse import draws, supply
from freshlot.kernels.warehouse.claims import describe
from freshlot.kernels.warehouse.records import Sharing

# A unit that is a day older costs a store about this share of its cost, over its life squared.
_AGEING_COST = 0.4


class Standing(NamedTuple):
    """What is known of a store before its wish."""

    row: int
    is_discontinued: bool
    waits: bool  # for a later delivery, by its terms
    drop_unprofitable: bool


@jitted
def add_claim(
    space: ItemWorkspace, standing: Standing, trace: Sequence[TracedDay], sharing: Sharing
) -> int:
    """Add the loaded store's claim, and its draws. Return its warnings."""
    depot, item, policy = sharing.depot, space.item, space.policy
    claim, depot.claims, usual_life = sharing.claims[depot.claims], depot.claims + 1, item.life
    claim.row, claim.wish, claim.reason = standing.row, 0.0, reasons.DISCONTINUED
    life = _meet_lot(space, sharing)
    if standing.is_discontinued:
        claim.arrival, claim.lasts_until = where(claim.due > 0.0, claim.arrival, NEVER), -1
        claim.case, claim.fewest, claim.most, claim.demand = item.case, 1.0, 0.0, 0.0
        return 0
    # Whether an item pays does not turn on one old lot.
    if life == usual_life or standing.drop_unprofitable:
        choose_policy(space, standing.drop_unprofitable)
    if life < usual_life and not (standing.drop_unprofitable and policy.method == DROPPED):
        shorten_life(space, life)
        choose_policy(space, False)
        policy.warnings &= ~reasons.LOSES_MONEY
    order = _wish(space, standing.waits, claim.lasts_until < 0 and depot.life <= item.lead_time)
    claim.wish, claim.reason = order.cases, order.reason
    describe(space, claim)
    depot.wished += order.quantity
    if policy.method != DROPPED and depot.life > item.lead_time:
        _add_to_depot(space, sharing, usual_life)
        draws.add_draws(space, order.quantity, trace, sharing)
    return order.warnings


@inlined
def _meet_lot(space: ItemWorkspace, sharing: Sharing) -> int:
    """Start the latest claim, and return the life to order for.

    A fresher lot than usual counts as a usual one. Large orders of it would only leave the other
    stores short.
    """
    item, claim = space.item, sharing.claims[sharing.depot.claims - 1]
    schedule.prepare(space, 0)
    arrival, following = space.days[0].arrival, space.days[0].next_arrival
    claim.arrival, claim.due, claim.lasts_until, expiry = arrival, 0.0, -1, -1
    if arrival != NEVER:
        claim.due = set_aside(space, arrival)
        schedule.prepare(space, following)
        usual = greater(mean_between(space.days, arrival, following), item.case)
        drawn = sharing.depot.wished + 0.5 * usual
        expiry = supply.likely_expiry(sharing, drawn, arrival, following - 1)
    _count_promised(space, sharing)
    if expiry < 0:
        return item.life
    claim.lasts_until = lesser(following - 1, expiry)
    return where(item.life < NEVER, lesser(expiry - arrival + 1, item.life), item.life)


@inlined
def _count_promised(space: ItemWorkspace, sharing: Sharing) -> None:
    """Count as draws the store's open transfers that are to leave on later nights."""
    soonest = schedule.arrival_of(space, 0)
    for n in range(space.shelf.known):
        lot = space.known[n]
        leaves = greater(lot.arrival - space.item.lead_time, 1)
        if lot.arrival >= soonest and leaves < sharing.depot.nights:
            sharing.draws[leaves].units += lot.quantity


@inlined
def _wish(space: ItemWorkspace, waits: bool, is_too_far: bool) -> Order:
    if not (waits or is_too_far or space.policy.method == DROPPED):
        return decide(space)
    space.item.most_tonight = 0.0
    reason = where(is_too_far, reasons.EXPIRES_ON_THE_WAY, reasons.DELIVERY_WAITS)
    reason = where(space.policy.method == DROPPED, reasons.DROPPED, reason)
    return Order(0.0, 0.0, reason, space.policy.warnings)


@inlined
def _add_to_depot(space: ItemWorkspace, sharing: Sharing, usual_life: int) -> None:
    depot, item, demand = sharing.depot, space.item, space.policy.expected
    depot.transit, depot.demand = greater(item.lead_time, depot.transit), depot.demand + demand
    depot.is_uncertain |= space.policy.variance > 0.0
    depot.ageing_cost += demand * _AGEING_COST * item.waste_cost / usual_life**2
    if item.service_level > 0.0:
        refine(space)
    if space.policy.method == BY_RULE:
        depot.service_level = greater(item.service_level, depot.service_level)
    if item.lost_sale_cost > 0.0 and item.price > 0.0:
        depot.priced, depot.takings = depot.priced + demand, depot.takings + demand * item.price
        depot.margin += demand * greater(item.usual_lost_sale_cost + item.subsidy, 0.0)
