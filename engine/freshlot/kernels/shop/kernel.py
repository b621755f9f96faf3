"""Runs each row of a batch day by day, under each policy, on the same demand."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import ItemEntries
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, where
from freshlot.kernels.demand import effects
from freshlot.kernels.demand import series as history
from freshlot.kernels.demand.days import SeriesLines, units_on
from freshlot.kernels.demand.features import features_of
from freshlot.kernels.demand.screening import IMPOSSIBLE
from freshlot.kernels.demand.timeline import MILLIONTHS, weekday_of
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.loading import next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Singles, allocate
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.kernels.ordering import dated, loading, outlook
from freshlot.kernels.ordering import kernel as nightly
from freshlot.kernels.ordering.decision import decide
from freshlot.kernels.ordering.distribution import MAX_OUTCOMES
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS, NEVER
from freshlot.kernels.ordering.loading import Lines, ReorderArrays
from freshlot.kernels.ordering.policy import DROPPED, choose_policy
from freshlot.kernels.ordering.shelf import expiry_of
from freshlot.kernels.shop import rivals as rules
from freshlot.kernels.shop import shop as shops
from freshlot.kernels.shop.customers import draw_days
from freshlot.kernels.shop.shop import Shop
from freshlot.threads import per_thread

POLICIES = ("freshlot", "classic", "min-max")
FRESHLOT, CLASSIC, MIN_MAX = range(len(POLICIES))
MAX_DAYS = 3660
WARM_UP_DAYS = 14  # and the lead time
TOTALS = (
    *("order_cost", "holding_cost", "markdown_cost", "waste_cost", "lost_sale_cost"),
    *("sold_ages", "deliveries"),
    *("demand", "opening_stock", "received", "sold", "marked_down", "wasted", "closing_stock"),
)
_RETUNE_DAYS = 28
_REFIT_DAYS = 7  # between fits of the season, the events and the promotions
_LONGEST = MAX_DAYS + WARM_UP_DAYS + MAX_LEAD_DAYS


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


class Simulated(NamedTuple):
    totals: Floats  # by row, policy, run and `TOTALS`, with units in millionths
    daily: Floats  # by row, policy, day and `SIMULATED_DAYS`, for the first run; or of no days


class SimulationScratch(NamedTuple):
    night: nightly.OrderingScratch
    shop: Shop
    trial_shop: Shop
    rivals: rules.Rivals
    stream: random.Stream
    learning: history.Learning  # set for each run, as its size depends on the calendar
    lifts: Singles
    widths: Singles
    no_forecast: Lines
    replayed: Floats  # by the timeline's day
    demand: Floats
    trial_demand: Floats
    learned_profile: Ragged
    stock: Lines
    open_orders: Lines
    chances: Floats


class Subject(NamedTuple):
    row: int
    lane: int
    seed: int


@per_thread
def thread_scratch() -> SimulationScratch:
    def new_shop() -> Shop:
        return Shop(allocate(shops.Books), allocate(shops.Delivery, _LONGEST + 1))

    def new_lines() -> Lines:
        return Lines._make([*np.zeros((2, 1), np.int64), *np.zeros((3, _LONGEST))])

    return SimulationScratch(
        night=nightly.thread_scratch(),
        shop=new_shop(),
        trial_shop=new_shop(),
        rivals=allocate(rules.Rivals),
        stream=allocate(random.Stream),
        learning=history.new_learning(0, 0, features_of(1, 0, 0)),
        lifts=np.zeros(_LONGEST, np.float32),
        widths=np.zeros(_LONGEST, np.float32),
        no_forecast=new_lines(),
        replayed=np.zeros(_LONGEST),
        demand=np.zeros(_LONGEST),
        trial_demand=np.zeros(_LONGEST),
        learned_profile=Ragged(np.ones(7), np.array([0, 7])),
        stock=new_lines(),
        open_orders=new_lines(),
        chances=np.zeros(MAX_OUTCOMES),
    )


@Kernel
def simulate_rows(inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch) -> None:
    catalogue, night, rivals = inputs.catalogue, scratch.night, scratch.rivals
    screen(catalogue, 0, len(catalogue.fault))
    (loaded, space), offsets = night, inputs.name_offsets
    rewind(loaded)
    while next_row(catalogue, loaded):
        row, i, items = loaded.cursor.row, loaded.cursor.lane, loaded.items
        seed = random.seed_of(inputs.seed, inputs.names, offsets[row], offsets[row + 1])
        loading.load_item(catalogue, inputs.more, row, items, i, 0, space)
        loading.load_ages(loaded.cursor.model, items, loaded.curves, i, space)
        rivals.storage_cost, rivals.life = items.holding_cost[i], items.life[i]
        rivals.lost_sale_cost = greater(space.item.lost_sale_cost, 0.0)
        rivals.minimum, rivals.maximum = inputs.min_stock[row], inputs.max_stock[row]
        _simulate(inputs, results, scratch, Subject(row, i, seed))


@jitted
def _simulate(
    inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch, subject: Subject
) -> None:
    space = scratch.night.space
    warm_up = WARM_UP_DAYS + space.item.lead_time
    _forget_trials(scratch)
    _take_up(inputs, scratch, subject.row)
    for run in range(results.totals.shape[2]):
        if not inputs.chain.timeline.days:
            _load_usual(inputs, scratch, subject, inputs.first - warm_up)
            scratch.stream.state = random.mix(subject.seed, run)
            days = warm_up + inputs.days
            shape = _shape(inputs, scratch, inputs.first - warm_up, days * inputs.chain.is_marked)
            draw_days(
                space.item,
                space.profile,
                shape,
                scratch.stream,
                scratch.chances,
                scratch.demand,
                days,
            )
        for policy in range(len(POLICIES)):
            _run(inputs, results, scratch, subject, warm_up, policy, run)
            books, totals = scratch.shop.books, results.totals[subject.row, policy, run]
            costs = shops.costs(space.item, books, scratch.rivals.lost_sale_cost)
            counts = books.sold_ages, books.deliveries, books.demand, books.opening_stock
            units = books.received, books.sold, books.marked_down, books.wasted, books.on_shelf
            figures = costs + counts + units
            for n in range(len(figures)):
                totals[n] = figures[n]


@jitted
def _run(
    inputs: SimulationArrays,
    results: Simulated,
    scratch: SimulationScratch,
    subject: Subject,
    warm_up: int,
    policy: int,
    run: int,
) -> None:
    space, shop, timeline = scratch.night.space, scratch.shop, inputs.chain.timeline
    books, start = shop.books, inputs.first - warm_up
    shops.clear(books)
    screened, tuned_on = 0, where(run > 0, 0, -NEVER)
    for day in range(warm_up + inputs.days):
        if day == warm_up:
            shops.open_books(books)
        demand = scratch.demand[day]
        if timeline.days:
            place = start + day - timeline.first
            demand = scratch.replayed[place] if place >= 0 else 0.0
            screened = _learn(inputs, scratch, subject, screened, greater(place, 0))
        can_order = _load(inputs, scratch, subject, start + day)
        lost_sale = greater(outlook.lost_sale_cost_on(space, 0), 0.0)

        order = 0.0
        if not can_order:
            pass
        elif policy == FRESHLOT:
            order = _freshlot_order(inputs, scratch, day)
        elif space.item.usual_demand > 0.0 and _in_range(inputs, scratch):
            rules.choose_classic_quantity(space.item, scratch.rivals)
            stale = day - tuned_on >= where(timeline.days > 0, _RETUNE_DAYS, NEVER)
            if policy == MIN_MAX and stale and not scratch.rivals.maximum > 0.0:
                tuned_on = day
                _load_usual(inputs, scratch, subject, start + day)
                _tune(scratch, subject)
                _load(inputs, scratch, subject, start + day)
            if space.days[0].arrival != NEVER and policy == CLASSIC:
                order = rules.classic_order(space, scratch.rivals, shop, 0)
            elif space.days[0].arrival != NEVER:
                order = rules.min_max_order(space, scratch.rivals, shop, 0)
        shops.place_order(shop, order, day + outlook.arrival_of(space, 0))

        received, sold, wasted = books.received, books.sold, books.wasted
        cost = shops.total_cost(space.item, books, scratch.rivals.lost_sale_cost)
        shops.trade(space.item, space.ages, shop, day, demand)
        if space.item.listed_days > 0:
            dearer = lost_sale - scratch.rivals.lost_sale_cost
            books.repricing += dearer * (demand - (books.sold - sold))
        if run == 0 and day >= warm_up and results.daily.shape[2]:
            line = results.daily[subject.row, policy, day - warm_up]
            line[0], line[1], line[2] = (
                shops.in_millionths(order),
                books.received - received,
                demand,
            )
            line[3], line[4], line[5] = books.sold - sold, books.wasted - wasted, books.on_shelf
            line[6] = shops.total_cost(space.item, books, scratch.rivals.lost_sale_cost) - cost


@jitted
def _take_up(inputs: SimulationArrays, scratch: SimulationScratch, row: int) -> None:
    """The demand is what was sold, less refunds. No customer asked for a barcode's worth."""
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
        history.survey(work, chain, lent)
        effects.lend(chain.features, work.survey.evidence)
        effects.add_to_product(chain.features, work.survey.evidence, True)
    history.fit_effects(work, chain, lent)
    history.learn_days(work, chain, 0, 0)


