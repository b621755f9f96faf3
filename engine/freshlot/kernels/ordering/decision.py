"""Tonight's order for one item."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.models.common.cases import (
    as_fraction,
    cases_within,
    fewest_cases,
    quantity_of,
)
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import reasons, rule
from freshlot.kernels.ordering.item import (
    NEVER,
    Item,
    ItemWorkspace,
    cases_that_fit,
    mean_between,
    variance_between,
)
from freshlot.kernels.ordering.lookahead import (
    Horizon,
    Sampler,
    future_cost,
    look_to,
    play_window,
    stock_up,
)
from freshlot.kernels.ordering.outlook import is_supplier_shut
from freshlot.kernels.ordering.policy import BY_COST, DROPPED, NO_DEMAND, Policy, refine
from freshlot.kernels.ordering.shelf import expiry_of

_LONGEST_COVER = 150
_MAX_STEPS = 8
_ROUNDING = 2e-6  # of single precision, over a few days' sums


class Order(NamedTuple):
    quantity: float
    cases: float
    reason: int
    warnings: int


@jitted
def decide(space: ItemWorkspace, tools: Sampler, policy: Policy) -> Order:
    item, shelf, today = space.item, space.shelf, space.days[0]
    if policy.method == DROPPED:
        return Order(0.0, 0.0, reasons.DROPPED, policy.warnings)
    if policy.method == NO_DEMAND and item.display == 0.0:
        return Order(0.0, 0.0, reasons.NO_DEMAND, policy.warnings)
    if today.arrival == NEVER:
        reason = where(item.order_days & 1, reasons.LATER, reasons.NO_ORDER_DAY)
        reason = where(is_supplier_shut(space, 0), reasons.SUPPLIER_SHUT, reason)
        return Order(0.0, 0.0, reason, policy.warnings)

    start, stop = today.arrival, lesser(today.next_arrival, today.arrival + item.life)
    look_to(space, tools, stop)
    due = _set_aside(space, start)
    window = play_window(space, tools, start, stop, due)
    rounding = _ROUNDING * mean_between(space.days, 0, stop)
    item.most_tonight = cases_that_fit(item, window.on_shelf + _due_on(space, start) - rounding)
    demand, negligible = mean_between(space.days, start, stop), policy.negligible * (stop - start)
    negligible = lesser(negligible, 0.1 * demand * (1.0 - greater(item.service_level, 0.0)))
    negligible = where(policy.variance > 0.0, negligible, rounding)
    # With a small maximum, stock may have to be built up ahead of a peak.
    capped = item.most_cases * item.case < mean_between(space.days, start, stop + 3)
    ample = window.lost + window.unseen <= negligible and not (capped and policy.method == BY_COST)
    total, reason = 0.0, reasons.ENOUGH
    is_wanted = not ample or window.least_closing < item.display - rounding
    if is_wanted and item.most_tonight < item.fewest_cases:
        reason = reasons.NO_ROOM
    elif is_wanted:
        policy = refine(space, tools, policy)
        total, reason = _best_total(space, tools, policy, window.lost, due)

    cases = _top_up(item, total, due)
    if due > 0.0:
        lot = space.known[shelf.known]
        lot.quantity, lot.arrival, lot.expiry = due, start, expiry_of(item, start)
        shelf.known += 1
        reason = where((cases == 0.0) & (reason != reasons.NOT_WORTH_IT), reasons.ON_ORDER, reason)
    if cases > 0.0 and total == item.most_tonight:
        if (total + 1.0) * item.case + window.on_shelf > item.capacity:
            reason = where(total * item.case > item.capacity, reason, reasons.FILLS_SHELF)
        elif total > item.fewest_cases:
            reason = reasons.AT_MAXIMUM
    warnings = policy.warnings | where(
        cases > 0.0 and cases_within(item.capacity, item.case) < cases, reasons.OVERFILLS, 0
    )
    numerator, denominator = as_fraction(item.case)
    return Order(quantity_of(cases, item.case, numerator, denominator), cases, reason, warnings)


@inlined
def _due_on(space: ItemWorkspace, day: int) -> float:
    total = 0.0
    for n in range(space.shelf.known):
        total += where(space.known[n].arrival == day, space.known[n].quantity, 0.0)
    return total


@inlined
def _set_aside(space: ItemWorkspace, arrival: int) -> float:
    """Take out the fresh units already due with tonight's order, and return them.

    The best total for the delivery is then the same however much of it is on order, which is why
    a second run adds nothing.
    """
    shelf, due, kept = space.shelf, 0.0, 0
    for n in range(shelf.known):
        lot = space.known[n]
        if lot.arrival == arrival and lot.expiry == expiry_of(space.item, arrival):
            due += lot.quantity
        else:
            place = space.known[kept]
            place.quantity, place.arrival, place.expiry = lot.quantity, lot.arrival, lot.expiry
            kept += 1
    shelf.known = kept
    return due


@inlined
def _top_up(item: Item, cases: float, due: float) -> float:
    """The allowed cases that bring a delivery up to `cases`. The maximum is for all of it."""
    missing = cases * item.case - due
    if missing <= 1e-9 * due:
        return 0.0
    room = cases_within(item.most_tonight * item.case - due * (1.0 - 1e-12), item.case)
    more = lesser(greater(fewest_cases(missing, item.case), item.fewest_cases), room)
    return where(more >= item.fewest_cases, more, 0.0)


@jitted
def _best_total(
    space: ItemWorkspace, tools: Sampler, policy: Policy, lost: float, due: float
) -> tuple[float, int]:
    """The cases that tonight's delivery should hold in all, and why. With `due`, `lost` is lost."""
    item, shelf, today = space.item, space.shelf, space.days[0]
    start, stop = today.arrival, lesser(today.next_arrival, today.arrival + item.life)
    look_to(space, tools, lesser(start + item.life, stop + 2 * space.rule.cycle))
    certain, by_cost = policy.variance == 0.0, policy.method == BY_COST
    for n in range(shelf.known):  # an order already on its way ends this one's cycle
        later = space.known[n].arrival
        if start < later < today.cover_end and (certain or not by_cost):
            today.level -= mean_between(space.days, greater(later, stop), today.cover_end)
            today.cover_end = greater(later, stop)
    for_display = _cases_to_cover(space, tools, stop, item.display) if item.display > 0.0 else 0.0
    least = lesser(greater(for_display, item.fewest_cases), item.most_tonight)

    if certain and space.ages[0].acceptance == 1.0:
        exact = _cases_to_cover(space, tools, today.cover_end, item.display)
        cases = lesser(greater(exact, least), item.most_tonight)
        spare = greater(1e-3 * item.case, 0.25 * policy.mean * (item.case <= 0.25 * policy.mean))
        trimmed = play_window(
            space, tools, start, today.cover_end, greater(cases * item.case - spare, 0.0)
        )
        if not by_cost or (cases == exact and trimmed.lost > _ROUNDING * cases * item.case):
            return cases, where(lost > _ROUNDING * policy.mean, reasons.NEEDED, reasons.DISPLAY)

    if due > 0.0 and not by_cost and for_display * item.case <= due:
        stock_up(space, shelf.known, start, due)
        rule.apply(item, space.ages, space.rule, space.days, space.lots, shelf, 0, False)
        if shelf.order[0] == 0.0:
            return 0.0, reasons.ON_ORDER
    stock_up(space, shelf.known, start, 0.0)
    rule.apply(
        item, space.ages, space.rule, space.days, space.lots, shelf, 0, by_cost or for_display > 0.0
    )
    by_rule = lesser(floor(shelf.order[0] / item.case + 0.5), item.most_tonight)
    if not by_cost:
        if for_display > 0.0 and least >= by_rule:
            return least, reasons.DISPLAY
        return by_rule, where(by_rule > 0.0, reasons.SERVICE, reasons.CAN_WAIT)

    return _look_ahead(space, tools, policy, greater(by_rule, least), for_display, lost, due)


