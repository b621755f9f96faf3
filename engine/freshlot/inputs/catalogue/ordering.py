"""The catalogue's columns for the nightly run, and the limits that its kernel sets."""

import numpy as np

from freshlot.inputs.catalogue.columns import REORDER_COLUMNS
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.models.common.needs import BAD_CELL
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.kernels.ordering.loading import ReorderArrays
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch

_LARGEST = 1e12  # the simulation works in single precision
_SMALLEST_CASE = 1e-9
_BOUNDED = ["daily_demand", "demand_sd", "case_pack", "min_order_quantity", "min_display_quantity"]
_BOUNDED += ["order_cost", "holding_cost", "unit_cost", "disposal_cost", "price", "stockout_cost"]


def reorder_arrays(batch: Batch) -> ReorderArrays:
    rows = batch.given.height
    columns = {
        n: batch.cells[n].values if n in batch.cells else cells.empty(REORDER_COLUMNS[n], rows)
        for n in ReorderArrays._fields
        if n in REORDER_COLUMNS
    }
    arrays = ReorderArrays(**columns, theft=np.zeros(rows))
    profiles = arrays.weekday_profile.trimmed()
    lengths, so_far = profiles.lengths(), offsets_of(profiles.values > 0)
    positive = so_far[profiles.stops] - so_far[profiles.starts]
    if len(bad := np.flatnonzero((lengths > 0) & ((lengths != 7) | (positive == 0)))):
        advice = "write seven factors, Monday first, not all 0"
        shown = batch.cells["weekday_profile"].quote(bad)
        batch.faults.add_values(bad, "weekday_profile", shown, advice)
    return arrays


def reject_extremes(arrays: CatalogueArrays, more: ReorderArrays, batch: Batch) -> None:
    figures = arrays._asdict() | more._asdict()
    for name in _BOUNDED:
        extreme = figures[name] > _LARGEST
        if name == "case_pack":
            extreme |= (figures[name] > 0) & (figures[name] < _SMALLEST_CASE)
        if len(rows := np.flatnonzero(extreme)):
            shown = cells.show_numbers(figures[name][rows])
            batch.faults.add_values(rows, name, shown, "that is out of range: check its unit")
    arrays.fault[batch.faults.rejected] = BAD_CELL
