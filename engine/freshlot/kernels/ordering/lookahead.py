"""Weighs tonight's quantities, or a lot's discounts, by rollout (Bertsekas and others, 1997).

Each is played through the same coming days, with the rules for later days as the base policy.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import PATHS, Paths, filled, mean_of
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.ordering import rule, schedule, stickers
from freshlot.kernels.ordering.item import MAX_DISCOUNTS, NEVER, at_age
from freshlot.kernels.ordering.playing import (
    ROUNDING,
    play,
    play_with_stickers,
    stock_on,
    stock_up,
    unseen_shortage,
    use_stickers,
)
from freshlot.kernels.ordering.sampling import MAX_ROUNDS
from freshlot.kernels.ordering.workspace import ItemWorkspace

# The horizon lasts until tonight's lot is gone, on a path this many standard deviations slow.
_SLOW_PATH = 1.5
_LEAST_TURNOVER = 0.3  # sell-outs move old stock, even if nobody takes it first
_LONGEST_SALE, _LONGEST_CYCLE = 450, 150  # days, which keep any horizon within `MAX_DAYS`
# The days that a fade evens out. A delicate item's best orders may swing every second or third day.
_LEAST_FADE, _DELICATE_FADE = 2, 6

# The regret that is not worth another round, as a share of a cycle's cost, for each day that the
# round would play. So a short horizon gets more rounds than a long one.
_BEARABLE_REGRET, _DELICATE_REGRET = 2e-3, 1.25e-4

# The walk. A step is half a standard deviation, or in a long cycle this share of the guess.
_STEP_SPREADS, _STEP_SHARE = 0.5, 0.08
_EVEN_STEPS, _MAX_STEPS = 3, 10  # after these few, the guess was far off, and each step doubles
MAX_CANDIDATES = max(_MAX_STEPS + 4, MAX_DISCOUNTS + 1)
"""The most played: the walk, its guess, no order, what is due and that topped up; or discounts."""
_NO_LOT = -1


class Horizon(NamedTuple):
    """The days to play. Costs count in full until the delivery's lot is gone, and then fade.

    The fade evens out whole cycles. So it does not matter where in a cycle the horizon falls, and
    leftover stock needs no price.
    """

    arrival: int
    next_arrival: int
    fading: int
    end: int
    bearable: float  # the regret that is not worth another round
    lot: int  # the last day of the one whose discount is chosen, if that is the choice
    is_stocked: bool  # whether there are later orders


@inlined
def _sold_out(space: ItemWorkspace, units: float) -> int:
    """Return the day by which this much stock on tonight's delivery day is gone."""
    item, start = space.item, space.days[0].arrival
    turnover, sold, variance = greater(item.fifo_share, _LEAST_TURNOVER), 0.0, 0.0
    for age in range(lesser(item.life, _LONGEST_SALE)):
        schedule.prepare(space, start + age)
        day = space.days[start + age]
        share = turnover * at_age(item, space.ages, age).acceptance
        sold, variance = sold + share * day.expected, variance + share * share * day.variance
        if sold - _SLOW_PATH * sqrt(variance) >= units:
            break
    return start + age + 1


@inlined
def spread_of(space: ItemWorkspace) -> float:
    """Return the standard deviation of the demand that tonight's order is for."""
    return space.plans[0].cover_spread + space.plans[0].cover_widening


@jitted
def start_looking(space: ItemWorkspace, units: float) -> Horizon:
    """Forget earlier candidates, and return the horizon for a stock of about these units."""
    rule.plan(space, 1)
    today, fading = space.days[0], _sold_out(space, units + spread_of(space))
    space.progress.candidates_made, days = 0, space.plans[0].cover_days - today.arrival
    cycle = lesser(greater(days, space.rule.cycle), _LONGEST_CYCLE)
    cycles = (where(space.policy.is_delicate, _DELICATE_FADE, _LEAST_FADE) - 1) // cycle + 1
    end = fading + cycles * cycle - 1
    share = where(space.policy.is_delicate, _DELICATE_REGRET, _BEARABLE_REGRET) * end
    bearable, following = share * space.rule.daily_cost * space.rule.cycle, today.next_arrival
    return Horizon(today.arrival, lesser(following, fading), fading, end, bearable, _NO_LOT, True)


@jitted
def _play_discount(space: ItemWorkspace, horizon: Horizon, discount: float, round_: int) -> Paths:
    """Return the cost of the days ahead if a lot is reduced so. Tonight's order is a known lot."""
    shelf = space.shelf
    stock_up(space, shelf.known, 0, 0.0)
    use_stickers(space, 1)
    shelf.round_, shelf.fading, shelf.last_arrival = round_, horizon.fading, horizon.end - 1
    shelf.ordering_from = where(horizon.is_stocked, 1, NEVER)
    cost = stickers.put_on(space, 0, horizon.lot, filled(discount))
    play_with_stickers(space, horizon.end)
    cost += shelf.cost + shelf.orders * space.item.order_cost
    return cost


