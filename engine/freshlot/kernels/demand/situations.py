"""What sets each of a series' days apart: a closure, an occasion, a promotion and its depth."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.calendar.entries import (
    PRICE_CUT,
    PROMOTED,
    SAME_PRICE,
    SHUT,
    UNNAMED_EVENT,
    UNSAID,
    CalendarDay,
    CalendarDays,
    has_price,
)
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, sqrt, where
from freshlot.kernels.demand.days import SalesDays
from freshlot.kernels.demand.features import AFTERMATH, AROUND, NONE, Features, occasion_of
from freshlot.kernels.demand.timeline import Timeline, period_start
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Small

FAR = AROUND + 1
"""The offset of a day that is no occasion."""
LOOKS_ON = AROUND + 14
"""The days of the calendar past a day that bear on it."""

_QUARTER_OFF = 0.75**-1.5 - 1.0
_DEEPEST = 0.75  # past this, goods are being cleared, and the stock limits the sales
_LEAST_PUSH = 0.4  # of a flagged promotion: a leaflet sells with no discount at all
_PRICE_MEMORY = 0.9
_LARGEST_RISE = 1.2  # in a day, as one line may hold a whole sale's money
# A price is the regular one after this long. The calendar's is meant, and the tills' is inferred.
_LISTED_DAYS, _SOLD_DAYS = 42, 15
_STANDING_DAYS = 28  # after which a promotion that only the sales show is taken to go on
_LEVEL_DAYS = 7
_AFTERMATH_DAYS = 2
_NEAR_WEIGHT = 0.5  # as a plain day, of one that is near an event but is not it or its eve
_LONGEST_GAP = 6  # days with no line, between two of one promotion


class Situation:
    open_share: float  # 0 or 1, or of the days in a period's total
    occasion: Small  # a feature, or NONE
    second_occasion: Small  # of another event on the same day, or NONE
    parent: Small  # the occasion's
    offset: Small  # from its event
    is_aftermath: Small  # whether that is only the end of a promotion
    factor_days: Small  # that the buyer's own factor has run, this one included
    promotion: Small  # a feature, or NONE
    push: float  # 1 for a promotion of a quarter off
    plainness: float  # its weight as a day that nothing sets apart
    is_special: Small  # whether high sales would be no surprise


Situations = Sequence[Situation]


class Regular:
    """The regular price, followed through small changes and lasting ones."""

    price: float
    differs_since: int  # or −1


class Depth:
    """The pushes of one kind of promotion, summed over its past days."""

    pushes: float
    days: float


class Prices(NamedTuple):
    regular: Regular
    depths: Sequence[Depth]  # by kind, with all of them under NONE


@jitted
def mark_occasions(
    features: Features,
    timeline: Timeline,
    calendar: CalendarDays,
    count: int,
    situations: Situations,
) -> None:
    """Mark `count` days with their nearest events. The calendar has `LOOKS_ON` days more."""
    factor_days = 0
    for t in range(count):
        has_no_factor = is_nan(calendar[t].factor) or calendar[t].factor == 1.0
        factor_days = where(has_no_factor, 0, factor_days + 1)
        situations[t].occasion = situations[t].second_occasion = NONE
        situations[t].offset = FAR
        situations[t].is_aftermath, situations[t].factor_days = False, factor_days
    for t in range(count + AROUND):
        day, is_shut = calendar[t], calendar[t].store == SHUT
        if day.event != UNSAID or (is_shut and not _is_weekly_closure(calendar, t)):
            name = where(day.event > UNNAMED_EVENT, day.event, int(is_shut))
            for near in range(greater(t - AROUND, 0), lesser(t + AROUND + 1, count)):
                situation, offset = situations[near], near - t
                if _rank(offset) < _rank(situation.offset):
                    second = occasion_of(features, day.second_event, offset)
                    situation.offset = offset
                    situation.occasion = occasion_of(features, name, offset)
                    situation.second_occasion = where(day.second_event != UNSAID, second, NONE)
                    situation.parent = occasion_of(features, int(is_shut), offset)
    if timeline.period > 1:
        _share_occasions(timeline, count, situations)


@inlined
def _rank(offset: int) -> int:
    """Rank an event's claim on a day: the nearest first, and a coming one before a past one."""
    return 2 * abs(offset) + (offset > 0)


@inlined
def _is_weekly_closure(calendar: CalendarDays, day: int) -> bool:
    """Say whether a closure is one of three weekly ones. Christmas and New Year make only two."""
    others = 0
    for other in range(day - 14, day + 15, 7):
        others += other >= 0 and other != day and calendar[other].store == SHUT
    return others >= 2


