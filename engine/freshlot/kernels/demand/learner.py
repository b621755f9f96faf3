"""Learns one item's demand a day at a time: a level, weekday factors, and the size of its errors.

The level blends averages with short and long memories, by how well each has forecast. A weekday's
factor is the store's, moved towards the item's own as far as that has helped. What is known
to set a day apart comes as its `Conditions`, and is taken out before the day is learned.
"""

from collections.abc import MutableSequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.lanes import allocate

_MEMORIES = tuple(0.5 ** (1 / half_life) for half_life in (1.3, 4.0, 14.0, 130.0))
# The blend is slow to change its mind, so these shares of the level go to the two extremes: sales
# return to their long mean, and yet the last days are news, unless they have proved to be noise.
_LONGEST_SHARE, _SHORTEST_SHARE = 0.07, 0.15
_AVERAGES = len(_MEMORIES)
_SCORE_MEMORY = 0.99
_LEAST_SIZE = 0.1  # of a forecast whose error is scored, as a share of the lasting level
_ERROR_MEMORY = 0.965
_WEEK_MEMORY = 0.945
_GAIN_MEMORY = 0.995
_GAIN_PRIOR = 3.0  # days' worth of evidence, for
_GAIN_START = 0.35  # this trust in an item's own weekday factors
_OUTLIER = 4.0  # standard deviations
_STAND_IN = 1.0  # standard deviations above the forecast: the day was a good one, at least
_FIRST_GUESS = 0.4  # the spread of a new item's sales, as a share of them
# A sold-out day is filled in with at most this spread, as a share of the forecast, or Poisson's for
# goods that are counted. With the whole spread, each guess would raise the next.
_WIDEST_GUESS = 0.25
_SPECIAL_WEIGHT = 0.8  # for the level, of a day whose lift is only an estimate

# The weekday pattern is deeper in some weeks than in others, and flatter when sales are high.
_DEPTH_MEMORY, _DEPTH_PRIOR = 0.9, 12.0
_CROWDING_START, _CROWDING_PRIOR = 0.6, 15.0
_DEEPEST, _MOST_FILLED = 1.5, 3.0  # times the usual pattern, and times a quiet weekday's factor

# A promotion's sales return to those of past promotions, whatever the plain days have done since.
_PROMOTED_MEMORY, _PROMOTED_FEWEST = 0.99, 10.0
_RETURN_START, _RETURN_PRIOR = 0.5, 15.0  # the share of the way, and the days' worth of that guess
_RUN_MEMORY, _RUN_PRIOR = 0.87, 8.0  # each one also has its own appeal, which its first days show
_PROMOTED_WEIGHT = 0.25  # of such a day for the level, times its lift
_WILDEST = 25.0  # times the usual squared error: the most that one such day counts for
_PROMOTED_VARIANCE, _PROMOTED_PRIOR = 1.3, 5.0  # times a plain day's, and the days' worth of that
_LEAST_DRIFT, _MOST_DRIFT = 0.03, 1.0  # the variance that a week further ahead adds, as a share

# An item is out of range when a run of days with no sale is this unlikely, and this long.
_UNLIKELY = 1e-4
_OUT_OF_RANGE_DAYS = 7
_ONE_OFF_DAYS = 21.0  # or after this long, if its whole record is much shorter
_ZERO_MEMORY = 0.99


class Average:
    sales: float
    weight: float  # the weekday factors of those sales
    level: float
    forecast: float  # the level as it stood the day before
    score: float  # squared errors


class Weekday:
    latest: float  # sales, or −1 if unseen
    sales: float
    usual: float  # the mean day of the weeks up to those sales
    level: float  # as it stood after that day


class Totals:
    days: int
    level: float
    errors: float  # squared
    scale: float  # of the forecasts that made them, as `_scale` gives it
    gain: float  # these two regress errors on the item's own weekday factors
    leverage: float
    lasting_level: float  # with its season, over the longest memory
    lasting_variance: float
    depth_gain: float  # two more such regressions: on the weekday pattern,
    depth_leverage: float
    crowding_gain: float  # and on its flattening
    crowding_leverage: float
    week_errors: float  # squared, of the level of a week before
    promoted_sales: float  # without their lift
    promoted_exposure: float
    promoted_gain: float  # regresses errors on how far the level of those is from today's
    promoted_leverage: float
    run_sales: float
    run_forecast: float
    promoted_errors: float  # as multiples of a plain day's variance
    promoted_days: float


