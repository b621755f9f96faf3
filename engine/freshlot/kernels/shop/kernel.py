"""Runs each row of a batch day by day under each policy, with common random numbers for demand."""

from typing import Annotated, NamedTuple

import numpy as np

from freshlot.dates import MOST_SIMULATED_DAYS
from freshlot.kernels.calendar.entries import ItemEntries
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, where
from freshlot.kernels.demand import effects, forecasts, lessons
from freshlot.kernels.demand import series as history
from freshlot.kernels.demand.days import SeriesLines, units_on
from freshlot.kernels.demand.features import features_of
from freshlot.kernels.demand.screening import IMPOSSIBLE
from freshlot.kernels.demand.timeline import weekday_of
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.loading import next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.lanes import Codes, Cube, Floats, Ints, Matrix, Singles, allocate
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.kernels.ordering import dated, loading, schedule
from freshlot.kernels.ordering import kernel as nightly
from freshlot.kernels.ordering.decision import decide
from freshlot.kernels.ordering.distribution import MAX_OUTCOMES
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS, MAX_WINDOW_DAYS, NEVER
from freshlot.kernels.ordering.loading import Lines, ReorderArrays, new_lines
from freshlot.kernels.ordering.markdowns import Markdowns, new_markdowns
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.kernels.shop import days
from freshlot.kernels.shop import rivals as rules
from freshlot.kernels.shop import shop as shops
from freshlot.kernels.shop.customers import Sampler, draw_days, redraw_lifted_days
from freshlot.kernels.shop.days import NO_MARKDOWN, TOTALS, WARM_UP_DAYS, Trial
from freshlot.kernels.shop.shop import Shop
from freshlot.threads import per_thread

_REFIT_DAYS = 7  # between fits of the season, the events and the promotions
_LANE = 0  # of the learner. Each night waits for the last one's order, so items go one by one.
_LONGEST = MOST_SIMULATED_DAYS + WARM_UP_DAYS + MAX_LEAD_DAYS


class SimulationArrays(NamedTuple):
    catalogue: CatalogueArrays
    more: ReorderArrays  # a backtest writes each night's demand_sd into it
    min_stock: Floats
    max_stock: Floats
    names: Codes  # each row's store and SKU, which seed its demand
    name_offsets: Ints
    history: SeriesLines
    chain: history.Chain  # its timeline has no days, for random demand
    calendar: ItemEntries
    ahead_days: int  # those that `reorder` would forecast one by one
    first: int  # the first day counted, from 1970
    days: int
    seed: int
    drop_unprofitable: int
    is_joint: Codes  # the rows that were simulated with their accounts


class Tape(NamedTuple):
    """Some days' demand, and what was known on the night before each, by day and row."""

    run: int
    start: int  # from the first day counted
    seeds: Ints  # these two by row alone
    warm_up: Ints
    demand: Matrix[Floats]
    means: Matrix[Floats]
    spreads: Matrix[Floats]
    profiles: Cube[Floats]
    lifts: Cube[Singles]
    widths: Cube[Singles]


def new_tape(rows: int, run: int = 0, start: int = 0, count: int = 0, ahead: int = 0) -> Tape:
    figures = *np.zeros((3, count, rows)), np.ones((count, rows, 7))
    shapes = np.ones((2, count, rows, ahead), np.float32)
    return Tape._make([run, start, *np.zeros((2, rows), np.int64), *figures, *shapes])


class Simulated(NamedTuple):
    totals: Annotated[Floats, 4]  # by row, policy, run and `TOTALS`, with units in millionths
    daily: Annotated[
        Floats, 4
    ]  # by row, policy, day and `SIMULATED_DAYS`, for the first run; or of no days
    tape: Tape  # if it has any days, it is filled in, and nothing is simulated


class SimulationScratch(NamedTuple):
    night: nightly.OrderingScratch
    shop: Shop
    trial: Trial
    rivals: rules.Rivals
    learning: history.Learning  # set for each run, as its size depends on the calendar
    lifts: Singles
    widths: Singles
    no_forecast: Lines
    replayed: Floats  # by the timeline's day
    demand: Floats
    learned_profile: Ragged
    stock: Lines
    open_orders: Lines
    markdowns: Markdowns  # of one row
    unused_line: Floats


