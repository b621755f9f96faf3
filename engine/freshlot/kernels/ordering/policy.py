"""How an item is ordered, whatever its stock: by cost, by a service level, or not at all."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, where
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import outlook, reasons, service, tuning
from freshlot.kernels.ordering.approximation import choose_rule
from freshlot.kernels.ordering.item import (
    NEVER,
    ItemWorkspace,
    Rule,
    Tried,
    mean_between,
    variance_between,
)
from freshlot.kernels.ordering.lookahead import Sampler, look_to, play_window
from freshlot.kernels.ordering.shelf import mean_of

DEFAULT_SERVICE_LEVEL = 0.95
_TYPICAL_DAYS = 14
_LONGEST_LOOK = 400

BY_COST, BY_RULE, DROPPED, NO_DEMAND = range(4)


class Policy(NamedTuple):
    """The rule that goes with it is left in the workspace."""

    method: int
    warnings: int
    mean: float  # of a day's demand
    variance: float
    negligible: float  # lost sales a day that no order would be placed for
    refined: bool


@jitted
def choose_policy(space: ItemWorkspace, tools: Sampler, drop_unprofitable: bool) -> Policy:
    """A quick first look. Call `refine` before ordering anything."""
    item, days, rule = space.item, space.days, space.rule
    item.rounds, start = 1, outlook.arrival_of(space, 0)
    outlook.prepare(space, tools.profile, start + _TYPICAL_DAYS)
    mean = mean_between(days, start, start + _TYPICAL_DAYS) / _TYPICAL_DAYS
    variance = variance_between(days, start, start + _TYPICAL_DAYS) / _TYPICAL_DAYS
    if not mean > 0.0:
        rule.cycle, rule.daily_cost = 1, 0.0
        rule.point_factor = rule.level_factor = rule.shift = rule.tilt = 0.0
        item.lost_sale_cost = 0.0
        return Policy(NO_DEMAND, 0, 0.0, 0.0, 0.0, True)

    priced = not is_nan(item.lost_sale_cost)
    item.lost_sale_cost = lost_sale = greater(item.lost_sale_cost, 0.0)
    choose_rule(item, space.ages, mean, variance, 0.0, tools.trial, rule)
    clearly = rule.daily_cost < 0.6 * lost_sale * mean
    pays = lost_sale > 0.0 and (clearly or _can_pay(space, tools, start))
    warnings = where(priced and not pays, reasons.LOSES_MONEY, 0)
    if not pays and is_nan(item.service_level):
        item.service_level = DEFAULT_SERVICE_LEVEL
    if (warnings and drop_unprofitable) or not (pays or item.service_level > 0.0):
        return Policy(DROPPED, warnings, mean, variance, 0.0, True)

    usual_cost = 0.25 * item.order_cost / rule.cycle + 0.02 * rule.daily_cost
    negligible = where(pays, usual_cost / lost_sale, INF)
    return Policy(where(pays, BY_COST, BY_RULE), warnings, mean, variance, negligible, False)


@jitted
def refine(space: ItemWorkspace, tools: Sampler, policy: Policy) -> Policy:
    """The dear part, which most nights can do without: trials of the rule."""
    item = space.item
    method, warnings, mean, variance, negligible, refined = policy
    if refined:
        return policy
    tried = space.tried[item.weekday]
    if tried.known:
        _copy_rule(tried, space.rule)
        if tried.rounds != item.rounds:
            item.rounds, item.days_drawn = tried.rounds, 0
        return Policy(tried.method, tried.warnings, mean, variance, negligible, True)
    if method == BY_COST and variance > 0.0:
        tuning.tune(space, tools, mean, variance)
    if item.service_level > 0.0:
        method, reached = _serve(
            space, tools, method, mean, variance, not warnings & reasons.LOSES_MONEY
        )
        warnings |= where(reached, 0, reasons.SERVICE_OUT_OF_REACH)
    tried.known, tried.method, tried.warnings, tried.rounds = True, method, warnings, item.rounds
    _copy_rule(space.rule, tried)
    return Policy(method, warnings, mean, variance, negligible, True)


@inlined
def _copy_rule(source: Rule | Tried, target: Rule | Tried) -> None:
    target.cycle, target.daily_cost = source.cycle, source.daily_cost
    target.point_factor, target.level_factor = source.point_factor, source.level_factor
    target.shift, target.level_follows, target.tilt = (
        source.shift,
        source.level_follows,
        source.tilt,
    )


@jitted
def _serve(
    space: ItemWorkspace, tools: Sampler, method: int, mean: float, variance: float, closely: bool
) -> tuple[int, bool]:
    """Hold the rule to the service level. Returns the method, and whether the level is reached."""
    item, today = space.item, space.days[0]
    own = item.forecast_days, item.listed_days, item.usual_demand, item.variance_ratio
    if item.forecast_days > 0 and today.arrival != NEVER:
        # Try it on steady demand at tonight's rate. Over the whole forecast, a coming peak would
        # let the quiet days before it go short.
        stop = lesser(today.next_arrival, today.arrival + item.life)
        demand = mean_between(space.days, today.arrival, stop)
        if demand > 0.0:
            ratio = variance_between(space.days, today.arrival, stop) / demand
            mean = demand / (stop - today.arrival)
            variance = mean * ratio
            item.forecast_days = item.listed_days = 0
            item.usual_demand, item.variance_ratio = mean, ratio
            item.steady, item.days_ready, item.days_drawn = True, 0, 0

    fill = service.long_run_fill_rate(space, tools, mean, variance) if method == BY_COST else 0.0
    reached = True
    if fill < item.service_level:
        choose_rule(item, space.ages, mean, variance, item.service_level, tools.trial, space.rule)
        reached = service.meet_service_level(space, tools, mean, variance, closely)
    if item.steady:
        item.forecast_days, item.listed_days, item.usual_demand, item.variance_ratio = own
        item.steady, item.days_ready, item.days_drawn = False, 0, 0
        outlook.prepare(space, tools.profile, 0)  # tonight's own delivery, past any closure
    # The look-ahead may serve a little less than the rule does, so it needs room.
    return where(1.0 - fill > 0.5 * (1.0 - item.service_level), BY_RULE, method), reached


@jitted
def _can_pay(space: ItemWorkspace, tools: Sampler, start: int) -> bool:
    """Whether any order earns more than it costs, even with the shelf to itself."""
    item, shelf = space.item, space.shelf
    stop = start + lesser(item.life, _LONGEST_LOOK)
    look_to(space, tools, stop)
    known, shelf.known = shelf.known, 0
    demand, cases, profit = mean_between(space.days, start, stop), item.fewest_cases, -INF
    usual = mean_between(space.days, start, lesser(stop, start + 3 * space.rule.cycle))
    while profit <= 0.0 and cases <= item.most_cases:
        play_window(space, tools, start, stop, cases * item.case)
        margin = 0.0
        for day in range(start, stop):
            margin += space.days[day].lost_sale_cost * mean_of(space.demand[day].units)
        profit = margin - mean_of(shelf.cost) - item.order_cost
        if cases * item.case > 1.5 * demand or cases == item.most_cases:
            break
        step = greater(floor(greater(0.3 * cases, 0.15 * usual / item.case)), 1.0)
        cases = lesser(cases + step, item.most_cases)
    shelf.known = known
    return profit > 0.0