@jitted
def _share_occasions(timeline: Timeline, count: int, situations: Situations) -> None:
    """Give each day its period's nearest occasion, as totals cannot tell days apart."""
    start = nearest = 0
    for t in range(count + 1):
        if t == count or period_start(timeline, t) > start:
            offset = situations[nearest].offset
            side = where(offset == FAR, FAR, greater(lesser(offset, 1), -1))
            occasion = situations[nearest].occasion + side - offset
            parent = situations[nearest].parent + side - offset
            second = situations[nearest].second_occasion
            for day in range(start, t):
                marks = situations[day]
                marks.second_occasion = where(second != NONE, second + side - offset, NONE)
                marks.occasion, marks.parent, marks.offset = occasion, parent, side
            start = nearest = t
        elif _rank(situations[t].offset) < _rank(situations[nearest].offset):
            nearest = t


@inlined
def _push(depth: float) -> float:
    """Turn a discount into a push, at a price elasticity of 1.5. A dearer price's is below 0."""
    share = 1.0 - lesser(depth, _DEEPEST)
    return (1.0 / (share * sqrt(share)) - 1.0) / _QUARTER_OFF


@jitted
def mark_promotions(
    timeline: Timeline,
    calendar: CalendarDays,
    days: SalesDays,
    span: tuple[int, int],
    list_price: float,
    prices: Prices,
    situations: Situations,
) -> None:
    """Mark promotions and closures. `span` has the days of known sales, and the days to mark."""
    (known, count), (regular, depths) = span, prices
    sells_at_prices, listed = False, 0
    for t in range(known):
        sells_at_prices |= days[t].price > 0.0
        listed += calendar[t].price > 0.0
    is_priced = sells_at_prices or 2 * listed > known
    regular.price, regular.differs_since, last_line = where(is_priced, NAN, list_price), -1, -1
    # A cut that the calendar carries on is a promotion, however long the tills have shown it.
    patient_from = where(_is_listed(calendar[known]), known - _LISTED_DAYS, known)
    for kind in range(len(depths)):
        depths[kind].pushes = depths[kind].days = 0.0
    for t in range(count):
        day, marks = calendar[t], situations[t]
        marks.open_share = where(day.store == SHUT, 0.0, 1.0)
        kind, price, discount = day.promotion, NAN, NAN
        if t < known:
            sold = days[timeline.period_end[t]]
            if sold.sold > 0.0 and timeline.period == 1:
                marks.open_share = 1.0
            kind = where(kind == UNSAID, sold.promotion, kind)
            price, discount = sold.price, sold.discount
        elif is_nan(regular.price):
            regular.price = list_price
        is_flagged, depth = kind >= PROMOTED, day.discount
        if is_nan(depth) and not is_nan(day.price):
            depth = 1.0 - day.price / regular.price
            if t < known and is_priced:
                depth = _follow(regular, day.price, is_flagged, t, _LISTED_DAYS, situations)
            elif is_nan(depth) and not is_flagged:  # off a price that nobody has told
                kind, is_flagged = PRICE_CUT, True
        elif is_nan(depth) and (discount > SAME_PRICE or is_nan(price)):
            depth = discount
        elif is_nan(depth):
            lasting = where(t < patient_from, _SOLD_DAYS, _LISTED_DAYS)
            depth = _follow(regular, price, is_flagged, t, lasting, situations)
            depth = where(depth < 0.0, 0.0, depth)
        marks.promotion, marks.push = NONE, 0.0
        if is_flagged:
            marks.promotion, marks.push = kind, _flagged_push(depths, kind, depth, t < known)
        elif abs(depth) > SAME_PRICE:
            marks.promotion, marks.push = PRICE_CUT, _push(depth)
        if t < known and days[timeline.period_end[t]].lines > 0:
            if marks.promotion != NONE and 0 <= last_line < t - 1 <= last_line + _LONGEST_GAP:
                _bridge(calendar, situations, last_line, t)
            last_line = t
    _carry_on(calendar, situations, last_line, span)
    if timeline.period > 1:
        _share_promotions(timeline, known, situations)


@inlined
def _is_listed(day: CalendarDay) -> bool:
    return day.promotion != UNSAID or has_price(day.price, day.discount)


@inlined
def _flagged_push(depths: Sequence[Depth], kind: int, depth: float, is_past: bool) -> float:
    """Return a flagged day's push. With no depth, it is the item's usual for that kind, or any."""
    if is_nan(depth):
        usual = depths[where(depths[kind].days > 0.0, kind, NONE)]
        return where(usual.days > 0.0, usual.pushes / usual.days, 1.0)
    push = greater(_push(depth), _LEAST_PUSH)
    if is_past:
        depths[kind].pushes, depths[kind].days = depths[kind].pushes + push, depths[kind].days + 1.0
        depths[NONE].pushes, depths[NONE].days = depths[NONE].pushes + push, depths[NONE].days + 1.0
    return push


