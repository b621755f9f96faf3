"""What the tills took for an item on each day, and what its stickers gave away."""

from typing import NamedTuple

from freshlot.kernels.calendar.entries import (
    PROMOTED,
    SAME_PRICE,
    CalendarDay,
    CalendarDays,
    is_promoted,
    price_on,
)
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.demand.days import INHERITED, VOID, SeriesLines
from freshlot.kernels.demand.timeline import Timeline
from freshlot.kernels.numerics.dips import without_dip
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.scoring.days import ScoredDay, ScoredDays, plus
from freshlot.kernels.stock.days import StockDays

_CUT_DAYS = 3  # with a sale. A lower price that lasts so long is the price, and no sticker.


class Tills(NamedTuple):
    lines: SeriesLines
    is_net: int  # whether their money is after any `discount`, as a price may not be
    list_price: Floats  # by series
    first: int  # the date of a table's first day


@inlined
def _money(tills: Tills, line: int, list_price: float, listed: CalendarDay) -> float:
    """Return what a line took: as it says, or else at the day's listed price."""
    units = float(tills.lines.quantity[line])
    given = tills.lines.money[line] if len(tills.lines.money) else NAN
    discount = float(tills.lines.discount[line]) if len(tills.lines.discount) else NAN
    share = where(discount > 0.0, 1.0 - plus(0.0, discount), 1.0)
    if is_nan(given):
        return units * where(discount > 0.0, list_price * share, price_on(listed, list_price))
    if units == 0.0:  # money off, on a line of its own
        return lesser(given, 0.0)
    given, full = where(units > 0.0, abs(given), -abs(given)), units * list_price
    is_gross = not tills.is_net and abs(given - full) < abs(given - full * share)
    return where(is_gross, given * share, given)


@inlined
def _place(tills: Tills, line: int, days: ScoredDays) -> int:
    """Return a line's day in the table, or −1 if it is outside or is another item's."""
    t = int(tills.lines.day[line]) - tills.first
    return where(0 <= t < len(days) - 1 and not tills.lines.marks[line] & INHERITED, t, -1)


@jitted
def add_up(
    tills: Tills, series: int, calendar: CalendarDays, days: ScoredDays, work: Floats
) -> None:
    """Fill in each day's `sold`, `revenue`, `full_price` and `stickers`."""
    lines, list_price = tills.lines, tills.list_price[series]
    for t in range(len(days)):
        day = days[t]
        day.sold = day.revenue = day.voided = day.stickers = 0.0
        day.top_price = NAN
        day.is_promoted = is_promoted(calendar[t])
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        t, units = _place(tills, line, days), lines.quantity[line]
        if t >= 0 and lines.marks[line] & VOID:
            days[t].voided = plus(days[t].voided, units)
        elif t >= 0:
            day, money = days[t], _money(tills, line, list_price, calendar[t])
            day.sold = plus(day.sold, units)
            day.revenue = plus(day.revenue, where(units == 0.0 and is_nan(money), 0.0, money))
            if units > 0.0 and money > 0.0:
                day.top_price = greater(day.top_price, money / units)
            if len(lines.promotion):
                day.is_promoted |= lines.promotion[line] >= PROMOTED
    _find_full_prices(list_price, calendar, days, work)
    if len(tills.lines.money) or len(lines.discount):
        _add_stickers(tills, series, calendar, days)
    for t in range(len(days)):
        day = days[t]
        if day.voided < 0.0:  # which reverses a sale that is itself not marked
            day.sold = plus(day.sold, day.voided)
            day.revenue = plus(day.revenue, day.voided * day.full_price)


@inlined
def _is_plain(day: ScoredDay) -> bool:
    return day.top_price > 0.0 and not day.is_promoted


@jitted
def _find_full_prices(
    list_price: float, calendar: CalendarDays, days: ScoredDays, tops: Floats
) -> None:
    """Give each day its highest price, but lift a brief dip, when all that sold was stickered."""
    count = place = 0
    for t in range(len(days)):
        days[t].full_price = tops[count] = days[t].top_price
        count += _is_plain(days[t])
    for t in range(len(days)):
        if _is_plain(days[t]):
            days[t].full_price, place = without_dip(tops[:count], place, _CUT_DAYS), place + 1
    usual = without_dip(tops[:count], 0, _CUT_DAYS) if count else list_price
    for t in range(len(days)):
        if is_nan(days[t].full_price):
            days[t].full_price = price_on(calendar[t], usual)
        elif not days[t].is_promoted:
            usual = days[t].full_price


@jitted
def _add_stickers(tills: Tills, series: int, calendar: CalendarDays, days: ScoredDays) -> None:
    lines = tills.lines
    for line in range(lines.offsets[series], lines.offsets[series + 1]):
        t, units = _place(tills, line, days), lines.quantity[line]
        is_offer = len(lines.promotion) > 0 and lines.promotion[line] >= PROMOTED
        if t >= 0 and units >= 0.0 and not (lines.marks[line] & VOID or is_offer):
            full = units * days[t].full_price
            off = full - _money(tills, line, tills.list_price[series], calendar[t])
            days[t].stickers = plus(days[t].stickers, where(off > SAME_PRICE * full, off, 0.0))


@jitted
def drop_impossible(stock: StockDays, days: ScoredDays, start: int) -> tuple[float, float]:
    """Leave out the days whose sale was beyond any customer.

    Returns the last of them from `start` on, counted from tonight, and its sale; or else 0.
    """
    last = sale = 0.0
    for t in range(len(days) - 1):
        if stock[t].is_impossible:
            if t >= start:
                last, sale = t + 1.0 - len(days), days[t].sold
            days[t].sold = days[t].revenue = days[t].stickers = 0.0
    return last, sale


@jitted
def spread_totals(timeline: Timeline, days: ScoredDays) -> None:
    """Share each week's or month's total evenly among its days."""
    shift = timeline.days - (len(days) - 1)
    sold = revenue = stickers = 0.0
    for t in range(greater(-shift, 0), len(days) - 1):
        sold, revenue = sold + days[t].sold, revenue + days[t].revenue
        stickers += days[t].stickers
        if timeline.period_end[t + shift] == t + shift:
            count = timeline.period_days[t + shift]
            for other in range(greater(t + 1 - count, 0), t + 1):
                day = days[other]
                day.sold, day.revenue, day.stickers = (
                    sold / count,
                    revenue / count,
                    stickers / count,
                )
            sold = revenue = stickers = 0.0
