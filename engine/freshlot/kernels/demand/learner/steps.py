"""Learns from one day, and forecasts one."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import anywhere, maximum, minimum, root_of, select
from freshlot.kernels.compiling.wide import Mask, Wide, load, repeated
from freshlot.kernels.demand.learner import conditions, errors, promotions, weekdays
from freshlot.kernels.demand.learner.conditions import Conditions, plain_conditions, read_conditions
from freshlot.kernels.demand.learner.level import fade, learn_lasting, learn_level
from freshlot.kernels.demand.learner.state import Learner, State, follow_run, out_of_range
from freshlot.kernels.numerics.lanes import Floats

UNKNOWN, AS_SOLD, RISING, UNUSUAL = 0.0, 1.0, 2.0, 3.0
"""A past day's `KIND`."""

_STAND_IN = 1.0  # standard deviations above the forecast: an unusual day was a good one, at least
_BEFORE_A_RISE = 0.5  # what is left of the earlier days, with each day that it goes on
_PROMOTED_WEIGHT = 0.25  # of such a day for the level, times its lift


class Expectation(NamedTuple):
    mean: Wide
    usual: Wide  # on a mean weekday, with no event
    promotion: Wide
    event: Wide
    pattern: weekdays.Pattern


@inlined
def _expect(state: State, weekday: int, known: Conditions[Wide], is_same_run: Mask) -> Expectation:
    promotion = promotions.lift_of(state.level, state.promotions, known, is_same_run)
    usual = state.level.now * known.season * promotion
    pattern = weekdays.pattern_of(state.level, state.regressions, state.week[weekday], known, usual)
    event = known.event
    if anywhere(known.yielding > 0.0):  # A holiday adds less to a day that is busy already.
        event = event - (event - 1.0) * known.yielding * pattern.crowding
    return Expectation(usual * event * pattern.factor, usual, promotion, event, pattern)


@jitted
def observe(learner: Learner, weekday: int, lesson: Floats, news: int, sells_soon: Mask) -> None:
    """Learn from a day, whose `lesson` is by lane and field.

    `news` is the days that its error stands for: all of a total's on its first day, and then none.
    A lane that `sells_soon` is known to start no run that would have to be unlearned.
    """
    state, sales, kind = learner.now, load(lesson, conditions.SALES), load(lesson, conditions.KIND)
    sold_out, traded = load(lesson, conditions.SOLD_OUT), kind > UNKNOWN
    if anywhere(kind > AS_SOLD):
        fade(state.averages, select(kind == RISING, _BEFORE_A_RISE, 1.0))
        usual = forecast_of(state, weekday, read_conditions(lesson), traded).mean
        good = usual + _STAND_IN * root_of(errors.plain_variance(state.errors, usual))
        sales = select(kind == UNUSUAL, select(state.level.days > 0.0, good, 0.0), sales)
        traded = traded & ((kind < UNUSUAL) | (sales > 0.0))
    chosen = follow_run(learner, sales, sold_out > 0.5, traded, sells_soon)
    if anywhere(chosen & (state.level.days == 0.0)):
        _start(state, read_conditions(lesson), sales, chosen & (state.level.days == 0.0))
    sold = sales, select(chosen, sold_out, 0.0)
    if not anywhere(~chosen | (load(lesson, conditions.IS_MARKED) > 0.0)):
        # The commonest day gets a copy of its own, from which the compiler drops every choice.
        _learn(state, weekday, plain_conditions(lesson), sold, news, repeated(1.0) > 0.0)
    elif anywhere(chosen):
        _learn(state, weekday, read_conditions(lesson), sold, news, chosen)


@jitted
def forecast_of(state: State, weekday: int, known: Conditions[Wide], same_run: Mask) -> Expectation:
    """Call `_expect`, compiled once here for the callers that are not in a hurry."""
    return _expect(state, weekday, known, same_run)