@per_thread
def thread_scratch() -> SimulationScratch:
    def new_shop() -> Shop:
        return Shop(allocate(shops.Books), allocate(shops.Delivery, _LONGEST + 1))

    sampler = Sampler(allocate(random.Stream), np.zeros(MAX_OUTCOMES))
    return SimulationScratch(
        night=nightly.thread_scratch(),
        shop=new_shop(),
        trial=Trial(new_shop(), sampler, np.zeros(_LONGEST)),
        rivals=allocate(rules.Rivals),
        learning=history.new_learning(0, 0, features_of(1, 0, 0)),
        lifts=np.zeros(_LONGEST, np.float32),
        widths=np.zeros(_LONGEST, np.float32),
        no_forecast=new_lines(np.zeros(1, np.int64), _LONGEST),
        replayed=np.zeros(_LONGEST),
        demand=np.zeros(_LONGEST),
        learned_profile=Ragged.between(np.ones(7), np.array([0, 7])),
        stock=new_lines(np.zeros(1, np.int64), _LONGEST),
        open_orders=new_lines(np.zeros(1, np.int64), _LONGEST),
        markdowns=new_markdowns(1, MAX_WINDOW_DAYS),
        unused_line=np.zeros(len(TOTALS)),
    )


@Kernel
def simulate_rows(inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch) -> None:
    catalogue, (loaded, space), rivals = inputs.catalogue, scratch.night, scratch.rivals
    screen(catalogue, 0, len(catalogue.fault))
    rewind(loaded)
    while next_row(catalogue, loaded):
        row, i, items = loaded.cursor.row, loaded.cursor.lane, loaded.items
        loading.load_item(catalogue, inputs.more, loaded, 0, space)
        loading.load_ages(loaded, space)
        loading.load_steps(catalogue, inputs.more, row, space)
        rivals.storage_cost, rivals.life = items.holding_cost[i], items.life[i]
        rivals.minimum, rivals.maximum = inputs.min_stock[row], inputs.max_stock[row]
        if len(results.tape.demand):
            _record(inputs, results.tape, scratch)
        elif not inputs.is_joint[row]:
            _simulate(inputs, results, scratch)


@inlined
def _seed(inputs: SimulationArrays, row: int) -> int:
    return random.seed_of(inputs.seed, inputs.names, inputs.name_offsets, row)


@inlined
def _warm_up(scratch: SimulationScratch) -> int:
    return WARM_UP_DAYS + scratch.night.space.item.lead_time


@jitted
def _simulate(inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch) -> None:
    space, row = scratch.night.space, scratch.night.loaded.cursor.row
    _forget_trials(scratch)
    _take_up(inputs, scratch, row)
    for run in range(results.totals.shape[2]):
        _draw(inputs, scratch, run)
        for policy in range(results.totals.shape[1] if space.steps.count else NO_MARKDOWN):
            _run(inputs, results, scratch, policy, run)
            days.write_totals(space.item, scratch.shop.books, results.totals[row, policy, run])


@jitted
def _draw(inputs: SimulationArrays, scratch: SimulationScratch, run: int) -> None:
    """Draw a run's random demand, unless the sales are replayed."""
    if inputs.chain.timeline.days:
        return
    (loaded, space), sampler = scratch.night, scratch.trial.sampler
    start, count = inputs.first - _warm_up(scratch), _warm_up(scratch) + inputs.days
    _load_item(inputs, scratch, start)
    sampler.stream.state = random.mix(_seed(inputs, loaded.cursor.row), run)
    draw_days(space, sampler, scratch.demand[:count])
    shape = _shape(inputs, scratch, start, count * inputs.chain.is_marked)
    redraw_lifted_days(space, shape, sampler, scratch.demand)


@inlined
def _reach(
    inputs: SimulationArrays, scratch: SimulationScratch, known: int, date: int
) -> tuple[int, float]:
    """Learn up to the night before `date`. Return how far that is, and the day's demand."""
    timeline = inputs.chain.timeline
    if not timeline.days:
        return known, scratch.demand[date - inputs.first + _warm_up(scratch)]
    place = date - timeline.first
    demand = scratch.replayed[place] if place >= 0 else 0.0
    return _learn(inputs, scratch, known, greater(place, 0)), demand