@inlined
def _forget_trials(scratch: SimulationScratch) -> None:
    for weekday in range(7):
        scratch.night.space.tried_policies[weekday].is_refined = False


@jitted
def _learn(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, start: int, stop: int
) -> int:
    """Take in the history up to the timeline's day `stop`, and set the item's demand from it."""
    chain, work = inputs.chain, scratch.learning
    is_stale = history.screen_days(work, chain, start, stop) or start == 0
    if chain.is_marked and (is_stale or stop % _REFIT_DAYS == 0):
        history.survey(work, chain, stop)
        history.fit_effects(work, chain, stop)
        is_stale = True
    history.learn_days(work, chain, where(is_stale, 0, start), stop)
    mean, spread = history.usual_week(work, chain, stop, scratch.learned_profile.values)
    scratch.night.loaded.items.demand[subject.lane] = mean
    inputs.more.demand_sd[subject.row] = spread
    lifts, widths = scratch.lifts[: inputs.ahead_days], scratch.widths[: inputs.ahead_days]
    profile = scratch.learned_profile.values
    history.shape_ahead(work, chain, stop, (mean, spread), profile, lifts, widths)
    _forget_trials(scratch)
    return stop


@jitted
def _shape(
    inputs: SimulationArrays, scratch: SimulationScratch, date: int, days: int
) -> tuple[Singles, Singles]:
    """For the days from `date`. In a replay, `_learn` has just set them."""
    chain, lifts, widths = inputs.chain, scratch.lifts[:days], scratch.widths[:days]
    if not chain.timeline.days:
        today, profile = date - chain.timeline.first, scratch.learned_profile.values
        history.shape_ahead(scratch.learning, chain, today, (0.0, 0.0), profile, lifts, widths)
    return lifts, widths


