"""Chooses the rule's cycle and safety factors, by a quick normal approximation of its cost.

It need not be exact: the look-ahead corrects tonight's order, and a service level is met by trial.
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, single, sqrt, where
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import PATHS, Singles
from freshlot.kernels.ordering.item import NEVER, Age, Item, Rule

MAX_CYCLE = 365
_LOWEST_FACTOR, _FACTOR_STEP = -1.5, 5.0 / PATHS
_LONGEST_TAIL = 24


class CycleCosts:
    """A cycle's figures, for a range of safety factors."""

    factor: Singles
    shortage: Singles
    cost: Singles
    unsold: Singles
    leftover_chance: Singles
    staleness: Singles  # the part of the cost that comes of leftovers ageing


@inlined
def _excess(z: float) -> float:
    """Nearly the mean of max(Z − z, 0) for a standard normal Z, in a few operations."""
    size = greater(z, -z)
    base = single(1.0) + size * (single(0.1585) + size * (single(0.0307) + size * single(0.0075)))
    base *= base
    base *= base
    return single(0.39894) / (base * base) + greater(-z, 0.0)


@inlined
def _unit_cost(item: Item, age: Age, held: float, sound: float) -> float:
    """What a unit of demand costs when a lot of this age meets it: u of `models/curve.py`."""
    cost = age.markdown + item.waste_cost * (1.0 / sound - 1.0) + item.holding_cost * held / sound
    return age.acceptance * cost + (1.0 - age.acceptance) * item.lost_sale_cost


@jitted
def _steady_cycle(item: Item, ages: Sequence[Age], mean: float, gap: int) -> int:
    """The best whole-day cycle, of at least `gap` days, were demand certain."""
    total, held, sound = item.order_cost, 0.0, 1.0
    longest = lesser(item.life, MAX_CYCLE)
    for t in range(longest):
        age = ages[lesser(t, item.ages - 1)]
        sound = greater(sound * (1.0 - age.loss), 1e-9)
        today = mean * _unit_cost(item, age, held, sound)
        too_large = mean * (t + 1) > item.most_cases * item.case * (1.0 + 1e-9)
        if t >= gap and (today * t >= total * (1.0 - 1e-12) or too_large):
            return t
        total += today
        held += sound
    return longest


@jitted
def _try_cycle(
    item: Item, ages: Sequence[Age], mean: float, variance: float, cycle: int, trial: CycleCosts
) -> None:
    """The cost of a cycle, without its delivery, for each safety factor."""
    # Doubt about the old stock counts as far as that stock is still on sale.
    overlap = lesser(item.life - cycle, 1)
    spread = sqrt(variance * (cycle + item.lead_time * overlap))
    steady, held, sound = 0.0, 0.0, 1.0
    for t in range(cycle):
        age = ages[lesser(t, item.ages - 1)]
        sound = greater(sound * (1.0 - age.loss), 1e-9)
        steady += mean * _unit_cost(item, age, held, sound)
        held += sound
    carrying = item.holding_cost * cycle + item.waste_cost * (1.0 - sound)
    for i in range(PATHS):
        trial.factor[i] = z = single(_LOWEST_FACTOR) + single(_FACTOR_STEP) * single(i)
        trial.shortage[i] = shortage = single(spread) * _excess(z)
        trial.staleness[i] = 0.0
        trial.unsold[i] = left = shortage + z * single(spread)
        trial.leftover_chance[i] = single(1.0) - (
            _excess(z - single(0.5)) - _excess(z + single(0.5))
        )
        trial.cost[i] = (
            single(steady) + single(item.lost_sale_cost) * shortage + single(carrying) * left
        )

    # What is left over sells later than fresh stock would, or not at all. Customers who take the
    # freshest reach it only when a later delivery sells out.
    reaches = item.fifo_share * (2.0 - item.fifo_share)
    markdown = ages[0].markdown
    for t in range(cycle, lesser(item.life, cycle + _LONGEST_TAIL) + 1):
        step = item.waste_cost - markdown
        if t < item.life:
            age = ages[lesser(t, item.ages - 1)]
            step = age.markdown - markdown + item.waste_cost * greater(age.loss - ages[0].loss, 0.0)
            markdown = age.markdown
        wider = sqrt(variance * (t + item.lead_time * overlap))
        behind, ratio = single(mean * (t - cycle) / wider), single(spread / wider)
        for i in range(PATHS):
            in_turn = single(wider) * _excess(behind - trial.factor[i] * ratio)
            unsold = single(reaches) * in_turn + single(1.0 - reaches) * trial.unsold[i]
            trial.cost[i] += single(step) * unsold
            trial.staleness[i] += single(step) * unsold
            trial.unsold[i] *= single(1.0) - single(0.7 / cycle) * (
                single(1.0) - trial.leftover_chance[i]
            )