class Run:
    """The days since the last sale."""

    length: int
    chance: float
    zeros: float  # days with no sale, before this run
    days: float
    sold_out: int  # days, over the whole history


class Conditions(NamedTuple):
    stores_factor: float  # for the weekday
    season: float
    event: float
    promotion: float
    doubt: float  # the standard deviation of those two, as a share
    flattening: (
        float  # the share of the weekday's pattern that the day loses, or 1 for none of its own
    )
    yielding: float  # how far the event gives way to other high sales
    is_promoted: bool
    is_plain: bool


class Learner(NamedTuple):
    """Each sequence has a second half, which keeps the state from before the present run."""

    averages: MutableSequence[Average]
    week: MutableSequence[Weekday]
    totals: MutableSequence[Totals]
    run: Run


def new_learner() -> Learner:
    averages = allocate(Average, 2 * _AVERAGES)
    return Learner(averages, allocate(Weekday, 14), allocate(Totals, 2), allocate(Run))


@jitted
def forget(learner: Learner) -> None:
    for n in range(_AVERAGES):
        average = learner.averages[n]
        average.sales = average.weight = average.level = average.forecast = average.score = 0.0
    for w in range(7):
        weekday = learner.week[w]
        weekday.latest, weekday.sales, weekday.usual, weekday.level = -1.0, 0.0, 0.0, -1.0
    totals, run = learner.totals[0], learner.run
    totals.level = totals.errors = totals.scale = totals.gain = totals.leverage = 0.0
    totals.depth_gain = totals.depth_leverage = totals.week_errors = totals.lasting_level = 0.0
    totals.crowding_gain = totals.crowding_leverage = totals.run_sales = totals.run_forecast = 0.0
    totals.promoted_sales = totals.promoted_exposure = 0.0
    totals.promoted_gain = totals.promoted_leverage = 0.0
    totals.promoted_errors = totals.promoted_days = 0.0
    totals.days = run.length = run.sold_out = 0
    run.chance, run.zeros, run.days = 1.0, 0.0, 0.0


@jitted
def _copy(learner: Learner, source: int, target: int) -> None:
    averages, week, totals = learner.averages, learner.week, learner.totals
    for n in range(_AVERAGES):
        averages[target * _AVERAGES + n] = averages[source * _AVERAGES + n]
    for w in range(7):
        week[target * 7 + w] = week[source * 7 + w]
    totals[target] = totals[source]


@inlined
def out_of_range(run: Run) -> bool:
    unlikely = (run.chance < _UNLIKELY) & (run.length >= _OUT_OF_RANGE_DAYS)
    return unlikely | (run.length >= greater(_ONE_OFF_DAYS, 3.0 * run.days))


@inlined
def _scale(mean: float) -> float:
    """Errors grow faster with the mean than Poisson's, and slower than in proportion."""
    return mean * sqrt(mean)


@inlined
def _variance(totals: Totals, mean: float) -> float:
    return totals.errors / totals.scale * _scale(mean)


@inlined
def _departure(weekday: Weekday, stores_factor: float) -> float:
    return where(weekday.usual > 0.0, weekday.sales / weekday.usual - stores_factor, 0.0)


@inlined
def _slope(totals: Totals, gain: float, leverage: float, start: float, days: float) -> float:
    """A regression's, drawn towards `start` by so many days' worth of evidence."""
    prior = days * totals.lasting_variance + 1e-300
    return (gain + start * prior) / (leverage + prior)


@inlined
def _pattern(totals: Totals, weekday: Weekday, stores_factor: float) -> float:
    """The weekday's usual factor, less 1."""
    trust = _slope(totals, totals.gain, totals.leverage, _GAIN_START, _GAIN_PRIOR)
    trust = lesser(greater(trust, 0.0), 1.0)
    return stores_factor + trust * _departure(weekday, stores_factor) - 1.0


