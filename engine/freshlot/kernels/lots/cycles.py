"""Order cycles under each lot-size model's own assumptions, by Monte Carlo.

Demand is steady, as the models have it. What is random is the fate of each piece of a lot: when it
spoils, and whether the customer takes it. A lot is cut into pieces so fine that thousands are
lost in a cycle, however rare a loss is.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import ceil, greater, lesser, sqrt, where
from freshlot.kernels.lots.arrays import CURVE, OBSOLESCENCE, UNSTATED, WILLINGNESS, CatalogueArrays
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.models import decay
from freshlot.kernels.models.common import backorders
from freshlot.kernels.models.common.ageing import CurveDay
from freshlot.kernels.models.common.block import Items
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.elementary import INF, log
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints
from freshlot.kernels.numerics.random import Stream
from freshlot.kernels.ordering.kernel import OrderingScratch, load_block

_PIECES_AT_RISK = 8000
_RAREST = 1e-10


class Cycles(NamedTuple):
    """For each row, and each of its cycles."""

    cost: Floats
    days: Floats


class Lots(NamedTuple):
    catalogue: CatalogueArrays
    quantity: Floats
    predicted: Floats  # the daily cost, which says how a lot is split where customers wait
    names: Codes
    name_offsets: Ints
    seed: int


class _Outcome(NamedTuple):
    days: float
    held: float  # unit-days
    discounts: float
    wasted: float


@Kernel
def simulate_cycles(lots: Lots, cycles: Cycles, scratch: OrderingScratch, stream: Stream) -> None:
    catalogue, items = lots.catalogue, scratch.items
    screen(catalogue, 0, len(catalogue.fault))
    for model in range(UNSTATED):
        start = 0
        while start < len(catalogue.fault):
            count, start = load_block(catalogue, model, start, scratch)
            for i in range(count):
                row = scratch.rows[i]
                if catalogue.fault[row] != 0 or not lots.quantity[row] * items.demand[i] > 0.0:
                    continue
                offsets = lots.name_offsets
                stream.state = random.seed_of(lots.seed, lots.names, offsets[row], offsets[row + 1])
                for n in range(cycles.cost.shape[1]):
                    cycles.cost[row, n], cycles.days[row, n] = _cycle(
                        model, scratch, i, lots.quantity[row], lots.predicted[row], stream
                    )


@jitted
def _cycle(
    model: int, scratch: OrderingScratch, i: int, quantity: float, predicted: float, stream: Stream
) -> tuple[float, float]:
    """One cycle's cost and length."""
    items = scratch.items
    demand, life, holding = items.demand[i], items.life[i], items.holding_cost[i]
    surplus = wait = waiting_cost = 0.0
    if model == WILLINGNESS:
        outcome = _choosy_customers(demand, life, quantity, stream)
    elif model == CURVE:
        sellable = 0.0
        for t in range(int(ceil(life))):
            sellable += demand * lesser(life - t, 1.0) / scratch.curves[t].sound[i]
        surplus = greater(quantity - sellable, 0.0)
        outcome = _ageing_lot(items, scratch.curves, i, quantity - surplus, stream)
    else:
        stocked = lesser(quantity, demand * decay.cover_for(life, items.decay_rate[i]))
        if model == OBSOLESCENCE:
            holding += items.unit_cost[i] / life
        if model != OBSOLESCENCE and items.backorder_cost[i] < INF:
            cover, wait = backorders.split(items, i, quantity / demand, predicted)
            stocked, waiting_cost = demand * cover, 0.5 * items.backorder_cost[i] * demand * wait**2
        else:
            surplus = quantity - stocked
        outcome = _decaying_lot(demand, life, items.decay_rate[i], stocked, stream)
    # The models hold what cannot sell to the end, and then throw it away.
    cost = holding * outcome.held + items.holding_cost[i] * surplus * outcome.days
    cost += outcome.discounts + waiting_cost
    cost += items.order_cost[i] + items.waste_cost[i] * (outcome.wasted + surplus)
    return cost, outcome.days + wait


@inlined
def _piece(quantity: float, share_at_risk: float) -> float:
    return quantity * lesser(greater(share_at_risk, _RAREST), 1.0) / _PIECES_AT_RISK


@jitted
def _choosy_customers(demand: float, life: float, quantity: float, stream: Stream) -> _Outcome:
    """A customer comes for each piece, and refuses it with a chance that grows with its age."""
    days = quantity / demand
    on_sale = lesser(days, life)
    piece = demand * on_sale * (on_sale / life) / _PIECES_AT_RISK
    held, refused = on_sale * (quantity - 0.5 * demand * on_sale), demand * (days - on_sale)
    # Only the share on_sale/life of customers might refuse, so the others are skipped.
    phase = random.uniform(stream)
    for doubter in range(_PIECES_AT_RISK):
        age = (doubter + phase) * on_sale / _PIECES_AT_RISK
        if random.uniform(stream) * on_sale < age:
            held, refused = held + piece * (on_sale - age), refused + piece
    return _Outcome(days, held, 0.0, refused)


@jitted
def _ageing_lot(
    items: Items, curves: Sequence[CurveDay], i: int, quantity: float, stream: Stream
) -> _Outcome:
    demand, life, stock, sound = items.demand[i], items.life[i], quantity, 1.0
    last_day = int(ceil(lesser(quantity / demand, life))) - 1
    piece = _piece(quantity, 1.0 - curves[greater(last_day, 0)].sound[i])
    days = held = discounts = spoiled = 0.0
    for t in range(int(ceil(life))):
        hazard, sound = log(sound / curves[t].sound[i]), curves[t].sound[i]
        while stock > 0.0:  # each piece runs the day's hazard before opening
            hazard -= random.exponential(stream) * piece / stock
            if hazard <= 0.0:
                break
            spoiled, stock = spoiled + lesser(piece, stock), greater(stock - piece, 0.0)
        open_for = lesser(life - t, 1.0)
        length = lesser(stock / demand, open_for)
        days, held = days + length, held + length * (stock - 0.5 * demand * length)
        discounts += curves[t].markdown[i] * demand * length
        stock = greater(stock - demand * open_for, 0.0)
    return _Outcome(days, held, discounts, spoiled + stock)


@jitted
def _decaying_lot(
    demand: float, life: float, rate: float, quantity: float, stream: Stream
) -> _Outcome:
    """From one spoiled piece to the next. Between them the stock falls in a straight line."""
    piece, stock = _piece(quantity, rate * quantity / demand), quantity
    days = held = spoiled = 0.0
    while stock > 0.0:
        exposure = random.exponential(stream) * piece / rate  # unit-days until the next spoils
        room = stock * stock - 2.0 * demand * exposure
        until = where(room > 0.0, 2.0 * exposure / (stock + sqrt(room)), stock / demand)
        length = lesser(until, life - days)
        days, held = days + length, held + length * (stock - 0.5 * demand * length)
        stock = where(room > 0.0 or length < until, stock - demand * length, 0.0)
        lost = where(length < until, stock, lesser(piece, stock))
        spoiled, stock = spoiled + lost, stock - lost
    return _Outcome(days, held, 0.0, spoiled)
