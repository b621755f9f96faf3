"""Tonight's order for one item. `docs/method.md` follows it step by step."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import least_of
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.models.common.block import exceeds
from freshlot.kernels.models.common.cases import as_fraction, cases_within, quantity_of
from freshlot.kernels.ordering import delivery, lookahead, reasons, rule, schedule
from freshlot.kernels.ordering.item import NEVER, cases_that_fit, mean_between
from freshlot.kernels.ordering.playing import ROUNDING, play_window, stock_up
from freshlot.kernels.ordering.policy import BY_COST, DROPPED, NO_DEMAND, refine
from freshlot.kernels.ordering.workspace import ItemWorkspace

# Stock is ample if it misses under this share of what the service level allows, and if the margin
# that it loses is under these shares of a day's order cost and of a day's whole cost. Ordering a
# day early costs more than that.
_AMPLE_MISSES, _AMPLE_ORDER_COST, _AMPLE_DAILY_COST = 0.3, 0.25, 0.02
_BUILDING_DAYS = 3  # a maximum order that does not cover these too may call for stocking up early
_CLOSE_FIT = 0.25  # of a day's certain demand: cases that spare no more need no weighing
_PLAIN_WAIT = 0.3  # of a day's cost: if the rule's order loses by more, no other size would win
_URGENT = 2.5  # times the usual cost of the days: to lose more margin than that is never right
_NEARLY_ALL = 0.9  # of the demand until the next delivery
_NOTABLE = 0.1  # of that demand: to lose more by waiting is not "enough stock"


class Order(NamedTuple):
    quantity: float
    cases: float
    reason: int
    warnings: int


class Tonight(NamedTuple):
    """The days from tonight's delivery to the next, or to its expiry, if nothing is ordered."""

    start: int
    stop: int
    demand: float
    lost: float
    on_shelf: float  # when that delivery comes
    due: float  # the units already ordered for that delivery


@jitted
def decide(space: ItemWorkspace) -> Order:
    """Choose tonight's order for the loaded item. Call `choose_policy` first."""
    item, policy, today = space.item, space.policy, space.days[0]
    if item.allotted >= 0.0:
        return _as_allotted(space)
    if policy.method == DROPPED:
        return Order(0.0, 0.0, reasons.DROPPED, policy.warnings)
    if policy.method == NO_DEMAND and item.display == 0.0:
        return Order(0.0, 0.0, reasons.NO_DEMAND, policy.warnings)
    if today.arrival == NEVER:
        reason = where(item.order_days & 1, reasons.LATER, reasons.NO_ORDER_DAY)
        reason = where(schedule.is_supplier_shut(space, 0), reasons.SUPPLIER_SHUT, reason)
        return Order(0.0, 0.0, reason, policy.warnings)

    start, stop = today.arrival, lesser(today.next_arrival, today.arrival + item.life)
    due = delivery.set_aside(space, start)
    window = play_window(space, start, stop, due)
    demand = mean_between(space.days, start, stop)
    tonight = Tonight(start, stop, demand, window.lost, window.on_shelf, due)
    rounding = ROUNDING * mean_between(space.days, 0, stop)
    taken_up = window.on_shelf + delivery.due_on(space, start) - rounding
    item.most_tonight = cases_that_fit(item, taken_up)
    if _is_ample(space, tonight, rounding) and window.least_closing >= item.display - rounding:
        total, reason = 0.0, reasons.ENOUGH
    elif item.most_tonight < item.fewest_cases:
        total, reason = 0.0, reasons.NO_ROOM
    else:
        refine(space)
        total, reason = _best_total(space, tonight)
    if due > 0.0:
        delivery.put_back(space, start, due)
    return _order_for(space, tonight, total, reason)


@inlined
def _as_allotted(space: ItemWorkspace) -> Order:
    """Order what the warehouse has chosen to send, less what is already due."""
    item = space.item
    item.most_tonight = lesser(item.most_cases, item.most_allotted)
    due = delivery.due_on(space, space.days[0].arrival)
    cases = delivery.top_up(item, item.allotted, due)
    reason = where(cases == 0.0 and due > 0.0, reasons.ON_ORDER, item.allotment_reason)
    return Order(quantity_of(cases, item.case, *as_fraction(item.case)), cases, reason, 0)


@inlined
def _is_ample(space: ItemWorkspace, tonight: Tonight, rounding: float) -> bool:
    item, policy, rule = space.item, space.policy, space.rule
    negligible = _AMPLE_MISSES * tonight.demand * (1.0 - greater(item.service_level, 0.0))
    if policy.method == BY_COST:
        schedule.prepare(space, tonight.stop + _BUILDING_DAYS)
        coming = mean_between(space.days, tonight.start, tonight.stop + _BUILDING_DAYS)
        if item.most_cases * item.case < coming:
            return False
        cost = _AMPLE_ORDER_COST * item.order_cost / rule.cycle
        cost += _AMPLE_DAILY_COST * rule.daily_cost
        negligible = lesser(negligible, cost * (tonight.stop - tonight.start) / item.lost_sale_cost)
    return tonight.lost <= where(policy.variance > 0.0, negligible, rounding)


