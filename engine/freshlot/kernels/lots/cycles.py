"""Order cycles under each lot-size model's own assumptions, by Monte Carlo."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import Kernel, jitted
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.loading import Loaded, next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.models import backorders, registry
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Matrix
from freshlot.kernels.numerics.random import Stream


class Cycles(NamedTuple):
    """The simulated cycles, by row and cycle."""

    cost: Matrix[Floats]
    days: Matrix[Floats]


class Lots(NamedTuple):
    catalogue: CatalogueArrays
    quantity: Floats
    predicted: Floats  # the daily cost, which says how a lot is split where customers wait
    names: Codes
    name_offsets: Ints
    seed: int


@Kernel
def simulate_cycles(lots: Lots, cycles: Cycles, loaded: Loaded, stream: Stream) -> None:
    catalogue, items = lots.catalogue, loaded.items
    screen(catalogue, 0, len(catalogue.fault))
    rewind(loaded)
    while next_row(catalogue, loaded):
        row, i = loaded.cursor.row, loaded.cursor.lane
        if not lots.quantity[row] * items.demand[i] > 0.0:
            continue
        stream.state = random.seed_of(lots.seed, lots.names, lots.name_offsets, row)
        for n in range(cycles.cost.shape[1]):
            cycles.cost[row, n], cycles.days[row, n] = _cycle(lots, loaded, stream)


@jitted
def _cycle(lots: Lots, loaded: Loaded, stream: Stream) -> tuple[float, float]:
    """Simulate one cycle of the row at the cursor, and return its cost and its length."""
    items, model, i = loaded.items, loaded.cursor.model, loaded.cursor.lane
    quantity, predicted = lots.quantity[loaded.cursor.row], lots.predicted[loaded.cursor.row]
    if items.backorder_cost[i] < INF:
        played = backorders.play_cycle(items, i, quantity, predicted, stream)
    else:
        played = registry.play_cycle(model, items, loaded.curves, i, quantity, stream)
    # The models hold what cannot sell to the end, and then throw it away.
    cost = registry.holding_cost(model, items, i) * played.held
    cost += items.holding_cost[i] * played.surplus * played.days
    cost += played.other_cost
    cost += items.order_cost[i] + items.waste_cost[i] * (played.wasted + played.surplus)
    return cost, played.days + played.wait
