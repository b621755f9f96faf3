"""Chooses the rule's cycle and safety factors, by a quick normal approximation of its cost.

It need not be exact: the look-ahead corrects tonight's order, and a service level is met by trial.
Here each path stands for a safety factor, so that all are costed at once.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import PATHS, Paths, filled, least_of, numbered, select
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.models.common.block import SLACK, exceeds
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.normal import rough_excess
from freshlot.kernels.ordering.item import NEVER, Age, Item, at_age
from freshlot.kernels.ordering.rule import set_cycle
from freshlot.kernels.ordering.schedule import EVERY_DAY, days_a_week
from freshlot.kernels.ordering.workspace import ItemWorkspace

_MAX_CYCLE = 365  # days: nobody orders for more than a year
_LOWEST_FACTOR, _HIGHEST_FACTOR = -1.5, 3.5  # a shortage in 93% of cycles, and in 0.02%
_FACTOR_STEP = (_HIGHEST_FACTOR - _LOWEST_FACTOR) / (PATHS - 1)
_LONGEST_TAIL = 24  # days past a cycle for which its leftovers are followed
LEAST_SOUND = 1e-9  # keeps the cost of a wholly spoiled lot finite
_LEAST_VARIANCE = 1e-12  # over the squared mean: it stands for certain demand
_SOLD_OFF = 2.0 * _HIGHEST_FACTOR  # standard deviations of demand, which leave no leftover
_SELL_OUT_SPREADS = 0.5  # by which a cycle's demand runs past its own lot, on average
_MOST_REFUSED = 0.9  # of the misses allowed: the rest is for empty shelves
_GAUSS = 0.5 - 12**-0.5  # the first of two points that average a smooth curve over 0 to 1
_SHORTER = 8  # each cycle that is tried is a day and this fraction shorter than the last


class CycleCosts(NamedTuple):
    """A cycle's figures, without its delivery, for each safety factor."""

    missed: Paths  # units of demand
    cost: Paths
    staleness: Paths  # the part of the cost that comes of leftovers ageing


@inlined
def _factors() -> Paths:
    return _LOWEST_FACTOR + _FACTOR_STEP * numbered()


@inlined
def unit_cost_at(item: Item, age: Age, held: float, sound: float) -> float:
    """Return what a unit of demand costs when met at this age: u of `models/curve.py`."""
    cost = age.markdown + (item.waste_cost * (1.0 - sound) + item.holding_cost * held) / sound
    return age.acceptance * cost + (1.0 - age.acceptance) * item.lost_sale_cost


@inlined
def turnover(item: Item, mean: float, variance: float) -> float:
    """Return a lot's daily sales once a fresher one has come, which some customers take first."""
    sell_outs = lesser(_SELL_OUT_SPREADS * sqrt(variance), mean)
    return item.fifo_share * mean + (1.0 - item.fifo_share) * sell_outs


@inlined
def _days_to_use(space: ItemWorkspace, lot: float, longest: int) -> int:
    """Count the whole days that a lot of so many days' demand lasts, as it sells and spoils."""
    if not space.item.spoils:
        return int(lesser(lot, float(longest)))
    for t in range(longest):
        lot = lot * (1.0 - at_age(space.item, space.ages, t).loss) - 1.0
        if lot < 0.0:
            return t
    return longest


@inlined
def _steady_cycle(space: ItemWorkspace, mean: float, shortest: int, longest: int) -> int:
    """Find the best whole-day cycle, were demand certain."""
    item = space.item
    total, held, sound = item.order_cost, 0.0, 1.0
    for t in range(longest):
        age = at_age(item, space.ages, t)
        sound = greater(sound * (1.0 - age.loss), LEAST_SOUND)
        today = mean * unit_cost_at(item, age, held, sound)
        too_dear = today * t >= total * (1.0 - SLACK)
        too_large = exceeds(mean * (t + 1), item.most_cases * item.case)
        if t >= shortest and (too_dear or too_large):
            return t
        total += today
        held += sound
    return longest


@jitted
def share_refused(space: ItemWorkspace, cycle: int) -> float:
    """Return the share of a cycle's customers whose refusals count against the service level."""
    if space.item.excuses_refusals or not space.item.is_choosy:
        return 0.0
    accepted = 0.0
    for t in range(cycle):
        accepted += at_age(space.item, space.ages, t).acceptance
    return 1.0 - accepted / cycle


@jitted
def _cost_cycle(space: ItemWorkspace, mean: float, variance: float, cycle: int) -> CycleCosts:
    item, ages, factor = space.item, space.ages, _factors()
    # Doubt about the old stock counts if that stock is still on sale.
    lead_time = where(cycle < item.life, item.lead_time, 0)
    spread = sqrt(variance * (cycle + lead_time))
    steady, held, sound = 0.0, 0.0, 1.0
    for t in range(cycle):
        age = at_age(item, ages, t)
        sound = greater(sound * (1.0 - age.loss), LEAST_SOUND)
        steady += mean * unit_cost_at(item, age, held, sound)
        held += sound
    missed = spread * rough_excess(factor)
    left = missed + factor * spread
    carrying = item.holding_cost * cycle + item.waste_cost * (1.0 - sound)
    cost = steady + item.lost_sale_cost * missed + carrying * left

    # What is left over sells later than fresh stock would, or not at all.
    rate = turnover(item, mean, variance / cycle)
    staleness, markdown = filled(0.0), ages[0].markdown
    for t in range(cycle, lesser(item.life, cycle + _LONGEST_TAIL) + 1):
        if rate * (t - cycle) > _SOLD_OFF * spread:
            break
        step = item.waste_cost - markdown
        if t < item.life:
            age = at_age(item, ages, t)
            step = age.markdown - markdown + item.waste_cost * greater(age.loss - ages[0].loss, 0.0)
            markdown = age.markdown
        if step != 0.0:
            wider = sqrt(variance * (cycle + lead_time + (t - cycle) * (rate / mean) ** 2))
            unsold = wider * rough_excess((rate * (t - cycle) - factor * spread) * (1.0 / wider))
            staleness += step * unsold
    return CycleCosts(missed, cost + staleness, staleness)