@inlined
def _cheapest(trial: CycleCosts, most_shortage: float) -> int:
    best = PATHS - 1
    for i in range(PATHS - 2, -1, -1):
        if trial.shortage[i] <= most_shortage and trial.cost[i] < trial.cost[best]:
            best = i
    return best


@jitted
def choose_rule(
    item: Item,
    ages: Sequence[Age],
    mean: float,
    variance: float,
    service_level: float,
    trial: CycleCosts,
    rule: Rule,
) -> None:
    """The cheapest rule for this mean and variance of a day's demand."""
    deliveries = 0
    for day in range(7):
        deliveries += (item.delivery_days >> day) & 1
    orders = 0
    for day in range(7):
        orders += (item.order_days >> day) & 1
    gap = lesser(int(floor(7.0 / lesser(deliveries, orders) + 0.5)), item.life)
    smallest = item.fewest_cases * item.case
    shortest = greater(
        gap, int(lesser(floor(smallest / mean), float(lesser(item.life, MAX_CYCLE))))
    )
    cycle = _steady_cycle(item, ages, mean, shortest)
    rule.shift = rule.tilt = rule.point_factor = rule.level_factor = 0.0
    rule.cycle, rule.daily_cost, rule.level_follows = cycle, INF, False
    variance = greater(variance, 1e-12 * mean * mean)
    may_lose = where(service_level > 0.0, (1.0 - service_level) * mean, INF)

    # Uncertainty only ever shortens the cycle.
    while cycle >= shortest:
        _try_cycle(item, ages, mean, variance, cycle, trial)
        best = _cheapest(trial, may_lose * cycle)
        surplus = where(item.life < NEVER, greater(smallest - mean * item.life, 0.0), 0.0)
        daily_cost = (item.order_cost + trial.cost[best] + item.waste_cost * surplus) / cycle
        if daily_cost >= rule.daily_cost:
            break
        narrower = sqrt((cycle + item.lead_time * (cycle < item.life)) / (cycle + item.lead_time))
        rule.cycle, rule.daily_cost = cycle, daily_cost
        rule.level_factor = trial.factor[best] * narrower
        if variance <= 1e-12 * mean * mean:
            break
        cycle -= 1 + cycle // 8

    # Wait for the next delivery as long as waiting costs less than an average day does.
    _try_cycle(item, ages, mean, variance, gap, trial)
    best = _cheapest(trial, may_lose * gap)
    while best > 0 and trial.shortage[best - 1] <= may_lose * rule.cycle:
        waiting = trial.cost[best - 1] - trial.staleness[best - 1] * (rule.cycle > gap)
        if service_level == 0.0 and waiting > rule.daily_cost * gap:
            break
        best -= 1
    rule.point_factor = trial.factor[best]
    if rule.cycle == gap:  # round to the nearest case, not up
        spread = sqrt(variance * (gap + item.lead_time))
        half_case = lesser(0.5 * smallest, lesser(0.5 * mean, spread))
        rule.point_factor = lesser(rule.point_factor, rule.level_factor - half_case / spread)
