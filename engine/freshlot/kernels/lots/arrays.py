"""A batch of the catalogue as kernels see it, and the way from its rows into a block."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, stored, where
from freshlot.kernels.models import registry
from freshlot.kernels.models.common.ageing import CurveDay
from freshlot.kernels.models.common.block import Items
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import LANES, Codes, Floats, Ints, gather
from freshlot.kernels.numerics.ragged import Ragged, take_lists


class CatalogueArrays(NamedTuple):
    """One value a row. NaN is empty, and all rates are per day."""

    daily_demand: Floats
    order_cost: Floats
    holding_cost: Floats
    unit_cost: Floats
    disposal_cost: Floats
    price: Floats
    shelf_life_days: Floats
    decay_rate: Floats
    backorder_cost: Floats
    case_pack: Floats
    min_order_quantity: Floats
    max_order_quantity: Floats
    current_order_quantity: Floats
    markdown_days: Ragged
    markdown_discounts: Ragged
    spoilage_curve: Ragged
    # Screening fills these in.
    model: Codes
    curve_days: Ints  # N, or 0 for a model that reads no curves
    fault: Codes  # 0 for a row that a kernel may read


def take(catalogue: CatalogueArrays, rows: Ints) -> CatalogueArrays:
    def own(column: Any) -> Any:
        return Ragged(*take_lists(*column, rows)) if isinstance(column, Ragged) else column[rows]

    return CatalogueArrays._make(map(own, catalogue))


@inlined
def or_else(value: float, default: float) -> float:
    """For columns in which both 0 and an empty cell mean none."""
    return where(value > 0.0, value, default)


@jitted
def load_items(catalogue: CatalogueArrays, rows: Ints, model: int, items: Items) -> None:
    """Load screened rows of one model, with the defaults for empty cells."""
    gather(catalogue.daily_demand, rows, items.demand)
    gather(catalogue.order_cost, rows, items.order_cost)
    gather(catalogue.holding_cost, rows, items.holding_cost)
    gather(catalogue.unit_cost, rows, items.unit_cost)
    gather(catalogue.disposal_cost, rows, items.waste_cost)
    gather(catalogue.price, rows, items.price)
    gather(catalogue.shelf_life_days, rows, items.life)
    gather(catalogue.decay_rate, rows, items.decay_rate)
    gather(catalogue.backorder_cost, rows, items.backorder_cost)
    gather(catalogue.case_pack, rows, items.case)
    gather(catalogue.min_order_quantity, rows, items.min_order)
    gather(catalogue.max_order_quantity, rows, items.max_order)
    gather(catalogue.current_order_quantity, rows, items.current_order)
    decays = registry.has(model, registry.READS_DECAY_RATE)
    waits = registry.has(model, registry.ALLOWS_BACKORDERS)
    for i in range(LANES):
        waste_cost = greater(items.unit_cost[i], 0.0) + greater(items.waste_cost[i], 0.0)
        items.waste_cost[i] = waste_cost
        items.demand[i] = items.demand[i] + 0.0  # −0 becomes 0
        items.holding_cost[i] = items.holding_cost[i] + 0.0
        items.price[i] = stored(or_else(items.price[i], 0.0))
        items.life[i] = stored(or_else(items.life[i], INF))
        items.decay_rate[i] = stored(where(decays, or_else(items.decay_rate[i], 0.0), 0.0))
        items.backorder_cost[i] = stored(where(waits, or_else(items.backorder_cost[i], INF), INF))
        items.case[i] = stored(or_else(items.case[i], 1.0))
        items.min_order[i] = stored(or_else(items.min_order[i], 0.0))
        items.max_order[i] = stored(or_else(items.max_order[i], INF))


@jitted
def load_curves(
    catalogue: CatalogueArrays, rows: Ints, items: Items, days: Sequence[CurveDay]
) -> None:
    """Lay out the lists of screened rows by day."""
    span = 0
    for i in range(LANES):
        span = greater(span, catalogue.curve_days[rows[i]])
    for t in range(span):
        day = days[t]
        for i in range(LANES):
            day.markdown[i] = day.sound[i] = 0.0
    starts, discounts = catalogue.markdown_days, catalogue.markdown_discounts
    spoilage = catalogue.spoilage_curve
    for i in range(LANES):
        row = rows[i]
        length = catalogue.curve_days[row]
        first, first_discount = starts.offsets[row], discounts.offsets[row]
        for n in range(starts.offsets[row + 1] - first):
            start = starts.values[first + n]
            if start <= length:
                days[int(start) - 1].markdown[i] = discounts.values[first_discount + n]
        first = spoilage.offsets[row]
        for t in range(spoilage.offsets[row + 1] - first):
            days[t].sound[i] = spoilage.values[first + t]
        items.life[i] = lesser(items.life[i], float(length))
        items.curve_days[i] = length
    items.span = span
