"""The ordering rule that stands for all later nights when tonight's order is weighed.

When the stock expected to be usable on delivery is below a reorder point, it orders up to a level.
`approximation.py` chooses both.
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import ceil, floor, greater, lesser, single, sqrt, where
from freshlot.kernels.numerics.lanes import PATHS
from freshlot.kernels.ordering.item import (
    NEVER,
    Age,
    Day,
    Item,
    Lot,
    Rule,
    Shelf,
    age_on,
    mean_between,
    variance_between,
)

_TILT_UNITS = 12.0
_AMPLE = 2.5  # standard deviations


@inlined
def cover_end(item: Item, days: Sequence[Day], day: int, cycle: int) -> int:
    """The later delivery nearest to a cycle after this one, within the life."""
    arrival, end = days[day].arrival, days[day].next_arrival
    for later in range(day + 1, day + cycle + 7):
        after = days[later].next_arrival
        if days[later].arrival != NEVER:
            if after - arrival > item.life or after - arrival - cycle >= cycle - (end - arrival):
                break
            end = after
    return lesser(end, arrival + item.life)


@inlined
def need(item: Item, ages: Sequence[Age], days: Sequence[Day], start: int, stop: int) -> float:
    """The fresh units that meet the mean demand of these days."""
    if not item.ages_matter:
        return mean_between(days, start, stop)
    units, sound = 0.0, 1.0
    for t in range(start, stop):
        age = ages[lesser(t - start, item.ages - 1)]
        sound *= 1.0 - age.loss
        units += days[t].expected * age.acceptance / greater(sound, 1e-3)
    return units


@jitted
def set_levels(item: Item, ages: Sequence[Age], rule: Rule, days: Sequence[Day], stop: int) -> None:
    """Turn the rule into units, for each order day before `stop`."""
    for t in range(stop):
        day = days[t]
        if day.arrival == NEVER:
            continue
        if t >= item.forecast_days + 7:  # from here on, every week is the same
            earlier = days[t - 7]
            day.cover_end = earlier.cover_end + 7
            day.reorder_point, day.level = earlier.reorder_point, earlier.level
            continue
        day.cover_end = end = cover_end(item, days, t, rule.cycle)
        soonest = lesser(day.next_arrival, end)
        margin = rule.point_factor * sqrt(variance_between(days, t, soonest)) + rule.shift
        point = need(item, ages, days, day.arrival, soonest) + _with_display(item, margin)
        # To serve less, order later. Smaller orders mostly add deliveries.
        later = end > soonest and rule.shift < 0.0 and not rule.level_follows
        shift = where(later, lesser(point, 0.0), rule.shift)
        margin = rule.level_factor * sqrt(variance_between(days, t, end)) + shift
        day.level = need(item, ages, days, day.arrival, end) + _with_display(item, margin)
        # However low the point, an empty shelf is restocked if there is demand to meet.
        point = greater(
            point, lesser(0.02 * mean_between(days, day.arrival, soonest), 0.02 * day.level)
        )
        day.reorder_point = lesser(point, day.level) - 1e-4 * day.level


@inlined
def _with_display(item: Item, margin: float) -> float:
    return where(item.display > 0.0, greater(margin, item.display), margin)


@jitted
def apply(
    item: Item,
    ages: Sequence[Age],
    rule: Rule,
    days: Sequence[Day],
    lots: Sequence[Lot],
    shelf: Shelf,
    today: int,
    regardless: bool,
) -> None:
    """Put each path's order in `shelf.order`; with `regardless`, even above the reorder point."""
    day = days[today]
    arrival = day.arrival
    for i in range(PATHS):
        shelf.position[i] = shelf.outdated[i] = shelf.order[i] = 0.0
        shelf.outdated_by_next[i] = shelf.sure_until_next[i] = 0.0
    keep = 1.0
    for n in range(shelf.first, shelf.end):
        lot = lots[n]
        if lot.arrival > arrival:
            continue
        worth = 1.0
        if item.ages_matter:
            for t in range(greater(today, lot.arrival), lesser(arrival, lot.expiry + 1)):
                worth *= 1.0 - ages[age_on(item, lot.expiry, t)].loss
            keep = lesser(keep, 0.5 + 0.5 * worth)
            worth *= ages[age_on(item, lot.expiry, arrival)].acceptance / ages[0].acceptance
        for i in range(PATHS):
            shelf.position[i] += single(worth) * lot.stock[i]
        if lot.expiry < day.cover_end - 1:
            # Customers who take the oldest are all that can save it.
            saved = single(item.fifo_share * mean_between(days, today, lot.expiry + 1))
            by_next = single(lot.expiry < day.next_arrival - 1)
            for i in range(PATHS):
                outdated = greater(shelf.position[i] - saved, shelf.outdated[i])
                more = outdated - shelf.outdated[i]
                shelf.outdated[i] += more
                shelf.outdated_by_next[i] += by_next * more
        if lot.arrival > today and lot.expiry >= day.next_arrival - 1:
            # Sales lost before a lot arrives take nothing from it.
            sold_since = single(mean_between(days, lot.arrival, arrival))
            lasts = single(lot.expiry >= day.cover_end - 1)
            for i in range(PATHS):
                left = greater(single(worth) * lot.stock[i] - sold_since, 0.0)
                shelf.sure_until_next[i] += left
                shelf.order[i] += lasts * left

    sold = single(keep * mean_between(days, today, arrival))
    point, level = single(where(regardless, 1e30, day.reorder_point)), single(day.level)
    case, per_case, tilt = single(item.case), single(1.0 / item.case), single(rule.tilt)
    fewest, most = single(item.fewest_cases), single(item.most_cases)
    if ages[0].acceptance < 1.0:
        # To serve more of choosy customers takes fresher lots. Larger ones would only be wasted.
        spread = sqrt(variance_between(days, arrival, day.cover_end))
        enough = mean_between(days, arrival, day.cover_end) + _AMPLE * spread + item.display
        most = lesser(most, single(ceil(enough / item.case)))
    for i in range(PATHS):
        left = shelf.position[i] - sold
        until_next = greater(left - shelf.outdated_by_next[i], shelf.sure_until_next[i])
        usable = greater(left - shelf.outdated[i], shelf.order[i])
        slack = tilt * lesser(shelf.position[i], _TILT_UNITS)
        cases = floor((level - usable + slack) * per_case + single(0.5))
        quantity = case * greater(fewest, lesser(cases, most))
        shelf.order[i] = where(until_next - slack < point, quantity, 0.0)
