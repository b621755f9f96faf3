"""What a member wants on a delivery that has been planned, before any limit."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.deliveries.fitting import free_cases
from freshlot.kernels.deliveries.margins import cost_cases, cost_of
from freshlot.kernels.deliveries.records import Delivery, Member
from freshlot.kernels.models.common.cases import fewest_cases
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import delivery as due_units
from freshlot.kernels.ordering import reasons, schedule
from freshlot.kernels.ordering.decision import Order, decide
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.kernels.ordering.workspace import ItemWorkspace


@inlined
def is_lone(delivery: Delivery) -> bool:
    """Say whether a delivery has one item and no other orders, so its terms are that item's."""
    return delivery.stop - delivery.first == 1 and not (delivery.is_shared or delivery.booked)


@inlined
def has_limits(delivery: Delivery) -> bool:
    has_least = delivery.least_value > 0.0 or delivery.least_cases > 0.0
    return has_least or delivery.most_cases < INF or delivery.free_value < INF


@inlined
def waiting_reason(delivery: Delivery) -> int:
    is_charged = delivery.charge > 0.0 or not has_limits(delivery)
    return where(is_charged, reasons.DELIVERY_WAITS, reasons.MINIMUM_WAITS)


@jitted
def want(space: ItemWorkspace, member: Member, delivery: Delivery) -> Order:
    """Work out the order that a newly loaded row wants. Units due change only what is added."""
    due = due_units.set_aside(space, member.arrival)
    item, unlimited = space.item, 0.0
    if is_lone(delivery):
        level, order = item.service_level, _alone(space, member, delivery, True)
        fewest, most = item.fewest_cases, item.most_cases
        item.fewest_cases, unlimited = member.fewest, order.cases
        if order.cases > 0.0 and has_limits(delivery):  # to say what the limits have changed
            item.most_cases, item.service_level = member.most, level
            free = _alone(space, member, delivery, False).cases
            unlimited = where(fewest <= free <= most, order.cases, free)
    else:
        schedule.keep_rhythm(space, delivery.next_delivery, delivery.rhythm)
        choose_policy(space, False)
        order = decide(space)
    _top_up(space, member, delivery, order.cases, due)
    member.unlimited = member.wanted
    if is_lone(delivery) and member.wanted > 0.0:
        member.unlimited = due_units.top_up(item, unlimited, due)
    return order


@inlined
def _top_up(
    space: ItemWorkspace, member: Member, delivery: Delivery, total: float, due: float
) -> None:
    """Set the cases that bring what is due, which has been set aside, up to the total."""
    item = space.item
    member.due, member.wanted = due / item.case, due_units.top_up(item, total, due)
    member.total, member.most = total, item.most_tonight
    member.room = due_units.room_for_more(item, due)
    if has_limits(delivery) or due > 0.0:
        cost_cases(space, member, total, delivery.next_delivery)
    is_served = member.service_level > 0.0 or item.display > 0.0
    if due > 0.0 and not is_served and cost_of(member, member.wanted) >= cost_of(member, 0.0):
        member.wanted = 0.0


@jitted
def _alone(space: ItemWorkspace, member: Member, delivery: Delivery, limited: bool) -> Order:
    """Order a lone item, with the charge as its order cost and, if `limited`, within the limits."""
    item, worth = space.item, member.case * member.unit_cost
    item.order_cost = member.line_cost + delivery.charge * delivery.own_share
    if limited:
        least = where(delivery.aims_free, delivery.free_value, delivery.least_value)
        fewest = greater(fewest_cases(least, worth) if least > 0.0 else 1.0, member.fewest)
        item.fewest_cases = greater(fewest, fewest_cases(delivery.least_cases, 1.0))
        item.most_cases = lesser(free_cases(delivery, 0.0), item.most_cases)
        item.order_cost = where(delivery.aims_free, member.line_cost, item.order_cost)
    if item.fewest_cases > item.most_cases:
        return Order(0.0, 0.0, reasons.MINIMUM_OUT_OF_REACH, 0)
    space.tried_policies[item.weekday].is_refined = False
    choose_policy(space, False)
    is_served = member.service_level > 0.0 or item.display > 0.0
    if space.policy.warnings & reasons.LOSES_MONEY and not is_served:
        return Order(0.0, 0.0, waiting_reason(delivery), 0)
    return decide(space)
