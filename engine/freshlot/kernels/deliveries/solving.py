"""Takes a delivery or leaves it, once its members have said what they want."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import PATHS, on_path
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.deliveries import fitting
from freshlot.kernels.deliveries.fitting import cost_of_load, fit, is_met, load_of, reaches
from freshlot.kernels.deliveries.item_orders import is_lone
from freshlot.kernels.deliveries.records import Delivery, Group
from freshlot.kernels.deliveries.together import Player
from freshlot.kernels.models.common.block import exceeds
from freshlot.kernels.models.common.cases import as_fraction, fewest_cases, quantity_of
from freshlot.kernels.numerics.elementary import INF, TINY
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.kernel import JointOrders

TAKEN = -1
"""The outcome of a delivery, in place of a reason."""
_DOUBT = 0.6  # of a day's cost: how far the plan's gain may be out, for a few items
_NOTABLE = 0.02  # of the demand until the next chance: stock that loses less is enough
_MOST = 0.5  # of that demand: a row that loses more has an empty shelf


class Shares(NamedTuple):
    """For each row, its delivery's figures and its own part in them."""

    delivery_value: Floats  # these two with the open orders
    delivery_cases: Floats
    delivery_charge: Floats
    deliveries: Floats  # 1 on its first line
    cases_added: Floats  # for a minimum or for free delivery
    cases_left: Floats  # for a maximum
    left_bare: Floats
    likely_next: Floats  # the delivery after tonight's chance, whether or not that is taken
    likely_rhythm: Floats


@inlined
def is_open(delivery: Delivery) -> bool:
    """Say whether open orders bring the delivery anyway, so that a line costs only itself."""
    return delivery.open_cases > 0.0 and is_met(delivery, delivery.open_value, delivery.open_cases)


@inlined
def charge_on(delivery: Delivery, value: float) -> float:
    is_free = delivery.open_cases > 0.0 or reaches(value, delivery.free_value)
    return where(is_free, 0.0, delivery.charge)


@inlined
def may_be_taken(delivery: Delivery) -> bool:
    is_near = delivery.gain > where(delivery.is_few, -_DOUBT * delivery.daily_cost, 0.0)
    return is_near or delivery.is_forced != 0 or is_open(delivery) or is_lone(delivery)


@jitted
def solve_delivery(group: Group, delivery: Delivery) -> None:
    fitting.clear(group, delivery)
    fitting.load_wanted(group, delivery)
    value, cases = load_of(group, delivery)
    delivery.outcome = TAKEN
    if cases == delivery.open_cases:
        return
    plain = cost_of_load(group, delivery)
    if not (is_met(delivery, value, cases) or fit(group, delivery, delivery.least_value)):
        delivery.outcome = reasons.MINIMUM_OUT_OF_REACH
    else:
        fitted = load_of(group, delivery)[0]
        if charge_on(delivery, fitted) > 0.0 and delivery.free_value < INF:
            paying = cost_of_load(group, delivery) + delivery.charge
            is_free = fit(group, delivery, delivery.free_value)
            if not (is_free and cost_of_load(group, delivery) < paying):
                fit(group, delivery, delivery.least_value)
        added = load_of(group, delivery)[0] - value
        if added > 0.0 and not (delivery.is_forced or is_lone(delivery)):
            # Later, the shelves will have room for some of what had to be added.
            later = greater(1.0 - delivery.sold_meanwhile / added, 0.0) ** 2
            least = greater(delivery.least_value, fitted)
            dearer = cost_of_load(group, delivery) - plain - delivery.shadow_charge * added / least
            if dearer * (1.0 - later) > delivery.gain:
                delivery.outcome = reasons.MINIMUM_WAITS
    if delivery.outcome != TAKEN:
        fitting.clear(group, delivery)


