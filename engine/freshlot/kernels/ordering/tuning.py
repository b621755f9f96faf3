"""Improves the approximate rule by trial, for a delicate item."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import where
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering.approximation import delivery_gap
from freshlot.kernels.ordering.rule import set_cycle
from freshlot.kernels.ordering.trial import play_on, start_trial
from freshlot.kernels.ordering.workspace import ItemWorkspace

MOSTLY = 0.5
"""A `fifo_share` below this means that most customers take the freshest."""

_TRIAL_DAYS = 14  # longer trials found no better rules
_WORTH_IT = 0.998  # a rule must cost less than this share of the last, or it may only be luckier
_STEP, _MAX_STEPS = 0.45, 4  # in standard deviations: about a piece, for these items
# Between two whole pieces lie narrow bands in which some stocks get the larger order and others
# the smaller. They are often the cheapest, and no walk finds them, as the cost is flat between.
_FINE_STEP, _FINE_STEPS = 0.13, 3
_PROMISING = 1.5  # times the best cost so far: another cycle that starts above it is left
_NEARLY_EMPTY = -1.0  # a point factor at which one lot is mostly gone before the next comes


@inlined
def _set_rule(space: ItemWorkspace, cycle: int, point: float, level: float) -> None:
    set_cycle(space, cycle)
    space.rule.point_factor, space.rule.level_factor = point, level


@jitted
def _improves(space: ItemWorkspace, point: float, level: float) -> bool:
    """Try these factors, and keep them if they are cheaper."""
    rule = space.rule
    kept = rule.point_factor, rule.level_factor
    rule.point_factor, rule.level_factor = point, level
    start = start_trial(space)
    cost = play_on(space, start, start + _TRIAL_DAYS).cost / _TRIAL_DAYS
    if cost < _WORTH_IT * rule.daily_cost:
        rule.daily_cost = cost
        return True
    rule.point_factor, rule.level_factor = kept
    return False


@jitted
def _try_cycle(space: ItemWorkspace, cycle: int, point: float, level: float) -> None:
    """Walk both factors downhill from here, then the point alone. Keep that if it is cheaper."""
    rule = space.rule
    kept, kept_cost = (rule.cycle, rule.point_factor, rule.level_factor), rule.daily_cost
    set_cycle(space, cycle)
    rule.daily_cost = INF
    if _improves(space, point, level) and rule.daily_cost < _PROMISING * kept_cost:
        for level_follows in (1.0, 0.0):
            step = -_STEP
            for turn in range(_MAX_STEPS):
                point, level = rule.point_factor + step, rule.level_factor + level_follows * step
                if not _improves(space, point, level):
                    if turn > 0:
                        break
                    step = -step
    if not rule.daily_cost < _WORTH_IT * kept_cost:
        _set_rule(space, *kept)
        rule.daily_cost = kept_cost


@jitted
def tune(space: ItemWorkspace) -> None:
    item, rule = space.item, space.rule
    estimated, point, level = rule.cycle, rule.point_factor, rule.level_factor
    rule.daily_cost = INF
    _try_cycle(space, estimated, point, level)
    for cycle in range(delivery_gap(item), item.life + 1):
        # Where a new lot would hide the old one, it may be best to have one lot at a time.
        is_one_lot = cycle == item.life and cycle != estimated and item.fifo_share < MOSTLY
        if is_one_lot or abs(cycle - estimated) == 1:
            spare = where(cycle < item.life, level, 0.0)  # what outlasts a life is all wasted
            _try_cycle(space, cycle, where(is_one_lot, _NEARLY_EMPTY, point), spare)
    point, level = rule.point_factor, rule.level_factor
    for n in range(1, _FINE_STEPS + 1):
        for shift in (n * _FINE_STEP, -n * _FINE_STEP):
            _improves(space, point + shift, level + shift)
