"""The first look at a row: its cost at each interval, and what it would lose by waiting."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    PATHS,
    filled,
    maximum,
    minimum,
    numbered,
    on_path,
    root_of,
    select,
)
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.deliveries.intervals import LEAST_SPREAD, cost_intervals
from freshlot.kernels.deliveries.records import Member
from freshlot.kernels.numerics.elementary import INF, NAN, TINY
from freshlot.kernels.numerics.normal import FAR, rough_excess
from freshlot.kernels.ordering import delivery, reasons, schedule
from freshlot.kernels.ordering.item import NEVER, mean_between, variance_between
from freshlot.kernels.ordering.playing import play_window
from freshlot.kernels.ordering.policy import DROPPED, NO_DEMAND
from freshlot.kernels.ordering.workspace import ItemWorkspace

CHANCE_DAYS = 62
"""The days whose bits fit in a number. Any later one is taken to be a chance."""


@inlined
def takes_part(space: ItemWorkspace, member: Member) -> bool:
    """Say whether a row can be ordered tonight, on any terms. Call `choose_policy` first."""
    item, policy = space.item, space.policy
    if policy.method == DROPPED or (policy.method == NO_DEMAND and item.display == 0.0):
        return False
    member.soonest = schedule.arrival_of(space, 0)
    member.trade = policy.expected * (item.lost_sale_cost + item.waste_cost + TINY)
    return space.days[0].arrival != NEVER


@jitted
def appraise(space: ItemWorkspace, member: Member, unit_cost: float) -> None:
    item, policy, start = space.item, space.policy, space.days[0].arrival
    schedule.prepare(space, start + CHANCE_DAYS)
    member.arrival, member.next_chance = start, space.days[0].next_arrival - start
    member.chances = 0
    for night in range(start + CHANCE_DAYS):
        later = space.days[night].next_arrival - start
        member.chances |= 1 << lesser(later, CHANCE_DAYS)
    member.demand, member.case, member.most = policy.expected, item.case, item.most_cases
    largest = item.most_cases * item.case / greater(policy.expected, TINY)
    member.lasts = lesser(largest, float(item.life))
    member.margin, member.waste_cost = item.lost_sale_cost, item.waste_cost
    member.unit_cost, member.line_cost = greater(unit_cost, 0.0), item.order_cost
    member.service_level = greater(item.service_level, 0.0)
    member.is_delicate, member.is_allotted = policy.is_delicate, item.allotted >= 0.0
    member.loses_money = policy.warnings & reasons.LOSES_MONEY != 0
    member.fewest, member.due = item.fewest_cases, delivery.due_on(space, start) / item.case
    member.wanted = member.unlimited = member.cases = 0.0
    member.interval_costs, member.bearable = filled(0.0), filled(INF)
    if policy.expected > 0.0:
        cost_intervals(space, member)
    _weigh_waiting(space, member)


@inlined
def _weigh_waiting(space: ItemWorkspace, member: Member) -> None:
    """Estimate the sales lost with no order: simulated to the next chance, and normal after."""
    item, days, start, mean = space.item, space.days, member.arrival, member.demand
    window = play_window(space, start, start + member.next_chance, 0.0)
    member.display_gap = NAN
    if item.display > 0.0:
        member.display_gap = greater(1.0 - window.least_closing / item.display, 0.0)
    stock, last_day = window.on_shelf + delivery.due_on(space, start), -1
    last_old_day = -1
    for n in range(space.shelf.known):
        lot = space.known[n]
        last_day = greater(where(lot.arrival <= start, lot.expiry - start, -1), last_day)
        last_old_day = greater(where(lot.arrival < start, lot.expiry - start, -1), last_old_day)

    asked, variance, busyness = filled(0.0), filled(0.0), filled(0.0)
    for day in range(PATHS):
        is_later, ahead = numbered() > day - 0.5, days[start + day]
        asked += select(is_later, ahead.expected, filled(0.0))
        variance += select(is_later, ahead.variance, filled(0.0))
        busyness = select(is_later, ahead.expected, busyness)
    member.busyness = busyness * (1.0 / mean) if mean > 0.0 else filled(1.0)
    in_date = mean_between(days, start, start + lesser(last_day + 1, PATHS))
    spread = root_of(variance + variance_between(days, 0, start)) + (LEAST_SPREAD * mean + TINY)
    reached = minimum(asked, in_date)
    lost = minimum(spread * rough_excess(minimum((stock - reached) / spread, FAR)), reached)
    lost += asked - reached
    first = lesser(member.next_chance, PATHS)
    error = window.lost - on_path(lost, first - 1)
    member.lost = maximum(lost + minimum((numbered() + 1.0) * (1.0 / first), 1.0) * error, 0.0)

    # Without what is due, as a rerun must come to the same orders.
    lasts = window.on_shelf / greater(mean, TINY)
    safety = sqrt(space.policy.variance * lasts) / greater(mean, TINY)
    member.cover_days = greater(lesser(lasts - safety, last_old_day + 1.0), 0.0)
    member.carrying = item.holding_cost * greater(stock - mean, 0.0)