@jitted
def _load_item(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, date: int
) -> None:
    night, row, weekday = scratch.night, subject.row, weekday_of(date)
    profile = night.space.profile
    loading.load_item(
        inputs.catalogue, inputs.more, row, night.loaded.items, subject.lane, weekday, night.space
    )
    if inputs.chain.timeline.days:
        loading.load_profile(scratch.learned_profile, 0, weekday, profile)
    else:
        loading.load_profile(inputs.more.weekday_profile, row, weekday, profile)


@inlined
def _prepare(scratch: SimulationScratch) -> None:
    space = scratch.night.space
    outlook.prepare(space, space.item.longest_wait + 28)


@inlined
def _load_usual(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, date: int
) -> None:
    """As `_load`, with every week alike."""
    _load_item(inputs, scratch, subject, date)
    _prepare(scratch)


@jitted
def _load(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, date: int
) -> bool:
    """Set the workspace for the night before `date`. Returns whether a delivery is in sight."""
    space = scratch.night.space
    _load_item(inputs, scratch, subject, date)
    can_order = dated.load_calendar(space, inputs.calendar, subject.row, date)
    shape = _shape(inputs, scratch, date, inputs.ahead_days)
    dated.load_demand(space, shape, scratch.no_forecast, 0)
    if inputs.ahead_days:
        _forget_trials(scratch)
    _prepare(scratch)
    return can_order


@jitted
def _freshlot_order(inputs: SimulationArrays, scratch: SimulationScratch, day: int) -> float:
    """Write the stock and the open orders down as a night's files would, and ask `reorder`."""
    space, stock, orders = scratch.night.space, scratch.stock, scratch.open_orders
    stock.stops[0] = orders.stops[0] = 0
    for n in range(scratch.shop.books.lots):
        lot = scratch.shop.lots[n]
        units, arrival = lot.units / MILLIONTHS, lot.arrival - day
        if arrival < 0:
            expiry = where(space.item.life < NEVER, float(expiry_of(space.item, arrival)), NAN)
            _write_line(stock, units, NAN, expiry)
        else:
            _write_line(orders, units, float(arrival), NAN)
    loading.load_stock(space, stock, 0)
    loading.load_open_orders(space, orders, 0)
    choose_policy(space, inputs.drop_unprofitable != 0)
    return decide(space).quantity


@inlined
def _write_line(lines: Lines, quantity: float, day: float, other: float) -> None:
    n = lines.stops[0]
    lines.quantity[n], lines.day[n], lines.other[n], lines.stops[0] = quantity, day, other, n + 1


@jitted
def _in_range(inputs: SimulationArrays, scratch: SimulationScratch) -> bool:
    """The range is the buyer's choice, and so it is the same for every policy."""
    space = scratch.night.space
    space.shelf.known = 0
    if not inputs.drop_unprofitable:
        return True
    choose_policy(space, True)
    return space.policy.method != DROPPED


@jitted
def _tune(scratch: SimulationScratch, subject: Subject) -> None:
    """On demand of its own, so that the min-max levels have no hindsight."""
    space = scratch.night.space
    choose_policy(space, False)  # sets the service level that freshlot is held to
    scratch.stream.state = random.mix(subject.seed, NEVER)
    days = space.item.lead_time + WARM_UP_DAYS + rules.TRIAL_DAYS
    plain = scratch.lifts[:0], scratch.widths[:0]
    draw_days(
        space.item,
        space.profile,
        plain,
        scratch.stream,
        scratch.chances,
        scratch.trial_demand,
        days,
    )
    rules.tune_min_max(space, scratch.rivals, scratch.trial_shop, scratch.trial_demand)
