"""Takes one series through the steps: marking, screening, the survey, the learner, the forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import OPEN, CalendarDay, ItemEntries, fill_days
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, sqrt, where
from freshlot.kernels.demand import effects, screening
from freshlot.kernels.demand import learner as learning
from freshlot.kernels.demand.days import (
    SOLD_OUT,
    UNREADABLE,
    SalesDay,
    SeriesLines,
    lay_out,
    units_on,
)
from freshlot.kernels.demand.effects import Evidence, Peers
from freshlot.kernels.demand.features import MONTH_PARTS, NONE, Features, month_parts
from freshlot.kernels.demand.learner import Conditions, Forecast, Learner
from freshlot.kernels.demand.screening import RISE, UNUSUAL, Screen
from freshlot.kernels.demand.season import YEAR, Week, fit_season, season_on
from freshlot.kernels.demand.situations import (
    LOOKS_ON,
    Depth,
    Prices,
    Regular,
    Situation,
    is_overruled,
    is_set_apart,
    is_special,
    mark_aftermaths,
    mark_occasions,
    mark_promotions,
)
from freshlot.kernels.demand.survey import Observation, Survey, WeekdaySums, survey_days
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline, period_start, weekday_of
from freshlot.kernels.numerics.lanes import Floats, Ints, Singles, allocate

_SET_ASIDE_DAYS = 28  # of a buyer's factor. Later ones are learned, with the factor taken out.
_BEFORE_A_RISE = 0.5  # what is left of the earlier days, with each day that it goes on
_UNSEEN_PROMOTION = 1.3  # times a plain day's variance, for an item that has no sales to tell


class Chain(NamedTuple):
    """What is known besides the lines. The last three have an entry for each series."""

    timeline: Timeline
    features: Features
    pool: Ints
    first_store: int  # among the pool's groups
    is_marked: int  # whether any day can differ from a plain one
    calendar: ItemEntries
    category: Ints  # its group in the pool
    list_price: Floats


class Subject:
    """The series in hand."""

    store: int
    category: int
    list_price: float
    marked_days: int
    has_season: int
    flattening: float


class Strength:
    """Of one kind of promotion."""

    gain: float  # or −1, until it is asked for
    spread: float


class Learning(NamedTuple):
    """All that one series is worked on in."""

    subject: Subject
    learner: Learner
    screen: Screen
    days: Sequence[SalesDay]
    calendar: Sequence[CalendarDay]
    situations: Sequence[Situation]
    prices: Prices
    survey: Survey
    strengths: Sequence[Strength]
    month: Floats  # the factor for each part of it


def new_learning(first: int, days: int, features: Features) -> Learning:
    """For so many days from `first`, of history and forecast together."""
    days += 7 + LOOKS_ON
    survey = Survey(
        allocate(Observation, days),
        allocate(WeekdaySums, 7),
        allocate(Week, days // 7 + YEAR + 2),
        allocate(Evidence, features.stop),
        month_parts(first, days),
    )
    return Learning(
        allocate(Subject),
        learning.new_learner(),
        allocate(Screen),
        allocate(SalesDay, days),
        allocate(CalendarDay, days),
        allocate(Situation, days),
        Prices(allocate(Regular), allocate(Depth, features.first_occasion)),
        survey,
        allocate(Strength, features.first_occasion),
        np.ones(MONTH_PARTS),
    )


@jitted
def take_up(lines: SeriesLines, series: int, chain: Chain, count: int, work: Learning) -> None:
    """Lay out its lines, and its calendar for `count` days from the timeline's first."""
    subject, timeline = work.subject, chain.timeline
    subject.store, subject.category = lines.store[series], chain.category[series]
    subject.list_price, subject.marked_days = chain.list_price[series], count
    subject.has_season, subject.flattening = False, 0.0
    lay_out(lines, series, timeline, work.days)
    if chain.is_marked:
        fill_days(chain.calendar, series, timeline.first, count + LOOKS_ON, work.calendar)
        mark_occasions(chain.features, timeline, work.calendar, count, work.situations)


@jitted
def screen_days(work: Learning, chain: Chain, start: int, stop: int) -> bool:
    """Take in the sales of these days. Returns whether an earlier day is to be learned anew."""
    timeline, subject, revised = chain.timeline, work.subject, False
    if chain.is_marked:
        span = whole_periods(timeline, stop), subject.marked_days
        mark_promotions(
            timeline,
            work.calendar,
            work.days,
            span,
            subject.list_price,
            work.prices,
            work.situations,
        )
        mark_aftermaths(chain.features, timeline, subject.marked_days, work.situations)
    if start == 0:
        screening.start(work.screen)
    for day in range(start, stop):
        work.days[day].is_special = chain.is_marked and is_special(work.situations[day])
        revised |= screening.screen_day(work.screen, work.days, day, timeline.period)
    return revised


@inlined
def whole_periods(timeline: Timeline, stop: int) -> int:
    """The days whose totals are known by then."""
    return stop if stop >= timeline.days else greater(period_start(timeline, stop), 0)