@inlined
def _crowding(totals: Totals, usual: float) -> float:
    """The share of a day's `usual` sales that is above the lasting level."""
    return greater(1.0 - totals.lasting_level / (usual + 1e-300), 0.0)


@inlined
def _depths(totals: Totals, usual: float) -> tuple[float, float]:
    """Two factors on the weekday pattern: of these weeks, and of a day with such sales."""
    lately = _slope(totals, totals.depth_gain, totals.depth_leverage, 0.0, _DEPTH_PRIOR)
    flatter = _slope(
        totals, totals.crowding_gain, totals.crowding_leverage, _CROWDING_START, _CROWDING_PRIOR
    )
    crowded = 1.0 - lesser(greater(flatter, 0.0), 1.0) * _crowding(totals, usual)
    return lesser(greater(1.0 + lately, 0.0), _DEEPEST), crowded


@inlined
def _factor(pattern: float, depth: float) -> float:
    """A weekday with next to no sales has none, however flat the week."""
    return greater(lesser(1.0 + depth * pattern, _MOST_FILLED * (1.0 + pattern)), 0.0)


@inlined
def _promoted_gap(totals: Totals) -> float:
    """From the level to that which past promotions showed."""
    days = totals.promoted_exposure
    return (totals.promoted_sales - totals.level * days) / (days + _PROMOTED_FEWEST)


@inlined
def _in_run(totals: Totals, usual: float) -> float:
    prior = _RUN_PRIOR * usual + 1e-300
    return (totals.run_sales + prior) / (totals.run_forecast + prior)


@inlined
def _promotion(totals: Totals, known: Conditions, is_same_run: bool) -> float:
    if not (known.is_promoted and totals.level > 0.0):
        return known.promotion
    share = _slope(
        totals, totals.promoted_gain, totals.promoted_leverage, _RETURN_START, _RETURN_PRIOR
    )
    level = totals.level + lesser(greater(share, 0.0), 1.0) * _promoted_gap(totals)
    in_run = where(is_same_run, _in_run(totals, level * known.season * known.promotion), 1.0)
    return known.promotion * in_run * level / totals.level


@inlined
def _event(totals: Totals, known: Conditions, usual: float) -> float:
    """A holiday adds less to a day that is busy already."""
    return known.event - (known.event - 1.0) * known.yielding * _crowding(totals, usual)


@inlined
def _weekday_factor(totals: Totals, weekday: Weekday, known: Conditions, usual: float) -> float:
    lately, crowded = _depths(totals, usual)
    depth = lately * crowded * (1.0 - known.flattening)
    factor = _factor(_pattern(totals, weekday, known.stores_factor), depth)
    return where(known.flattening == 1.0, known.stores_factor, factor)


@inlined
def _expected(totals: Totals, weekday: Weekday, known: Conditions, is_same_run: bool) -> float:
    usual = totals.level * known.season * _promotion(totals, known, is_same_run)
    return usual * _event(totals, known, usual) * _weekday_factor(totals, weekday, known, usual)


@inlined
def _promoted_variance(totals: Totals) -> float:
    prior = _PROMOTED_PRIOR * _PROMOTED_VARIANCE
    return greater((totals.promoted_errors + prior) / (totals.promoted_days + _PROMOTED_PRIOR), 1.0)


@inlined
def _days_variance(totals: Totals, known: Conditions, expected: float) -> float:
    wider = where(known.is_promoted, _promoted_variance(totals), 1.0)
    return wider * _variance(totals, expected) + (known.doubt * expected) ** 2


