"""A constant share spoils each day: Rao, "Economic Order Quantity under Spoilage/Expiration".

    Q(τ) = d·(e^(θτ) − 1)/θ
    F    = (K + (h + wθ)·d·(e^(θτ) − 1 − θτ)/θ²) / τ,  τ ≤ L

The code works in the cover y = Q(τ)/d, the days of demand that a delivery holds. Then
τ = ln(1 + θy)/θ, and no formula divides by θ or cancels as θ → 0.
"""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import lesser, sqrt, where
from freshlot.kernels.models.classic import square_root_rule
from freshlot.kernels.models.common.block import (
    Cycle,
    Items,
    Optimum,
    close_cycle,
    outlasts,
    set_ceiling,
    surplus_over,
)
from freshlot.kernels.numerics.elementary import INF, exp_ratio, log_ratios
from freshlot.kernels.numerics.lanes import LANES, Floats

# Enough for full precision from the starting bound, for any inputs. The tests sweep them.
_NEWTON_STEPS = 6


@inlined
def carrying_cost(items: Items, i: int) -> float:
    """h + wθ: what a unit in stock costs a day."""
    cost: float = items.holding_cost[i] + items.waste_cost[i] * items.decay_rate[i]
    return cost


@inlined
def cover_for(days: float, decay_rate: float) -> float:
    """The cover that lasts `days`."""
    return where(days < INF, days * exp_ratio(decay_rate * days), INF)


@inlined
def run_down(cover: float, decay_rate: float) -> tuple[float, float]:
    """The days that `cover` lasts, and the stock held meanwhile, in days × cover."""
    lasts, held = log_ratios(decay_rate * cover)
    return cover * lasts, cover * (cover * held)


@jitted
def find_free_cover(items: Items, cover: Floats) -> None:
    """The best cover with no shelf life, by Newton's method.

    With x = θτ, the optimum solves eˣ·(x − 1) + 1 = K·θ²/(d·(h + wθ)). Over θ², the left side is
    y·τ − held(y), whose slope in y is τ. Backorders add (h + wθ)·y²/2p to it. It is convex, so the
    steps fall steadily from an upper bound.
    """
    for i in range(LANES):
        carrying = carrying_cost(items, i)
        target = items.order_cost[i] / (items.demand[i] * carrying)
        without_waiting = sqrt(2.0 * target) + items.decay_rate[i] * target * (1 / 3)
        only_waiting = sqrt(2.0 * target * items.backorder_cost[i] / carrying)
        bound = where(carrying > 0.0, lesser(only_waiting, without_waiting), INF)
        cover[i] = where(items.order_cost[i] > 0.0, bound, 0.0)
    for _ in range(_NEWTON_STEPS):
        for i in range(LANES):
            y, carrying = cover[i], carrying_cost(items, i)
            target = items.order_cost[i] / (items.demand[i] * carrying)
            waiting = y * carrying / items.backorder_cost[i]
            days, held = run_down(y, items.decay_rate[i])
            stepped = (target + held + 0.5 * waiting * y) / (days + waiting)
            cover[i] = where((y > 0.0) & (y < INF), stepped, y)


@jitted
def solve(items: Items, optimum: Optimum) -> None:
    find_free_cover(items, optimum.cheapest)
    for i in range(LANES):
        demand = items.demand[i]
        free = demand * optimum.cheapest[i]
        sellable = demand * cover_for(items.life[i], items.decay_rate[i])
        optimum.formula[i] = square_root_rule(demand, items.order_cost[i], carrying_cost(items, i))
        optimum.published[i] = optimum.cheapest[i] = lesser(sellable, free)
        optimum.still_falling[i] = outlasts(free, sellable)
        set_ceiling(items, optimum, i, sellable)


@jitted
def cost(items: Items, cycle: Cycle) -> None:
    for i in range(LANES):
        demand, decay_rate, quantity = items.demand[i], items.decay_rate[i], cycle.quantity[i]
        sellable = demand * cover_for(items.life[i], decay_rate)
        days, held = run_down(lesser(quantity, sellable) / demand, decay_rate)
        days = where(quantity >= sellable, items.life[i], days)
        holding, spoiled = items.holding_cost[i] * demand * held, decay_rate * demand * held
        close_cycle(items, cycle, i, days, holding, 0.0, spoiled, surplus_over(quantity, sellable))
