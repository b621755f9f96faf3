"""Runs each row of a batch day by day, under each policy, on the same demand."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, where
from freshlot.kernels.demand import kernel as history
from freshlot.kernels.demand import learner as learning
from freshlot.kernels.demand.calendar import MILLIONTHS, Calendar
from freshlot.kernels.demand.days import SeriesLines, lay_out
from freshlot.kernels.demand.kernel import weekday_of
from freshlot.kernels.demand.screening import IMPOSSIBLE
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.loading import load_block
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.models.registry import MODEL_COUNT
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, allocate
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.kernels.ordering import kernel as nightly
from freshlot.kernels.ordering import loading, outlook
from freshlot.kernels.ordering.decision import decide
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
_LONGEST = MAX_DAYS + WARM_UP_DAYS + MAX_LEAD_DAYS


class SimulationArrays(NamedTuple):
    catalogue: CatalogueArrays
    more: ReorderArrays  # a backtest writes each night's demand_sd into it
    min_stock: Floats
    max_stock: Floats
    names: Codes  # each row's store and SKU, which seed its demand
    name_offsets: Ints
    history: SeriesLines
    calendar: Calendar  # of no days, for random demand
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
    learning: history.Learning
    replayed: Floats  # by the calendar's day
    demand: Floats
    trial_demand: Floats
    learned_profile: Ragged
    stock: Lines
    open_orders: Lines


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
        learning=history.new_learning(_LONGEST),
        replayed=np.zeros(_LONGEST),
        demand=np.zeros(_LONGEST),
        trial_demand=np.zeros(_LONGEST),
        learned_profile=Ragged(np.ones(7), np.array([0, 7])),
        stock=new_lines(),
        open_orders=new_lines(),
    )


@Kernel
def simulate_rows(inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch) -> None:
    catalogue, night, rivals = inputs.catalogue, scratch.night, scratch.rivals
    screen(catalogue, 0, len(catalogue.fault))
    for model in range(MODEL_COUNT):
        start = 0
        while start < len(catalogue.fault):
            count, start = load_block(catalogue, model, start, night.loaded)
            for i in range(count):
                row, items, space = night.loaded.rows[i], night.loaded.items, night.space
                if catalogue.fault[row] != 0:
                    continue
                offsets = inputs.name_offsets
                seed = random.seed_of(inputs.seed, inputs.names, offsets[row], offsets[row + 1])
                loading.load_item(catalogue, inputs.more, row, items, i, 0, space.item)
                loading.load_ages(model, items, night.loaded.curves, i, space.item, space.ages)
                rivals.storage_cost, rivals.life = items.holding_cost[i], items.life[i]
                rivals.lost_sale_cost = greater(space.item.lost_sale_cost, 0.0)
                rivals.minimum, rivals.maximum = inputs.min_stock[row], inputs.max_stock[row]
                _simulate(inputs, results, scratch, Subject(row, i, seed))


@jitted
def _simulate(
    inputs: SimulationArrays, results: Simulated, scratch: SimulationScratch, subject: Subject
) -> None:
    space, tools = scratch.night.space, scratch.night.tools
    warm_up = WARM_UP_DAYS + space.item.lead_time
    _forget_trials(scratch)
    if inputs.calendar.days:
        _prepare_replay(inputs, scratch, subject.row)
    for run in range(results.totals.shape[2]):
        if not inputs.calendar.days:
            _load(inputs, scratch, subject, inputs.first - warm_up)
            scratch.stream.state = random.mix(subject.seed, run)
            days = warm_up + inputs.days
            draw_days(
                space.item, tools.profile, scratch.stream, tools.chances, scratch.demand, days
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
    space, shop, calendar = scratch.night.space, scratch.shop, inputs.calendar
    books, start = shop.books, inputs.first - warm_up
    shops.clear(books)
    screened, tuned_on = 0, where(run > 0, 0, -NEVER)
    for day in range(warm_up + inputs.days):
        if day == warm_up:
            shops.open_books(books)
        demand = scratch.demand[day]
        if calendar.days:
            place = start + day - calendar.first
            demand = scratch.replayed[place] if place >= 0 else 0.0
            screened = _learn(inputs, scratch, subject, screened, greater(place, 0))
        _load(inputs, scratch, subject, start + day)

        order = 0.0
        if policy == FRESHLOT:
            order = _freshlot_order(inputs, scratch, day)
        elif space.item.usual_demand > 0.0 and _in_range(inputs, scratch):
            rules.choose_classic_quantity(space.item, scratch.rivals)
            stale = day - tuned_on >= where(calendar.days > 0, _RETUNE_DAYS, NEVER)
            if policy == MIN_MAX and stale and not scratch.rivals.maximum > 0.0:
                tuned_on = day
                _tune(scratch, subject)
            if space.days[0].arrival != NEVER and policy == CLASSIC:
                order = rules.classic_order(space, scratch.rivals, shop, 0)
            elif space.days[0].arrival != NEVER:
                order = rules.min_max_order(space, scratch.rivals, shop, 0)
        shops.place_order(shop, order, day + outlook.arrival_of(space.item, 0))

        received, sold, wasted = books.received, books.sold, books.wasted
        cost = shops.total_cost(space.item, books, scratch.rivals.lost_sale_cost)
        shops.trade(space.item, space.ages, shop, day, demand)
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
def _prepare_replay(inputs: SimulationArrays, scratch: SimulationScratch, row: int) -> None:
    """The demand is what was sold, less refunds. No customer asked for a barcode's worth."""
    calendar, days, before = inputs.calendar, scratch.learning.days, 0.0
    lay_out(inputs.history, row, calendar, days)
    history.screen_days(scratch.learning, calendar, 0, calendar.days)
    for day in range(calendar.days):
        if days[calendar.period_end[day]].verdict != IMPOSSIBLE:
            before = floor(history.units_on(days, calendar, day) + 0.5)
        scratch.replayed[day] = before