@jitted
def observe(
    learner: Learner, day: int, sales: float, sold_out: bool, news: int, known: Conditions
) -> None:
    """Learn from a day on which the store traded.

    `news` is the days that its error stands for: all of a total's on its first day, and then none.
    """
    totals, run = learner.totals[0], learner.run
    if totals.days == 0 and sales == 0.0:
        return
    run.sold_out += sold_out
    if sales > 0.0:
        if run.chance < _UNLIKELY:
            _resume(learner)
        else:
            run.zeros += run.length
            run.days += run.length
        run.zeros, run.days = _ZERO_MEMORY * run.zeros, _ZERO_MEMORY * run.days + 1.0
        run.length, run.chance = 0, 1.0
    elif sold_out or out_of_range(run):
        return
    else:
        if run.length == 0:
            _copy(learner, 0, 1)
        run.chance *= (run.zeros + run.length + 1.0) / (run.days + run.length + 2.0)
        run.length += 1
    _learn(learner, learner.week[day % 7], sales, sold_out, news, known)


@jitted
def stand_in(learner: Learner, day: int, known: Conditions) -> float:
    """What is learned in place of an unusual sale. 0 if nothing is known yet."""
    totals = learner.totals[0]
    if totals.days == 0:
        return 0.0
    expected = _expected(totals, learner.week[day % 7], known, True)
    return expected + _STAND_IN * sqrt(_variance(totals, expected))


@inlined
def spread_of_totals(mean: float, spread: float, days: int) -> float:
    """Totals hide the days' own scatter. It is at least Poisson's, and days are independent."""
    return greater(spread * sqrt(float(days)), lesser(sqrt(mean), mean))


@jitted
def forget_run(learner: Learner) -> None:
    """Go back to the day of the last sale."""
    if learner.run.length > 0:
        _copy(learner, 1, 0)
    learner.run.length, learner.run.chance = 0, 1.0


@inlined
def _resume(learner: Learner) -> None:
    """The run said nothing of demand. What came before it now counts for less."""
    _copy(learner, 1, 0)
    fade(learner, greater(1.0 / (1.0 + learner.run.length / 3.0), 0.05))


@inlined
def fade(learner: Learner, fading: float) -> None:
    for n in range(_AVERAGES):
        learner.averages[n].sales *= fading
        learner.averages[n].weight *= fading


@inlined
def _learn(
    learner: Learner,
    weekday: Weekday,
    sales: float,
    sold_out: bool,
    news: int,
    known: Conditions,
) -> None:
    totals = learner.totals[0]
    if totals.days == 0:
        _start(totals, sales / (known.event * known.promotion), known)
    promotion = _promotion(totals, known, True)
    usual = totals.level * known.season * promotion
    event = _event(totals, known, usual)
    factor = _weekday_factor(totals, weekday, known, usual)
    expected = usual * event * factor
    spread, doubt = sqrt(_days_variance(totals, known, expected)), 0.0
    if sold_out:
        sales, doubt = _beyond(sales, expected, spread)
    if news:
        _learn_errors(totals, weekday, known, news, (sales, expected, doubt))
    _learn_promotion(totals, known, sales, factor * known.season * event)
    if known.is_plain or (known.is_promoted and known.flattening == 0.0):
        _learn_pattern(totals, weekday, known, sales / event, usual)
        _learn_weekday(learner, weekday, sales / (promotion * event * known.season))
    weight = where(known.is_plain, 1.0, _SPECIAL_WEIGHT)
    weight = where(known.is_promoted, lesser(_PROMOTED_WEIGHT * known.promotion, 1.0), weight)
    exposure = greater(factor, 1e-3) * known.season
    # What only this promotion explains is not left in the level.
    lift = event * where(known.is_promoted, known.promotion * _in_run(totals, usual), promotion)
    weight *= lesser(lift, 1.0)
    _learn_level(learner, sales / lift, exposure, weight, news)
    weekday.level = totals.level
    totals.days += 1
    forgetting = greater(1.0 - _MEMORIES[_AVERAGES - 1], 1.0 / totals.days)
    totals.lasting_level += forgetting * (totals.level * known.season - totals.lasting_level)
    totals.lasting_variance = _variance(totals, totals.lasting_level)


@inlined
def _start(totals: Totals, sales: float, known: Conditions) -> None:
    totals.level = sales / (known.stores_factor * known.season)
    totals.lasting_level = sales / known.stores_factor
    totals.errors = 2.0 * (_FIRST_GUESS * sales) ** 2 + lesser(sales, sales * sales)
    totals.scale, totals.week_errors = 2.0 * _scale(sales), totals.errors
    totals.lasting_variance = _variance(totals, totals.lasting_level)