@jitted
def _record(inputs: SimulationArrays, tape: Tape, scratch: SimulationScratch) -> None:
    loaded, row = scratch.night.loaded, scratch.night.loaded.cursor.row
    known, warm_up = 0, _warm_up(scratch)
    tape.seeds[row], tape.warm_up[row] = _seed(inputs, row), warm_up
    _take_up(inputs, scratch, row)
    _draw(inputs, scratch, tape.run)
    for place in range(greater(-warm_up - tape.start, 0), len(tape.demand)):
        date = inputs.first + tape.start + place
        known, tape.demand[place, row] = _reach(inputs, scratch, known, date)
        tape.means[place, row] = loaded.items.demand[loaded.cursor.lane]
        tape.spreads[place, row] = inputs.more.demand_sd[row]
        for weekday in range(7):
            tape.profiles[place, row, weekday] = scratch.learned_profile.values[weekday]
        lifts, widths = _shape(inputs, scratch, date, inputs.ahead_days)
        for n in range(inputs.ahead_days):
            tape.lifts[place, row, n], tape.widths[place, row, n] = lifts[n], widths[n]


@jitted
def _run(
    inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch, policy: int, run: int
) -> None:
    space, shop, rivals = scratch.night.space, scratch.shop, scratch.rivals
    row, warm_up = scratch.night.loaded.cursor.row, _warm_up(scratch)
    start, known, replays = inputs.first - warm_up, 0, inputs.chain.timeline.days > 0
    shops.clear(shop.books)
    rivals.tuned_on = where(run > 0, 0, -NEVER)
    for day in range(warm_up + inputs.days):
        if day == warm_up:
            shops.open_books(shop.books)
        known, demand = _reach(inputs, scratch, known, start + day)
        can_order, order = _load(inputs, scratch, start + day), 0.0
        if not days.is_rival(policy):
            order = _freshlot_order(inputs, scratch, day, can_order)
        elif can_order and days.is_stocked(space, inputs.drop_unprofitable):
            rules.choose_classic_quantity(space.item, rivals)
            if days.needs_tuning(rivals, policy, day, replays):
                rivals.tuned_on = day
                _load_item(inputs, scratch, start + day)
                days.tune(space, rivals, scratch.trial, _seed(inputs, row))
                _load(inputs, scratch, start + day)
            order = days.rival_order(space, rivals, shop, policy)
        shops.place_order(shop, order, day + schedule.arrival_of(space, 0), 0.0)

        line = scratch.unused_line
        if run == 0 and day >= warm_up and results.daily.shape[2]:
            line = results.daily[row, policy, day - warm_up]
        days.trade(space, shop, day, demand, order, policy, scratch.markdowns, line)


@jitted
def _take_up(inputs: SimulationArrays, scratch: SimulationScratch, row: int) -> None:
    """Lay out a row's history. The demand to replay is its net sales, bar impossible ones."""
    chain, work, before = inputs.chain, scratch.learning, 0.0
    timeline, first = chain.timeline, inputs.first - chain.timeline.first
    count = greater(timeline.days, first + inputs.days) + inputs.ahead_days + 7
    history.take_up(inputs.history, row, chain, count, work)
    history.screen_days(work, chain, 0, timeline.days)
    for day in range(timeline.days):
        if work.days[timeline.period_end[day]].verdict != IMPOSSIBLE:
            before = floor(units_on(work.days, timeline, day) + 0.5)
        scratch.replayed[day] = before
    # What it lent to the pool, which holds the days before the first that is counted.
    lent = lesser(first, timeline.days)
    history.screen_days(work, chain, 0, lent)
    if chain.is_marked:
        history.collect_effects(work, chain, lent)
        effects.lend(chain.features, work.weighing.evidence)
        effects.add_to_product(chain.features, work.weighing.evidence, True)
    history.fit_effects(work, chain, lent)
    forecasts.learn_days(work, timeline, 0, 0)


