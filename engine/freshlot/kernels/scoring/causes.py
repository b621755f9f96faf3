"""The likely cause of an item's empty shelves, and that of its waste.

Each day's loss is first put down to what went wrong just before it. If that explains too little,
the cause is sought in the item's terms, and then in its forecast.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.scoring.days import ScoredDays, Span
from freshlot.kernels.scoring.lost_sales import expected_on
from freshlot.kernels.stock.days import StockDays

CAUSES = (
    *("", "supplier_short", "buyer_changes", "wrong_book", "case_too_large", "sells_slowly"),
    *("few_deliveries", "forecast_off", "unrecorded", "order_size", "chance"),
)
NONE, SUPPLIER, BUYER, BOOK, CASE, SLOW, FEW, FORECAST, UNRECORDED, ORDER_SIZE, CHANCE = range(11)

_MAINLY = 0.4  # of a loss: a cause that explains so much is named
_SLIGHT = 0.5  # units: a smaller loss gets no cause
_LONGEST_COVER = 7  # days before a sell-out, in which a missing delivery would still have mattered
_LONGEST_LIFE = 35  # days before a write-off, in which its lot is looked for
_OUTLASTS = 0.6  # of a life: a case that takes so long to sell is often left over
_LONG_GAP = 0.5  # of a life: with deliveries so far apart, a shelf is either empty or old
_ABOUT_A_CASE = 1.5
_DEVIATIONS, _BIAS = 2.0, 0.15  # a forecast is off by more than chance, and than this share
_MUCH_UNRECORDED, _FEW_UNITS = 0.04, 3.0  # of the demand, and in all: any shop loses less
_LARGE_LOSS = 0.12  # of the demand: well-sized orders of a steady seller lose less


class Terms(NamedTuple):
    life: float
    case: float
    ratio: float  # of the demand's variance to its mean
    first: int  # the day from which the stock is known
    has_waste: int


class Explained(NamedTuple):
    """A loss, and the parts of it that followed each fault."""

    loss: float
    supplier: float
    buyer: float
    book: float
    forecast: float


@inlined
def _came(stock: StockDays, days: ScoredDays, terms: Terms, t: int) -> float:
    return where(t >= terms.first, stock[t].received, greater(days[t].received, 0.0))


@jitted
def deliveries(stock: StockDays, days: ScoredDays, terms: Terms, span: Span) -> tuple[float, float]:
    """Count the days with a delivery, and the units that came."""
    count = units = 0.0
    for t in range(span.start, span.stop):
        came = _came(stock, days, terms, t)
        count, units = count + (came > 0.0), units + came
    return count, units


@inlined
def _forecast_gap(days: ScoredDays, terms: Terms, span: Span) -> float:
    """Return how far the forecast was above the demand, or 0 if that could be chance."""
    forecast = demand = 0.0
    for t in range(span.start, span.stop):
        day = days[t]
        if day.exposure > 0.0 and not is_nan(day.forecast):
            forecast, demand = forecast + day.forecast, demand + day.sold + day.lost
    gap = forecast - demand
    is_plain = gap * gap > _DEVIATIONS**2 * terms.ratio * 0.5 * (forecast + demand)
    return where(is_plain and abs(gap) > _BIAS * demand, gap, 0.0)


@jitted
def _explain_lost(stock: StockDays, days: ScoredDays, terms: Terms, span: Span) -> Explained:
    loss = supplier = buyer = book = forecast = 0.0
    for t in range(span.start, span.stop):
        left = days[t].lost
        if not left > 0.0:
            continue
        loss, since, short, raised = loss + left, t - 1, 0.0, 0.0
        while t - since < _LONGEST_COVER and not _came(stock, days, terms, since) > 0.0:
            since -= 1
        for earlier in range(since, t + 1):
            short, raised = short + days[earlier].short, raised + days[earlier].raised
        supplier, left = supplier + lesser(left, short), left - lesser(left, short)
        buyer, left = buyer + lesser(left, greater(-raised, 0.0)), left + lesser(raised, 0.0)
        left = greater(left, 0.0)
        if t >= terms.first and days[t].sold == 0.0 and stock[t].book >= expected_on(days[t]):
            book += left
        elif _forecast_gap(days, terms, Span(since, t + 1)) < 0.0:
            forecast += left
    return Explained(loss, supplier, buyer, book, forecast)


@jitted
def _explain_waste(days: ScoredDays, terms: Terms, span: Span) -> Explained:
    loss = buyer = forecast = spare = 0.0
    life = int(lesser(terms.life, float(_LONGEST_LIFE)))
    for t in range(span.start, span.stop):
        # A sticker is a glut too, and counts as the units that its money would have bought.
        given_away = where(days[t].stickers > 0.0, days[t].stickers / days[t].full_price, 0.0)
        loss += days[t].wasted + days[t].unrecorded + given_away
        left = days[t].wasted + greater(days[t].unrecorded, 0.0) + given_away
        if left > 0.0:
            lived, raised = Span(greater(t - life, 0), t + 1), 0.0
            for earlier in range(lived.start, lived.stop):
                raised += days[earlier].raised
            buyer += lesser(left, greater(raised, 0.0))
            forecast += lesser(left, greater(_forecast_gap(days, terms, lived), 0.0))
    for t in range(greater(span.start - life, 0), span.stop):
        spare += greater(days[t].raised, 0.0)
    return Explained(loss, 0.0, lesser(buyer, spare), 0.0, forecast)


@jitted
def _cause(
    stock: StockDays, days: ScoredDays, terms: Terms, span: Span, told: Explained, sign: float
) -> int:
    """Name a loss's cause. `sign` is that of the forecast error which would bring it about."""
    if not told.loss >= _SLIGHT:
        return NONE
    if greater(told.supplier, told.buyer) >= _MAINLY * told.loss:
        return where(told.supplier >= told.buyer, SUPPLIER, BUYER)
    demand = unrecorded = 0.0
    first, stop = span.stop, span.start
    for t in range(span.start, span.stop):
        demand += days[t].sold + days[t].lost
        unrecorded += days[t].unrecorded
        if days[t].exposure > 0.0:
            first, stop = lesser(first, t), t + 1
    on_sale = where(stop > first, stop - first, span.stop - span.start)
    count, came = deliveries(stock, days, terms, span)
    is_seldom = count >= 2.0 and on_sale / count >= greater(_LONG_GAP * terms.life, 2.0)
    is_one_case = is_seldom and came < _ABOUT_A_CASE * terms.case * count
    if terms.case * on_sale >= _OUTLASTS * terms.life * demand or is_one_case:
        return where(terms.case > 1.0, CASE, SLOW)
    if is_seldom:
        return FEW
    if told.book >= _MAINLY * told.loss:  # which goods that expire unseen would bring about too
        return BOOK
    if told.forecast >= _MAINLY * told.loss or sign * _forecast_gap(days, terms, span) > 0.0:
        return FORECAST
    notable = greater(greater(0.5 * told.loss, _MUCH_UNRECORDED * demand), _FEW_UNITS)
    if sign > 0.0 and terms.has_waste and unrecorded > notable:
        return UNRECORDED
    return where(told.loss > _LARGE_LOSS * demand, ORDER_SIZE, CHANCE)


@jitted
def causes_of(stock: StockDays, days: ScoredDays, terms: Terms, span: Span) -> tuple[int, int]:
    """Return the causes of the lost sales and of the waste, as places in `CAUSES`."""
    lost, waste = _explain_lost(stock, days, terms, span), _explain_waste(days, terms, span)
    return _cause(stock, days, terms, span, lost, -1.0), _cause(
        stock, days, terms, span, waste, 1.0
    )
