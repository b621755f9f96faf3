"""The catalogue's columns for the nightly run, and the limits that its kernel sets."""

import numpy as np

from freshlot.findings.rules import doubt
from freshlot.inputs.catalogue.columns import REORDER_COLUMNS
from freshlot.inputs.items import described, item_keys
from freshlot.inputs.lines import values_or_nan
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.models.common.bargains import LIFT_SPREAD, USUAL_LIFT
from freshlot.kernels.models.common.needs import BAD_CELL
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.numerics.ragged import Ragged, offsets_of
from freshlot.kernels.ordering.item import MAX_DISCOUNTS
from freshlot.kernels.ordering.loading import ReorderArrays
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch

_LARGEST = 1e12  # the simulation works in single precision
_SMALLEST_CASE = 1e-9
_BOUNDED = ["daily_demand", "demand_sd", "case_pack", "min_order_quantity", "min_display_quantity"]
_BOUNDED += ["order_cost", "holding_cost", "unit_cost", "disposal_cost", "price", "stockout_cost"]
_BOUNDED += ["markdown_cost"]

_BOTH = doubt(
    "steps-and-schedule",
    "{file}: {rows:,} item(s), such as {example}, have both markdown_steps and markdown_days. They "
    "follow their schedule, and get no task to reduce.",
    "Empty one of the two.",
)
_UNPRICED = doubt(
    "steps-without-price",
    "{file}: {rows:,} item(s), such as {example}, have markdown_steps but lack a price or a "
    "unit_cost, and get no task to reduce.",
    "Give them both.",
)


def _usable_steps(steps: Ragged, batch: Batch, file: str) -> Ragged:
    """Leave out the steps of the items whose markdowns cannot be chosen."""
    is_usable = steps.lengths() > 0
    if not is_usable.any():
        return steps
    if len(rows := np.flatnonzero(steps.lengths() > MAX_DISCOUNTS)):
        shown, advice = batch.cells["markdown_steps"].quote(rows), f"write up to {MAX_DISCOUNTS}"
        batch.faults.add_values(rows, "markdown_steps", shown, advice)
    has_schedule = (
        "markdown_days" in batch.cells and batch.cells["markdown_days"].values.lengths() > 0
    )
    is_priced = (values_or_nan(batch, "price") > 0) & (values_or_nan(batch, "unit_cost") >= 0)
    for rule, is_so in ((_BOTH, has_schedule), (_UNPRICED, ~is_priced)):
        if len(rows := np.flatnonzero(is_usable & is_so & ~batch.faults.rejected)):
            batch.report(rule, file, "", rows, described(item_keys(batch)[rows]))
            is_usable[rows] = False
    return steps._replace(stops=np.where(is_usable, steps.stops, steps.starts))


def reorder_arrays(batch: Batch, file: str, lifts: tuple[Floats, Floats] | None) -> ReorderArrays:
    """`lifts` has each row's as the sales show it, and the spread of its log."""
    rows = batch.given.height
    columns = {
        n: batch.cells[n].values if n in batch.cells else cells.empty(REORDER_COLUMNS[n], rows)
        for n in ReorderArrays._fields
        if n in REORDER_COLUMNS
    }
    columns["markdown_steps"] = _usable_steps(columns["markdown_steps"], batch, file)
    (lift, spread), is_given = lifts or (USUAL_LIFT, LIFT_SPREAD), columns["markdown_lift"] >= 0
    columns["markdown_lift"] = np.where(is_given, columns["markdown_lift"], lift)
    arrays = ReorderArrays(**columns, lift_spread=spread * ~is_given, theft=np.zeros(rows))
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