@inlined
def _order_for(space: ItemWorkspace, tonight: Tonight, total: float, reason: int) -> Order:
    """Make the order that brings the delivery up to `total` cases, noting any limit it meets."""
    item, due, warnings = space.item, tonight.due, space.policy.warnings
    cases = delivery.top_up(item, total, due)
    if cases == 0.0:
        is_due = due > 0.0 and reason != reasons.NOT_WORTH_IT
        return Order(0.0, 0.0, where(is_due, reasons.ON_ORDER, reason), warnings)
    if total == item.most_tonight:
        if (total + 1.0) * item.case + tonight.on_shelf > item.capacity:
            reason = where(total * item.case > item.capacity, reason, reasons.FILLS_SHELF)
        elif total > item.fewest_cases:
            reason = reasons.AT_MAXIMUM
    warnings |= where(cases_within(item.capacity, item.case) < cases, reasons.OVERFILLS, 0)
    return Order(quantity_of(cases, item.case, *as_fraction(item.case)), cases, reason, warnings)


@jitted
def _best_total(space: ItemWorkspace, tonight: Tonight) -> tuple[float, int]:
    """Return the cases that tonight's delivery should hold in all, and the reason."""
    item, policy, for_display = space.item, space.policy, 0.0
    if item.display > 0.0:
        for_display = delivery.cases_to_cover(space, tonight.stop, item.display)[0]
    least = lesser(greater(for_display, item.fewest_cases), item.most_tonight)
    is_bare = exceeds(for_display * item.case, tonight.due)

    # An order already on its way ends the cover of tonight's.
    next_known = delivery.next_known_arrival(space, tonight.start)
    rule.plan_day(space, 0, greater(next_known, tonight.stop))
    space.progress.days_planned = 0
    if policy.variance == 0.0 and not item.is_choosy:
        exact, spare = delivery.cases_to_cover(space, space.plans[0].cover_days, item.display)
        cases = lesser(greater(exact, least), item.most_tonight)
        if policy.method != BY_COST or (cases == exact and spare <= _CLOSE_FIT * policy.expected):
            is_short = tonight.lost > ROUNDING * policy.expected
            return cases, where(is_short, reasons.NEEDED, reasons.DISPLAY)

    is_low, cases = _advice(space, 0.0)
    cases = greater(cases, least)
    if policy.method == BY_COST:
        return _look_ahead(space, tonight, cases, least, is_low, is_bare)
    if tonight.due > 0.0 and not (is_bare or _advice(space, tonight.due)[0]):
        return 0.0, reasons.ON_ORDER
    if for_display > 0.0:
        return cases, where(cases == least, reasons.DISPLAY, reasons.SERVICE)
    return where(is_low, cases, 0.0), where(is_low, reasons.SERVICE, reasons.CAN_WAIT)


@jitted
def _advice(space: ItemWorkspace, due: float) -> tuple[bool, float]:
    """Return whether the stock is below the rule's point, and the cases that reach its level."""
    stock_up(space, space.shelf.known, space.days[0].arrival, due)
    below_point, cases = rule.advice(space, 0)
    return least_of(below_point) > 0.0, lesser(least_of(cases), space.item.most_tonight)


@inlined
def _look_ahead(
    space: ItemWorkspace, tonight: Tonight, guess: float, least: float, is_low: bool, is_bare: bool
) -> tuple[float, int]:
    """Return the best cases by rollout, or none if waiting is cheaper, and the reason."""
    item, due = space.item, tonight.due
    horizon = lookahead.start_looking(space, tonight.on_shelf + guess * item.case)
    no_order = where(tonight.lost > _NOTABLE * tonight.demand, reasons.NOT_WORTH_IT, reasons.ENOUGH)
    if not (is_low or is_bare):
        saving = lookahead.saving(space, horizon, 0.0, guess * item.case, item.order_cost)
        if saving < -_PLAIN_WAIT * space.rule.daily_cost:
            return 0.0, no_order
    played, cases = lookahead.cheapest_cases(space, horizon, guess, least)
    while (played - guess) * item.case > lookahead.spread_of(space):
        # It may only have looked cheap because the horizon ended before its lot did.
        guess = played
        horizon = lookahead.start_looking(space, tonight.on_shelf + guess * item.case)
        played, cases = lookahead.cheapest_cases(space, horizon, guess, least)
    if is_bare:
        return cases, where(cases == least, reasons.DISPLAY, reasons.NEEDED)
    if _cannot_wait(space, tonight):
        return cases, reasons.NEEDED
    in_all = due + delivery.top_up(item, cases, due) * item.case if due else played * item.case
    if lookahead.saving(space, horizon, due, in_all, item.order_cost) > 0.0:
        return cases, reasons.NEEDED
    return 0.0, no_order


@inlined
def _cannot_wait(space: ItemWorkspace, tonight: Tonight) -> bool:
    item, days = space.item, tonight.stop - tonight.start
    # On an empty shelf in usual trade, waiting would only put off the same order.
    is_usual = tonight.demand >= _NEARLY_ALL * space.policy.expected * days
    if is_usual and tonight.lost > _NEARLY_ALL * tonight.demand:
        return True
    bearable = _URGENT * space.rule.daily_cost * days + item.order_cost
    return item.lost_sale_cost * tonight.lost > bearable
