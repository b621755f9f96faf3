"""Runs the learner over the days that `lessons.py` wrote, in every lane, and reads out one lane."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import maximum, minimum, root_of, select
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.compiling.wide import Wide, load, repeated, store
from freshlot.kernels.demand.learner import conditions, steps
from freshlot.kernels.demand.learner.conditions import STORES_FACTOR, read_conditions
from freshlot.kernels.demand.learner.state import NEVER_UNLIKELY_DAYS, forget
from freshlot.kernels.demand.series import Learning
from freshlot.kernels.demand.timeline import Timeline, weekday_of, whole_periods
from freshlot.kernels.numerics.lanes import Floats, Singles

MEAN, VARIANCE, _LEVEL, _WEEKDAY, _SEASON, _EVENT, _PROMOTION = range(len(steps.Forecast._fields))
_UNSEEN_PROMOTION = 1.3  # times a plain day's variance, for an item that has no sales to tell


@jitted
def learn_days(work: Learning, timeline: Timeline, start: int, stop: int) -> None:
    if start == 0:
        forget(work.learner)
    stop = whole_periods(timeline, stop)
    for day in range(whole_periods(timeline, start), stop):
        learn_day(work, timeline, day, stop)


@jitted
def learn_day(work: Learning, timeline: Timeline, day: int, stop: int) -> None:
    """Learn one day, of those that are known before `stop`."""
    sells_soon = repeated(0.0) > 0.0
    for later in range(day + 1, lesser(day + 1 + NEVER_UNLIKELY_DAYS, stop)):
        is_as_sold = load(work.past[later], conditions.KIND) == steps.AS_SOLD
        sells_soon = sells_soon | is_as_sold & (load(work.past[later], conditions.SALES) > 0.0)
    news = timeline.period_days[day]
    news = where(timeline.period_end[day] + 1 - news == day, news, 0)
    steps.observe(work.learner, day % 7, work.past[day], news, sells_soon)


@inlined
def _daily_variance(timeline: Timeline, forecast: steps.Forecast) -> Wide:
    """Turn a variance learned from totals into an independent day's, and at least Poisson's."""
    if timeline.period == 1:
        return forecast.variance
    spread = root_of(forecast.variance) * sqrt(float(timeline.period))
    spread = maximum(spread, minimum(root_of(forecast.mean), forecast.mean))
    return spread * spread


@inlined
def _write(timeline: Timeline, forecast: steps.Forecast, day: Floats) -> None:
    for part in range(len(forecast)):
        store(day, part, forecast[part])
    store(day, VARIANCE, _daily_variance(timeline, forecast))


@jitted
def forecast_days(work: Learning, timeline: Timeline, today: int, days: int) -> None:
    """Fill in `usual_forecast`, and so many days of `forecast`."""
    total = count = repeated(0.0)
    for ahead in range(7):
        known = read_conditions(work.usual[ahead])
        forecast = steps.forecast(work.learner, (today + ahead) % 7, 0, known, count < 0.0)
        _write(timeline, forecast, work.usual_forecast[ahead])
        total, count = total + forecast.weekday, count + select(known.stores_factor > 0.0, 1.0, 0.0)
    open_days_factor = select(total > 0.0, total / count, 1.0)
    for ahead in range(days):
        day = work.coming[ahead]
        is_opened = load(day, conditions.IS_OPENED) > 0.0
        store(day, STORES_FACTOR, select(is_opened, open_days_factor, load(day, STORES_FACTOR)))
        known, is_same_run = read_conditions(day), load(day, conditions.IS_SAME_RUN) > 0.0
        forecast = steps.forecast(work.learner, (today + ahead) % 7, ahead, known, is_same_run)
        _write(timeline, forecast, work.forecast[ahead])


@jitted
def usual_week(work: Learning, lane: int, date: int, profile: Floats) -> tuple[float, float]:
    """Fill in the profile of the week from `date`, and return a plain day's mean and spread."""
    total = variance = factors = 0.0
    for ahead in range(7):
        day = work.usual_forecast[ahead]
        profile[weekday_of(date + ahead)] = day[lane, _WEEKDAY]
        total, factors = total + day[lane, MEAN], factors + day[lane, _WEEKDAY]
        variance += day[lane, VARIANCE]
    for w in range(7):
        profile[w] = where(factors > 0.0, profile[w] * 7.0 / factors, 1.0)
    return total / 7.0, sqrt(variance / 7.0)


@jitted
def shape_ahead(
    work: Learning,
    lane: int,
    date: int,
    usual: tuple[float, float],
    profile: Floats,
    lifts: Singles,
    widths: Singles,
) -> None:
    """Set each coming day's demand, and its variance over its mean, relative to the usual week.

    As ratios, they still hold where the usual demand is taken from elsewhere.
    """
    mean, spread = usual
    for ahead in range(len(lifts)):
        day, weekday = work.forecast[ahead], profile[weekday_of(date + ahead)]
        expected, promotion = day[lane, MEAN], day[lane, _PROMOTION]
        if mean > 0.0:
            lifts[ahead] = expected / (mean * where(weekday > 0.0, weekday, 1.0))
            width = day[lane, VARIANCE] / expected * mean / spread**2
            widths[ahead] = where(expected * spread > 0.0, width, 1.0)
        else:
            season = day[lane, _SEASON] / work.usual[3, lane, conditions.SEASON]
            lifts[ahead] = season * day[lane, _EVENT] * promotion
            wider = where(promotion > 1.0, _UNSEEN_PROMOTION, 1.0)
            widths[ahead] = wider * sqrt(greater(lifts[ahead], 1.0))
