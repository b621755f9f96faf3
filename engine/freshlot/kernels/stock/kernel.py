"""From one series' records and sales to its likely stock, and the scores of a shop's habits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import copy_record, greater, is_nan, lesser, sqrt, where
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Matrix, Singles, allocate
from freshlot.kernels.stock.days import (
    Events,
    StockDays,
    first_sound_day,
    lay_out,
    reconcile,
    tonight_of,
)
from freshlot.kernels.stock.replay import KEEPS, Item, explains_sales, idle_before, replay
from freshlot.kernels.stock.shelves import Filter, Habits, expected

MOST_LOTS = 6
"""The lots that an order is given. More would barely move it, and each costs it time."""
SELL_OUT_DAYS = 14
"""The last days whose sell-outs are counted."""

_LEAST_LOT = 0.04  # of the stock: a smaller lot joins the next
_EVEN_IF_GONE = 0.1  # the doubt that is left when all the records say that the stock has gone


class Records(NamedTuple):
    """What is known of each series besides its sales. With no `life`, no stock is worked out."""

    events: Events
    life: Floats
    case: Floats
    fifo_share: Floats  # or NaN, to go by the habits
    spoilage: Floats
    days_empty: Floats
    is_dated: Codes
    seed: Ints
    group: Ints  # its place in `habits`
    habits: Sequence[Habits]
    has_waste: int


class Likely(NamedTuple):
    """What is found of each series."""

    likely_stock: Floats  # or NaN, if the stock stands as it was given
    stock_sd: Floats
    gone: Floats  # the chance that all of it has vanished
    expired: Floats  # the units that went out of date last night, and were not written off
    sell_outs: Floats
    sold_last_7_days: Floats
    idle_demand: Floats  # a day's, as it was expected after its last sale
    replayed_days: Ints
    is_bare: Codes  # whether the days since its last sale are put down to an empty shelf
    is_excused: Codes  # and whether they were left out of its demand
    lots: Matrix[Singles]  # by series and lot
    expiries: Matrix[NDArray[np.int16]]


def no_records() -> Records:
    whole, figures, codes = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.uint8)
    events = Events(whole, codes, np.zeros(0, np.int16), figures, np.zeros(0, np.float32))
    return Records._make([events, *[figures] * 5, codes, whole, whole, allocate(Habits, 1), False])


def new_likely(count: int) -> Likely:
    figures, flags = np.zeros((7, count)), np.zeros((2, count), np.uint8)
    lots = (np.zeros((count, MOST_LOTS), kind) for kind in (np.float32, np.int16))
    return Likely._make([*figures, np.zeros(count, np.int64), *flags, *lots])


@inlined
def _item(records: Records, series: int) -> Item:
    life = where(records.life[series] < KEEPS, records.life[series], float(KEEPS))
    about = records.spoilage[series], records.days_empty[series], records.is_dated[series] != 0
    return Item(life, records.case[series], *about, records.seed[series])


@inlined
def _take_habits(state: Filter, habits: Habits, fifo_share: float) -> None:
    copy_record(habits, state.habits)
    state.habits.fifo_share = where(is_nan(fifo_share), habits.fifo_share, fifo_share)


@jitted
def take_up(records: Records, series: int, days: StockDays, earliest: int) -> int:
    """Lay out a series' records, once its sales are there. Returns the first day to play."""
    tonight = tonight_of(days)
    first = greater(lay_out(records.events, series, days), earliest)
    reconcile(days, first, records.case[series], records.has_waste != 0)
    first = first_sound_day(days, first, records.case[series], records.has_waste != 0)
    for t in range(first, tonight):  # unseen write-offs sink a figure that is worked back to
        if not (days[t].is_given or records.has_waste):
            days[t].book = greater(days[t].book, days[tonight].book)
    return first


@jitted
def infer(
    state: Filter, records: Records, series: int, days: StockDays, first: int, likely: Likely
) -> None:
    """Work out a series' `sold_out` days and its stock, once its forecasts are in its days."""
    tonight = tonight_of(days)
    shelves, item = state.shelves, _item(records, series)
    _take_habits(state, records.habits[records.group[series]], records.fifo_share[series])
    was_empty = replay(state, days, first, item)
    if not explains_sales(state, days, first):
        first, was_empty = tonight, replay(state, days, tonight, item)
    idle, excused = idle_before(days, tonight), 0.0
    for t in range(tonight - idle, tonight):
        excused += days[t].sold_out > 0.5 or not days[t].has_traded
    likely.idle_demand[series] = days[tonight - greater(idle, 1)].level
    likely.is_excused[series] = idle > 0 and 2.0 * excused > idle
    likely.is_bare[series] = likely.is_excused[series] or (was_empty and first > tonight - idle)
    for t in range(tonight - SELL_OUT_DAYS, tonight):
        likely.sell_outs[series] += days[t].sold_out
    there, stock = shelves.total * (1.0 - shelves.gone), days[tonight].likely
    square = expected(shelves, shelves.total * there)
    square += _EVEN_IF_GONE * expected(shelves, shelves.total * shelves.total * shelves.gone)
    likely.stock_sd[series] = sqrt(greater(square - stock * stock, 0.0))
    likely.gone[series] = expected(shelves, shelves.gone)
    likely.replayed_days[series], likely.expired[series] = tonight - first, shelves.expired
    is_doubted = first < tonight or likely.stock_sd[series] > 0.01 * shelves.piece
    likely.likely_stock[series] = where(is_doubted, stock, NAN)
    _write_lots(state, tonight, stock, likely.lots[series], likely.expiries[series])


@jitted
def _write_lots(
    state: Filter, tonight: int, stock: float, units: Singles, expiries: np.ndarray
) -> None:
    """Write each lot's mean, the oldest first. Small ones are merged, at their mean expiry."""
    shelves, count, held, days_left = state.shelves, 0, 0.0, 0.0
    least = where(shelves.end - shelves.first > MOST_LOTS, 1.0 / MOST_LOTS, _LEAST_LOT) * stock
    for n in range(shelves.first, shelves.end):
        lot = state.lots[n]
        mean = expected(shelves, lot.stock * (1.0 - shelves.gone))
        held, days_left = held + mean, days_left + mean * greater(lot.expiry - tonight, 0)
        is_last, has_room = n == shelves.end - 1, count < MOST_LOTS - 1
        if held > 0.0 and (is_last or (has_room and held >= least)):
            units[count], expiries[count] = held, lesser(int(days_left / held + 0.5), KEEPS)
            count, held, days_left = count + 1, 0.0, 0.0


@Kernel
def score_habits(
    state: Filter,
    days: StockDays,
    records: Records,
    tables: Sequence[StockDays],
    firsts: Ints,
    chosen: Ints,
    scores: Floats,
) -> None:
    """Set the log likelihood of each chosen series' records, under its group's habits."""
    for place in range(len(chosen)):
        series = chosen[place]
        _take_habits(state, records.habits[records.group[series]], records.fifo_share[series])
        for t in range(len(days)):  # the replay writes on them, and other threads share them
            copy_record(tables[series][t], days[t])
        replay(state, days, firsts[series], _item(records, series))
        scores[place] = state.shelves.log_likelihood
