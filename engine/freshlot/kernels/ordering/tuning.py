"""Improves the estimated rule by trial, for items whose life is too short for the estimate."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.ordering import outlook, sampling
from freshlot.kernels.ordering.item import ItemWorkspace
from freshlot.kernels.ordering.lookahead import Sampler, look_to, play_day, stock_up
from freshlot.kernels.ordering.shelf import mean_of

_SHORT_LIFE = 4
_FEW = 6.0  # units a day
_MOSTLY = 0.6
_STEP = 0.45  # standard deviations
_MAX_STEPS = 4
_WORTH_IT = 0.998


@jitted
def _long_run_cost(space: ItemWorkspace, tools: Sampler, cycle: int) -> float:
    """A day's cost under the rule, from an empty shelf. Days fade in and out over a cycle."""
    item = space.item
    start = outlook.arrival_of(space, 0)
    fade = greater(cycle, lesser(item.life, 4))
    end = start + 2 * fade + greater(cycle, 7)
    look_to(space, tools, end)
    cost = days = 0.0
    for round_ in range((item.rounds + 1) // 2):
        space.shelf.round_ = round_
        stock_up(space, 0, 0, 0.0)
        for day in range(end):
            weight = _weight(start, end, fade, day)
            play_day(
                space, day, end - 1, weight, _weight(start, end, fade, space.days[day].arrival)
            )
            days += weight
        cost += mean_of(space.shelf.cost)
    space.shelf.round_ = 0
    return cost / days


@inlined
def _weight(start: int, end: int, fade: int, day: int) -> float:
    return greater(lesser(lesser(day - start + 1, end - day) / fade, 1.0), 0.0)


@jitted
def _walk(
    space: ItemWorkspace, tools: Sampler, cycle: int, point_step: float, level_step: float
) -> bool:
    """Step on while that pays. Says if it moved."""
    rule, moved = space.rule, False
    for _ in range(_MAX_STEPS):
        rule.point_factor += point_step
        rule.level_factor += level_step
        cost = _long_run_cost(space, tools, cycle)
        if cost >= rule.daily_cost * _WORTH_IT:
            rule.point_factor -= point_step
            rule.level_factor -= level_step
            break
        rule.daily_cost, moved = cost, True
    return moved


@jitted
def _descend(space: ItemWorkspace, tools: Sampler, cycle: int, variance: float) -> None:
    item, rule = space.item, space.rule
    rule.daily_cost = _long_run_cost(space, tools, cycle)
    if not _walk(space, tools, cycle, -_STEP, 0.0):
        _walk(space, tools, cycle, _STEP, 0.0)
    step = greater(_STEP, 0.7 * item.case / sqrt(variance * (rule.cycle + item.lead_time)))
    if not _walk(space, tools, cycle, 0.0, -step):
        _walk(space, tools, cycle, 0.0, step)


@jitted
def tune(space: ItemWorkspace, tools: Sampler, mean: float, variance: float) -> None:
    item, rule = space.item, space.rule
    cycle, fresh_first = rule.cycle, item.fifo_share < _MOSTLY
    if item.life <= _SHORT_LIFE and (fresh_first or mean < _FEW):
        # One piece too many or too few is dear here, so it takes more paths to tell.
        item.rounds, item.days_drawn = sampling.ROUNDS, 0
    elif space.ages[0].acceptance < 1.0:
        pass  # a fresh lot wins customers back, which the estimate does not know
    elif item.life > where(fresh_first, 4 * cycle + 3, where(mean < _FEW, cycle + 2, 0)):
        return
    _descend(space, tools, cycle, variance)
    if fresh_first:
        # A new lot would hide the old one, so it may be best to have one lot at a time.
        overlapping = rule.cycle, rule.point_factor, rule.level_factor, rule.daily_cost
        rule.cycle, rule.level_factor = item.life, rule.level_factor * (cycle == item.life)
        rule.point_factor = -0.9 * mean / sqrt(variance * (item.lead_time + 1.0))
        _descend(space, tools, cycle, variance)
        if rule.daily_cost * _WORTH_IT >= overlapping[3]:
            rule.cycle, rule.point_factor, rule.level_factor, rule.daily_cost = overlapping