@jitted
def adopt(group: Group, delivery: Delivery, players: Sequence[Player], is_worth_it: bool) -> bool:
    """Take the orders that were played together, and say whether that decides the delivery.

    Beside units that are due they are only a ceiling, which is why a rerun adds nothing.
    """
    value = cases = dearest = 0.0
    is_fresh = delivery.open_cases == 0.0
    for n in range(delivery.stop - delivery.first):
        value, cases = value + players[n].best * players[n].worth, cases + players[n].best
        dearest = greater(players[n].worth, dearest)
        is_fresh &= group.members[group.places[delivery.first + n]].due == 0.0
    if not (is_worth_it or is_open(delivery)):
        return True
    least = where(reaches(value, delivery.free_value), delivery.free_value, delivery.least_value)
    is_least = least > greater(value - dearest, 0.0) or delivery.least_cases > cases - 1.0
    is_full = fitting.free_cases(delivery, cases) < 1.0
    for n in range(delivery.stop - delivery.first):
        member, best = group.members[group.places[delivery.first + n]], players[n].best
        if is_fresh:
            member.cases = best
            is_limited = is_least if best > member.wanted else is_full
            member.unlimited = where(is_limited, member.wanted, best)
        elif exceeds(best, member.due):
            missing = greater(fewest_cases(best - member.due, 1.0), member.fewest)
            member.unlimited = member.wanted = lesser(missing, member.wanted)
        else:
            member.unlimited = member.wanted = 0.0
    delivery.outcome = TAKEN
    return is_fresh


@jitted
def write(group: Group, delivery: Delivery, joint: JointOrders, shares: Shares) -> None:
    """Write out a delivery's orders. Its rows already have the reasons they would give alone."""
    delivery.value, delivery.cases = value, cases = load_of(group, delivery)
    is_taken = delivery.outcome == TAKEN
    is_first, raised = True, reasons.FOR_MINIMUM
    if delivery.open_cases == 0.0 and reaches(value, delivery.free_value):
        raised = reasons.FOR_FREE_DELIVERY
    # One that waits is on average halfway through its interval.
    likely_next = where(
        cases > 0.0, delivery.next_delivery, delivery.arrival + (delivery.rhythm + 1) // 2
    )
    is_under = delivery.open_cases > 0.0 and not is_met(delivery, value, cases)
    for place in range(delivery.first, delivery.stop):
        row = group.places[place]
        member, reason = group.members[row], joint.reason[row]
        days = lesser(member.next_chance, PATHS)
        short = on_path(member.lost, days - 1) / greater(member.demand * days, TINY)
        is_early = reason == reasons.NEEDED and short <= _NOTABLE and not is_lone(delivery)
        if not is_taken:
            is_needed = member.wanted > 0.0 or short > _NOTABLE or member.display_gap > 0.0
            reason = where(is_needed, delivery.outcome, reasons.ENOUGH)
        elif member.cases > member.unlimited:
            reason, shares.cases_added[row] = raised, member.cases - member.unlimited
        elif member.cases < member.unlimited:
            reason, shares.cases_left[row] = reasons.VAN_FULL, member.unlimited - member.cases
        elif member.cases == 0.0 and member.due > 0.0:
            reason = reasons.ON_ORDER
        elif member.cases == 0.0 and member.wanted > 0.0:  # when it was played with the others
            reason = reasons.NOT_WORTH_IT
        elif member.cases > 0.0 and (member.wanted == 0.0 or is_early):
            reason = reasons.COMES_ALONG
        is_stuck = delivery.is_bare or reason == reasons.MINIMUM_OUT_OF_REACH
        if cases == 0.0 and is_stuck and short > _MOST:
            shares.left_bare[row] = 1.0
        joint.warnings[row] |= where(is_under and member.due > 0.0, reasons.OPEN_UNDER_MINIMUM, 0)
        numerator, denominator = as_fraction(member.case)
        joint.order_quantity[row] = quantity_of(member.cases, member.case, numerator, denominator)
        joint.order_cases[row], joint.reason[row] = member.cases, reason
        if cases > 0.0 and is_taken and not is_lone(delivery):
            joint.next_delivery[row] = delivery.next_delivery
            joint.rhythm[row] = delivery.rhythm
        shares.likely_next[row], shares.likely_rhythm[row] = likely_next, delivery.rhythm
        shares.delivery_value[row], shares.delivery_cases[row] = value, cases
        shares.delivery_charge[row] = where(cases > 0.0, charge_on(delivery, value), 0.0)
        if member.cases > 0.0 and is_first:
            shares.deliveries[row], is_first = 1.0, False