@jitted
def _look_ahead(
    space: ItemWorkspace,
    tools: Sampler,
    policy: Policy,
    guess: float,
    for_display: float,
    lost: float,
    due: float,
) -> tuple[float, int]:
    item, horizon = space.item, _horizon(space, tools)
    least = lesser(greater(for_display, item.fewest_cases), item.most_tonight)
    days = horizon.next_arrival - horizon.arrival
    demand = mean_between(space.days, horizon.arrival, horizon.next_arrival)
    no_order = where(lost > 0.1 * demand, reasons.NOT_WORTH_IT, reasons.ENOUGH)
    bare_display = for_display * item.case > due * (1.0 + 1e-9)
    # On an empty shelf, waiting would only put off the same order.
    empty = lost > 0.9 * demand and demand >= 0.9 * policy.mean * days
    urgent = item.lost_sale_cost * lost > 2.0 * space.rule.daily_cost * days + item.order_cost
    waiting = (
        INF
        if bare_display or empty or (urgent and item.fifo_share == 1.0)
        else future_cost(space, tools, horizon, due)
    )
    cases, cost = _cheapest_cases(space, tools, horizon, guess, least)
    if due > 0.0 and waiting < INF:
        cost = future_cost(space, tools, horizon, due + _top_up(item, cases, due) * item.case)
    if cost + item.order_cost < waiting * (1.0 - _ROUNDING):
        return cases, where(bare_display and cases == least, reasons.DISPLAY, reasons.NEEDED)
    return 0.0, no_order


