"""All that has been learned, and the run of days with no sale that may have to be unlearned."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import anywhere, maximum, select
from freshlot.kernels.compiling.wide import Mask, Wide, copy_where, repeated
from freshlot.kernels.demand.learner.errors import Errors
from freshlot.kernels.demand.learner.level import AVERAGES, Average, Level, decayed, fade
from freshlot.kernels.demand.learner.promotions import Promotions
from freshlot.kernels.demand.learner.weekdays import Regressions, Weekday
from freshlot.kernels.numerics.lanes import allocate

# An item is out of range when a run of days with no sale is this unlikely, and this long.
_UNLIKELY, _OUT_OF_RANGE_DAYS = 1e-4, 7.0
_ONE_OFF_DAYS = 21.0  # or after this long, if its whole record is much shorter
_ZERO_MEMORY = 0.99
NEVER_UNLIKELY_DAYS = 2  # with that memory, such a run has a chance of at least 1/102 · 2/103


class State(NamedTuple):
    level: Level
    averages: Sequence[Average]
    errors: Errors
    regressions: Regressions
    week: Sequence[Weekday]
    promotions: Promotions


class Run:
    """The days since the last sale."""

    length: Wide
    chance: Wide
    zeros: Wide  # days with no sale, before this run
    days: Wide
    sold_out: Wide  # days, over the whole history


class Learner(NamedTuple):
    now: State
    before_run: State
    blank: State
    run: Run


def new_learner() -> Learner:
    def new_state() -> State:
        counts: list[Any] = [None, AVERAGES, None, None, 7, None]
        kinds = Level, Average, Errors, Regressions, Weekday, Promotions
        return State._make(map(allocate, kinds, counts))

    return Learner(new_state(), new_state(), new_state(), allocate(Run))


@jitted
def _copy(chosen: Mask, source: State, target: State) -> None:
    copy_where(chosen, source.level, target.level)
    copy_where(chosen, source.errors, target.errors)
    copy_where(chosen, source.regressions, target.regressions)
    copy_where(chosen, source.promotions, target.promotions)
    for n in range(AVERAGES):
        copy_where(chosen, source.averages[n], target.averages[n])
    for w in range(7):
        copy_where(chosen, source.week[w], target.week[w])


@inlined
def forget(learner: Learner) -> None:
    run, zero = learner.run, repeated(0.0)
    _copy(zero == 0.0, learner.blank, learner.now)
    run.length = run.zeros = run.days = run.sold_out = zero
    run.chance = repeated(1.0)


@jitted
def copy_learner(source: Learner, target: Learner) -> None:
    every = repeated(0.0) == 0.0
    _copy(every, source.now, target.now)
    _copy(every, source.before_run, target.before_run)
    copy_where(every, source.run, target.run)


@inlined
def out_of_range(run: Run) -> Mask:
    is_unlikely = (run.chance < _UNLIKELY) & (run.length >= _OUT_OF_RANGE_DAYS)
    return is_unlikely | (run.length >= maximum(3.0 * run.days, _ONE_OFF_DAYS))


@inlined
def follow_run(
    learner: Learner, sales: Wide, sold_out: Mask, traded: Mask, sells_soon: Mask
) -> Mask:
    """Count a day on which the store traded. Returns the lanes that can learn from it."""
    run, has_sale = learner.run, traded & (sales > 0.0)
    traded = has_sale | (traded & (learner.now.level.days > 0.0))
    run.sold_out = decayed(run.sold_out, 1.0, 1.0, traded & sold_out)
    resumes = has_sale & (run.chance < _UNLIKELY)
    if anywhere(resumes):  # The run said nothing of demand, and what came before counts for less.
        _copy(resumes, learner.before_run, learner.now)
        fading = maximum(1.0 / (1.0 + run.length / 3.0), 0.05)
        fade(learner.now.averages, select(resumes, fading, 1.0))
    is_idle = traded & ~(has_sale | sold_out | out_of_range(run))
    starts = is_idle & (run.length == 0.0) & ~sells_soon
    if anywhere(starts):
        _copy(starts, learner.now, learner.before_run)
    chance = run.chance * ((run.zeros + run.length + 1.0) / (run.days + run.length + 2.0))
    ended = select(resumes, 0.0, run.length)
    run.zeros = select(has_sale, _ZERO_MEMORY * (run.zeros + ended), run.zeros)
    run.days = select(has_sale, _ZERO_MEMORY * (run.days + ended) + 1.0, run.days)
    run.chance = select(has_sale, 1.0, select(is_idle, chance, run.chance))
    run.length = select(has_sale, 0.0, select(is_idle, run.length + 1.0, run.length))
    return has_sale | is_idle