@inlined
def _lowest_factor(figure: Paths, limit: float) -> float:
    """Return the lowest safety factor whose figure is within the limit, or else the highest."""
    return least_of(select(figure > limit, _HIGHEST_FACTOR, _factors()))


@inlined
def _cheapest(costs: CycleCosts, may_miss: float) -> tuple[float, float]:
    """Return the cheapest safety factor that misses no more units than this, and its cost."""
    is_too_low = _factors() < _lowest_factor(costs.missed, may_miss)
    allowed = select(is_too_low, INF, costs.cost)
    least = least_of(allowed)
    return _lowest_factor(allowed, least), least


@inlined
def deliveries_a_week(item: Item) -> float:
    chances = lesser(days_a_week(item.delivery_days), days_a_week(item.order_days))
    return lesser(float(chances), 7.0 / item.rhythm)


@inlined
def delivery_gap(item: Item) -> int:
    """Return the usual days from one delivery to the next, within the life."""
    return lesser(int(floor(7.0 / deliveries_a_week(item) + 0.5)), item.life)


@jitted
def choose_rule(space: ItemWorkspace, mean: float, variance: float, may_miss: float) -> None:
    """Set the cheapest rule for this daily demand that misses at most a share of it, or INF."""
    item, rule, gap = space.item, space.rule, delivery_gap(space.item)
    smallest, longest = item.fewest_cases * item.case, lesser(item.life, _MAX_CYCLE)
    while longest > gap and share_refused(space, longest) > _MOST_REFUSED * may_miss:
        longest = greater(_shorter(longest), gap)
    shortest = greater(gap, _days_to_use(space, smallest / mean, longest))
    surplus = where(item.life < NEVER, greater(smallest - mean * item.life, 0.0), 0.0)
    is_certain = variance <= _LEAST_VARIANCE * mean * mean
    variance = greater(variance, _LEAST_VARIANCE * mean * mean)
    cycle = _steady_cycle(space, mean, shortest, longest)
    set_cycle(space, cycle)
    rule.level_factor, rule.daily_cost = 0.0, INF
    rule.renews = may_miss < INF and not item.excuses_refusals
    may_run_short = (may_miss - share_refused(space, cycle)) * mean  # units a day
    while cycle >= shortest:  # uncertainty only ever shortens it
        factor, cost = _cheapest(_cost_cycle(space, mean, variance, cycle), may_run_short * cycle)
        daily_cost = (item.order_cost + cost + item.waste_cost * surplus) / cycle
        if daily_cost >= rule.daily_cost:
            break
        rule.cycle, rule.level_factor, rule.daily_cost = cycle, factor, daily_cost
        cycle = where(is_certain, 0, _shorter(cycle))
    _choose_point(space, mean, variance, may_run_short * rule.cycle)


@inlined
def choose_rule_for_gap(space: ItemWorkspace, gap: int) -> None:
    """Set the rule as if all deliveries were `gap` days apart. The usual gap may suit one badly."""
    item = space.item
    usual = item.order_days, item.delivery_days, item.rhythm
    item.order_days, item.delivery_days, item.rhythm = EVERY_DAY, EVERY_DAY, gap
    choose_rule(space, space.policy.expected, space.policy.variance, INF)
    item.order_days, item.delivery_days, item.rhythm = usual


@inlined
def choose_level(space: ItemWorkspace, cycle: int) -> None:
    """Set the rule's cycle as given, and the cheapest level for it."""
    mean, variance = space.policy.expected, space.policy.variance
    costs = _cost_cycle(space, mean, greater(variance, _LEAST_VARIANCE * mean * mean), cycle)
    set_cycle(space, cycle)
    space.rule.level_factor = _cheapest(costs, INF)[0]


@inlined
def _shorter(cycle: int) -> int:
    return cycle - 1 - cycle // _SHORTER


@inlined
def _choose_point(space: ItemWorkspace, mean: float, variance: float, may_miss: float) -> None:
    """Set the reorder point for the rule's cycle, in which so many units may be missed, or INF."""
    item, rule, gap = space.item, space.rule, delivery_gap(space.item)
    spread = sqrt(variance * (gap + item.lead_time))
    # An item that takes every delivery is rounded to the nearest case, not up.
    half_case = lesser(0.5 * lesser(item.fewest_cases * item.case, mean) / spread, 1.0)
    if may_miss < INF:
        # On the last night with no order, the stock is anywhere up to a step above the point.
        step = where(rule.cycle > gap, mean * gap / spread, 2.0 * half_case)
        lower, upper = _factors() + _GAUSS * step, _factors() + (1.0 - _GAUSS) * step
        missed = 0.5 * spread * (rough_excess(lower) + rough_excess(upper))
        rule.point_factor = _lowest_factor(missed, may_miss)
        if rule.cycle == gap:
            rule.level_factor = rule.point_factor + half_case
        return
    # Wait for the next delivery as long as that costs less than an average day does.
    costs = _cost_cycle(space, mean, variance, gap)
    waiting = costs.cost - costs.staleness if rule.cycle > gap else costs.cost
    worth_waiting = _lowest_factor(waiting, rule.daily_cost * gap)
    rule.point_factor = lesser(worth_waiting, _cheapest(costs, INF)[0])
    if rule.cycle == gap:
        rule.point_factor = lesser(rule.point_factor, rule.level_factor - half_case)