@inlined
def _learn_errors(
    totals: Totals, weekday: Weekday, known: Conditions, news: int, day: tuple[float, float, float]
) -> None:
    """`day` has the sales, their forecast, and the variance of a sold-out day's demand."""
    sales, expected, doubt = day
    error = sales - expected
    scale, weight = _scale(expected + 0.25 * error), 1.0
    if known.is_promoted:
        times = (error * error + doubt) * totals.scale / (totals.errors * scale + 1e-300)
        totals.promoted_errors = _ERROR_MEMORY * totals.promoted_errors + lesser(times, _WILDEST)
        totals.promoted_days = _ERROR_MEMORY * totals.promoted_days + 1.0
    if not known.is_plain:
        weight = _SPECIAL_WEIGHT / _scale(greater(known.event * known.promotion, 1.0))
    has_week = weekday.level >= 0.0 and totals.level > 0.0
    older = sales - where(has_week, expected * weekday.level / totals.level, expected)
    wider = where(known.is_promoted, _promoted_variance(totals), 1.0)
    memory = 1.0 - where(known.is_plain, 1.0, _SPECIAL_WEIGHT) * (1.0 - _ERROR_MEMORY)
    weight *= news
    totals.errors = memory * totals.errors + weight * (error * error + doubt) / wider
    totals.week_errors = memory * totals.week_errors + weight * (older * older + doubt) / wider
    totals.scale = memory * totals.scale + weight * scale


@inlined
def _learn_promotion(totals: Totals, known: Conditions, sales: float, exposure: float) -> None:
    if not known.is_promoted:
        totals.run_sales = totals.run_forecast = 0.0
        return
    usual = totals.level * known.season * _promotion(totals, known, False)
    totals.run_sales = _RUN_MEMORY * totals.run_sales + sales
    totals.run_forecast = _RUN_MEMORY * totals.run_forecast + usual / known.season * exposure
    lever, plain = _promoted_gap(totals) * exposure, sales / known.promotion
    totals.promoted_gain = _GAIN_MEMORY * totals.promoted_gain + lever * (
        plain - totals.level * exposure
    )
    totals.promoted_leverage = _GAIN_MEMORY * totals.promoted_leverage + lever * lever
    totals.promoted_sales = _PROMOTED_MEMORY * totals.promoted_sales + plain
    totals.promoted_exposure = _PROMOTED_MEMORY * totals.promoted_exposure + exposure


@inlined
def _learn_pattern(
    totals: Totals, weekday: Weekday, known: Conditions, sales: float, usual: float
) -> None:
    """Errors count as if sales were at the lasting level, or a peak would outweigh all else."""
    size = lesser(usual, totals.lasting_level)
    excess = (sales - usual) * size / (usual + 1e-300)
    pattern, (lately, crowded) = (
        _pattern(totals, weekday, known.stores_factor),
        _depths(totals, usual),
    )
    lever = size * _departure(weekday, known.stores_factor)
    totals.gain = _GAIN_MEMORY * totals.gain + lever * (excess - size * (known.stores_factor - 1.0))
    totals.leverage = _GAIN_MEMORY * totals.leverage + lever * lever
    lever = size * pattern * crowded
    totals.depth_gain = _DEPTH_MEMORY * totals.depth_gain + lever * (excess - lever)
    totals.depth_leverage = _DEPTH_MEMORY * totals.depth_leverage + lever * lever
    lever = size * pattern * lately * _crowding(totals, usual)
    totals.crowding_gain += lever * (size * pattern * lately - excess)
    totals.crowding_leverage += lever * lever


@inlined
def _beyond(sales: float, expected: float, spread: float) -> tuple[float, float]:
    """The mean and variance of a normal demand that is known to be at least `sales`."""
    counted = where(sales == floor(sales), sqrt(expected), 0.0)
    spread = lesser(spread, greater(_WIDEST_GUESS * expected, counted))
    if not spread > 0.0:
        return greater(sales, expected), 0.0
    z = lesser((sales - expected) / spread, _OUTLIER)
    ratio = normal.density(z) / normal.upper_tail(z)
    mean = sales + spread * (ratio - z)
    return mean, spread * spread * greater(1.0 - ratio * (ratio - z), 0.0)


