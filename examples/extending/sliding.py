"""An electronic label lowers the price steadily with age, to nothing at the end of the life.

A unit sold at age a gives up price·a/L, so this is `classic` with price/L more for each day held:

    F(Q) = K·d/Q + (h + price/L)·Q/2,  Q ≤ dL
"""

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import is_nan, lesser, where
from freshlot.kernels.models import classic
from freshlot.kernels.models.common.block import Cycle, Items
from freshlot.kernels.models.common.model import Block, Curves, Model, Wording
from freshlot.kernels.models.common.needs import NO_LIFE, Given, fault
from freshlot.kernels.models.common.pieces import Played
from freshlot.kernels.numerics.lanes import LANES, Floats, allocate
from freshlot.kernels.numerics.random import Stream

_NO_PRICE = fault("price is empty: the sliding model needs it")


class _Carrying:
    cost: Floats  # h + price/L


@inlined
def _fault(row: Given) -> int:
    return where(is_nan(row.price), _NO_PRICE, where(is_nan(row.life), NO_LIFE, 0))


@inlined
def _solve(block: Block) -> None:
    items, carrying = block.items, block.own.sliding
    for i in range(LANES):
        carrying.cost[i] = items.holding_cost[i] + items.price[i] / items.life[i]
    classic.solve(items, carrying.cost, block.optimum)


@inlined
def _true_cost(block: Block, cycle: Cycle) -> None:
    items = block.items
    classic.cost(items, items.holding_cost, cycle)
    for i in range(LANES):
        days = cycle.days[i]
        cycle.markdown_cost[i] = (
            0.5 * items.demand[i] * days * days * items.price[i] / items.life[i]
        )
        cycle.daily_cost[i] += cycle.markdown_cost[i] / days


@inlined
def _ageing(items: Items, curves: Curves, i: int, day: int) -> tuple[float, float, float]:
    midday = day + 0.5 * lesser(items.life[i] - day, 1.0)
    return 0.0, items.price[i] * midday / items.life[i], 1.0


@inlined
def _play_cycle(items: Items, curves: Curves, i: int, quantity: float, stream: Stream) -> Played:
    days, held, _, wasted, surplus, wait = classic.play_cycle(items, curves, i, quantity, stream)
    return Played(days, held, held * items.price[i] / items.life[i], wasted, surplus, wait)


def _losses_by_age(items: Items, curves: Curves, ages: Floats) -> tuple[Floats, Floats]:
    return items.price[0] * ages / items.life[0], 0.0 * ages


MODEL = Model(
    name="sliding",
    fault=_fault,
    solve=_solve,
    true_cost=_true_cost,
    new_scratch=lambda: allocate(_Carrying),
    ageing=_ageing,
    ages_by_day=True,
    play_cycle=_play_cycle,
    wording=Wording(
        assumption="Its price falls steadily as it ages.",
        hand_rule="is the square-root formula, with the falling price as a holding cost",
    ),
    losses_by_age=_losses_by_age,
    stock_by_age=classic.stock_by_age,
    most_waste_within_life=0.0,
)
