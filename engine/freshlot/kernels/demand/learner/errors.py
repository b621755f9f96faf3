"""The size of the errors, and the demand of a day that sold out."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import anywhere, maximum, minimum, on_path, root_of, select
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.compiling.wide import WIDTH, Mask, Wide, repeated, with_lane
from freshlot.kernels.demand.learner.conditions import Conditions
from freshlot.kernels.demand.learner.level import decayed, error_scale
from freshlot.kernels.numerics import normal

SPECIAL_WEIGHT = 0.8
"""The weight of a day whose lift is only an estimate."""
_MEMORY = 0.965
_FIRST_GUESS = 0.4  # the spread of a new item's sales, as a share of them
_WILDEST = 25.0  # times the usual squared error: the most that a promoted day counts for
_PROMOTED_VARIANCE, _PROMOTED_PRIOR = 1.3, 5.0  # times a plain day's, and the days' worth of that
_LEAST_DRIFT, _MOST_DRIFT = 0.03, 1.0  # the variance that a week further ahead adds, as a share
_OUTLIER = 4.0  # standard deviations
# A sold-out day is filled in with at most this spread, as a share of the forecast, or Poisson's for
# goods that are counted. With the whole spread, each guess would raise the next.
_WIDEST_GUESS = 0.25


class Errors:
    squared: Wide
    scale: Wide  # of the forecasts that made them, as `error_scale` gives it
    week_squared: Wide  # of the level of a week before
    promoted: Wide  # as multiples of a plain day's variance
    promoted_days: Wide


@inlined
def plain_variance(errors: Errors, mean: Wide) -> Wide:
    return errors.squared / errors.scale * error_scale(mean)


@inlined
def _widening(errors: Errors, known: Conditions[Wide]) -> Wide:
    is_promoted, prior = known.is_promoted > 0.0, _PROMOTED_PRIOR * _PROMOTED_VARIANCE
    if not anywhere(is_promoted):
        return repeated(1.0)
    times = (errors.promoted + prior) / (errors.promoted_days + _PROMOTED_PRIOR)
    return select(is_promoted, maximum(times, 1.0), 1.0)


@inlined
def days_variance(errors: Errors, known: Conditions[Wide], expected: Wide) -> Wide:
    doubt, plain = known.doubt * expected, plain_variance(errors, expected)
    variance: Wide = _widening(errors, known) * plain + doubt * doubt
    return variance


@inlined
def drift(errors: Errors, ahead: int) -> Wide:
    """Return the share that the level's drift adds to variance: a random walk, later slower."""
    weekly = errors.week_squared / (errors.squared + 1e-300) - 1.0
    weekly = minimum(maximum(weekly, _LEAST_DRIFT), _MOST_DRIFT)
    return weekly * lesser(ahead / 6.0, sqrt(ahead / 6.0))


@inlined
def start_errors(errors: Errors, sales: Wide, chosen: Mask) -> None:
    spread = _FIRST_GUESS * sales
    guess = 2.0 * (spread * spread) + minimum(sales, sales * sales)
    errors.squared = select(chosen, guess, errors.squared)
    errors.week_squared = select(chosen, guess, errors.week_squared)
    errors.scale = select(chosen, 2.0 * error_scale(sales), errors.scale)


@inlined
def learn_errors(
    errors: Errors,
    known: Conditions[Wide],
    day: tuple[Wide, Wide, Wide, Wide],
    news: int,
    chosen: Mask,
) -> None:
    """Smooth the errors of a `day`: its sales, forecast, last week's, and sold-out variance."""
    sales, expected, week_before, doubt = day
    error, older, is_plain = sales - expected, sales - week_before, known.is_plain > 0.0
    scale, weight = error_scale(expected + 0.25 * error), repeated(float(news))
    squared, week_squared = error * error + doubt, older * older + doubt
    if anywhere(~is_plain):
        is_promoted = chosen & (known.is_promoted > 0.0)
        times = squared * errors.scale / (errors.squared * scale + 1e-300)
        errors.promoted = decayed(errors.promoted, _MEMORY, minimum(times, _WILDEST), is_promoted)
        errors.promoted_days = decayed(errors.promoted_days, _MEMORY, 1.0, is_promoted)
        lift, wider = maximum(known.event * known.promotion, 1.0), _widening(errors, known)
        weight = select(is_plain, 1.0, SPECIAL_WEIGHT / error_scale(lift)) * weight
        squared, week_squared = weight * squared / wider, weight * week_squared / wider
    else:
        squared, week_squared = weight * squared, weight * week_squared
    memory = 1.0 - select(is_plain, 1.0, SPECIAL_WEIGHT) * (1.0 - _MEMORY)
    errors.squared = decayed(errors.squared, memory, squared, chosen)
    errors.week_squared = decayed(errors.week_squared, memory, week_squared, chosen)
    errors.scale = decayed(errors.scale, memory, weight * scale, chosen)


@inlined
def uncensored(sales: Wide, expected: Wide, variance: Wide, sold_out: Wide) -> tuple[Wide, Wide]:
    """Return the demand's mean and variance. It is a truncated normal as far as it `sold_out`."""
    spread, doubt = root_of(variance), repeated(0.0)
    for lane in range(WIDTH):
        chance = on_path(sold_out, lane)
        if chance > 0.0:
            sold, forecast = on_path(sales, lane), on_path(expected, lane)
            mean, left = _beyond(sold, forecast, on_path(spread, lane))
            left = chance * (left + (1.0 - chance) * (mean - sold) ** 2)
            mean -= (1.0 - chance) * (mean - sold)
            sales, doubt = with_lane(sales, lane, mean), with_lane(doubt, lane, left)
    return sales, doubt


@jitted
def _beyond(sales: float, expected: float, spread: float) -> tuple[float, float]:
    counted = where(sales == floor(sales), sqrt(expected), 0.0)
    spread = lesser(spread, greater(_WIDEST_GUESS * expected, counted))
    if not spread > 0.0:
        return greater(sales, expected), 0.0
    z = lesser((sales - expected) / spread, _OUTLIER)
    ratio = normal.density(z) / normal.upper_tail(z)
    return sales + spread * (ratio - z), spread * spread * greater(1.0 - ratio * (ratio - z), 0.0)
