"""What sets one item's coming days apart from its usual week: closures, prices, and a forecast."""

from freshlot.kernels.calendar.entries import OPEN, UNSAID, ItemEntries, fill_days, has_price, reach
from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.numerics.lanes import Singles
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import FORECAST_DAYS, LOOK_BACK, MAX_LEAD_DAYS, PURCHASE
from freshlot.kernels.ordering.loading import Lines
from freshlot.kernels.ordering.workspace import ItemWorkspace

CALENDAR_DAYS = MAX_LEAD_DAYS + FORECAST_DAYS
"""The furthest that any item's calendar is read."""
_MARGIN_DAYS = 14  # days past two lives, beyond which nothing bears on tonight's order


@jitted
def load_calendar(space: ItemWorkspace, calendar: ItemEntries, row: int, today: int) -> bool:
    """Load a row's closures and prices, and say whether a delivery can come in the days read."""
    item, first, horizon = space.item, today - LOOK_BACK, space.item.lead_time + FORECAST_DAYS
    item.listed_days = reach(calendar, row, first, LOOK_BACK + horizon)
    if item.listed_days == 0:
        return True
    fill_days(calendar, row, first, item.listed_days, space.calendar)
    arrival = schedule.arrival_of(space, 0)
    if arrival >= horizon:
        item.listed_days = 0
        return False
    following = schedule.arrival_after(space, arrival)
    item.listed_days = lesser(item.listed_days, LOOK_BACK + _last_to_matter(space, following))
    while item.listed_days > 0 and _says_nothing(space, item.listed_days - 1):
        item.listed_days -= 1
    for day in range(schedule.dated_days(item)):
        item.longest_wait = greater(item.longest_wait, schedule.arrival_of(space, day + 1) - day)
    stop, total = lesser(following, arrival + item.life), 0.0
    for day in range(arrival, stop):
        total += schedule.lost_sale_cost_on(space, day) - item.usual_lost_sale_cost
    item.lost_sale_cost += total / (stop - arrival)
    return True


@inlined
def _last_to_matter(space: ItemWorkspace, delivery: int) -> int:
    return delivery + greater(2 * space.item.life + _MARGIN_DAYS, space.item.foresight)


@inlined
def _says_nothing(space: ItemWorkspace, place: int) -> bool:
    day = space.calendar[place]
    is_priced = has_price(day.price, day.discount)
    return day.store == UNSAID and day.supplier == UNSAID and not is_priced


@jitted
def load_demand(
    space: ItemWorkspace, shape: tuple[Singles, Singles], forecast: Lines, row: int
) -> None:
    """Load daily demand. `shape` has factors on the usual mean, and on the variance over that.

    The user's forecast comes before them. Its lines are in order of day, one a day.
    """
    item, days, profile, (lifts, widths) = space.item, space.days, space.profile, shape
    shaped = lesser(len(lifts), _last_to_matter(space, item.longest_wait + 7))
    while shaped > 0 and lifts[shaped - 1] == 1.0 and widths[shaped - 1] == 1.0:
        shaped -= 1
    first, stop = forecast.starts[row], forecast.stops[row]
    forecast_days = int(forecast.day[stop - 1]) + 1 if stop > first else 0
    item.forecast_days = greater(greater(shaped, schedule.dated_days(item)), forecast_days)
    for t in range(item.forecast_days):
        is_opened = t < schedule.dated_days(item) and space.calendar[t + LOOK_BACK].store == OPEN
        weekday = where(is_opened and profile[t % 7] == 0.0, 1.0, profile[t % 7])
        lift, width = (float(lifts[t]), float(widths[t])) if t < shaped else (1.0, 1.0)
        days[t].forecast = item.usual_demand * weekday * lift
        days[t].forecast_variance = days[t].forecast * item.variance_ratio * width
    for line in range(first, stop):
        day = days[int(forecast.day[line])]
        mean, spread = forecast.quantity[line], forecast.sd[line]
        variance = where(is_nan(spread), mean * item.variance_ratio, spread * spread)
        day.forecast, day.forecast_variance = mean, where(mean > 0.0, variance, 0.0)
    # A warehouse's demand is what it sends, which already allows for closed days.
    for t in range(where(item.role == PURCHASE, 0, schedule.dated_days(item))):
        if schedule.is_store_shut(space, t):
            days[t].forecast = days[t].forecast_variance = 0.0


@inlined
def forecast_for(space: ItemWorkspace, day: int) -> float:
    """Return a day's expected demand. Call `load_demand` first."""
    if day < space.item.forecast_days:
        return space.days[day].forecast
    return float(space.item.usual_demand * space.profile[day % 7])
