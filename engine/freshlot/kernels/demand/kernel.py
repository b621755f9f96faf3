"""The two passes over a set of series: one pools their evidence, and one learns their demand."""

from typing import NamedTuple

from freshlot.findings import review
from freshlot.kernels.calendar.entries import SHUT
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.demand import effects
from freshlot.kernels.demand import learner as learning
from freshlot.kernels.demand import series as steps
from freshlot.kernels.demand.days import DOUBTED, IN_STOCK, SOLD_OUT, UNREADABLE, SeriesLines
from freshlot.kernels.demand.screening import IMPOSSIBLE, RISE, UNUSUAL
from freshlot.kernels.demand.series import Chain, Learning
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Singles

PARTS = ("quantity", "sd", "level", "weekday", "season", "event", "promotion")
RECENT_DAYS = 3
"""An unusual day is worth a look while it may yet prove to be the start of a rise."""
_SOON = 14  # days
_DOUBTED_DAYS = 28  # an older line hardly moves the level
_REPEATED_DAYS = 5  # running, each with two equal lines: too many for chance


class Demand(NamedTuple):
    daily_demand: Floats
    demand_sd: Floats
    weekday_profile: Floats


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
    idle_chance: Floats  # of so many days with no sale
    best_day: Floats
    is_promoted_soon: Codes


class Ahead(NamedTuple):
    """By series and coming day. Those that are not wanted have no days."""

    lifts: Singles
    widths: Singles
    parts: Floats  # and by `PARTS`, or the first two of them


@inlined
def _survey(
    lines: SeriesLines, series: int, chain: Chain, span: tuple[int, int], work: Learning
) -> None:
    """`span` has the days to survey, and the days to lay out."""
    steps.take_up(lines, series, chain, span[1], work)
    steps.screen_days(work, chain, 0, span[0])
    if chain.is_marked:
        steps.survey(work, chain, span[0])
        effects.lend(chain.features, work.survey.evidence)


class Products(NamedTuple):
    """Product p has the series order[offsets[p]:offsets[p + 1]]."""

    order: Ints
    offsets: Ints
    sums: Ints  # by product, as the pool is by group. With none, each is surveyed once more.


@Kernel
def pool_series(
    lines: SeriesLines, products: Products, chain: Chain, span: tuple[int, int], work: Learning
) -> None:
    """Add their evidence to the chain's pool, and to any sums for their products."""
    evidence = work.survey.evidence
    for product in range(len(products.offsets) - 1):
        for series in products.order[products.offsets[product] : products.offsets[product + 1]]:
            _survey(lines, series, chain, span, work)
            effects.add_to_pool(steps.peers_of(chain, work.subject), evidence)
            if len(products.sums):
                effects.add_to_sums(evidence, products.sums[product])


@Kernel
def estimate_series(
    lines: SeriesLines,
    products: Products,
    chain: Chain,
    count: int,
    work: Learning,
    demands: tuple[Demand, Demand],
    found: Estimates,
    ahead: Ahead,
) -> None:
    """The second demand is as it would be if the days since the last sale said nothing."""
    span, evidence = (chain.timeline.days, count), work.survey.evidence
    for product in range(len(products.offsets) - 1):
        first, stop = products.offsets[product], products.offsets[product + 1]
        is_alone = stop - first == 1 or not chain.is_marked
        if len(products.sums):
            effects.set_product(evidence, products.sums[product])
        for place in range(first, first if is_alone or len(products.sums) else stop):
            _survey(lines, products.order[place], chain, span, work)
            effects.add_to_product(chain.features, evidence, place == first)
        for series in products.order[first:stop]:
            _survey(lines, series, chain, span, work)
            if is_alone and chain.is_marked:
                effects.add_to_product(chain.features, evidence, True)
            _estimate(work, chain, demands, found, ahead, series)


@jitted
def _estimate(
    work: Learning,
    chain: Chain,
    demands: tuple[Demand, Demand],
    found: Estimates,
    ahead: Ahead,
    series: int,
) -> None:
    learner, timeline, (demand, before_idle) = work.learner, chain.timeline, demands
    steps.fit_effects(work, chain, timeline.days)
    steps.learn_days(work, chain, 0, timeline.days)
    found.history_days[series] = learner.totals[0].days
    found.sold_out_days[series] = learner.run.sold_out
    found.out_of_range[series] = learning.out_of_range(learner.run)
    found.idle_chance[series] = learner.run.chance
    if timeline.days:
        _note_unusual(work, timeline, found, series)
        _note_extent(work, timeline, work.subject.store, found, series)
    usual, profile = _write(work, chain, demand, series), demand.weekday_profile[series]
    for day in range(timeline.days, lesser(timeline.days + _SOON, work.subject.marked_days)):
        found.is_promoted_soon[series] |= chain.is_marked and work.situations[day].push > 0.0
    lifts, widths = ahead.lifts[series], ahead.widths[series]
    steps.shape_ahead(work, chain, timeline.days, usual, profile, lifts, widths)
    for day in range(ahead.parts.shape[1]):
        own = steps.forecast_day(work, chain, timeline.days, day)
        factors = own.level, own.weekday, own.season, own.event, own.promotion
        figures = (learning.mean_of(own), sqrt(own.variance)) + factors  # noqa: RUF005
        for n in range(ahead.parts.shape[2]):
            ahead.parts[series, day, n] = figures[n]
    if found.idle_days[series] > 0:
        learning.forget_run(learner)
        _write(work, chain, before_idle, series)


@inlined
def _write(work: Learning, chain: Chain, demand: Demand, series: int) -> tuple[float, float]:
    usual = steps.usual_week(work, chain, chain.timeline.days, demand.weekday_profile[series])
    demand.daily_demand[series], demand.demand_sd[series] = usual
    return usual


@jitted
def _note_unusual(work: Learning, timeline: Timeline, found: Estimates, series: int) -> None:
    marked = twice = 0
    doubted_from = timeline.days - _DOUBTED_DAYS * timeline.period
    recent_from = timeline.days - RECENT_DAYS * timeline.period
    for place in range(
        0 if work.screen.last_held >= 0 else greater(doubted_from, 0), timeline.days
    ):
        day = work.days[place]
        if day.verdict >= UNUSUAL:
            found.unusual_days[series] += 1
            found.unusual_day[series] = place
            sale = where(day.returned > day.sold, -day.returned, day.sold)
            found.unusual_sale[series] = sale / MILLIONTHS
            found.impossible[series] = day.verdict == IMPOSSIBLE and place >= doubted_from
            if place >= recent_from or found.impossible[series]:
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
            found.repeated_days[series] = twice
    found.review[series] = marked


@jitted
def _note_extent(
    work: Learning, timeline: Timeline, store: int, found: Estimates, series: int
) -> None:
    """When it began, its best day, and how long it has been idle."""
    idle = stocked = 0
    for place in range(work.screen.latest + 1, timeline.days):
        marks = work.days[timeline.period_end[place]].marks
        is_shut = timeline.shut[store, place] or work.calendar[place].store == SHUT
        if not is_shut or idle > 0:
            idle, stocked = idle + 1, stocked + (marks & (IN_STOCK | SOLD_OUT) == IN_STOCK)
    is_idle = work.learner.run.length > 0 and 2 * stocked <= idle
    found.idle_days[series] = where(is_idle, idle, 0)
    found.best_day[series] = work.screen.best / (MILLIONTHS * timeline.period)
    found.starts_late[series] = work.screen.first > timeline.period_end[timeline.opening[store]]