@inlined
def _learn_weekday(learner: Learner, weekday: Weekday, sales: float) -> None:
    is_repeat, weekday.latest = weekday.latest >= 0.0, sales
    total = count = 0.0
    for w in range(7):
        latest = learner.week[w].latest
        total, count = total + greater(latest, 0.0), count + (latest >= 0.0)
    if is_repeat:
        if weekday.usual == 0.0:  # the first whole week is in
            for w in range(7):
                other = learner.week[w]
                if other.usual == 0.0 and other.latest >= 0.0:
                    other.sales, other.usual = other.latest, total / count
        else:
            weekday.sales = _WEEK_MEMORY * weekday.sales + sales
            weekday.usual = _WEEK_MEMORY * weekday.usual + total / count


@inlined
def _learn_level(learner: Learner, sales: float, exposure: float, weight: float, news: int) -> None:
    totals, best = learner.totals[0], 1e300
    # Or one busy spell would settle the blend for months.
    importance = weight / _scale(
        totals.level * exposure + _LEAST_SIZE * totals.lasting_level + 1e-100
    )
    for n in range(_AVERAGES):
        average = learner.averages[n]
        if totals.days > 1 and news:
            # Judged two days ahead, as an order is placed before the days that it must cover.
            miss = sales - average.forecast * exposure
            average.score = _SCORE_MEMORY * average.score + importance * miss * miss
        average.forecast = average.level
        memory = 1.0 - weight * (1.0 - _MEMORIES[n])
        average.sales = memory * average.sales + weight * sales
        average.weight = memory * average.weight + weight * exposure
        average.level = average.sales / average.weight
        best = lesser(best, average.score)
    blend = shares = 0.0
    for n in range(_AVERAGES):
        average = learner.averages[n]
        share = (best + 1e-300) / (average.score + 1e-300)
        share = share**8
        blend, shares = blend + share * average.level, shares + share
    shortest, longest, level = learner.averages[0], learner.averages[_AVERAGES - 1], blend / shares
    level += _LONGEST_SHARE * (longest.level - level)
    share = _SHORTEST_SHARE * ((best + 1e-300) / (shortest.score + 1e-300)) ** 4
    totals.level = level + share * (shortest.level - level)


class Forecast(NamedTuple):
    """The first five multiply to the mean."""

    level: float
    weekday: float
    season: float
    event: float
    promotion: float
    variance: float


@inlined
def is_selling(learner: Learner) -> bool:
    return learner.totals[0].days > 0 and not out_of_range(learner.run)


@inlined
def mean_of(forecast: Forecast) -> float:
    return forecast.level * forecast.weekday * forecast.season * forecast.event * forecast.promotion


@jitted
def forecast(
    learner: Learner, day: int, ahead: int, known: Conditions, is_same_run: bool
) -> Forecast:
    """For a day that is `ahead` days after the first whose sales are unknown."""
    totals = learner.totals[0]
    if not is_selling(learner):
        return Forecast(0.0, known.stores_factor, known.season, known.event, known.promotion, 0.0)
    promotion = _promotion(totals, known, is_same_run)
    usual = totals.level * known.season * promotion
    factor = _weekday_factor(totals, learner.week[day % 7], known, usual)
    factor = where(known.stores_factor > 0.0, factor, 0.0)
    # An error in the level lasts. It grows as a random walk does, and after a week more slowly.
    drift = totals.week_errors / (totals.errors + 1e-300) - 1.0
    drift = lesser(greater(drift, _LEAST_DRIFT), _MOST_DRIFT) * lesser(
        ahead / 6.0, sqrt(ahead / 6.0)
    )
    event = _event(totals, known, usual)
    expected = usual * event * factor
    variance = _days_variance(totals, known, expected) + drift * _variance(totals, expected)
    return Forecast(totals.level, factor, known.season, event, promotion, variance)
