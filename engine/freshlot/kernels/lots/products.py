"""Products that have been screened and fitted once, for every store that sells them.

All that a block needs of a product lies together, as one record. Read from the catalogue's
columns, it would be in twenty places, and fetching them took longer than the fit does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import from_bits, greater, prefetch, to_bits
from freshlot.kernels.lots.arrays import CatalogueArrays, clear_curves
from freshlot.kernels.models.common.block import Items, Shape
from freshlot.kernels.models.common.model import Curves
from freshlot.kernels.numerics.lanes import LANES, WORDS_IN_A_LINE, Floats, Ints

# A record's words. Each markdown's day and discount follow, and then the spoilage of each day.
_HOLDING_COST, _UNIT_COST, _WASTE_COST, _PRICE, _LIFE, _DECAY_RATE, _BACKORDER_COST = range(7)
_EXPONENT, _LOG_SCALE, _SCALE, _R2 = range(7, 11)
_ORDER_COST, _CURRENT_ORDER, _CASE, _MIN_ORDER, _MAX_ORDER = range(11, 16)
_CURVE_DAYS, _MARKDOWNS, _SPOILAGE_DAYS, _LISTS = range(16, 20)
_USUAL_LINES = 4  # of the cache, that a record lies across


class Products(NamedTuple):
    records: Floats  # end to end. Whole numbers are held as their bits.
    starts: Ints  # of each product's record, and then of the room that is left
    groups: NDArray[np.int16]  # by which each product's rows are sorted into blocks
    of_rows: Ints = np.zeros(0, np.int64)  # the product of each row of a batch


def room_for(catalogue: CatalogueArrays) -> Products:
    lists = 2 * catalogue.markdown_days.lengths() + catalogue.spoilage_curve.lengths()
    records, count = np.zeros((_LISTS + lists).sum()), len(lists)
    return Products(records, np.zeros(count + 1, np.int64), np.zeros(count, np.int16))


NO_PRODUCTS = Products(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int16))


@jitted
def keep_loaded(catalogue: CatalogueArrays, rows: Ints, items: Items, products: Products) -> None:
    """Record a block's products. Call it before the block is solved, which may cut its lives.

    Records lie in the order that they are planned, so a store's blocks read them in that order too.
    """
    markdowns, discounts = catalogue.markdown_days, catalogue.markdown_discounts
    spoilage = catalogue.spoilage_curve
    for i in range(LANES):
        row, room = rows[i], len(products.groups)
        if i and row == rows[i - 1]:  # a spare lane
            break
        products.starts[row] = products.starts[room]
        record, length = products.records[products.starts[row] :], catalogue.curve_days[row]
        record[_HOLDING_COST], record[_UNIT_COST] = items.holding_cost[i], items.unit_cost[i]
        record[_WASTE_COST], record[_PRICE] = items.waste_cost[i], items.price[i]
        record[_LIFE], record[_DECAY_RATE] = items.life[i], items.decay_rate[i]
        record[_BACKORDER_COST], record[_CURVE_DAYS] = items.backorder_cost[i], length
        record[_ORDER_COST], record[_CURRENT_ORDER] = items.order_cost[i], items.current_order[i]
        record[_MIN_ORDER], record[_MAX_ORDER] = items.min_order[i], items.max_order[i]
        record[_CASE], at = items.case[i], _LISTS
        for n in range(markdowns.stops[row] - markdowns.starts[row]):
            start = markdowns.values[markdowns.starts[row] + n]
            if start <= length:
                record[at] = from_bits(int(start) - 1)
                record[at + 1], at = discounts.values[discounts.starts[row] + n], at + 2
        days = spoilage.stops[row] - spoilage.starts[row]
        record[_MARKDOWNS], record[_SPOILAGE_DAYS] = from_bits((at - _LISTS) // 2), from_bits(days)
        for t in range(days):
            record[at + t] = spoilage.values[spoilage.starts[row] + t]
        products.starts[room] += at + days


@jitted
def keep_fits(rows: Ints, shape: Shape, products: Products) -> None:
    for i in range(LANES):
        record = products.records[products.starts[rows[i]] :]
        record[_EXPONENT], record[_LOG_SCALE] = shape.curve_exponent[i], shape.curve_log_scale[i]
        record[_SCALE], record[_R2] = shape.curve_scale[i], shape.curve_r2[i]


@inlined
def prefetch_record(records: Floats, at: int) -> None:
    """Prefetch a product's record. The processor cannot foresee the order that blocks take."""
    for line in range(_USUAL_LINES):
        prefetch(records, at + line * WORDS_IN_A_LINE)


@jitted
def load_records(records: Floats, starts: Ints, items: Items, shape: Shape) -> None:
    for i in range(LANES):
        at = starts[i]
        items.holding_cost[i] = records[at + _HOLDING_COST]
        items.unit_cost[i] = records[at + _UNIT_COST]
        items.waste_cost[i] = records[at + _WASTE_COST]
        items.price[i] = records[at + _PRICE]
        items.life[i] = records[at + _LIFE]
        items.decay_rate[i] = records[at + _DECAY_RATE]
        items.backorder_cost[i] = records[at + _BACKORDER_COST]
        items.order_cost[i] = records[at + _ORDER_COST]
        items.current_order[i] = records[at + _CURRENT_ORDER]
        items.case[i] = records[at + _CASE]
        items.min_order[i] = records[at + _MIN_ORDER]
        items.max_order[i] = records[at + _MAX_ORDER]
        items.curve_days[i] = records[at + _CURVE_DAYS]
        shape.curve_exponent[i] = records[at + _EXPONENT]
        shape.curve_log_scale[i] = records[at + _LOG_SCALE]
        shape.curve_scale[i] = records[at + _SCALE]
        shape.curve_r2[i] = records[at + _R2]


@jitted
def load_recorded_curves(records: Floats, starts: Ints, items: Items, days: Curves) -> None:
    longest = 0
    for i in range(LANES):
        longest = greater(longest, to_bits(items.curve_days[i]))
    items.span = int(from_bits(longest))
    clear_curves(days, items.span)
    for i in range(LANES):
        first = starts[i] + _LISTS
        spoilage = first + 2 * to_bits(records[starts[i] + _MARKDOWNS])
        for at in range(first, spoilage, 2):
            days[to_bits(records[at])].markdown[i] = records[at + 1]
        for t in range(to_bits(records[starts[i] + _SPOILAGE_DAYS])):
            days[t].sound[i] = records[spoilage + t]