@inlined
def peers_of(chain: Chain, subject: Subject) -> Peers:
    return Peers(chain.pool, chain.features, subject.category, chain.first_store + subject.store)


@jitted
def survey(work: Learning, chain: Chain, stop: int) -> None:
    subject, known = work.subject, whole_periods(chain.timeline, stop)
    subject.flattening = survey_days(
        chain.features,
        chain.timeline,
        subject.store,
        work.days,
        work.situations,
        known,
        work.survey,
    )


@jitted
def fit_effects(work: Learning, chain: Chain, stop: int) -> None:
    """After the survey, and once the evidence has its product's sums."""
    subject, weeks = work.subject, whole_periods(chain.timeline, stop) // 7
    for kind in range(chain.features.first_occasion):
        work.strengths[kind].gain = -1.0
    subject.has_season = weeks >= YEAR and chain.features.stop > chain.features.first_week
    if subject.has_season:
        count = greater(subject.marked_days // 7 + 2, weeks + YEAR)
        fit_season(peers_of(chain, subject), work.survey.evidence, weeks, count, work.survey.weeks)
        effects.month_factors(peers_of(chain, subject), work.survey.evidence, work.month)


@inlined
def _plain(work: Learning, stores_factor: float, day: int) -> Conditions:
    season = 1.0
    if work.subject.has_season:
        month = work.month[work.survey.month_parts[day]]
        season = season_on(work.survey.weeks, day) * month
    return Conditions(stores_factor, season, 1.0, 1.0, 0.0, 0.0, 0.0, False, True)


@inlined
def _conditions(work: Learning, chain: Chain, stores_factor: float, day: int) -> Conditions:
    plain, situation = _plain(work, stores_factor, day), work.situations[day]
    if not chain.is_marked or (situation.occasion == NONE and situation.promotion == NONE):
        return plain
    peers, evidence = peers_of(chain, work.subject), work.survey.evidence
    event, event_doubt, promotion, doubt = 1.0, 0.0, 1.0, 0.0
    if situation.occasion != NONE:
        event, event_doubt = effects.occasion_lift(
            peers, evidence, situation.occasion, situation.parent, situation.offset
        )
    if situation.second_occasion != NONE:  # the one that matters more sets the day
        second, second_doubt = effects.occasion_lift(
            peers, evidence, situation.second_occasion, situation.parent, situation.offset
        )
        if abs(second - 1.0) > abs(event - 1.0):
            event, event_doubt = second, second_doubt
    if situation.is_aftermath:
        event, promotion = 1.0, event
    if situation.promotion != NONE:
        strength = work.strengths[situation.promotion]
        if strength.gain < 0.0:
            strength.gain, strength.spread = effects.promotion_strength(
                peers, evidence, situation.promotion
            )
        promotion, doubt = effects.promotion_lift(strength.gain, strength.spread, situation.push)
    is_promoted = situation.push > 0.0
    return Conditions(
        stores_factor,
        plain.season,
        event,
        promotion,
        sqrt(doubt * doubt + event_doubt * event_doubt),
        where(situation.offset == 0, work.subject.flattening, 0.0),
        effects.YIELDING,
        is_promoted,
        not (is_promoted or is_set_apart(situation)),
    )


@jitted
def learn_days(work: Learning, chain: Chain, start: int, stop: int) -> None:
    timeline, store = chain.timeline, work.subject.store
    if start == 0:
        learning.forget(work.learner)
    for day in range(whole_periods(timeline, start), whole_periods(timeline, stop)):
        factor, total = timeline.factor[store, day], work.days[timeline.period_end[day]]
        open_share = work.situations[day].open_share if chain.is_marked else 1.0
        if factor * open_share == 0.0 or timeline.shut[store, day] or total.marks & UNREADABLE:
            continue
        known = _conditions(work, chain, factor, day)
        sales = units_on(work.days, timeline, day) / (MILLIONTHS * open_share)
        if chain.is_marked and is_overruled(work.situations[day], day, work.screen.first):
            # Or the factor would come on top of the sales that it foretold.
            if (
                work.situations[day].factor_days <= _SET_ASIDE_DAYS
                or work.calendar[day].factor == 0.0
            ):
                continue
            sales /= work.calendar[day].factor
        if total.verdict == RISE and day > 0 and work.days[day - 1].verdict == RISE:
            learning.fade(work.learner, _BEFORE_A_RISE)
        if total.verdict >= UNUSUAL:
            sales = learning.stand_in(work.learner, day, known)
        if total.verdict < UNUSUAL or sales > 0.0:
            news = timeline.period_days[day]
            news = where(timeline.period_end[day] + 1 - news == day, news, 0)
            learning.observe(work.learner, day, sales, total.marks & SOLD_OUT != 0, news, known)


@inlined
def _stores_factor(work: Learning, timeline: Timeline, today: int, ahead: int) -> float:
    return float(timeline.factor[work.subject.store, today + ahead % 7]) if timeline.days else 1.0


@inlined
def _daily_variance(timeline: Timeline, forecast: Forecast) -> float:
    if timeline.period == 1:
        return forecast.variance
    mean, spread = learning.mean_of(forecast), sqrt(forecast.variance)
    return learning.spread_of_totals(mean, spread, timeline.period) ** 2


@jitted
def usual_week(work: Learning, chain: Chain, today: int, profile: Floats) -> tuple[float, float]:
    """The mean plain day's demand in the week from `today`, and its spread.

    Fills in the profile, Monday first.
    """
    timeline, total, variance, factors = chain.timeline, 0.0, 0.0, 0.0
    for ahead in range(7):
        known = _plain(work, _stores_factor(work, timeline, today, ahead), today + ahead)
        found = learning.forecast(work.learner, today + ahead, 0, known, False)
        profile[weekday_of(timeline.first + today + ahead)] = found.weekday
        total, factors = total + learning.mean_of(found), factors + found.weekday
        variance += _daily_variance(timeline, found)
    for w in range(7):
        profile[w] = where(factors > 0.0, profile[w] * 7.0 / factors, 1.0)
    return total / 7.0, sqrt(variance / 7.0)


@inlined
def forecast_day(work: Learning, chain: Chain, today: int, ahead: int) -> Forecast:
    """With the buyer's factors in place of what was learned. A shut day's `event` is 0."""
    timeline, day, is_same_run = chain.timeline, today + ahead, True
    stores_factor = _stores_factor(work, timeline, today, ahead)
    if not chain.is_marked:
        known = _plain(work, stores_factor, day)
    else:
        listed = work.calendar[day]
        # Unless it said so of the last such weekday too, on which the store did not trade.
        is_news = work.calendar[greater(today + ahead % 7 - 7, 0)].store != OPEN
        is_news |= work.days[greater(today + ahead % 7 - 7, 0)].sold > 0.0
        is_opened = stores_factor == 0.0 and listed.store == OPEN and is_news
        stores_factor = _open_days_factor(work, timeline, today) if is_opened else stores_factor
        known = _overridden(
            _conditions(work, chain, stores_factor, day), listed, work.situations[day], is_opened
        )
        for earlier in range(today, day if known.is_promoted else today):
            is_same_run &= work.situations[earlier].push > 0.0
    found = learning.forecast(work.learner, day, ahead, known, is_same_run)
    variance = _daily_variance(timeline, found)
    return Forecast(
        found.level, found.weekday, found.season, found.event, found.promotion, variance
    )


@jitted
def _open_days_factor(work: Learning, timeline: Timeline, today: int) -> float:
    total = count = 0.0
    for ahead in range(7):
        known = _plain(work, _stores_factor(work, timeline, today, ahead), today + ahead)
        total += learning.forecast(work.learner, today + ahead, 0, known, False).weekday
        count += known.stores_factor > 0.0
    return where(total > 0.0, total / count, 1.0)


@inlined
def _overridden(
    known: Conditions, listed: CalendarDay, situation: Situation, is_opened: bool
) -> Conditions:
    """A usual closing day that is opened has no pattern to go by, and is taken as a mean one."""
    has_event, has_promotion = not is_nan(listed.event_factor), not is_nan(listed.promotion_factor)
    event = where(has_event, listed.event_factor, known.event) * situation.open_share
    has_own = not is_nan(listed.factor) or situation.open_share == 0.0
    return Conditions(
        known.stores_factor,
        known.season,
        event * where(is_nan(listed.factor), 1.0, listed.factor),
        where(has_promotion, listed.promotion_factor, known.promotion),
        where(has_event or has_promotion, 0.0, known.doubt),
        where(is_opened, 1.0, where(has_event, 0.0, known.flattening)),
        where(has_event or has_own, 0.0, known.yielding),
        known.is_promoted and not has_promotion,
        known.is_plain,
    )


@jitted
def shape_ahead(
    work: Learning,
    chain: Chain,
    today: int,
    usual: tuple[float, float],
    profile: Floats,
    lifts: Singles,
    widths: Singles,
) -> None:
    """Each coming day's demand over the usual week's, and likewise its variance over its mean.

    As ratios, they still hold where the usual demand is taken from elsewhere.
    """
    (mean, spread), first = usual, chain.timeline.first + today
    for ahead in range(len(lifts)):
        found, weekday = forecast_day(work, chain, today, ahead), profile[weekday_of(first + ahead)]
        expected = learning.mean_of(found)
        if mean > 0.0:
            lifts[ahead] = expected / (mean * where(weekday > 0.0, weekday, 1.0))
            is_known = expected * spread > 0.0
            widths[ahead] = where(is_known, found.variance / expected * mean / spread**2, 1.0)
        else:
            season = _plain(work, 1.0, today + 3).season
            lifts[ahead] = found.season / season * found.event * found.promotion
            wider = where(found.promotion > 1.0, _UNSEEN_PROMOTION, 1.0)
            widths[ahead] = wider * sqrt(greater(lifts[ahead], 1.0))