@inlined
def _forget_trials(scratch: SimulationScratch) -> None:
    for weekday in range(7):
        scratch.night.space.tried[weekday].known = False


@jitted
def _learn(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, start: int, stop: int
) -> int:
    """Take in the history up to the calendar's day `stop`, and set the item's demand from it."""
    calendar, store, work = inputs.calendar, inputs.history.store[subject.row], scratch.learning
    first = _periods_before(calendar, start)
    if history.screen_days(work, calendar, start, stop) or start == 0:
        learning.forget(work.learner)
        first = 0
    for day in range(first, _periods_before(calendar, stop)):
        history.learn_day(work, calendar, store, day)
    profile = scratch.learned_profile.values
    mean, spread = history.forecast(work.learner, calendar, store, stop, profile)
    scratch.night.loaded.items.demand[subject.lane], inputs.more.demand_sd[subject.row] = (
        mean,
        spread,
    )
    _forget_trials(scratch)
    return stop


@inlined
def _periods_before(calendar: Calendar, day: int) -> int:
    """The days whose totals are known by then."""
    return greater(calendar.period_end[day] + 1 - calendar.period_days[day], 0)


@jitted
def _load(
    inputs: SimulationArrays, scratch: SimulationScratch, subject: Subject, date: int
) -> None:
    """Set the workspace for the night before `date`."""
    night, row, weekday = scratch.night, subject.row, weekday_of(date)
    item, profile = night.space.item, night.tools.profile
    loading.load_item(
        inputs.catalogue, inputs.more, row, night.loaded.items, subject.lane, weekday, item
    )
    if inputs.calendar.days:
        loading.load_profile(scratch.learned_profile, 0, weekday, profile)
    else:
        loading.load_profile(inputs.more.weekday_profile, row, weekday, profile)
    outlook.prepare(item, profile, night.space.days, item.lead_time + 28)


@jitted
def _freshlot_order(inputs: SimulationArrays, scratch: SimulationScratch, day: int) -> float:
    """Write the stock and the open orders down as a night's files would, and ask `reorder`."""
    space, tools, stock, orders = (
        scratch.night.space,
        scratch.night.tools,
        scratch.stock,
        scratch.open_orders,
    )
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
    policy = choose_policy(space, tools, inputs.drop_unprofitable != 0)
    return decide(space, tools, policy).quantity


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
    return choose_policy(space, scratch.night.tools, True).method != DROPPED


@jitted
def _tune(scratch: SimulationScratch, subject: Subject) -> None:
    """On demand of its own, so that the min-max levels have no hindsight."""
    space, tools = scratch.night.space, scratch.night.tools
    choose_policy(space, tools, False)  # sets the service level that freshlot is held to
    scratch.stream.state = random.mix(subject.seed, NEVER)
    days = space.item.lead_time + WARM_UP_DAYS + rules.TRIAL_DAYS
    draw_days(space.item, tools.profile, scratch.stream, tools.chances, scratch.trial_demand, days)
    rules.tune_min_max(space, scratch.rivals, scratch.trial_shop, scratch.trial_demand)
