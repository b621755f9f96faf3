"""Learns one item's demand a day at a time: a level, weekday factors, and the size of its errors.

The level blends averages with short and long memories, by how well each has forecast. A weekday's
factor is the store's, moved towards the item's own as far as that has helped.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.lanes import Floats, allocate

_MEMORIES = tuple(0.5 ** (1 / half_life) for half_life in (1.5, 4.0, 12.0, 45.0))
_AVERAGES = len(_MEMORIES)
_SCORE_MEMORY = 0.99
_ERROR_MEMORY = 0.965
_WEEK_MEMORY = 0.94
_GAIN_MEMORY = 0.995
_GAIN_PRIOR = 3.0  # days' worth of evidence, for
_GAIN_START = 0.2  # this trust in an item's own weekday factors
_OUTLIER = 4.0  # standard deviations
_STAND_IN = 1.0  # standard deviations above the forecast: the day was a good one, at least
_FIRST_GUESS = 0.4  # the spread of a new item's sales, as a share of them
# A sold-out day is filled in with at most this spread, as a share of the forecast, or Poisson's for
# goods that are counted. With the whole spread, each guess would raise the next.
_WIDEST_GUESS = 0.25

# An item is out of range when a run of days with no sale is this unlikely, and this long.
_UNLIKELY = 1e-4
_OUT_OF_RANGE_DAYS = 7
_ONE_OFF_DAYS = 21.0  # or after this long, if its whole record is much shorter
_ZERO_MEMORY = 0.99


class Average:
    sales: float
    weight: float  # the weekday factors of those sales
    forecast: float  # the level as it stood the day before
    score: float  # squared errors


class Weekday:
    latest: float  # sales, or −1 if unseen
    sales: float
    usual: float  # the mean day of the weeks up to those sales


class Totals:
    days: int
    level: float
    forecast: float
    errors: float  # squared
    scale: float  # of the forecasts that made them, as `_scale` gives it
    gain: float  # these two regress errors on the item's own weekday factors
    leverage: float


class Run:
    """The days since the last sale."""

    length: int
    chance: float
    zeros: float  # days with no sale, before this run
    days: float
    sold_out: int  # days, over the whole history


class Learner(NamedTuple):
    """Each sequence has a second half, which keeps the state from before the present run."""

    averages: Sequence[Average]
    week: Sequence[Weekday]
    totals: Sequence[Totals]
    run: Run


def new_learner() -> Learner:
    averages = allocate(Average, 2 * _AVERAGES)
    return Learner(averages, allocate(Weekday, 14), allocate(Totals, 2), allocate(Run))


@jitted
def forget(learner: Learner) -> None:
    for n in range(_AVERAGES):
        average = learner.averages[n]
        average.sales = average.weight = average.forecast = average.score = 0.0
    for w in range(7):
        learner.week[w].latest, learner.week[w].sales, learner.week[w].usual = -1.0, 0.0, 0.0
    totals, run = learner.totals[0], learner.run
    totals.level = totals.errors = totals.scale = totals.gain = totals.leverage = 0.0
    totals.days = run.length = run.sold_out = 0
    run.chance, run.zeros, run.days = 1.0, 0.0, 0.0


@jitted
def _copy(learner: Learner, source: int, target: int) -> None:
    for n in range(_AVERAGES):
        a, b = learner.averages[source * _AVERAGES + n], learner.averages[target * _AVERAGES + n]
        b.sales, b.weight, b.forecast, b.score = a.sales, a.weight, a.forecast, a.score
    for w in range(7):
        c, d = learner.week[source * 7 + w], learner.week[target * 7 + w]
        d.latest, d.sales, d.usual = c.latest, c.sales, c.usual
    e, f = learner.totals[source], learner.totals[target]
    f.days, f.level, f.forecast, f.errors, f.scale = e.days, e.level, e.forecast, e.errors, e.scale
    f.gain, f.leverage = e.gain, e.leverage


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
def _factor(totals: Totals, weekday: Weekday, stores_factor: float) -> float:
    prior = _GAIN_PRIOR * _variance(totals, totals.level) + 1e-300
    trust = lesser(
        greater((totals.gain + _GAIN_START * prior) / (totals.leverage + prior), 0.0), 1.0
    )
    return stores_factor + trust * _departure(weekday, stores_factor)


@jitted
def observe(learner: Learner, day: int, sales: float, sold_out: bool, stores_factor: float) -> None:
    """Learn from a day on which the store traded."""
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
    _learn(learner, learner.week[day % 7], sales, sold_out, stores_factor)


@jitted
def stand_in(learner: Learner, day: int, stores_factor: float) -> float:
    """What is learned in place of an unusual sale. 0 if nothing is known yet."""
    totals = learner.totals[0]
    if totals.days == 0:
        return 0.0
    expected = greater(totals.level * _factor(totals, learner.week[day % 7], stores_factor), 0.0)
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
    fading = greater(1.0 / (1.0 + learner.run.length / 3.0), 0.05)
    for n in range(_AVERAGES):
        learner.averages[n].sales *= fading
        learner.averages[n].weight *= fading


@inlined
def _learn(
    learner: Learner, weekday: Weekday, sales: float, sold_out: bool, stores_factor: float
) -> None:
    totals = learner.totals[0]
    if totals.days == 0:
        totals.level = totals.forecast = sales / stores_factor
        totals.errors = 2.0 * (_FIRST_GUESS * sales) ** 2 + lesser(sales, sales * sales)
        totals.scale = 2.0 * _scale(sales)
    factor = _factor(totals, weekday, stores_factor)
    expected = totals.level * factor
    spread, doubt = sqrt(_variance(totals, expected)), 0.0
    if sold_out:
        sales, doubt = _beyond(sales, expected, spread)
    error = sales - expected
    totals.errors = _ERROR_MEMORY * totals.errors + error * error + doubt
    totals.scale = _ERROR_MEMORY * totals.scale + _scale(expected + 0.25 * error)
    lever = totals.level * _departure(weekday, stores_factor)
    totals.gain = _GAIN_MEMORY * totals.gain + lever * (sales - totals.level * stores_factor)
    totals.leverage = _GAIN_MEMORY * totals.leverage + lever * lever
    _learn_weekday(learner, weekday, sales)
    _learn_level(learner, sales, factor)
    totals.days += 1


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
def _learn_level(learner: Learner, sales: float, factor: float) -> None:
    totals, best = learner.totals[0], 1e300
    for n in range(_AVERAGES):
        average = learner.averages[n]
        if totals.days > 1:
            # Judged two days ahead, as an order is placed before the days that it must cover.
            miss = sales - average.forecast * factor
            average.score = _SCORE_MEMORY * average.score + miss * miss
        average.forecast = average.sales / (average.weight + 1e-300)
        average.sales = _MEMORIES[n] * average.sales + sales
        average.weight = _MEMORIES[n] * average.weight + greater(factor, 1e-3)
        best = lesser(best, average.score)
    blend = shares = 0.0
    for n in range(_AVERAGES):
        average = learner.averages[n]
        share = (best + 1e-300) / (average.score + 1e-300)
        share = share**8
        blend, shares = blend + share * average.sales / average.weight, shares + share
    totals.level = blend / shares


@jitted
def forecast(
    learner: Learner, day: int, stores_factors: Floats, weekday: int, profile: Floats
) -> tuple[float, float]:
    """The mean day's demand from `day` on, and its spread. Fills in the profile, Monday first."""
    totals, total = learner.totals[0], 0.0
    selling = totals.days > 0 and not out_of_range(learner.run)
    for ahead in range(7):
        factor = stores_factors[day + ahead]
        if selling and factor > 0.0:
            factor = greater(_factor(totals, learner.week[(day + ahead) % 7], factor), 0.0)
        profile[(weekday + ahead) % 7] = factor
        total += factor
    variance = 0.0
    for w in range(7):
        variance += _variance(totals, totals.level * profile[w]) / 7.0
        profile[w] = where(total > 0.0, profile[w] * 7.0 / total, 1.0)
    return where(selling, totals.level * total / 7.0, 0.0), where(selling, sqrt(variance), 0.0)
