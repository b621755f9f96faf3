"""What one series' lines paid, and each day's full price, from which stickers came off."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.calendar.entries import PROMOTED, CalendarDays, is_promoted
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.demand.days import VOID, SalesDays, SeriesLines
from freshlot.kernels.demand.timeline import Timeline, in_millionths
from freshlot.kernels.numerics.dips import without_dip
from freshlot.kernels.numerics.elementary import INF, NAN
from freshlot.kernels.numerics.lanes import Floats

WELL_UNDER = 0.84
"""Of the full price. Members and staff mostly get up to 15% off, and stickers more."""
FAR_UNDER = 0.72
"""The same, beside a second price that is there every day, such as a loyalty card's."""
ALIKE = 0.98
"""Of a price, which allows for the rounding of a weighed line's money."""
_CUT_DAYS = 5  # with a sale. One lot may fill a few days with stickers, and an offer lasts a week.
_EVERY_DAY = 0.6  # of the days with a sale: no lot is so often left that a small sticker clears
_LEAST_AT_TOP = 0.2  # of the units. With fewer, the top is a dearer channel's price.


class PriceDay:
    top: float  # the highest that was paid, or 0
    low: float
    at_top: int  # the lines at that price
    has_second: int  # whether any is well under it, but not far
    full: float  # the price that stickers came off, or NaN


PriceDays = Sequence[PriceDay]


class Till(NamedTuple):
    """A series' lines, and how their prices are written."""

    lines: SeriesLines
    start: int
    stop: int
    is_total: bool  # whether a `price` is that of the whole line
    is_gross: bool  # whether the line's `discount` has yet to come off


@inlined
def day_of(lines: SeriesLines, line: int, timeline: Timeline) -> int:
    """Return the day of a sale, or −1 for a line that is none."""
    place = lines.day[line] - timeline.first
    is_sale = 0 <= place < timeline.days and lines.quantity[line] > 0.0
    return timeline.period_end[place] if is_sale and not lines.marks[line] & VOID else -1


@inlined
def discount_on(lines: SeriesLines, line: int) -> float:
    return greater(float(lines.discount[line]), 0.0) if len(lines.discount) else 0.0


@inlined
def paid_on(till: Till, line: int) -> float:
    """Return what was paid for a unit, or a share of 1 with no prices. NaN on a promoted line."""
    lines = till.lines
    price = float(lines.price[line]) if len(lines.price) else 1.0
    price /= where(till.is_total, lines.quantity[line], 1.0)
    if len(lines.money):
        price = lines.money[line] / lines.quantity[line]
    price *= 1.0 - discount_on(lines, line) * till.is_gross
    is_offer = len(lines.promotion) > 0 and lines.promotion[line] >= PROMOTED
    return where(price > 0.0 and not is_offer, price, NAN)


@inlined
def _are_alike(one: float, other: float) -> bool:
    return one >= ALIKE * other and other >= ALIKE * one


@jitted
def read_till(lines: SeriesLines, series: int, timeline: Timeline, days: PriceDays) -> Till:
    """Tell how the prices are written, by those of the same day's single units with no discount."""
    start, stop, totals, nets = lines.offsets[series], lines.offsets[series + 1], 0, 0
    plain = Till(lines, start, stop, False, False)
    for t in range(timeline.days):
        days[t].top = days[t].low = 0.0
    for line in range(start, stop):
        t, paid = day_of(lines, line, timeline), paid_on(plain, line)
        if t >= 0 and discount_on(lines, line) == 0.0:
            days[t].top = greater(paid, days[t].top)
            days[t].low = greater(where(lines.quantity[line] == 1.0, paid, 0.0), days[t].low)
    for line in range(start, stop):
        t, paid, units = day_of(lines, line, timeline), paid_on(plain, line), lines.quantity[line]
        if t >= 0 and units >= 2.0 and days[t].low > 0.0:
            totals += where(_are_alike(paid, units * days[t].low), 1, -1)
        if t >= 0 and discount_on(lines, line) > 0.0 and days[t].top > 0.0:
            nets += where(_are_alike(paid, days[t].top), -1, 1)
    is_gross = nets < 0 or len(lines.price) + len(lines.money) == 0
    return Till(lines, start, stop, totals > 0, is_gross)


@jitted
def find_ranges(till: Till, timeline: Timeline, days: PriceDays) -> bool:
    """Find each day's range of prices. Return whether any day has one well under its highest."""
    for t in range(timeline.days):
        day = days[t]
        day.top, day.low, day.full, day.at_top, day.has_second = 0.0, INF, NAN, 0, False
    is_wide = False
    for line in range(till.start, till.stop):
        t, paid = day_of(till.lines, line, timeline), paid_on(till, line)
        if t >= 0 and paid > 0.0:
            day = days[t]
            day.top, day.low = greater(paid, day.top), lesser(paid, day.low)
            is_wide |= day.low < WELL_UNDER * day.top
    return is_wide


@jitted
def judge_tops(till: Till, timeline: Timeline, days: PriceDays) -> tuple[bool, bool]:
    """Say whether the days' highest prices are list prices, and whether a second one stands too.

    The highest price of packs that are sold by weight is only chance.
    """
    at_top = just_under = confirmed = selling = seconds = 0
    units = top_units = 0.0
    for line in range(till.start, till.stop):
        t, paid = day_of(till.lines, line, timeline), paid_on(till, line)
        if t >= 0 and paid > 0.0:
            day, sold = days[t], in_millionths(till.lines.quantity[line])
            is_top = paid >= ALIKE * day.top
            day.at_top += is_top
            day.has_second |= FAR_UNDER * day.top <= paid < WELL_UNDER * day.top
            at_top, just_under = (
                at_top + is_top,
                just_under + (WELL_UNDER <= paid / day.top < ALIKE),
            )
            units, top_units = units + sold, top_units + sold * is_top
    before = earlier = NAN
    for t in range(timeline.days):
        if days[t].top > 0.0:
            top = days[t].top
            is_known = days[t].at_top > 1 or _are_alike(top, before) or _are_alike(top, earlier)
            confirmed += where(is_known, 1, where(is_nan(before), 0, -1))
            before, earlier = top, before
            selling, seconds = selling + 1, seconds + days[t].has_second
    is_listed = confirmed >= 0 and at_top >= just_under and top_units >= _LEAST_AT_TOP * units
    return is_listed, seconds >= greater(_EVERY_DAY * selling, float(_CUT_DAYS))


@jitted
def find_full_prices(
    timeline: Timeline,
    calendar: CalendarDays,
    sales: SalesDays,
    days: PriceDays,
    tops: Floats,
    under: float,
) -> bool:
    """Set the full price of each day with no listed promotion. Return whether any has stickers."""
    count, has_stickers = 0, False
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
            has_stickers |= days[t].low < under * tops[place]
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