@inlined
def _play_round(space: ItemWorkspace, horizon: Horizon, quantity: float, round_: int) -> Paths:
    """Return the cost of the days ahead if `quantity` arrives, without its own order cost."""
    item, shelf, start, stop = space.item, space.shelf, horizon.arrival, horizon.next_arrival
    stock_up(space, shelf.known, start, quantity)
    shelf.round_, shelf.fading, shelf.last_arrival = round_, horizon.fading, horizon.end - 1
    play(space, 0, start)
    opening = stock_on(space, start)
    play(space, start, stop)
    unseen = unseen_shortage(space, start, stop, opening, shelf.demand)
    until_next = shelf.cost + unseen * item.lost_sale_cost
    play(space, stop, horizon.end)
    return until_next + shelf.cost + shelf.orders * item.order_cost


@jitted
def _cost(space: ItemWorkspace, horizon: Horizon, choice: float, rounds: int) -> Paths:
    """Return a choice's mean cost on each path over the first rounds, playing none twice."""
    progress, place = space.progress, 0
    while place < progress.candidates_made and space.candidates[place].choice != choice:
        place += 1
    candidate, costs, first = space.candidates[place], space.candidate_costs, place * MAX_ROUNDS
    if place == progress.candidates_made:
        candidate.choice, candidate.rounds, progress.candidates_made = choice, 0, place + 1
    for round_ in range(candidate.rounds, rounds):
        before = costs[first + round_ - 1].value if round_ else filled(0.0)
        if horizon.lot == _NO_LOT:
            cost = _play_round(space, horizon, choice, round_)
        else:
            cost = _play_discount(space, horizon, choice, round_)
        costs[first + round_].value = before + cost
    candidate.rounds = greater(candidate.rounds, rounds)
    return costs[first + rounds - 1].value * (1.0 / rounds)


@inlined
def regret_of(savings: Paths) -> float:
    """Return the expected loss from choosing by the mean of these sampled savings."""
    mean = mean_of(savings)
    error = sqrt(mean_of((savings - mean) * (savings - mean)) / PATHS) + TINY
    return error * normal.excess(abs(mean) / error)


@jitted
def saving(space: ItemWorkspace, horizon: Horizon, old: float, new: float, charge: float) -> float:
    """Return what the `new` choice saves on the `old`, less a charge. A tie is below 0.

    The rounds are doubled until choosing on them would, on average, cost next to nothing.
    """
    rounds = 1
    while True:
        cost = _cost(space, horizon, old, rounds)
        savings = cost - _cost(space, horizon, new, rounds) - charge
        if rounds == MAX_ROUNDS or not regret_of(savings) > horizon.bearable:
            return mean_of(savings) - ROUNDING * mean_of(cost)
        rounds *= 2


@jitted
def cheapest_cases(
    space: ItemWorkspace, horizon: Horizon, guess: float, fewest: float
) -> tuple[float, float]:
    """Walk downhill from a guess. Returns the best cases that were played, and the best of all."""
    item, spread = space.item, spread_of(space)
    step = greater(floor(greater(_STEP_SPREADS * spread / item.case, _STEP_SHARE * guess)), 1.0)
    best, behind, rise_behind = guess, guess, 0.0
    for turn in range(_MAX_STEPS):
        ahead, rise = greater(lesser(best + step, item.most_tonight), fewest), 0.0
        if ahead != best:
            rise = -saving(space, horizon, best * item.case, ahead * item.case, 0.0)
        if rise < 0.0:
            best, behind, rise_behind = ahead, best, -rise
            step *= where(turn < _EVEN_STEPS, 1.0, 2.0)
        elif turn == 0:
            step, behind, rise_behind = -step, ahead, rise
        elif spread > 0.0 and rise > 0.0 and rise_behind > 0.0:
            return best, best + _foot(behind - best, rise_behind, ahead - best, rise)
        else:
            break
    return best, best


@inlined
def _foot(a: float, rise_to_a: float, b: float, rise_to_b: float) -> float:
    """Return the whole number nearest the foot of a parabola through 0 and a point each side."""
    slope_a, slope_b = rise_to_a / abs(a), rise_to_b / abs(b)
    return floor(0.5 * (a * slope_b + b * slope_a) / (slope_a + slope_b) + 0.5)
