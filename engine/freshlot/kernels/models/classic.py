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
    exceeds,
    set_ceiling,
    surplus_over,
)
from freshlot.kernels.models.common.hyperbola import add_eccentricity
from freshlot.kernels.models.common.model import Block, Curves, Model, Wording
from freshlot.kernels.models.common.needs import Given
from freshlot.kernels.models.common.pieces import Played
from freshlot.kernels.numerics.lanes import LANES, Floats
from freshlot.kernels.numerics.random import Stream


@inlined
def square_root_rule(demand: float, order_cost: float, holding_cost: float) -> float:
    """Return the EOQ, √(2Kd/h). With nothing to pay for an order it is 0, even at h = 0."""
    doubled = 2.0 * order_cost * demand
    return where(doubled > 0.0, sqrt(doubled / holding_cost), 0.0)


@jitted
def solve(items: Items, holding_cost: Floats, optimum: Optimum) -> None:
    for i in range(LANES):
        sellable = items.demand[i] * items.life[i]
        free = square_root_rule(items.demand[i], items.order_cost[i], holding_cost[i])
        optimum.formula[i] = free
        optimum.published[i] = optimum.cheapest[i] = lesser(free, sellable)
        optimum.still_falling[i] = exceeds(free, sellable)
        set_ceiling(items, optimum, i, sellable)


@jitted
def cost(items: Items, holding_cost: Floats, cycle: Cycle) -> None:
    for i in range(LANES):
        demand, quantity = items.demand[i], cycle.quantity[i]
        days = lesser(quantity / demand, items.life[i])
        sold = lesser(quantity, demand * items.life[i])
        holding = holding_cost[i] * sold * days * 0.5
        close_cycle(items, cycle, i, days, holding, 0.0, 0.0, surplus_over(quantity, sold))


@inlined
def _fault(row: Given) -> int:
    return 0


@inlined
def _solve(block: Block) -> None:
    solve(block.items, block.items.holding_cost, block.optimum)


@inlined
def _true_cost(block: Block, cycle: Cycle) -> None:
    cost(block.items, block.items.holding_cost, cycle)


@inlined
def _add_detail(block: Block, days_per_year: float) -> None:
    add_eccentricity(block.items.holding_cost, days_per_year, block.shape)


@inlined
def play_cycle(items: Items, curves: Curves, i: int, quantity: float, stream: Stream) -> Played:
    """Play one cycle with no chance in it: stock falls steadily until it or its life ends."""
    demand, life = items.demand[i], items.life[i]
    stock = lesser(quantity, demand * life)
    days = lesser(stock / demand, life)
    expired = where(days < stock / demand, stock - demand * days, 0.0)
    return Played(days, days * (stock - 0.5 * demand * days), 0.0, expired, quantity - stock, 0.0)


def _losses_by_age(items: Items, curves: Curves, ages: Floats) -> tuple[Floats, Floats]:
    return 0.0 * ages, 0.0 * ages


def stock_by_age(
    items: Items, curves: Curves, quantity: float, ages: Floats
) -> tuple[Floats, Floats]:
    total = quantity / items.demand[0]
    cover = min(total, items.life[0])
    return ages, items.demand[0] * ((cover - ages) + (total - cover))


MODEL = Model(
    name="classic",
    fault=_fault,
    allows_backorders=True,
    solve=_solve,
    true_cost=_true_cost,
    add_detail=_add_detail,
    play_cycle=play_cycle,
    wording=Wording(
        assumption="It is sold at its full price, with no fixed markdown.",
        hand_rule="is the square-root formula",
    ),
    losses_by_age=_losses_by_age,
    stock_by_age=stock_by_age,
    most_waste_within_life=0.0,
)
