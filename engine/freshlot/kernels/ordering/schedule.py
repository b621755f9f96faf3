"""The days ahead: their expected demand, and when an order may be placed and arrives."""

from freshlot.kernels.calendar.entries import SHUT, price_on
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, where
from freshlot.kernels.ordering.item import LOOK_BACK, NEVER, Item
from freshlot.kernels.ordering.workspace import ItemWorkspace

EVERY_DAY = 0b1111111
_DAYS_AT_ONCE = 8  # a day at a time would spend more on calls than on days


@inlined
def days_a_week(weekdays: int) -> int:
    count = 0
    for day in range(7):
        count += (weekdays >> day) & 1
    return count


@inlined
def dated_days(item: Item) -> int:
    """Return the day from which the calendar has no closure and no price."""
    return greater(item.listed_days - LOOK_BACK, 0)


@inlined
def is_store_shut(space: ItemWorkspace, day: int) -> bool:
    place = day + LOOK_BACK
    return 0 <= place < space.item.listed_days and space.calendar[place].store == SHUT


@inlined
def is_supplier_shut(space: ItemWorkspace, day: int) -> bool:
    place = day + LOOK_BACK
    return 0 <= place < space.item.listed_days and space.calendar[place].supplier == SHUT


@inlined
def is_closed(space: ItemWorkspace, day: int) -> bool:
    return is_store_shut(space, day) or is_supplier_shut(space, day)


@inlined
def _next_order_day(space: ItemWorkspace, day: int) -> int:
    while not (space.item.order_days >> (day % 7)) & 1 or is_supplier_shut(space, day):
        day += 1
    return day


@inlined
def next_delivery_day(space: ItemWorkspace, day: int) -> int:
    """Return the first open delivery day from `day` on, which may be before tonight."""
    while not (space.item.delivery_days >> ((day + LOOK_BACK) % 7)) & 1 or is_closed(space, day):
        day += 1
    return day


@inlined
def arrival_of(space: ItemWorkspace, day: int) -> int:
    """Return the arrival of an order placed on the first order day from `day` on."""
    day = _next_order_day(space, day)
    if space.item.working_days < 0:
        return next_delivery_day(space, day + space.item.lead_time)
    for _ in range(space.item.working_days):
        day = _next_order_day(space, day + 1)
    return next_delivery_day(space, day)


@jitted
def _arrival_near(space: ItemWorkspace, today: int, arrival: int, wanted: int) -> int:
    """Return the delivery after today's `arrival` that is nearest to the day that is wanted."""
    nearest, day = NEVER, today + 1
    while True:
        chance = arrival_of(space, day)
        if chance > arrival and abs(chance - wanted) < abs(nearest - wanted):
            nearest = chance
        if chance > arrival and chance >= wanted:
            return nearest
        day += 1


@inlined
def arrival_after(space: ItemWorkspace, arrival: int) -> int:
    """Return the day of the delivery that follows tonight's."""
    return _arrival_near(space, 0, arrival, space.item.next_delivery)


@inlined
def keep_rhythm(space: ItemWorkspace, next_delivery: int, rhythm: int) -> None:
    """Pass over the chances of a delivery that its supplier's plan does not take."""
    if rhythm > 1 or next_delivery > arrival_of(space, 1):
        space.item.next_delivery, space.item.rhythm = next_delivery, rhythm
        forget_days(space)


@inlined
def lost_sale_cost_on(space: ItemWorkspace, day: int) -> float:
    """Return what a lost sale costs on a day: below 0 for a sale at a loss, NaN with no price."""
    item = space.item
    if day >= dated_days(item):
        return item.usual_lost_sale_cost
    change = price_of(space, day) - item.price
    return item.usual_lost_sale_cost + where(is_nan(change), 0.0, change)


@inlined
def price_of(space: ItemWorkspace, day: int) -> float:
    """Return a day's price before any sticker."""
    if day >= dated_days(space.item):
        return space.item.price
    return price_on(space.calendar[day + LOOK_BACK], space.item.price)


@inlined
def forget_days(space: ItemWorkspace) -> None:
    """Drop all that was worked out from the days' demand."""
    progress = space.progress
    progress.days_ready = progress.days_planned = progress.longest_cover = 0
    progress.rounds_begun = progress.outcomes_made = 0


@inlined
def start_again(space: ItemWorkspace) -> None:
    """Work out the same days again, after the item's demand has changed."""
    ready = space.progress.days_ready
    forget_days(space)
    _fill_in(space, ready)


@inlined
def _period(space: ItemWorkspace) -> int:
    """Return the days after which all repeats, once the calendar and the forecast run out."""
    is_daily = space.item.order_days & space.item.delivery_days == EVERY_DAY
    for day in range(1, 7):
        is_daily &= space.profile[day] == space.profile[0]
    return where(is_daily, 1, 7)


@inlined
def prepare(space: ItemWorkspace, last: int) -> None:
    """Fill in the days up to and including `last`, unless they are ready."""
    if last >= space.progress.days_ready:
        _fill_in(space, last + _DAYS_AT_ONCE)


@inlined
def _plan_arrivals(space: ItemWorkspace, today: int) -> None:
    item, day, first = space.item, space.days[today], arrival_of(space, 0)
    coming = space.days[today - 1].next_arrival if today else first
    day.arrival, day.next_arrival, day.plan = NEVER, coming, today
    if arrival_of(space, today + 1) > coming:
        wanted = where(coming == first, item.next_delivery, coming + item.rhythm)
        day.arrival, day.next_arrival = coming, _arrival_near(space, today, coming, wanted)


@jitted
def _fill_in(space: ItemWorkspace, stop: int) -> None:
    item, days, period = space.item, space.days, _period(space)
    for t in range(space.progress.days_ready, stop):
        day = days[t]
        if t < item.forecast_days:
            day.expected, day.variance = day.forecast, day.forecast_variance
        else:
            day.expected = item.usual_demand * where(item.steady, 1.0, space.profile[t % 7])
            day.variance = day.expected * item.variance_ratio
        lost_sale = greater(lost_sale_cost_on(space, t), 0.0) + item.subsidy
        day.lost_sale_cost = where(item.steady, greater(item.lost_sale_cost, 0.0), lost_sale)
        day.mean_before = day.variance_before = 0.0
        day.plan = t if t < item.forecast_days + period else days[t - period].plan
        if t > 0:
            day.mean_before = days[t - 1].mean_before + days[t - 1].expected
            day.variance_before = days[t - 1].variance_before + days[t - 1].variance
        if item.next_delivery:
            _plan_arrivals(space, t)
        elif t >= dated_days(item) + period:
            earlier = days[t - period]
            day.arrival = earlier.arrival + period * (earlier.arrival != NEVER)
            day.next_arrival = earlier.next_arrival + period
        else:
            # An item is ordered only on the last order day that reaches a delivery.
            day.arrival, day.next_arrival = arrival_of(space, t), arrival_of(space, t + 1)
            if day.arrival == day.next_arrival:
                day.arrival = NEVER
    space.progress.days_ready = stop
