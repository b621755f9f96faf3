"""The shelves that an item may have, one on each path: the particles of the filter."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    PATHS,
    Paths,
    anywhere,
    filled,
    maximum,
    mean_of,
    minimum,
    numbered,
    on_path,
    select,
    shuffled,
)
from freshlot.kernels.compiling.primitives import copy_record, where
from freshlot.kernels.numerics.lanes import allocate
from freshlot.kernels.numerics.random import mix

_DRAW_ROWS = 1021  # a prime, so that no day's draws soon come round again
_DRAWS_A_DAY = 32
_LOTS_A_DAY = 3  # its delivery, and at most two that turn up
_MOST_UNEVEN = 1.7  # mean square of weights with a mean of 1: about 19 effective shelves of 32


class Habits:
    """A shop's ways, as the filter takes them."""

    theft: float  # the share of the stock that goes in a day with no record
    recorded: float  # the chance that expired units are written off
    damaged: float  # the chance that something else is, in a day
    fifo_share: float
    life_share: float  # of the catalogue's life, with which goods arrive
    counting: float  # the chance that a book figure with no `last_counted` is a count


class Shelves:
    weight: Paths  # with a mean of 1
    total: Paths
    gone: Paths  # the chance that all of it is lost or out of sight, which is not sampled
    theft: Paths
    sell_outs: Paths  # a bit for each of the last days, with the latest lowest
    first: int  # its lots are lots[first:end], by expiry
    end: int
    life: int
    case: float
    piece: float  # the least amount that matters
    width: float  # of the errors that no habit explains
    draw: int  # the day's first row of the draws
    expired: float  # the units that went last night with no record
    log_likelihood: float
    undamaged: float  # that of a day with nothing to write off
    unexplained: float  # the days whose sales no record had brought


class Lot:
    stock: Paths
    expiry: int
    is_dated: int  # by a record, and not by the usual life


class Draws:
    chance: Paths


class Filter(NamedTuple):
    habits: Habits
    shelves: Shelves
    lots: Sequence[Lot]
    draws: Sequence[Draws]


@functools.cache
def _draws() -> Sequence[Draws]:
    """Make rows of random numbers, each with one in each of `PATHS` equal strata."""
    keys = np.array([mix(n, 1) for n in range(_DRAW_ROWS * PATHS)]).reshape(-1, PATHS)
    table = allocate(Draws, _DRAW_ROWS)
    table.chance = (keys.argsort(axis=1) + (keys % 1024 + 0.5) / 1024) / PATHS
    return table  # type: ignore[no-any-return]


def new_filter(days: int) -> Filter:
    return Filter(allocate(Habits), allocate(Shelves), allocate(Lot, _LOTS_A_DAY * days), _draws())


@inlined
def begin_day(state: Filter, seed: int, day: int) -> None:
    state.shelves.draw = (seed + day * _DRAWS_A_DAY) % _DRAW_ROWS


@inlined
def draw(state: Filter) -> Paths:
    """Return the day's next random numbers, from 0 to 1."""
    shelves = state.shelves
    shelves.draw = where(shelves.draw + 1 < _DRAW_ROWS, shelves.draw + 1, 0)
    return state.draws[shelves.draw].chance


@inlined
def expected(shelves: Shelves, figure: Paths) -> float:
    return mean_of(shelves.weight * figure)


@jitted
def add_lot(state: Filter, stock: Paths, expiry: int, is_dated: bool) -> None:
    shelves, lots, place = state.shelves, state.lots, state.shelves.end
    while place > shelves.first and lots[place - 1].expiry > expiry:
        copy_record(lots[place - 1], lots[place])
        place -= 1
    lots[place].stock, lots[place].expiry, lots[place].is_dated = stock, expiry, is_dated
    shelves.end, shelves.total = shelves.end + 1, shelves.total + stock


@jitted
def take(state: Filter, oldest: Paths, newest: Paths) -> None:
    """Take so many units from each end of the shelf, as far as there are any."""
    shelves, lots = state.shelves, state.lots
    low, high, before, total = oldest, shelves.total - newest, filled(0.0), filled(0.0)
    for n in range(shelves.first, shelves.end):
        after = before + lots[n].stock
        left = maximum(minimum(after, high) - maximum(before, low), 0.0)
        lots[n].stock, before, total = left, after, total + left
    shelves.total = total
    while shelves.first < shelves.end and not anywhere(lots[shelves.first].stock > 0.0):
        shelves.first += 1


@jitted
def turn_up(state: Filter, units: Paths, today: int) -> None:
    """Add units that were not thought to be there, to a lot that lasts past today."""
    shelves = state.shelves
    if shelves.first < shelves.end and state.lots[shelves.end - 1].expiry > today:
        lot = state.lots[shelves.end - 1]
        lot.stock, shelves.total = lot.stock + units, shelves.total + units
    else:
        add_lot(state, units, today + (shelves.life + 1) // 2, False)


@jitted
def resample(state: Filter) -> None:
    """Copy the likely shelves over the unlikely ones, by systematic resampling, if they differ."""
    shelves = state.shelves
    if expected(shelves, shelves.weight) < _MOST_UNEVEN:
        return
    marks, sources, so_far = numbered() + on_path(draw(state), 0), filled(0.0), 0.0
    for path in range(PATHS - 1):
        so_far += on_path(shelves.weight, path)
        sources = sources + select(marks >= so_far, 1.0, 0.0)
    for n in range(shelves.first, shelves.end):
        state.lots[n].stock = shuffled(state.lots[n].stock, sources)
    shelves.total, shelves.gone = shuffled(shelves.total, sources), shuffled(shelves.gone, sources)
    shelves.theft = shuffled(shelves.theft, sources)
    shelves.sell_outs, shelves.weight = shuffled(shelves.sell_outs, sources), filled(1.0)
