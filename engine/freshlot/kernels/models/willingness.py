"""Customers turn away as the product ages: Suárez Díaz et al. (2020).

A customer buys a unit of age a with probability 1 − a/L. A cycle is Q/d days, and what is left at
its end is thrown away. With I the mean stock and B the waste of a cycle:

    F(Q) = K·d/Q + h·I + w·B·d/Q
"""

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import lesser, where
from freshlot.kernels.models.classic import square_root_rule
from freshlot.kernels.models.common.block import Cycle, Items, Optimum, close_cycle, outlasts
from freshlot.kernels.numerics.cardano import largest_root
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import LANES


@jitted
def solve(items: Items, optimum: Optimum) -> None:
    """The positive root of 2h·Q³ + 3d·(w + hL)·Q² − 6K·d²·L = 0.

    With Q₀ the root when the cubic term is left out, v = Q₀/Q solves v³ − v = 2h·Q₀/(3d·(w + hL)).
    """
    for i in range(LANES):
        demand, holding_cost, life = items.demand[i], items.holding_cost[i], items.life[i]
        sellable = demand * life
        carrying = holding_cost + items.waste_cost[i] / life
        quadratic = square_root_rule(demand, items.order_cost[i], carrying)
        v = largest_root(2.0 * holding_cost * quadratic / (3.0 * sellable * carrying))
        free = where((quadratic > 0.0) & (quadratic < INF), quadratic / v, quadratic)
        optimum.formula[i] = free
        optimum.published[i] = optimum.cheapest[i] = lesser(sellable, free)
        optimum.still_falling[i] = outlasts(free, sellable)
        # Lost sales have no price here, so past dL the model would favour one order a year.
        optimum.ceiling[i] = sellable


@jitted
def cost(items: Items, cycle: Cycle) -> None:
    for i in range(LANES):
        quantity, sellable = cycle.quantity[i], items.demand[i] * items.life[i]
        days, share = quantity / items.demand[i], quantity / sellable
        within = quantity <= sellable
        stock = where(within, quantity * (0.5 + share / 6.0), sellable * (1 - 1 / (3.0 * share)))
        wasted = where(within, 0.5 * quantity * share, quantity - 0.5 * sellable)
        close_cycle(items, cycle, i, days, items.holding_cost[i] * stock * days, 0.0, wasted, 0.0)
