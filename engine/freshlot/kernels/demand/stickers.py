"""Finds a series' stickered lines, and takes what only the sticker sold out of its demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import PROMOTED, CalendarDays, is_promoted
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, where
from freshlot.kernels.demand.days import REDUCED, VOID, SalesDays, SeriesLines, add_terms
from freshlot.kernels.demand.timeline import Timeline, in_millionths
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE, USUAL_SWITCH, takers
from freshlot.kernels.numerics.dips import without_dip
from freshlot.kernels.numerics.elementary import INF, NAN
from freshlot.kernels.numerics.lanes import Floats, allocate

_WELL_UNDER = 0.84  # of the full price: members and staff get up to 15% off, and stickers more
_ALIKE = 0.98  # of a price, which allows for the rounding of a weighed line's money
_CUT_DAYS = 5  # with a sale. One lot may fill a few days with stickers, and an offer lasts a week.
_USUAL_DEPTH = 0.35  # of a flagged line that has no price to go by
_DEEPEST = 0.9


class StickerDay:
    """Units are in millionths."""

    reduced: float
    depth: float  # their mean discount
    bargains: float  # those of them that would not have sold without it
    top: float  # the highest price that was paid, or 0
    low: float
    at_top: int  # the lines at that price
    full: float  # the price that stickers came off, or NaN if prices show none


class Stickers(NamedTuple):
    days: Sequence[StickerDay]
    tops: Floats  # of the days with a sale and no promotion


def new_stickers(days: int) -> Stickers:
    return Stickers(allocate(StickerDay, days), np.zeros(days))


@inlined
def _place(lines: SeriesLines, line: int, timeline: Timeline) -> int:
    """Return the day of a sale, or −1 for a line that is none."""
    place = lines.day[line] - timeline.first
    is_sale = 0 <= place < timeline.days and lines.quantity[line] > 0.0
    return timeline.period_end[place] if is_sale and not lines.marks[line] & VOID else -1


@inlined
def _discount(lines: SeriesLines, line: int) -> float:
    return greater(float(lines.discount[line]), 0.0) if len(lines.discount) else 0.0


@inlined
def _paid(lines: SeriesLines, line: int, is_total: bool) -> float:
    """Return a figure that falls with what was paid for a unit, or NaN on a promoted line."""
    price = float(lines.price[line]) if len(lines.price) else 1.0
    price /= where(is_total, lines.quantity[line], 1.0)
    if len(lines.money):
        price = lines.money[line] / lines.quantity[line]
    is_offer = len(lines.promotion) > 0 and lines.promotion[line] >= PROMOTED
    return where(price > 0.0 and not is_offer, price * (1.0 - _discount(lines, line)), NAN)


@inlined
def _are_alike(one: float, other: float) -> bool:
    return one >= _ALIKE * other and other >= _ALIKE * one


@jitted
def _price_is_total(lines: SeriesLines, series: int) -> bool:
    """Say whether the `price` is mostly that of a whole line, as some tills write it."""
    each, votes = NAN, 0
    for line in range(lines.offsets[series], lines.offsets[series + 1] * (len(lines.price) > 0)):
        units, price = lines.quantity[line], float(lines.price[line])
        if units == 1.0:
            each = price
        elif units >= 2.0 and not is_nan(each):
            votes += where(_are_alike(price, units * each), 1, -1)
    return votes > 0


@jitted
def _find_tops(
    lines: SeriesLines, series: int, timeline: Timeline, is_total: bool, days: Sequence[StickerDay]
) -> bool:
    """Find each day's range of prices. Return whether any day has one well under its highest."""
    for t in range(timeline.days):
        day = days[t]
        day.top, day.low, day.full, day.at_top = 0.0, INF, NAN, 0
    is_wide = False
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        t, paid = _place(lines, line, timeline), _paid(lines, line, is_total)
        if t >= 0 and paid > 0.0:
            day = days[t]
            day.top, day.low = greater(paid, day.top), lesser(paid, day.low)
            is_wide |= day.low < _WELL_UNDER * day.top
    return is_wide


