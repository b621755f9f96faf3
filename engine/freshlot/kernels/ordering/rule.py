"""The (s, S) rule: when the stock usable on delivery is below a point, order up to a level.

It stands for all later nights when tonight's order is weighed, and places the order itself where a
service level binds. `approximation.py` sets it, and `tuning.py` and `service.py` correct it.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import Paths, filled, maximum, minimum, rounded_down, select
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.numerics.elementary import INF, TINY
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import (
    NEVER,
    Item,
    age_on,
    at_age,
    mean_between,
    variance_between,
)
from freshlot.kernels.ordering.workspace import ItemWorkspace, Plan

# A uniform demand this many standard deviations either way has a normal's mean shortage.
_UNIFORM_RANGE = 1.6
_WORTH_RENEWING = 0.75  # of the smallest order: stale stock is renewed if that much would sell
_LEAST_SOUND = 1e-3  # a lot that has spoiled further cannot be made to cover a day
_EMPTY = 0.02  # of the demand until the next delivery: a shelf with less is always restocked
_ROUNDING = 1e-4  # of the level: stock that is short by less is not short


@inlined
def set_cycle(space: ItemWorkspace, cycle: int) -> None:
    space.rule.cycle, space.progress.days_planned = cycle, 0


@jitted
def weigh_ages(space: ItemWorkspace) -> None:
    """Set what a unit of each age is worth to the rule: the share that outlasts the lead time.

    A tilt takes a little off, and more off older units. As the point is raised, some stocks then
    fall below it before others.
    """
    item, ages, sound, sound_when_ordered = space.item, space.ages, 1.0, 1.0
    for t in range(item.ages):
        tilted = 1.0 - space.rule.tilt * (0.5 + t / item.ages)
        space.path_ages[t].worth = tilted * sound / sound_when_ordered
        sound = greater(sound * (1.0 - ages[t].loss), TINY)
        if t >= item.lead_time:
            earlier = ages[t - item.lead_time]
            sound_when_ordered = greater(sound_when_ordered * (1.0 - earlier.loss), TINY)


@inlined
def _cover_end(space: ItemWorkspace, today: int) -> int:
    """Return the later delivery nearest to a cycle after today's, within the life."""
    days, life, cycle = space.days, space.item.life, space.rule.cycle
    arrival, end = days[today].arrival, days[today].next_arrival
    while end - arrival < cycle:
        today += 1
        schedule.prepare(space, today)
        after = days[today].next_arrival
        if after - arrival > life or after - arrival - cycle >= cycle - (end - arrival):
            break
        end = after
    return lesser(end, arrival + life)


@inlined
def _demand_to_cover(space: ItemWorkspace, today: int, stop: int) -> tuple[float, float, float]:
    """Return `Plan`'s need, spread and widening, for the days from today's delivery to `stop`."""
    item, days, arrival = space.item, space.days, space.days[today].arrival
    need, sound = 0.0, 1.0
    for t in range(arrival, stop):
        age = at_age(item, space.ages, t - arrival)
        sound *= 1.0 - age.loss
        need += days[t].expected * age.acceptance / greater(sound, _LEAST_SOUND)
    spread = sqrt(variance_between(days, arrival, stop))
    return need, spread, sqrt(variance_between(days, today, stop)) - spread


@jitted
def plan_day(space: ItemWorkspace, today: int, latest: int) -> None:
    """Plan an order day, for a cover that ends by `latest`."""
    item, days, day, plan = space.item, space.days, space.days[today], space.plans[today]
    end = lesser(_cover_end(space, today), latest)
    schedule.prepare(space, end)
    plan.cover_days = end - today
    space.progress.longest_cover = greater(plan.cover_days, space.progress.longest_cover)
    soonest = lesser(day.next_arrival, end)
    plan.next_need, plan.next_spread, plan.next_widening = _demand_to_cover(space, today, soonest)
    plan.cover_need, plan.cover_spread, plan.cover_widening = _demand_to_cover(space, today, end)
    lead_spread = sqrt(variance_between(days, today, day.arrival))
    plan.lead_range = greater(_UNIFORM_RANGE * lead_spread, TINY)
    plan.per_lead_range = 1.0 / plan.lead_range
    oldest = greater(space.rule.cycle - (day.next_arrival - day.arrival), 0)
    plan.stale = at_age(item, space.ages, oldest).acceptance
    # Units that sell before the delivery are near a cycle old, and have half the time to spoil.
    accepted = at_age(item, space.ages, space.rule.cycle - 1).acceptance
    sound = space.path_ages[lesser(item.lead_time, item.ages - 1)].worth if item.spoils else 1.0
    plan.lead_demand = mean_between(days, today, day.arrival) * accepted * 0.5 * (1.0 + sound)


@jitted
def plan(space: ItemWorkspace, stop: int) -> None:
    """Plan the order days before `stop`. Past the forecast, one week or day stands for all."""
    item, progress = space.item, space.progress
    unlike = stop if item.next_delivery else lesser(stop, item.forecast_days + 7)
    for t in range(progress.days_planned, unlike):
        if space.days[t].plan == t and space.days[t].arrival != NEVER:
            plan_day(space, t, NEVER)
    progress.days_planned = greater(stop, progress.days_planned)
    schedule.prepare(space, stop + progress.longest_cover)


