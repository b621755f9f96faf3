"""Plays an item's last weeks again, as a particle filter, to find its likely stock and sell-outs.

DeHoratius, Mersereau and Schrage (2008) keep such a belief about the total stock. Here each
particle is a whole shelf of lots, since goods also go by expiring.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    PATHS,
    Paths,
    filled,
    maximum,
    numbered,
    rounded_down,
    select,
)
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, sqrt, where
from freshlot.kernels.numerics.elementary import TINY, log
from freshlot.kernels.stock import trading
from freshlot.kernels.stock.days import (
    LONGEST_STOCK_OUT,
    SAID_IN_STOCK,
    UNSAID,
    StockDays,
    tonight_of,
)
from freshlot.kernels.stock.shelves import Filter, add_lot, begin_day, draw, expected, resample

SURPRISING = 0.01
"""A run of days with no sale is no accident if its chance is below this."""
KEEPS = 10_000
"""The life of goods that do not expire."""

_LAG = 8  # days of later records by which a day's sell-out is judged
_PIECES_A_DAY = 20.0  # a finer piece would tell no more, and take longer
_NEW_THEFT = 1 / 56  # the chance that a shelf's own rate of theft changes in a day
_UNDATED_PARTS = 3
_UNSEEN_WASTE = 0.1  # of the sales: about what expires, before any of it is written off
_USUAL_COVER = 7.0  # days of demand: few shelves hold more, whatever the life
_LONGEST_UNCOUNTED = 28.0  # days, where nothing says when the book was last counted
_LONGEST_PHANTOM = 14  # idle days. With no record of deliveries, one has most likely come by then.
_MOST_UNEXPLAINED, _FEWEST_UNEXPLAINED = 0.25, 3.0  # of the days with a sale, and days


class Item(NamedTuple):
    life: float
    case: float
    spoilage: float  # the share of the stock that spoils in a day
    days_empty: float  # the most for which tonight's lots show that the shelf has been empty
    is_dated: bool  # whether tonight's lots are
    seed: int


@inlined
def idle_before(days: StockDays, today: int) -> int:
    """Count the days since the last sale, or 0 if the tills say that most of them had stock."""
    idle = stocked = 0
    while idle < today and not days[today - 1 - idle].sold > 0.0:
        idle, stocked = idle + 1, stocked + (days[today - 1 - idle].says == SAID_IN_STOCK)
    while idle > 0 and not days[today - idle].has_traded:
        idle -= 1
    return where(2 * stocked <= idle, idle, 0)


@inlined
def _mark(days: StockDays, start: int, stop: int, chance: float) -> None:
    for t in range(start, stop):
        days[t].sold_out += (1.0 - days[t].sold_out) * chance


@jitted
def _open(state: Filter, days: StockDays, first: int, item: Item, demand: float) -> None:
    """Fill the shelves from the first book figure, less what it is likely to overstate."""
    tonight = tonight_of(days)
    shelves, habits, day = state.shelves, state.habits, days[first]
    book = greater(where(day.count_chance == 1.0, day.count, day.book), 0.0)
    shelves.first = shelves.end = 0
    shelves.total = shelves.sell_outs = shelves.gone = filled(0.0)
    shelves.weight, shelves.log_likelihood, shelves.unexplained = filled(1.0), 0.0, 0.0
    shelves.expired, shelves.undamaged = 0.0, log(1.0 - habits.damaged)
    shelves.theft = _theft(state, item)
    unsaid = lesser(lesser(1.0 / habits.counting - 1.0, _LONGEST_UNCOUNTED), float(tonight - first))
    uncounted = where(is_nan(day.last_counted), unsaid, first - 1.0 - day.last_counted)
    usual = demand * lesser(0.5 * shelves.life, _USUAL_COVER) + shelves.case
    # A book that has always been low leaves little to steal, and sells before it can expire.
    held = lesser(book + demand, usual)
    slow = lesser(book / (demand * 0.5 * shelves.life + TINY), 1.0) ** 2
    expiring = _UNSEEN_WASTE * demand * slow * (1.0 - habits.recorded)
    drift = where(day.count_chance == 1.0, 0.0, uncounted) * (habits.theft * held + expiring)
    stock = filled(book)
    if drift > 0.0 and book > 0.0:
        # Even steps of a range, weighed by heavy-tailed priors on the stock and on the drift.
        most = lesser(book, 4.0 * usual)
        least = greater(most - 6.0 * drift, 0.0)
        stock = least + (most - least) * (numbered() * (1.0 / (PATHS - 1)))
        stock = book - rounded_down((book - stock) * (1.0 / shelves.piece) + 0.5) * shelves.piece
        stock = maximum(stock, 0.0)
        rare, full = 1.0 + (book - stock) * (0.25 / drift), 1.0 + stock * stock * (0.5 / usual**2)
        trading.weigh(shelves, 1.0 / (rare * rare * rare * rare * full * full))
        shelves.log_likelihood = 0.0
    oldest = shelves.life // 2
    parts = where(shelves.life < KEEPS, greater(lesser(oldest, _UNDATED_PARTS), 1), 1)
    for part in range(parts):  # evenly from a day old to half its life
        age = lesser(1 + part * (oldest - 1) // greater(parts - 1, 1), shelves.life - 1)
        add_lot(state, stock * (1.0 / parts), first + shelves.life - 1 - age, False)


@inlined
def _theft(state: Filter, item: Item) -> Paths:
    """Draw each shelf's own daily loss. The square of a uniform has about the spread of items'."""
    chance, habits = draw(state), state.habits
    theft: Paths = chance * chance * (3.0 * habits.theft)
    return theft + item.spoilage * (1.0 - habits.recorded)


@jitted
def _judge_idle_start(state: Filter, days: StockDays, first: int, item: Item, idle: int) -> bool:
    """Judge the days with no sale before the records begin. Says whether the shelf was empty."""
    tonight = tonight_of(days)
    shelves, day, chance = state.shelves, days[first], days[first - 1].idle_chance
    stock = where(day.count_chance == 1.0, day.count, day.book)
    if not stock > 0.0 or (first == tonight and 2.0 * item.days_empty >= idle):
        # Goods with a short life may have come and been thrown away in that time.
        if idle < LONGEST_STOCK_OUT and (chance < SURPRISING or item.life > idle):
            _mark(days, first - idle, first, 1.0)
        return True
    # A book that is far above the usual stock has had deliveries, which did not sell either.
    usual = days[first - idle].level * _USUAL_COVER + 2.0 * shelves.case
    is_believed = day.last_counted >= first - idle or day.count_chance == 1.0 or item.is_dated
    if chance < SURPRISING and idle < _LONGEST_PHANTOM and stock <= usual and not is_believed:
        shelves.gone = filled(trading.VANISHING / (trading.VANISHING + chance))
    return False


@jitted
def replay(state: Filter, days: StockDays, first: int, item: Item) -> bool:
    """Fill in each day's `sold_out` and `likely`, and leave tonight's shelves in the filter.

    Returns whether the shelf was empty on the idle days before `first`.
    """
    tonight = tonight_of(days)
    shelves, habits, demand, is_whole = state.shelves, state.habits, 0.0, True
    idle = idle_before(days, first)
    since = lesser(first - idle, tonight - 1)  # the earlier days may have no forecast
    for t in range(since, tonight):
        demand += days[t].level / (tonight - since)
    for t in range(tonight):
        is_whole &= days[t].sold == floor(days[t].sold) and item.case == floor(item.case)
        days[t].sold_out = 0.0
    piece = greater(demand / _PIECES_A_DAY, 1e-6)
    shelves.piece, shelves.case = (
        where(is_whole, greater(floor(piece + 0.5), 1.0), piece),
        item.case,
    )
    shelves.width = shelves.piece * (1.0 + 0.5 * sqrt(demand / shelves.piece))
    life = greater(floor(item.life * habits.life_share + 0.5), 1.0)
    shelves.life = int(where(item.life < KEEPS, life, float(KEEPS)))

    begin_day(state, item.seed, first - 1)
    _open(state, days, first, item, demand)
    was_empty = idle > 0 and _judge_idle_start(state, days, first, item, idle)
    doubted_from, may_vanish = first - idle, True
    for t in range(first, tonight):
        day, before = days[t], where(days[t - 1].sold > 0.0, 1.0, float(days[t - 1].idle_chance))
        begin_day(state, item.seed, t)
        day.likely = expected(shelves, shelves.total * (1.0 - shelves.gone))
        if day.received > 0.0:
            gone = expected(shelves, shelves.gone)
            _mark(days, doubted_from, t, gone)
            # If this lot does not sell either, it is the demand that has gone.
            doubted_from, may_vanish = t, may_vanish and gone < 0.5
            trading.deliver(state, day, t)
        if day.sold > 0.0:
            doubted_from, may_vanish = t + 1, True
        elif may_vanish and day.has_traded:
            shelves.gone = shelves.gone + (1.0 - shelves.gone) * trading.VANISHING
        no_sale = where(before > 0.0, day.idle_chance / before, 1.0)
        sold_out = trading.sell(state, day, t, no_sale, days[t + 1].book)
        shelves.sell_outs = shelves.sell_outs * 2.0 + sold_out
        if days[t + 1].count_chance == 1.0 and not days[t + 1].count > 0.0:
            _mark(days, doubted_from, t + 1, _gone_if_empty(state))
            doubted_from = t + 1
        trading.close(state, day, days[t + 1], t)
        if days[t + 1].is_given and not day.is_given:
            trading.hold_to_book(state, days[t + 1].book, not is_nan(day.written_off))
        resample(state)
        shelves.theft = select(draw(state) < _NEW_THEFT, _theft(state, item), shelves.theft)
        if t - first >= _LAG:
            _read_sell_out(state, days, t - _LAG, _LAG)
    for t in range(greater(tonight - _LAG, first), tonight):
        _read_sell_out(state, days, t, tonight - 1 - t)
    _mark(days, doubted_from, tonight, expected(shelves, shelves.gone))
    days[tonight].likely = expected(shelves, shelves.total * (1.0 - shelves.gone))
    for t in range(tonight):
        days[t].sold_out *= days[t].says == UNSAID and days[t].has_traded != 0
    return was_empty


@inlined
def _gone_if_empty(state: Filter) -> float:
    """Return the chance that the stock had vanished, given a count that found none."""
    shelves = state.shelves
    gone = expected(shelves, shelves.gone)
    return gone / (gone + (1.0 - gone) * SURPRISING)


@inlined
def _read_sell_out(state: Filter, days: StockDays, day: int, bit: int) -> None:
    """Take the oldest day's bit off each shelf, and note how likely it is."""
    shelves, size = state.shelves, float(1 << bit)
    is_set = select(shelves.sell_outs >= size, 1.0, 0.0)
    shelves.sell_outs = shelves.sell_outs - is_set * size
    _mark(days, day, day + 1, expected(shelves, is_set))


@inlined
def explains_sales(state: Filter, days: StockDays, first: int) -> bool:
    """Say whether the records account for the sales. Those of goods made in the store may not."""
    tonight = tonight_of(days)
    selling = 0.0
    for t in range(first, tonight):
        selling += days[t].sold > 0.0
    return state.shelves.unexplained <= greater(_MOST_UNEXPLAINED * selling, _FEWEST_UNEXPLAINED)
