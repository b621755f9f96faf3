"""The two passes over a set of series: one pools their evidence, and one learns their demand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.findings import review
from freshlot.kernels.calendar.entries import SHUT
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.paths import on_path, select
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.compiling.wide import WIDTH
from freshlot.kernels.demand import effects, forecasts, lessons, sell_outs
from freshlot.kernels.demand import series as steps
from freshlot.kernels.demand.days import DOUBTED, IN_STOCK, SOLD_OUT, UNREADABLE, SeriesLines
from freshlot.kernels.demand.learner import state
from freshlot.kernels.demand.lift import weigh_stickers
from freshlot.kernels.demand.screening import IMPOSSIBLE, RISE, UNUSUAL
from freshlot.kernels.demand.sell_outs import Replaying
from freshlot.kernels.demand.series import Chain, Learning
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline
from freshlot.kernels.numerics.lanes import Codes, Cube, Floats, Ints, Matrix, Singles
from freshlot.kernels.stock.kernel import Likely, Records

PARTS = ("quantity", "sd", "level", "weekday", "season", "event", "promotion")
RECENT_DAYS = 3
"""An unusual day is worth a look while it may yet prove to be the start of a rise."""
_SOON = 14  # days
_DOUBTED_DAYS = 28  # an older line hardly moves the level
_REPEATED_DAYS = 5  # running, each with two equal lines: too many for chance


class Demand(NamedTuple):
    daily_demand: Floats
    demand_sd: Floats
    weekday_profile: Matrix[Floats]


class Estimates(NamedTuple):
    history_days: Ints
    sold_out_days: Ints
    out_of_range: Codes
    unusual_days: Ints
    unusual_day: Ints  # the latest, in the timeline
    unusual_sale: Floats
    impossible: Codes  # whether that is beyond any customer, and recent
    repeated_days: Ints  # with every line twice
    review: Ints
    starts_late: Codes  # whether its store had traded before its first sale
    idle_days: Ints  # since its last sale, unless it is known to have had stock on them
    idle_chance: Floats  # of so many days with no sale, where there are records
    best_day: Floats
    is_promoted_soon: Codes
    has_stickers: Codes


class Ahead(NamedTuple):
    """The forecast, by series and coming day. An array that is not wanted has no days."""

    lifts: Matrix[Singles]
    widths: Matrix[Singles]
    parts: Cube[Floats]  # and by `PARTS`, or the first two of them


class Weighed(NamedTuple):
    """The evidence from the first pass. Series s has that from offsets[s] to the next."""

    offsets: Ints
    feature: NDArray[np.int16]
    total: Singles
    weight: Singles
    flattening: Floats  # by series


@Kernel
def pool_series(
    lines: SeriesLines,
    chain: Chain,
    span: tuple[int, int],
    work: Learning,
    members: tuple[int, int],
    weighed: Weighed,
    bargains: Matrix[Ints],
) -> None:
    """Add the evidence of a range of series to the chain's pool, and keep it in `weighed`.

    `span` has the days to weigh, and the days to lay out. `bargains` is by category and `SUMS`.
    """
    evidence, row = work.weighing.evidence, 0
    for place in range(members[1] - members[0]):
        steps.take_up(lines, members[0] + place, chain, span[1], work)
        steps.screen_days(work, chain, 0, span[0])
        steps.collect_effects(work, chain, span[0])
        seen = work.weighing.observations[: span[0] * (chain.timeline.period == 1)]
        weigh_stickers(seen, work.stickers, bargains[work.subject.category])
        effects.lend(chain.features, evidence)
        effects.add_to_pool(steps.peers_of(work, chain))
        for feature in range(len(evidence)):
            sums = evidence[feature]
            weighed.feature[row] = feature
            weighed.total[row], weighed.weight[row] = sums.total, sums.weight
            row += sums.weight > 0.0
        weighed.offsets[place + 1], weighed.flattening[place] = row, work.subject.flattening


@jitted
def _recall(weighed: Weighed, series: int, chain: Chain, work: Learning) -> None:
    evidence = work.weighing.evidence
    for feature in range(len(evidence)):
        evidence[feature].total = evidence[feature].weight = 0.0
    for row in range(weighed.offsets[series], weighed.offsets[series + 1]):
        sums = evidence[weighed.feature[row]]
        sums.total, sums.weight = weighed.total[row], weighed.weight[row]
    effects.lend(chain.features, evidence)
    work.subject.flattening = weighed.flattening[series]


class Results(NamedTuple):
    demand: Demand
    estimates: Estimates
    ahead: Ahead
    likely: Likely


@Kernel
def estimate_series(
    lines: SeriesLines,
    products: Ints,
    weighed: Weighed,
    chain: Chain,
    count: int,
    work: Learning,
    stock: tuple[Records, Replaying],
    results: Results,
) -> None:
    """Learn and forecast each series, laying out `count` days.

    Product p has the series from products[p] to the next.
    """
    timeline, has_evidence = chain.timeline, len(weighed.feature) > 0
    for product in range(len(products) - 1):
        first, stop = products[product], products[product + 1]
        for series in range(first, stop if has_evidence else first):
            _recall(weighed, series, chain, work)
            effects.add_to_product(chain.features, work.weighing.evidence, series == first)
        for series in range(first, stop):
            steps.take_up(lines, series, chain, count, work)
            steps.screen_days(work, chain, 0, timeline.days)
            if has_evidence:
                _recall(weighed, series, chain, work)
            lane = series % WIDTH
            _fill_lane(work, chain, results.estimates, _days_of(results.ahead), series)
            if len(stock[0].life):
                sell_outs.take_up(work, timeline, *stock, results.likely, series)
            if lane == WIDTH - 1 or series == len(lines.store) - 1:
                _learn_lanes(work, timeline, stock, results, (series - lane, lane + 1))


@inlined
def _days_of(ahead: Ahead) -> int:
    return int(greater(ahead.lifts.shape[1], ahead.parts.shape[1]))


@jitted
def _fill_lane(work: Learning, chain: Chain, estimates: Estimates, days: int, series: int) -> None:
    timeline = chain.timeline
    estimates.has_stickers[series] = work.stickers.signs.has_stickers
    steps.fit_effects(work, chain, timeline.days)
    lessons.write_past(work, chain, series % WIDTH, 0, timeline.days)
    lessons.write_coming(work, chain, series % WIDTH, timeline.days, days)
    if timeline.days:
        _note_unusual(work, timeline, estimates, series)
        _note_extent(work, timeline, estimates, series)
    for day in range(timeline.days, lesser(timeline.days + _SOON, work.subject.marked_days)):
        estimates.is_promoted_soon[series] |= chain.is_marked and work.situations[day].push > 0.0


@jitted
def _learn_lanes(
    work: Learning,
    timeline: Timeline,
    stock: tuple[Records, Replaying],
    results: Results,
    members: tuple[int, int],
) -> None:
    """Learn and write out the filled lanes. `members` has their first series and their number."""
    (demand, estimates, ahead, likely), (first, count) = results, members
    date, run = timeline.first + timeline.days, work.learner.run
    if len(stock[0].life):
        sell_outs.learn_days(work, timeline, *stock, (likely, estimates.idle_chance), members)
    else:
        forecasts.learn_days(work, timeline, 0, timeline.days)
    forecasts.forecast_days(work, timeline, timeline.days, _days_of(ahead))
    for lane in range(count):
        series = first + lane
        estimates.history_days[series] = on_path(work.learner.now.level.days, lane)
        estimates.sold_out_days[series] = on_path(run.sold_out, lane)
        estimates.out_of_range[series] = on_path(select(state.out_of_range(run), 1.0, 0.0), lane)
        profile = demand.weekday_profile[series]
        usual = forecasts.usual_week(work, lane, date, profile)
        demand.daily_demand[series], demand.demand_sd[series] = usual
        lifts, widths = ahead.lifts[series], ahead.widths[series]
        forecasts.shape_ahead(work, lane, date, usual, profile, lifts, widths)
        for day in range(ahead.parts.shape[1]):
            for n in range(ahead.parts.shape[2]):
                figure = work.forecast[day, lane, n]
                ahead.parts[series, day, n] = where(n == forecasts.VARIANCE, sqrt(figure), figure)


@jitted
def _note_unusual(work: Learning, timeline: Timeline, estimates: Estimates, series: int) -> None:
    marked = twice = 0
    doubted_from = timeline.days - _DOUBTED_DAYS * timeline.period
    recent_from = timeline.days - RECENT_DAYS * timeline.period
    start = 0 if work.screen.last_held >= 0 else greater(doubted_from, 0)
    for place in range(start, timeline.days):
        day = work.days[place]
        if day.verdict >= UNUSUAL:
            estimates.unusual_days[series] += 1
            estimates.unusual_day[series] = place
            sale = where(day.returned > day.sold, -day.returned, day.sold)
            estimates.unusual_sale[series] = sale / MILLIONTHS
            estimates.impossible[series] = day.verdict == IMPOSSIBLE and place >= doubted_from
            if place >= recent_from or estimates.impossible[series]:
                marked |= review.UNUSUAL_SALE
        if place < doubted_from:
            continue
        if day.verdict == RISE and place >= recent_from:
            marked |= review.SUDDEN_RISE
        if day.marks & (DOUBTED | UNREADABLE):
            marked |= review.DOUBTED_SALE
        if day.lines == 2 and day.sold == 2.0 * day.last_line:
            twice += day.last_line != MILLIONTHS  # two customers often buy one each
        elif day.lines > 0:
            twice = 0
        if twice >= _REPEATED_DAYS:
            estimates.repeated_days[series] = twice
    estimates.review[series] = marked


@jitted
def _note_extent(work: Learning, timeline: Timeline, estimates: Estimates, series: int) -> None:
    """Note when a series began, its best day, and how long it has been idle."""
    store, idle, stocked = work.subject.store, 0, 0
    for place in range(work.screen.latest + 1, timeline.days):
        marks = work.days[timeline.period_end[place]].marks
        is_shut = timeline.shut[store, place] or work.calendar[place].store == SHUT
        if not is_shut or idle > 0:
            idle, stocked = idle + 1, stocked + (marks & (IN_STOCK | SOLD_OUT) == IN_STOCK)
    estimates.idle_days[series] = where(2 * stocked <= idle, idle, 0)
    estimates.best_day[series] = work.screen.best / (MILLIONTHS * timeline.period)
    estimates.starts_late[series] = work.screen.first > timeline.period_end[timeline.opening[store]]