@inlined
def _horizon(space: ItemWorkspace, tools: Sampler) -> Horizon:
    item, today = space.item, space.days[0]
    cycle = greater(today.cover_end - today.arrival, space.rule.cycle)
    rate = mean_between(space.days, today.arrival, today.cover_end) / (
        today.cover_end - today.arrival
    )
    cover = lesser(
        greater(today.level, item.fewest_cases * item.case) / greater(rate, 1e-30),
        float(_LONGEST_COVER),
    )
    # Until tonight's lot is gone. Where customers take the freshest, it may stay to its expiry.
    lasts = where(item.fifo_share < 1.0, greater(2.0 * cover, 14.0), 1.5 * cover + 2.0)
    fading = today.arrival + lesser(item.life, int(lasts))
    end = fading + lesser(greater(cycle, 2), _LONGEST_COVER)
    look_to(space, tools, end)
    return Horizon(today.arrival, lesser(today.next_arrival, fading), fading, end)


@jitted
def _cheapest_cases(
    space: ItemWorkspace, tools: Sampler, horizon: Horizon, start: float, fewest: float
) -> tuple[float, float]:
    """Walk downhill from `start` cases. Returns the best number of them, and its cost."""
    item, case = space.item, space.item.case
    spread = sqrt(variance_between(space.days, 0, space.days[0].cover_end))
    step = greater(floor(greater(0.5 * spread / case, 0.08 * start) + 0.5), 1.0)
    best, least = start, future_cost(space, tools, horizon, start * case)
    below = above = best
    cost_below = cost_above = INF
    for _ in range(_MAX_STEPS):
        above = lesser(best + step, item.most_tonight)
        cost_above = INF if above == best else future_cost(space, tools, horizon, above * case)
        if cost_above >= least * (1.0 - _ROUNDING):
            break
        below, cost_below, best, least = best, least, above, cost_above
    if best == start:
        for _ in range(_MAX_STEPS):
            below = greater(best - step, fewest)
            cost_below = INF if below == best else future_cost(space, tools, horizon, below * case)
            if cost_below >= least * (1.0 - _ROUNDING):
                break
            above, cost_above, best, least = best, least, below, cost_below
    if step > 1.0 and below < best < above and cost_below + cost_above < INF and spread > 0.0:
        # The foot of the parabola through the three.
        falling, rising = (
            (cost_below - least) / (best - below),
            (cost_above - least) / (above - best),
        )
        if falling > 0.0 and rising > 0.0:
            best = floor(
                0.5 * (below + best + (above - below) * falling / (falling + rising)) + 0.5
            )
    return best, least


@jitted
def _cases_to_cover(space: ItemWorkspace, tools: Sampler, stop: int, display: float) -> float:
    """The fewest cases that lose no sale in these days or, if it is not 0, keep up the display."""
    item, quantity, previous, last_step = space.item, 0.0, INF, 0.0
    tolerance = _ROUNDING * (mean_between(space.days, 0, stop) + display)
    for _ in range(30):
        window = play_window(space, tools, space.days[0].arrival, stop, quantity)
        short = window.lost
        if display > 0.0:
            short = display - window.least_closing
            short += where(short > tolerance and window.least_closing <= 0.0, window.lost, 0.0)
        if short >= previous - tolerance:  # more does not help
            quantity -= last_step
            break
        if short <= tolerance:
            break
        last_step, previous = short, short
        quantity += short
    return where(quantity > 0.0, fewest_cases(quantity - 2.0 * tolerance, item.case), 0.0)