@jitted
def _start(state: State, known: Conditions[Wide], sales: Wide, chosen: Mask) -> None:
    level, plain = state.level, sales / (known.event * known.promotion)
    level.now = select(chosen, plain / (known.stores_factor * known.season), level.now)
    level.lasting = select(chosen, plain / known.stores_factor, level.lasting)
    errors.start_errors(state.errors, plain, chosen)
    variance = errors.plain_variance(state.errors, level.lasting)
    level.lasting_variance = select(chosen, variance, level.lasting_variance)


@inlined
def _learn(
    state: State,
    day: int,
    known: Conditions[Wide],
    sold: tuple[Wide, Wide],
    news: int,
    chosen: Mask,
) -> None:
    (sales, sold_out), level, weekday, doubt = sold, state.level, state.week[day], repeated(0.0)
    mean, usual, promotion, event, pattern = _expect(state, day, known, chosen)
    if anywhere(sold_out > 0.0):
        variance = errors.days_variance(state.errors, known, mean)
        sales, doubt = errors.uncensored(sales, mean, variance, sold_out)
    if news:
        has_week = (weekday.has_level > 0.0) & (level.now > 0.0)
        week_before = select(has_week, mean * weekday.level / level.now, mean)
        errors.learn_errors(state.errors, known, (sales, mean, week_before, doubt), news, chosen)
    exposed = sales, pattern.factor * known.season * event
    promotions.learn_promotion(level, state.promotions, known, exposed, chosen)
    is_plain, is_promoted = known.is_plain > 0.0, known.is_promoted > 0.0
    shows_week = chosen & (is_plain | (is_promoted & (known.flattening == 0.0)))
    figures = sales / event, usual, known.stores_factor
    weekdays.learn_pattern(level, state.regressions, pattern, figures, shows_week)
    plain = sales / (promotion * event * known.season)
    weekdays.learn_weekday(state.week, weekday, plain, shows_week)
    weight = select(is_plain, 1.0, errors.SPECIAL_WEIGHT)
    if anywhere(is_promoted):  # What only this promotion explains is not left in the level.
        weight = select(is_promoted, minimum(_PROMOTED_WEIGHT * known.promotion, 1.0), weight)
        run_lift = known.promotion * promotions.appeal(state.promotions, usual)
        promotion = select(is_promoted, run_lift, promotion)
    lift, exposure = event * promotion, maximum(pattern.factor, 1e-3) * known.season
    figures = sales / lift, exposure, weight * minimum(lift, 1.0)
    learn_level(level, state.averages, figures, news, chosen)
    weekday.level = select(chosen, level.now, weekday.level)
    weekday.has_level = select(chosen, 1.0, weekday.has_level)
    learn_lasting(level, known.season, chosen)
    variance = errors.plain_variance(state.errors, level.lasting)
    level.lasting_variance = select(chosen, variance, level.lasting_variance)


class Forecast(NamedTuple):
    """One day's forecast. The last five fields multiply to the mean."""

    mean: Wide
    variance: Wide
    level: Wide
    weekday: Wide
    season: Wide
    event: Wide
    promotion: Wide


@jitted
def forecast(
    learner: Learner, weekday: int, ahead: int, known: Conditions[Wide], is_same_run: Mask
) -> Forecast:
    """Forecast the day that is `ahead` days after the first whose sales are unknown."""
    state, is_selling = learner.now, (learner.now.level.days > 0.0) & ~out_of_range(learner.run)
    level, variance = select(is_selling, state.level.now, 0.0), repeated(0.0)
    factor, event, promotion = known.stores_factor, known.event, known.promotion
    if anywhere(is_selling):
        expected = forecast_of(state, weekday, known, is_same_run)
        factor = select(is_selling, select(factor > 0.0, expected.pattern.factor, 0.0), factor)
        event = select(is_selling, expected.event, event)
        promotion = select(is_selling, expected.promotion, promotion)
        mean = expected.usual * event * factor
        drifted = errors.drift(state.errors, ahead) * errors.plain_variance(state.errors, mean)
        variance = errors.days_variance(state.errors, known, mean) + drifted
        variance = select(is_selling, variance, 0.0)
    mean = level * factor * known.season * event * promotion
    return Forecast(mean, variance, level, factor, known.season, event, promotion)
