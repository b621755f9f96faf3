"""What a member wants on a delivery that has been planned, before any limit."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.deliveries.fitting import free_cases
from freshlot.kernels.deliveries.margins import cost_cases, cost_of
from freshlot.kernels.deliveries.records import Delivery, Member
from freshlot.kernels.models.common.cases import fewest_cases
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import delivery as due_units
from freshlot.kernels.ordering import outlook, reasons
from freshlot.kernels.ordering.decision import Order, decide
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.kernels.ordering.workspace import ItemWorkspace


@inlined
def is_lone(delivery: Delivery) -> bool:
    """Its terms are then simply its one item's."""
    return delivery.stop - delivery.first == 1 and not (delivery.is_shared or delivery.booked)


@inlined
def has_limits(delivery: Delivery) -> bool:
    has_least = delivery.least_value > 0.0 or delivery.least_cases > 0.0
    return has_least or delivery.most_cases < INF or delivery.free_value < INF


@jitted
def want(space: ItemWorkspace, member: Member, delivery: Delivery) -> Order:
    """For a row that has just been loaded. Units that are due change only what is added."""
    due = due_units.set_aside(space, member.arrival)
    if is_lone(delivery):
        order = _alone(space, member, delivery)
    else:
        outlook.keep_rhythm(space, delivery.next_delivery, delivery.rhythm)
        choose_policy(space, False)
        order = decide(space)
    top_up(space, member, delivery, order.cases, due)
    return order


@jitted
def top_up(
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


@inlined
def _alone(space: ItemWorkspace, member: Member, delivery: Delivery) -> Order:
    item, worth = space.item, member.case * member.unit_cost
    least = where(delivery.aims_free, delivery.free_value, delivery.least_value)
    fewest = fewest_cases(least, worth) if least > 0.0 else 1.0
    item.fewest_cases = greater(
        greater(fewest, fewest_cases(delivery.least_cases, 1.0)), member.fewest
    )
    item.most_cases = lesser(free_cases(delivery, 0.0), item.most_cases)
    item.order_cost += where(delivery.aims_free, 0.0, delivery.charge * delivery.own_share)
    order = Order(0.0, 0.0, reasons.MINIMUM_OUT_OF_REACH, 0)
    if item.fewest_cases <= item.most_cases:
        choose_policy(space, False)
        cannot_pay = space.policy.warnings & reasons.LOSES_MONEY and member.service_level == 0.0
        order = Order(0.0, 0.0, reasons.DELIVERY_WAITS, 0)
        if not cannot_pay or item.display > 0.0:
            order = decide(space)
    item.fewest_cases = member.fewest
    return Order(order.quantity, order.cases, order.reason, order.warnings & ~reasons.LOSES_MONEY)