@jitted
def _has_full_price(
    lines: SeriesLines, series: int, timeline: Timeline, is_total: bool, days: Sequence[StickerDay]
) -> bool:
    """Say whether a day's highest price is a list price. That of packs by weight is chance."""
    at_top = just_under = confirmed = 0
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        t, paid = _place(lines, line, timeline), _paid(lines, line, is_total)
        if t >= 0 and paid > 0.0:
            is_top = paid >= _ALIKE * days[t].top
            days[t].at_top += is_top
            at_top += is_top
            just_under += not is_top and paid >= _WELL_UNDER * days[t].top
    before = earlier = NAN
    for t in range(timeline.days):
        if days[t].top > 0.0:
            top = days[t].top
            is_known = days[t].at_top > 1 or _are_alike(top, before) or _are_alike(top, earlier)
            confirmed += where(is_known, 1, where(is_nan(before), 0, -1))
            before, earlier = top, before
    return confirmed >= 0 and at_top >= just_under


@jitted
def _find_full_prices(
    timeline: Timeline, calendar: CalendarDays, sales: SalesDays, stickers: Stickers
) -> bool:
    """Set the full price of each day with no listed promotion. Return whether any has stickers."""
    (days, tops), count, has_stickers = stickers, 0, False
    for t in range(timeline.days):
        if days[t].top > 0.0 and not (len(calendar) and is_promoted(calendar[t])):
            days[t].full, tops[count], count = days[t].top, days[t].top, count + 1
    place = 0
    for t in range(timeline.days):
        if days[t].full > 0.0:
            others = 0.0
            for near in range(greater(place - _CUT_DAYS, 0), lesser(place + _CUT_DAYS + 1, count)):
                others = greater(others, where(near == place, 0.0, tops[near]))
            if days[t].at_top == 1 and count > 1:  # one dear line is a slip, or holds a whole sale
                tops[place] = lesser(tops[place], others)
            has_stickers |= days[t].low < _WELL_UNDER * tops[place]
            place += 1
    place = 0
    for t in range(timeline.days):
        if days[t].full > 0.0:
            has_offer = sales[t].promotion >= PROMOTED
            days[t].full = where(
                has_offer, tops[place], without_dip(tops[:count], place, _CUT_DAYS)
            )
            place += 1
    return has_stickers


@jitted
def find_stickers(
    lines: SeriesLines,
    series: int,
    timeline: Timeline,
    calendar: CalendarDays,
    sales: SalesDays,
    stickers: Stickers,
) -> bool:
    """Add up each day's stickered units, if there are any, and say so. Call `lay_out` first."""
    is_flagged = has_several = False
    for t in range(timeline.days):
        is_flagged, has_several = (
            is_flagged | (sales[t].marks & REDUCED > 0),
            has_several | (sales[t].lines > 1),
        )
    has_prices = len(lines.price) + len(lines.discount) + len(lines.money) > 0
    if not (is_flagged or (has_several and has_prices)):
        return False
    days, is_total = stickers.days, _price_is_total(lines, series)
    is_shown = _find_tops(lines, series, timeline, is_total, days)
    is_shown = is_shown and _has_full_price(lines, series, timeline, is_total, days)
    is_shown = is_shown and _find_full_prices(timeline, calendar, sales, stickers)
    if not (is_flagged or is_shown):
        return False
    for t in range(timeline.days):
        days[t].reduced = days[t].depth = 0.0
        days[t].full = where(is_shown, days[t].full, NAN)
        sales[t].price = sales[t].discount = NAN  # or a day of stickers alone would be a promotion
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        t, paid = _place(lines, line, timeline), _paid(lines, line, is_total)
        if t >= 0 and (lines.marks[line] & REDUCED or paid < _WELL_UNDER * days[t].full):
            depth = 1.0 - paid / greater(days[t].full, days[t].top)
            depth = where(_discount(lines, line) > 0.0, _discount(lines, line), depth)
            depth = where(depth > 1.0 - _ALIKE, lesser(depth, _DEEPEST), _USUAL_DEPTH)
            units = in_millionths(lines.quantity[line])
            days[t].reduced += units
            days[t].depth += floor(units * depth)  # whole, so that the order of lines is moot
        elif t >= 0:
            add_terms(lines, line, sales[t])
    return True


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
