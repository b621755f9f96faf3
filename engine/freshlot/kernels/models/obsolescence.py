"""The product loses its whole value over its life: Roach (2010).

This is `classic` with the holding cost h′ = h + c/L.
"""

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import is_nan, where
from freshlot.kernels.models import classic
from freshlot.kernels.models.common.block import Cycle, Items
from freshlot.kernels.models.common.hyperbola import add_eccentricity
from freshlot.kernels.models.common.model import Block, Curves, Model, Wording
from freshlot.kernels.models.common.needs import NO_LIFE, NO_UNIT_COST, Given
from freshlot.kernels.numerics.lanes import LANES, Floats, allocate


class _Holding:
    cost: Floats  # h′


@inlined
def _fault(row: Given) -> int:
    return where(is_nan(row.unit_cost), NO_UNIT_COST, where(is_nan(row.life), NO_LIFE, 0))


@inlined
def _holding_cost(items: Items, i: int) -> float:
    cost: float = items.holding_cost[i] + items.unit_cost[i] / items.life[i]
    return cost


@inlined
def _solve(block: Block) -> None:
    holding = block.own.obsolescence
    for i in range(LANES):
        holding.cost[i] = _holding_cost(block.items, i)
    classic.solve(block.items, holding.cost, block.optimum)


@inlined
def _true_cost(block: Block, cycle: Cycle) -> None:
    classic.cost(block.items, block.own.obsolescence.cost, cycle)


@inlined
def _add_detail(block: Block, days_per_year: float) -> None:
    add_eccentricity(block.own.obsolescence.cost, days_per_year, block.shape)


def _losses_by_age(items: Items, curves: Curves, ages: Floats) -> tuple[Floats, Floats]:
    return 0.0 * ages, items.unit_cost[0] * ages / items.life[0]


MODEL = Model(
    name="obsolescence",
    fault=_fault,
    solve=_solve,
    true_cost=_true_cost,
    add_detail=_add_detail,
    new_scratch=lambda: allocate(_Holding),
    holding_cost=_holding_cost,
    play_cycle=classic.play_cycle,
    wording=Wording(
        assumption="It loses its whole value over its life.",
        hand_rule="is the square-root formula, with the lost value as a holding cost",
        loss_title="Lost value",
        holding_title="Holding and lost value",
    ),
    losses_by_age=_losses_by_age,
    stock_by_age=classic.stock_by_age,
    most_waste_within_life=0.0,
)
