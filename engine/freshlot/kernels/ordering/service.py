"""Meets a service level, by moving the rule until its long-run fill rate is the one asked."""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.numerics.lanes import PATHS
from freshlot.kernels.ordering.item import NEVER, ItemWorkspace, mean_between
from freshlot.kernels.ordering.lookahead import Sampler, look_to, play_day, stock_up
from freshlot.kernels.ordering.shelf import mean_of

_LONGEST_TRIAL = 700
_FILL_RATE_ERROR = 0.004  # the standard error that sets a trial's length
_CLOSE_ENOUGH = 0.005
_TOO_MUCH = 0.012
_GIVE_UP = 0.005  # how far below the best fill rate "closest" may be
_MAX_TRIALS = 7
_TILT = 0.083


@jitted
def long_run_fill_rate(space: ItemWorkspace, tools: Sampler, mean: float, variance: float) -> float:
    item, cycle = space.item, space.rule.cycle
    warm_up = lesser(item.lead_time + 3 + lesser(item.life, 2 * cycle), 400)
    missed = greater(1.0 - item.service_level, 0.02)
    days = 2.0 * missed * variance / (mean * mean * _FILL_RATE_ERROR**2) / len(space.shelf.cost)
    weeks = floor(lesser(greater(days, 14.0 + 3 * cycle), float(_LONGEST_TRIAL - warm_up)) / 7)
    stop = warm_up + 7 * int(weeks)
    look_to(space, tools, stop)
    stock_up(space, 0, 0, 0.0)
    shelf = space.shelf
    for day in range(stop):
        play_day(space, day, NEVER - 1, where(day >= warm_up, 1.0, 0.0), 0.0)
        if item.excuses_refusals and day >= warm_up:
            for i in range(PATHS):
                shelf.lost[i] -= (shelf.demand[i] - shelf.served[i]) * (shelf.closing[i] > 0.0)
    return 1.0 - mean_of(space.shelf.lost) / greater(mean_between(space.days, warm_up, stop), 1e-30)


@jitted
def meet_service_level(
    space: ItemWorkspace, tools: Sampler, mean: float, variance: float, closely: bool
) -> bool:
    """Shift the rule as little as reaches the level, or comes closest. Says if it is reached."""
    rule = space.rule
    reached, fill = _search(space, tools, mean, variance)
    if not reached and space.ages[0].acceptance < 1.0 and rule.cycle > 1:
        rule.cycle, rule.shift = 1, 0.0  # only fresher lots come closer, and each can be small
        reached, fill = _search(space, tools, mean, variance)
    if closely and reached and rule.shift < 0.0 and fill > space.item.service_level + _TOO_MUCH:
        # The fill rate jumped past the level. Smaller orders have their steps in other places.
        shift, rule.shift, rule.level_follows = rule.shift, 0.0, True
        reached, other = _search(space, tools, mean, variance)
        if not (reached and other < fill):
            rule.shift, rule.level_follows = shift, False
        return True
    return reached


@jitted
def _search(
    space: ItemWorkspace, tools: Sampler, mean: float, variance: float
) -> tuple[bool, float]:
    """Returns whether the level is reached, and the fill rate."""
    item, rule = space.item, space.rule
    target, reached = item.service_level, True
    step = greater(0.5 * sqrt(variance * (item.lead_time + 1.0)), 0.05 * mean)
    # One more piece can add several points of fill rate. A tilt raises the level for some stocks
    # before others, which makes the steps finer.
    rule.tilt = where((item.case >= 1.0) & (variance > 0.0), _TILT, 0.0)

    finest = lesser(0.03 * step, 0.03 * mean + 0.02)
    close_enough = lesser(_CLOSE_ENOUGH, 0.2 * (1.0 - target))

    fill = long_run_fill_rate(space, tools, mean, variance)
    low = high = rule.shift
    fill_low = fill_high = fill
    while fill_high < target:
        low, fill_low = high, fill_high
        rule.shift = high = high + step
        fill_high = long_run_fill_rate(space, tools, mean, variance)
        step *= 2.0
        stuck = fill_high < fill_low + 1e-3 and high > 2.0 * (mean + item.case)
        if fill_high < target and (stuck or not high < 1e4 * (mean + item.case)):
            target, reached = fill_high - _GIVE_UP, False
            low, fill_low = 0.0, fill
    while (
        fill_low > target + close_enough
        and variance > 0.0
        and low > -4.0 * (mean + item.case + sqrt(variance))
    ):
        high, fill_high = low, fill_low
        step = lesser(step, mean + item.case)
        rule.shift = low = low - step
        fill_low = long_run_fill_rate(space, tools, mean, variance)
        step *= 2.0
    if fill_low >= target:
        high, fill_high = low, target
    for _ in range(_MAX_TRIALS):
        if fill_high <= target + close_enough or high - low < finest:
            break
        share = (target + 0.5 * close_enough - fill_low) / (fill_high - fill_low)
        rule.shift = low + (high - low) * lesser(greater(share, 0.15), 0.85)
        fill = long_run_fill_rate(space, tools, mean, variance)
        if fill >= target:
            high, fill_high = rule.shift, fill
        else:
            low, fill_low = rule.shift, fill
    rule.shift = high
    return reached, fill_high