@inlined
def _follow(
    regular: Regular, price: float, is_flagged: bool, day: int, lasting: int, situations: Situations
) -> float:
    """Track the regular price, and return the share that `price` is below it; NaN if unknown."""
    if is_flagged or is_nan(price):
        return 1.0 - price / regular.price
    regular.price = where(is_nan(regular.price), price, regular.price)
    depth = 1.0 - price / regular.price
    if abs(depth) <= SAME_PRICE:
        regular.differs_since = -1
    elif regular.differs_since < 0:
        regular.differs_since = day
    elif day - regular.differs_since >= lasting:
        for t in range(regular.differs_since, day):
            if situations[t].promotion == PRICE_CUT:
                situations[t].promotion, situations[t].push = NONE, 0.0
        regular.price, regular.differs_since = price, -1
        return 0.0
    if depth <= SAME_PRICE:
        seen = lesser(price, _LARGEST_RISE * regular.price)
        regular.price = _PRICE_MEMORY * regular.price + (1.0 - _PRICE_MEMORY) * seen
    return depth


@inlined
def _bridge(calendar: CalendarDays, situations: Situations, before: int, after: int) -> None:
    """Extend a promotion over days with no sale, which have no line to say that it ran."""
    first, last = situations[before], situations[after]
    if first.promotion == last.promotion and not _is_listed(calendar[after]):
        for t in range(before + 1, after):
            if situations[t].promotion == NONE and calendar[t].promotion == UNSAID:
                situations[t].promotion, situations[t].push = first.promotion, first.push


@inlined
def _carry_on(
    calendar: CalendarDays, situations: Situations, last_line: int, span: tuple[int, int]
) -> None:
    if last_line + 1 < _STANDING_DAYS:
        return
    for t in range(last_line + 1 - _STANDING_DAYS, span[0] + 1):
        if _is_listed(calendar[t]) or (t <= last_line and situations[t].promotion == NONE):
            return
    last = situations[last_line]
    for t in range(last_line + 1, span[1]):
        if not _is_listed(calendar[t]):
            situations[t].promotion, situations[t].push = last.promotion, last.push


@inlined
def _share_promotions(timeline: Timeline, known: int, situations: Situations) -> None:
    start, kind, push, open_days = 0, NONE, 0.0, 0.0
    for t in range(known):
        marks = situations[t]
        kind, open_days = greater(kind, marks.promotion), open_days + marks.open_share
        push += marks.push * marks.open_share
        if timeline.period_end[t] == t:
            for day in range(start, t + 1):
                situations[day].promotion = kind
                situations[day].push = push / greater(open_days, 1.0)
                situations[day].open_share = open_days / (t + 1 - start)
            start, kind, push, open_days = t + 1, NONE, 0.0, 0.0


@jitted
def mark_aftermaths(
    features: Features, timeline: Timeline, count: int, situations: Situations
) -> None:
    """Mark the days just after a promotion, when shelves may be empty and larders full."""
    since = FAR
    for t in range(count if timeline.period == 1 else 0):
        marks = situations[t]
        if marks.is_aftermath:
            marks.occasion, marks.offset, marks.is_aftermath = NONE, FAR, False
        if marks.open_share > 0.0:
            since = where(marks.push > 0.0, 0, since + 1)
            if 0 < since <= _AFTERMATH_DAYS and marks.occasion == NONE and marks.promotion == NONE:
                marks.occasion = marks.parent = occasion_of(features, AFTERMATH, since)
                marks.offset, marks.is_aftermath = since, True


@inlined
def is_set_apart(situation: Situation) -> bool:
    """Say whether a day is an event, its eve, or the day after a promotion."""
    return -1 <= situation.offset <= situation.is_aftermath


@inlined
def is_overruled(situation: Situation, day: int, first_sale: int) -> bool:
    """Say whether the buyer's factor moved a day from a level that had been seen before."""
    return situation.factor_days > 0 and day - situation.factor_days >= first_sale + _LEVEL_DAYS


@jitted
def sum_up(count: int, situations: Situations) -> None:
    """Set how plain or special each day is, once every other mark is made."""
    for t in range(count):
        marks = situations[t]
        is_apart = is_set_apart(marks) or 0 < marks.factor_days < t
        is_plain = marks.promotion == NONE and not is_apart
        marks.plainness = where(marks.offset == FAR, 1.0, _NEAR_WEIGHT) * is_plain
        marks.is_special = marks.push > 0.0 or marks.factor_days > 0 or -AROUND <= marks.offset <= 0