@inlined
def _forget_trials(scratch: SimulationScratch) -> None:
    for weekday in range(7):
        scratch.night.space.tried_policies[weekday].is_refined = False


@jitted
def _learn(inputs: SimulationArrays, scratch: SimulationScratch, start: int, stop: int) -> int:
    """Take in the history up to the timeline's day `stop`, and set the item's demand from it."""
    chain, work, loaded = inputs.chain, scratch.learning, scratch.night.loaded
    is_stale = history.screen_days(work, chain, start, stop) or start == 0
    if chain.is_marked and (is_stale or stop % _REFIT_DAYS == 0):
        history.collect_effects(work, chain, stop)
        history.fit_effects(work, chain, stop)
        is_stale = True
    start, date = where(is_stale, 0, start), chain.timeline.first + stop
    lessons.write_past(work, chain, _LANE, start, stop)
    lessons.write_coming(work, chain, _LANE, stop, inputs.ahead_days)
    forecasts.learn_days(work, chain.timeline, start, stop)
    forecasts.forecast_days(work, chain.timeline, stop, inputs.ahead_days)
    profile = scratch.learned_profile.values
    mean, spread = forecasts.usual_week(work, _LANE, date, profile)
    loaded.items.demand[loaded.cursor.lane], inputs.more.demand_sd[loaded.cursor.row] = mean, spread
    lifts, widths = scratch.lifts[: inputs.ahead_days], scratch.widths[: inputs.ahead_days]
    forecasts.shape_ahead(work, _LANE, date, (mean, spread), profile, lifts, widths)
    _forget_trials(scratch)
    return stop


@jitted
def _shape(
    inputs: SimulationArrays, scratch: SimulationScratch, date: int, count: int
) -> tuple[Singles, Singles]:
    """Return the lifts and widths of the days from `date`. In a replay, `_learn` has set them."""
    chain, lifts, widths = inputs.chain, scratch.lifts[:count], scratch.widths[:count]
    if count and not chain.timeline.days:
        work, profile = scratch.learning, scratch.learned_profile.values
        lessons.write_coming(work, chain, _LANE, date - chain.timeline.first, count)
        forecasts.forecast_days(work, chain.timeline, date - chain.timeline.first, count)
        forecasts.shape_ahead(work, _LANE, date, (0.0, 0.0), profile, lifts, widths)
    return lifts, widths


@jitted
def _load_item(inputs: SimulationArrays, scratch: SimulationScratch, date: int) -> None:
    """Load the item for the night before `date`, with every week alike."""
    (loaded, space), weekday = scratch.night, weekday_of(date)
    loading.load_item(inputs.catalogue, inputs.more, loaded, weekday, space)
    if inputs.chain.timeline.days:
        loading.load_profile(scratch.learned_profile, 0, weekday, space.profile)
    else:
        loading.load_profile(inputs.more.weekday_profile, loaded.cursor.row, weekday, space.profile)


@jitted
def _load(inputs: SimulationArrays, scratch: SimulationScratch, date: int) -> bool:
    """Set the workspace for the night before `date`. Returns whether a delivery is in sight."""
    space, row = scratch.night.space, scratch.night.loaded.cursor.row
    _load_item(inputs, scratch, date)
    can_order = dated.load_calendar(space, inputs.calendar, row, date)
    shape = _shape(inputs, scratch, date, inputs.ahead_days)
    dated.load_demand(space, shape, scratch.no_forecast, 0)
    if inputs.ahead_days:
        _forget_trials(scratch)
    days.prepare(space)
    return can_order


@jitted
def _freshlot_order(
    inputs: SimulationArrays, scratch: SimulationScratch, day: int, can_order: bool
) -> float:
    """Write the stock and the open orders down as a night's files would, and ask `reorder`."""
    space, stock, orders = scratch.night.space, scratch.stock, scratch.open_orders
    days.write_lines(space.item, scratch.shop, day, stock, orders, 0)
    loading.load_stock(space, stock, 0)
    loading.load_open_orders(space, orders, 0)
    choose_policy(space, inputs.drop_unprofitable != 0)
    return decide(space).quantity if can_order else 0.0
