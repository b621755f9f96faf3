"""Finds a series' stickered lines, and takes what only the sticker sold out of its demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import CalendarDays
from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, where
from freshlot.kernels.demand import prices
from freshlot.kernels.demand.days import NOT_REDUCED, REDUCED, SalesDays, SeriesLines, add_terms
from freshlot.kernels.demand.prices import ALIKE, FAR_UNDER, WELL_UNDER, PriceDay, PriceDays, Till
from freshlot.kernels.demand.timeline import Timeline, in_millionths
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE, USUAL_SWITCH, takers
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Floats, allocate

_USUAL_DEPTH = 0.35  # of a flagged line that has no price to go by
_DEEPEST = 0.9  # a sticker that gives goods away draws no more than one of this depth


class StickerDay:
    """Units are in millionths."""

    reduced: float
    depth: float  # their mean discount
    bargains: float  # those of them that would not have sold without it


class Signs:
    """What the lines of a series show."""

    has_stickers: int
    has_low_prices: int  # well under a day's highest
    has_second_price: int  # on most days


class Stickers(NamedTuple):
    signs: Signs
    days: Sequence[StickerDay]
    prices: PriceDays
    tops: Floats  # of the days with a sale and no promotion


def new_stickers(days: int) -> Stickers:
    return Stickers(
        allocate(Signs), allocate(StickerDay, days), allocate(PriceDay, days), np.zeros(days)
    )


@jitted
def find_stickers(
    lines: SeriesLines,
    series: int,
    timeline: Timeline,
    calendar: CalendarDays,
    has_second_price: int,
    sales: SalesDays,
    stickers: Stickers,
) -> None:
    """Set the `signs`, and add up any stickered units by day. Call `lay_out` first.

    `has_second_price` is the chain's habit, which a slow item's own lines cannot tell.
    """
    signs, days, is_flagged, has_several = stickers.signs, stickers.prices, False, False
    signs.has_stickers = signs.has_low_prices = signs.has_second_price = False
    has_prices = len(lines.price) + len(lines.discount) + len(lines.money) > 0
    marks = lines.marks[lines.offsets[series] : lines.offsets[series + 1]]
    for line in range(len(marks)):  # bytes, and so quicker than the days
        is_flagged |= marks[line] & REDUCED > 0
    for t in range(timeline.days * has_prices):
        has_several |= sales[t].lines > 1
    if not (is_flagged or has_several):
        return
    till, under = prices.read_till(lines, series, timeline, days), 0.0
    signs.has_low_prices = prices.find_ranges(till, timeline, days)
    if signs.has_low_prices:
        is_listed, signs.has_second_price = prices.judge_tops(till, timeline, days)
        under = where(signs.has_second_price or has_second_price, FAR_UNDER, WELL_UNDER)
        is_shown = is_listed and prices.find_full_prices(
            timeline, calendar, sales, days, stickers.tops, under
        )
        under *= is_shown
    if is_flagged or under > 0.0:
        signs.has_stickers = _add_up(till, timeline, under, sales, stickers)


@jitted
def _add_up(
    till: Till, timeline: Timeline, under: float, sales: SalesDays, stickers: Stickers
) -> bool:
    """Add up the lines that are flagged, or are `under` that share of the full price."""
    lines, days, is_any = till.lines, stickers.days, False
    for t in range(timeline.days):
        days[t].reduced = days[t].depth = 0.0
        sales[t].price = sales[t].discount = NAN  # or a day of stickers alone would be a promotion
    for line in range(till.start, till.stop):
        t, paid = prices.day_of(lines, line, timeline), prices.paid_on(till, line)
        if t < 0:
            continue
        day, marks, stated = stickers.prices[t], lines.marks[line], prices.discount_on(lines, line)
        if marks & REDUCED or (paid < under * day.full and not marks & NOT_REDUCED):
            depth = where(stated > 0.0, stated, 1.0 - paid / greater(day.full, day.top))
            depth = where(depth > 1.0 - ALIKE, lesser(depth, _DEEPEST), _USUAL_DEPTH)
            units, is_any = in_millionths(lines.quantity[line]), True
            days[t].reduced += units
            days[t].depth += floor(units * depth)  # whole, so that the order of lines is moot
        else:
            add_terms(lines, line, sales[t])
    return is_any


@jitted
def take_off_bargains(
    count: int, lift: float, days: Sequence[StickerDay], sales: SalesDays
) -> None:
    """Take the bargain hunters' share of each day's stickered units off its sales."""
    for t in range(count):
        day = days[t]
        day.depth /= greater(day.reduced, 1.0)
        hunters = lift * day.depth
        share = hunters / (hunters + takers(USUAL_FIFO_SHARE, USUAL_SWITCH, day.depth))
        day.bargains = floor(day.reduced * share)
        sales[t].sold -= day.bargains
