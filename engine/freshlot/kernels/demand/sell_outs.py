"""Learns the last weeks twice: as sold, and then with the sell-outs that the records show.

The first pass gives the stock's filter each day's forecast, by which it weighs that day's sales.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import on_path
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.compiling.wide import WIDTH, repeated
from freshlot.kernels.demand import forecasts
from freshlot.kernels.demand.days import IN_STOCK, INHERITED, SOLD_OUT, units_on
from freshlot.kernels.demand.learner import conditions, steps
from freshlot.kernels.demand.learner.state import Learner, copy_learner, new_learner
from freshlot.kernels.demand.screening import IMPOSSIBLE
from freshlot.kernels.demand.series import Learning
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline, whole_periods
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Floats, Ints, allocate
from freshlot.kernels.stock import kernel as stock
from freshlot.kernels.stock.days import (
    REPLAYED_DAYS,
    SAID_IN_STOCK,
    SAID_SOLD_OUT,
    UNSAID,
    StockDay,
    table_days,
    tonight_of,
)
from freshlot.kernels.stock.kernel import Likely, Records
from freshlot.kernels.stock.replay import idle_before
from freshlot.kernels.stock.shelves import Filter, new_filter

_FAINTEST = 0.03  # chance of a sell-out that is worth learning from


class Replaying(NamedTuple):
    """The workspace. `tables` and `firsts` have room for every lane, or for every series."""

    filter_: Filter
    tables: Sequence[Sequence[StockDay]]
    firsts: Ints
    earlier: Learner  # as it was before the last weeks
    looks_back: int  # whether every day's forecast is wanted, and not the demand to come


def new_replaying(
    series: int = WIDTH, replayed_days: int = REPLAYED_DAYS, looks_back: bool = False
) -> Replaying:
    count, days = -(-max(series, 1) // WIDTH) * WIDTH, table_days(replayed_days)
    tables, firsts = allocate(StockDay, count * days).reshape(count, -1), np.zeros(count, np.int64)
    return Replaying(new_filter(days), tables, firsts, new_learner(), looks_back)


@jitted
def take_up(
    work: Learning,
    timeline: Timeline,
    records: Records,
    replaying: Replaying,
    likely: Likely,
    series: int,
) -> None:
    """Lay out the last weeks of the series that the workspace holds. Call `write_past` first."""
    tonight = tonight_of(replaying.tables[0])
    days, lane, shift = (
        replaying.tables[series % len(replaying.tables)],
        series % WIDTH,
        timeline.days - tonight,
    )
    earliest = where(timeline.period == 1, timeline.opening[work.subject.store] - shift, tonight)
    for t in range(tonight):
        day, place = days[t], t + shift
        day.sold, day.says, day.has_traded, day.is_impossible = 0.0, UNSAID, False, False
        day.level, day.expected, day.idle_chance, day.pooled_shape = 0.0, 0.0, 1.0, 1.0
        day.reduced = day.bargains = 0.0
        if place >= 0:
            sales = work.days[timeline.period_end[place]]
            day.is_impossible = sales.verdict == IMPOSSIBLE
            moved = where(day.is_impossible, 0.0, sales.sold - sales.returned)
            day.sold = moved if timeline.period == 1 else units_on(work.days, timeline, place)
            if work.stickers.signs.has_stickers and not day.is_impossible:
                stickers = work.stickers.days[timeline.period_end[place]]
                days_shared = timeline.period_days[place]
                day.sold += stickers.bargains / days_shared
                day.reduced = stickers.reduced / (days_shared * MILLIONTHS)
                day.bargains = stickers.bargains / (days_shared * MILLIONTHS)
            day.sold /= MILLIONTHS
            day.says = where(sales.marks & IN_STOCK, SAID_IN_STOCK, UNSAID)
            day.says = where(sales.marks & SOLD_OUT, SAID_SOLD_OUT, int(day.says))
            day.has_traded = work.past[place, lane, conditions.KIND] != steps.UNKNOWN
            if sales.marks & INHERITED:  # which came off another item's shelf
                earliest = greater(earliest, t + 1)
    for t in range(tonight - 7, tonight):
        likely.sold_last_7_days[series] += days[t].sold
    for t in range(tonight - stock.SELL_OUT_DAYS, tonight):
        likely.sell_outs[series] += days[t].says == SAID_SOLD_OUT
    first = stock.take_up(records, series, days, earliest)
    replaying.firsts[series % len(replaying.firsts)] = first


@inlined
def _is_plain(replaying: Replaying, series: int) -> bool:
    """Say whether a series has no records to play, and no reason to doubt its stock."""
    tonight = tonight_of(replaying.tables[0])
    days = replaying.tables[series % len(replaying.tables)]
    is_fresh = is_nan(days[tonight].last_counted) or days[tonight].count_chance == 1.0
    has_no_past = replaying.firsts[series % len(replaying.firsts)] == tonight
    return has_no_past and is_fresh and days[tonight - 1].sold > 0.0


@jitted
def learn_days(
    work: Learning,
    timeline: Timeline,
    records: Records,
    replaying: Replaying,
    results: tuple[Likely, Floats],
    members: tuple[int, int],
) -> None:
    """Learn all the days of the filled lanes. `results` gets each one's chance of its idle days."""
    tonight = tonight_of(replaying.tables[0])
    (likely, idle_chance), (first, count), shift = results, members, timeline.days - tonight
    start, learner = where(replaying.looks_back, 0, tonight), work.learner
    for series in range(first, first + count):
        played_from = replaying.firsts[series % len(replaying.firsts)]
        if not _is_plain(replaying, series):
            idle = idle_before(replaying.tables[series % len(replaying.tables)], played_from)
            start = lesser(start, played_from - idle - where(played_from < tonight, 0, 1))
    start = whole_periods(timeline, greater(start + shift, 0))
    forecasts.learn_days(work, timeline, 0, start)
    copy_learner(learner, replaying.earlier)
    for place in range(start, timeline.days):
        known, is_same_run = conditions.read_conditions(work.past[place]), repeated(1.0) > 0.0
        forecast = steps.forecast(learner, place % 7, 0, known, is_same_run)
        shape = known.stores_factor * forecast.event * forecast.promotion
        forecasts.learn_day(work, timeline, place, timeline.days)
        for lane in range(count * (place >= shift)):
            day = replaying.tables[(first + lane) % len(replaying.tables)][place - shift]
            day.expected, day.variance = (
                on_path(forecast.mean, lane),
                on_path(forecast.variance, lane),
            )
            day.level = on_path(forecast.level * forecast.season, lane)
            day.pooled_shape = on_path(shape, lane)
            day.idle_chance = on_path(learner.run.chance, lane)

    has_news = False
    for lane in range(count):
        series, days = first + lane, replaying.tables[(first + lane) % len(replaying.tables)]
        idle_chance[series], likely.likely_stock[series] = on_path(learner.run.chance, lane), NAN
        if _is_plain(replaying, series):
            continue
        played_from = replaying.firsts[series % len(replaying.firsts)]
        stock.infer(replaying.filter_, records, series, days, played_from, likely)
        for place in range(greater(start, shift), timeline.days):
            if days[place - shift].sold_out > _FAINTEST:
                work.past[place, lane, conditions.SOLD_OUT] = days[place - shift].sold_out
                has_news = True
    if has_news and not replaying.looks_back:
        copy_learner(replaying.earlier, learner)
        forecasts.learn_days(work, timeline, start, timeline.days)