@inlined
def _left_on_delivery(covered: Paths, unexpired: Paths, plan: Plan) -> Paths:
    """Return the mean of max(covered − demand, 0), were demand until the delivery uniform."""
    surplus = covered - plan.lead_demand
    overlap = minimum(maximum(surplus + plan.lead_range, 0.0), 2.0 * plan.lead_range)
    return minimum(maximum(overlap * overlap * (0.25 * plan.per_lead_range), surplus), unexpired)


class Cover(NamedTuple):
    """The demand from today on that the lots can meet, as far as it is of use."""

    until_next: Paths  # delivery after today's
    until_end: Paths  # of the cover of today's order
    unexpired: Paths  # the units that last until today's delivery
    liked: Paths  # the share of customers who will then take the freshest of them


@inlined
def _cover(space: ItemWorkspace, today: int, cover_end: int) -> Cover:
    """Add up the demand that the lots can meet, each from its arrival on.

    One that expires too soon reaches only the customers who take the oldest until then.
    """
    item, days, shelf = space.item, space.days, space.shelf
    arrival, next_arrival = days[today].arrival, days[today].next_arrival
    until_next, until_end, unexpired, liked = filled(0.0), filled(0.0), filled(0.0), filled(0.0)
    for n in range(shelf.first, shelf.end):
        lot = space.lots[n]
        if lot.arrival > arrival:
            continue
        if lot.stocked_from > today:
            start = mean_between(days, today, lot.stocked_from)
            until_next, until_end = maximum(until_next, start), maximum(until_end, start)
        age = space.path_ages[age_on(item, lot.expiry, arrival)]
        stock = lot.stock * age.worth
        until_next, until_end = until_next + stock, until_end + stock
        if lot.expiry >= arrival:
            unexpired += stock
            if item.is_choosy:
                liked = select(stock > 0.0, age.acceptance, liked)
        if lot.expiry + 1 < cover_end:
            reach = item.fifo_share * mean_between(days, today, lot.expiry + 1)
            until_end = minimum(until_end, reach)
            if lot.expiry + 1 < next_arrival:
                until_next = minimum(until_next, reach)
    return Cover(until_next, until_end, unexpired, liked)


class Standing(NamedTuple):
    """The stock on each path, against the rule."""

    below_point: Paths
    wanted: Paths  # units, to reach the level
    for_next: Paths  # the units that serve from the delivery until the next
    next_spread: Paths  # of the demand that they must meet


@inlined
def weigh_stock(space: ItemWorkspace, today: int) -> Standing:
    item, rule, plan = space.item, space.rule, space.plans[space.days[today].plan]
    cover = _cover(space, today, today + plan.cover_days)
    for_next = _left_on_delivery(cover.until_next, cover.unexpired, plan)
    for_cover = _left_on_delivery(cover.until_end, cover.unexpired, plan)
    # On a shelf that is sure to be empty by then, demand before the delivery adds no doubt.
    carried = minimum(for_next * plan.per_lead_range, 1.0)
    next_spread = plan.next_spread + carried * plan.next_widening
    point_margin = next_spread * rule.point_factor
    level_margin = (plan.cover_spread + carried * plan.cover_widening) * rule.level_factor
    if item.display > 0.0:
        point_margin = maximum(point_margin, item.display)
        level_margin = maximum(level_margin, item.display)
    level = plan.cover_need + level_margin
    point = plan.next_need + point_margin - _ROUNDING * level
    empty = _EMPTY * plan.next_need
    below_point = maximum(point, empty) - for_next
    if plan.next_need > 0.0 and not item.stays_stocked:
        # A point below 0 waits until the shelf will be bare for some time before the delivery.
        bare = minimum(cover.until_next - plan.lead_demand + plan.lead_range, 0.0)
        below_point = maximum(point - for_next - bare, empty - cover.unexpired)
    wanted = level - for_cover
    if item.is_choosy:
        # However much older stock there is, some customers want a fresh lot.
        wanted = maximum(wanted, plan.cover_need * (1.0 - cover.liked / space.ages[0].acceptance))
        worthwhile = where(rule.renews, -INF, _WORTH_RENEWING * item.fewest_cases * item.case)
        renewal = select(cover.liked < plan.stale, wanted - worthwhile, 0.0)
        below_point = maximum(below_point, renewal)
    return Standing(below_point, wanted, for_next, next_spread)


@inlined
def cases_for(item: Item, wanted: Paths) -> Paths:
    cases = rounded_down(wanted * (1.0 / item.case) + 0.5)
    return maximum(minimum(cases, item.most_cases), item.fewest_cases)


@inlined
def advice(space: ItemWorkspace, today: int) -> tuple[Paths, Paths]:
    """Return how far each path's stock is below the point, and the cases that reach the level."""
    stock = weigh_stock(space, today)
    return stock.below_point, cases_for(space.item, stock.wanted)
