"""Loads a batch a block at a time, for the kernels that then take its items one by one."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import lesser
from freshlot.kernels.lots.arrays import CatalogueArrays, load_curves, load_items
from freshlot.kernels.lots.screening import screen_lists
from freshlot.kernels.models import registry
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS, AgeingLot, CurveDay, tabulate
from freshlot.kernels.models.common.block import Items
from freshlot.kernels.models.common.model import Curves
from freshlot.kernels.numerics.lanes import LANES, Ints, allocate


class Loaded(NamedTuple):
    rows: Ints
    items: Items
    curves: Curves
    lot: AgeingLot


def new_loaded() -> Loaded:
    curves = allocate(CurveDay, MAX_CURVE_DAYS)
    return Loaded(np.zeros(LANES, np.int64), allocate(Items), curves, allocate(AgeingLot))


@jitted
def load_block(
    catalogue: CatalogueArrays, model: int, start: int, loaded: Loaded
) -> tuple[int, int]:
    """Load a model's next good rows, from `start`. Returns how many, and where to go on."""
    rows, items, count = loaded.rows, loaded.items, 0
    while start < len(catalogue.fault) and count < LANES:
        if catalogue.fault[start] == 0 and catalogue.model[start] == model:
            rows[count] = start
            count += 1
        start += 1
    if count:
        for i in range(LANES):
            rows[i] = rows[lesser(i, count - 1)]
        load_items(catalogue, rows, model, items)
        if registry.has(model, registry.READS_CURVES):
            screen_lists(catalogue, rows)
            load_curves(catalogue, rows, items, loaded.curves)
            tabulate(items, loaded.curves, items.span, loaded.lot)
    return count, start
