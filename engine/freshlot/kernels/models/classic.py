"""The classic economic order quantity, within a shelf life.

F(Q) = K·d/Q + h·Q/2,  Q ≤ dL
"""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import lesser, sqrt, where
from freshlot.kernels.models.common.block import (
    Cycle,
    Items,
    Optimum,
    close_cycle,
    outlasts,
    set_ceiling,
    surplus_over,
)
from freshlot.kernels.numerics.lanes import LANES, Floats


@inlined
def square_root_rule(demand: float, order_cost: float, holding_cost: float) -> float:
    """√(2Kd/h). With nothing to pay for an order it is 0, even at h = 0."""
    doubled = 2.0 * order_cost * demand
    return where(doubled > 0.0, sqrt(doubled / holding_cost), 0.0)


@jitted
def solve(items: Items, holding_cost: Floats, optimum: Optimum) -> None:
    for i in range(LANES):
        sellable = items.demand[i] * items.life[i]
        free = square_root_rule(items.demand[i], items.order_cost[i], holding_cost[i])
        optimum.formula[i] = free
        optimum.published[i] = optimum.cheapest[i] = lesser(free, sellable)
        optimum.still_falling[i] = outlasts(free, sellable)
        set_ceiling(items, optimum, i, sellable)


@jitted
def cost(items: Items, holding_cost: Floats, cycle: Cycle) -> None:
    for i in range(LANES):
        demand, quantity = items.demand[i], cycle.quantity[i]
        days = lesser(quantity / demand, items.life[i])
        sold = lesser(quantity, demand * items.life[i])
        holding = holding_cost[i] * sold * days * 0.5
        close_cycle(items, cycle, i, days, holding, 0.0, 0.0, surplus_over(quantity, sold))
