"""The days ahead: their expected demand, and when an order may be placed and arrives."""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, where
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import NEVER, Day, Item


@inlined
def next_in(weekdays: int, day: int) -> int:
    """The first day from `day` on that is one of the weekdays, of which there is at least one."""
    while not (weekdays >> (day % 7)) & 1:
        day += 1
    return day


@inlined
def arrival_of(item: Item, day: int) -> int:
    """When an order placed on the first order day from `day` on arrives."""
    return next_in(item.delivery_days, next_in(item.order_days, day) + item.lead_time)


@jitted
def prepare(item: Item, profile: Floats, days: Sequence[Day], stop: int) -> None:
    """Fill in the days up to and including `stop`."""
    for t in range(item.days_ready, stop + 1):
        day = days[t]
        if t < item.forecast_days:
            day.expected, day.variance = day.forecast, day.forecast_variance
        else:
            day.expected = item.usual_demand * where(item.steady, 1.0, profile[t % 7])
            day.variance = day.expected * item.variance_ratio
        day.mean_before = day.variance_before = 0.0
        if t > 0:
            day.mean_before = days[t - 1].mean_before + days[t - 1].expected
            day.variance_before = days[t - 1].variance_before + days[t - 1].variance
        if t >= 7:
            earlier = days[t - 7]
            day.arrival = earlier.arrival + 7 * (earlier.arrival != NEVER)
            day.next_arrival = earlier.next_arrival + 7
        else:
            # An item is ordered only on the last order day that reaches a delivery.
            day.arrival, day.next_arrival = arrival_of(item, t), arrival_of(item, t + 1)
            if day.arrival == day.next_arrival:
                day.arrival = NEVER
    item.days_ready = greater(item.days_ready, stop + 1)
