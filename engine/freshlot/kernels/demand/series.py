"""Gets one series ready to be learned: marks its days, screens them, and fits its effects."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import SHUT, CalendarDay, ItemEntries, are_alike, fill_days
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import to_bits, where
from freshlot.kernels.compiling.wide import WIDTH
from freshlot.kernels.demand import effects, evidence, screening, situations
from freshlot.kernels.demand.days import SalesDay, SeriesLines, lay_out
from freshlot.kernels.demand.effects import Evidence, Peers
from freshlot.kernels.demand.evidence import Weighing, observe_days, weigh_features
from freshlot.kernels.demand.features import MONTH_PARTS, Features, month_parts
from freshlot.kernels.demand.learner.conditions import FIELDS
from freshlot.kernels.demand.learner.state import Learner, new_learner
from freshlot.kernels.demand.screening import Screen
from freshlot.kernels.demand.season import YEAR, Weeks, fit_season, spread_season
from freshlot.kernels.demand.situations import LOOKS_ON, Depth, Prices, Regular, Situation
from freshlot.kernels.demand.stickers import (
    Stickers,
    find_stickers,
    new_stickers,
    take_off_bargains,
)
from freshlot.kernels.demand.timeline import Timeline, whole_periods
from freshlot.kernels.numerics.lanes import Cube, Floats, Ints, aligned, allocate


class Chain(NamedTuple):
    """What is known besides the lines. The last four have an entry for each series."""

    timeline: Timeline
    features: Features
    pool: Cube[Ints]
    first_store: int  # among the pool's groups
    is_marked: int  # whether any day can differ from a plain one
    has_second_price: int  # whether many sales are always a little cheaper, with no sticker
    calendar: ItemEntries
    category: Ints  # its group in the pool
    list_price: Floats
    bargain_lift: Floats  # by which stickered sales are shared out


class Subject:
    """What is known of the series that the workspace holds."""

    series: int
    store: int
    category: int
    list_price: float
    marked_days: int
    has_closures: int  # in the past
    has_own_marks: int  # whether its lines tell of promotions or openings that the calendar lacks
    promotions_known: int  # the past days for which the calendar alone has marked them, or −1
    has_season: int
    flattening: float


class Strength:
    """The estimated strength of one kind of promotion."""

    gain: float  # or −1, until it is asked for
    spread: float


class Learning(NamedTuple):
    """The workspace for one set of series. Up to `learner`, it holds one series at a time."""

    subject: Subject
    screen: Screen
    days: Sequence[SalesDay]
    stickers: Stickers
    calendar: Sequence[CalendarDay]
    situations: Sequence[Situation]
    prices: Prices
    weighing: Weighing
    strengths: Sequence[Strength]
    month: Floats  # the factor for each part of it
    season: Floats  # by day
    learner: Learner
    past: Cube[Floats]  # these are by day, lane and field
    usual: Cube[Floats]  # the conditions of the coming week, were it a plain one
    coming: Cube[Floats]
    usual_forecast: Cube[Floats]
    forecast: Cube[Floats]


def new_learning(first: int, days: int, features: Features) -> Learning:
    """Make a workspace for so many days from `first`, of history and forecast together."""
    days += 7 + LOOKS_ON
    weighing = Weighing(
        allocate(evidence.Observation, days),
        allocate(evidence.WeekdaySums, 7),
        Weeks._make(np.zeros((len(Weeks._fields), days // 7 + YEAR + 2))),
        allocate(Evidence, features.places),
        month_parts(first, days),
    )
    return Learning(
        allocate(Subject),
        allocate(Screen),
        allocate(SalesDay, days),
        new_stickers(days),
        allocate(CalendarDay, days),
        allocate(Situation, days),
        Prices(allocate(Regular), allocate(Depth, features.first_occasion)),
        weighing,
        allocate(Strength, features.first_occasion),
        np.ones(MONTH_PARTS),
        np.ones(days),
        new_learner(),
        *(aligned((count, WIDTH, FIELDS)) for count in (days, 7, days, 7, days)),
    )


@jitted
def take_up(lines: SeriesLines, series: int, chain: Chain, count: int, work: Learning) -> None:
    """Lay out a series' lines, and its calendar for `count` days from the timeline's first."""
    subject, timeline, price = work.subject, chain.timeline, chain.list_price[series]
    lay_out(lines, series, timeline, work.days)
    # A product's stores come together, and most often share a calendar.
    is_same = subject.marked_days == count and are_alike(chain.calendar, subject.series, series)
    if chain.is_marked and not is_same:
        fill_days(chain.calendar, series, timeline.first, count + LOOKS_ON, work.calendar)
        situations.mark_occasions(chain.features, timeline, work.calendar, count, work.situations)
        subject.has_closures = False
        for day in range(timeline.days):
            subject.has_closures |= work.calendar[day].store == SHUT
    if not is_same or to_bits(price) != to_bits(subject.list_price):
        subject.promotions_known = -1
    subject.series, subject.store = series, lines.store[series]
    subject.category, subject.list_price = chain.category[series], price
    subject.marked_days, subject.has_season, subject.flattening = count, False, 0.0
    subject.has_own_marks = len(lines.promotion) + len(lines.price) + len(lines.discount) > 0
    calendar = work.calendar[: timeline.days * chain.is_marked]
    find_stickers(
        lines, series, timeline, calendar, chain.has_second_price, work.days, work.stickers
    )
    if work.stickers.signs.has_stickers:
        take_off_bargains(timeline.days, chain.bargain_lift[series], work.stickers.days, work.days)
    for day in range(timeline.days if subject.has_closures else 0):
        subject.has_own_marks |= work.calendar[day].store == SHUT and work.days[day].sold > 0.0


@jitted
def screen_days(work: Learning, chain: Chain, start: int, stop: int) -> bool:
    """Take in the sales of these days. Returns whether an earlier day is to be learned anew."""
    timeline, subject, revised = chain.timeline, work.subject, False
    known, marked = whole_periods(timeline, stop), work.situations
    if chain.is_marked and (subject.has_own_marks or subject.promotions_known != known):
        span, price, prices = (known, subject.marked_days), subject.list_price, work.prices
        situations.mark_promotions(timeline, work.calendar, work.days, span, price, prices, marked)
        situations.mark_aftermaths(chain.features, timeline, subject.marked_days, marked)
        situations.sum_up(subject.marked_days, marked)
        subject.promotions_known = where(subject.has_own_marks, -1, known)
    if start == 0:
        screening.start(work.screen)
    for day in range(start, stop):
        work.days[day].is_special = marked[day].is_special
    day = screening.pass_usual_days(work.screen, work.days, start, stop)
    while day < stop:
        revised |= screening.screen_day(work.screen, work.days, day, timeline.period)
        day = screening.pass_usual_days(work.screen, work.days, day + 1, stop)
    return revised


@inlined
def peers_of(work: Learning, chain: Chain) -> Peers:
    category, store = work.subject.category, chain.first_store + work.subject.store
    return Peers(chain.pool, chain.features, category, store, work.weighing.evidence)


@jitted
def collect_effects(work: Learning, chain: Chain, stop: int) -> None:
    """Work out the series' own evidence of each feature, from the days before `stop`."""
    timeline, subject, observations = chain.timeline, work.subject, work.weighing.observations
    known, marked = whole_periods(timeline, stop), work.situations
    observe_days(timeline, subject.store, work.days, marked, observations[:known])
    subject.flattening = weigh_features(chain.features, timeline, marked, known, work.weighing)


@jitted
def fit_effects(work: Learning, chain: Chain, stop: int) -> None:
    """Fit the season and the month. Call `collect_effects` and `add_to_product` first."""
    subject, weeks = work.subject, whole_periods(chain.timeline, stop) // 7
    for kind in range(chain.features.first_occasion):
        work.strengths[kind].gain = -1.0
    subject.has_season = weeks >= YEAR and chain.features.stop > chain.features.first_week
    if subject.has_season:
        peers = peers_of(work, chain)
        fit_season(peers, weeks, subject.marked_days // 7 + 2, work.weighing.weeks)
        effects.month_factors(peers, work.month)
        weekly, parts = work.weighing.weeks.factor, work.weighing.month_parts
        spread_season(weekly, work.month, parts, subject.marked_days, work.season)
