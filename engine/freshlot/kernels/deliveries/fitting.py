"""Fits a delivery to its limits by a greedy search: a few cases at a time, the cheapest first."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import least_of, minimum, select
from freshlot.kernels.compiling.primitives import ceil, floor, greater, lesser, where
from freshlot.kernels.deliveries.margins import cost_of
from freshlot.kernels.deliveries.records import Delivery, Group, Member
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.heap import sift_down

_SLACK = 1e-12  # of a limit: what a sum of prices may lose to rounding
# On a unit of value, from what barely counts to what is all that counts.
_FIRST_BONUS, _BONUS_GROWTH, _LAST_BONUS = 0.25, 4.0, 1e5
_HALVINGS = 6  # which leave under 2% of a minimum in doubt


class Aim(NamedTuple):
    """What `_add` adds cases for. It stops when the delivery has either the value or the cases."""

    value: float
    cases: float
    wanted_only: bool  # whether a row stops at the order that it wants
    served_only: bool  # whether only rows with a service level or a display take part
    bonus: float  # if above 0, the worth of value: space is then scarce, as it is for `wanted_only`


@jitted
def load_of(group: Group, delivery: Delivery) -> tuple[float, float]:
    """Return a delivery's value and its cases, open orders included."""
    value, cases = delivery.open_value, delivery.open_cases
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        value, cases = value + member.cases * member.case * member.unit_cost, cases + member.cases
    return value, cases


@jitted
def cost_of_load(group: Group, delivery: Delivery) -> float:
    cost = 0.0
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        cost += cost_of(member, member.cases)
    return cost


@inlined
def reaches(amount: float, least: float) -> bool:
    return amount >= least * (1.0 - _SLACK)


@inlined
def is_met(delivery: Delivery, value: float, cases: float) -> bool:
    return reaches(value, delivery.least_value) and reaches(cases, delivery.least_cases)


@inlined
def free_cases(delivery: Delivery, cases: float) -> float:
    return floor(delivery.most_cases * (1.0 + _SLACK) - cases)


@jitted
def _best_step(
    member: Member, aim: Aim, load: tuple[float, float], free: float
) -> tuple[float, float]:
    """Return the cases to add that cost least for what they bring, and that rate; or 0, INF."""
    worth, is_open = member.case * member.unit_cost, member.cases > 0.0
    most = lesser(where(aim.wanted_only, member.wanted, member.room) - member.cases, free)
    fewest, needed = where(is_open, 1.0, member.fewest), aim.cases - load[1]
    if aim.value < INF:
        needed = (aim.value * (1.0 - _SLACK) - load[0]) / worth
    is_served = (member.service_level > 0.0 and not member.loses_money) or member.display_gap >= 0.0
    if most < fewest or (aim.served_only and not is_served) or (aim.value < INF and worth == 0.0):
        return 0.0, INF
    most = lesser(greater(ceil(needed), fewest), most)
    now, line = cost_of(member, member.cases), member.line_cost
    more = member.knots - (member.due + member.cases)
    rates = (member.knot_costs + (line - now)) / minimum(more, needed)
    rates = select(more < fewest - 0.5, INF, select(more > most, INF, rates))
    nearest = least_of(select(rates > least_of(rates), INF, select(more < fewest - 0.5, INF, more)))
    best, least = 0.0, INF
    for step in (greater(lesser(floor(nearest + 0.5), most), fewest), most):
        rate = (cost_of(member, member.cases + step) - now) / lesser(step, needed)
        if rate < least:
            best, least = step, rate
    if aim.bonus > 0.0:
        return best, least - aim.bonus * worth
    return best, where(aim.value < INF, least / worth, least)


@jitted
def _add(group: Group, delivery: Delivery, aim: Aim) -> None:
    """Add the cheapest cases until the aim is met. A step only gets dearer, so is costed lazily."""
    heap, size = group.heap, delivery.stop - delivery.first
    value, cases = load_of(group, delivery)
    if reaches(value, aim.value) or reaches(cases, aim.cases):
        return
    for place in range(size - 1, -1, -1):
        row = group.places[delivery.first + place]
        rate = _best_step(group.members[row], aim, (value, cases), free_cases(delivery, cases))[1]
        sift_down(heap, size, place, rate, row)
    while heap[0].rate < INF and not (reaches(value, aim.value) or reaches(cases, aim.cases)):
        row = heap[0].row
        member = group.members[row]
        step, rate = _best_step(member, aim, (value, cases), free_cases(delivery, cases))
        if rate <= heap[0].rate:
            member.cases += step
            value, cases = value + step * member.case * member.unit_cost, cases + step
            rate = _best_step(member, aim, (value, cases), free_cases(delivery, cases))[1]
        sift_down(heap, size, 0, rate, row)


@inlined
def clear(group: Group, delivery: Delivery) -> None:
    for place in range(delivery.first, delivery.stop):
        group.members[group.places[place]].cases = 0.0


@jitted
def load_wanted(group: Group, delivery: Delivery) -> None:
    """Add what the rows want, as far as the van allows. Service levels come first."""
    missing = 0.0
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        missing += greater(member.wanted - member.cases, 0.0)
    if missing > free_cases(delivery, load_of(group, delivery)[1]):
        for served_only in (True, False):
            _add(group, delivery, Aim(INF, INF, True, served_only, 0.0))
        return
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        member.cases = greater(member.wanted, member.cases)


@jitted
def _load(group: Group, delivery: Delivery, least_value: float, dear: float, bonus: float) -> bool:
    """Reload a delivery, starting with a value of `dear` in cases chosen with a bonus on value."""
    clear(group, delivery)
    _add(group, delivery, Aim(dear, INF, False, False, bonus))
    load_wanted(group, delivery)
    _add(group, delivery, Aim(least_value, INF, False, False, 0.0))
    _add(group, delivery, Aim(INF, delivery.least_cases, False, False, 0.0))
    value, cases = load_of(group, delivery)
    return reaches(value, least_value) and reaches(cases, delivery.least_cases)


@jitted
def fit(group: Group, delivery: Delivery, least_value: float) -> bool:
    """Load a delivery with at least this value, and say whether its limits are met."""
    is_fitted = _load(group, delivery, least_value, 0.0, 0.0)
    if is_fitted or delivery.most_cases == INF or least_value == 0.0:
        return is_fitted
    # The van was full of cheap cases. Find the least bonus that mends that, and use it sparingly.
    bonus = _FIRST_BONUS
    while not _load(group, delivery, least_value, least_value, bonus):
        bonus *= _BONUS_GROWTH
        if bonus > _LAST_BONUS:
            return False
    low, high = 0.0, least_value
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        is_enough = _load(group, delivery, least_value, middle, bonus)
        low, high = where(is_enough, low, middle), where(is_enough, middle, high)
    return _load(group, delivery, least_value, high, bonus)
