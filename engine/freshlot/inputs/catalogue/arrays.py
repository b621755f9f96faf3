"""A checked batch of the catalogue as the kernels' arrays, and their verdicts as reasons."""

import re
from typing import Any

import numpy as np

from freshlot.columns.definitions import Kind
from freshlot.inputs.catalogue.columns import CATALOGUE
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.models.common.needs import BAD_CELL, REASONS
from freshlot.kernels.models.registry import MODELS
from freshlot.kernels.numerics.lanes import Codes
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.faults import Faults

_NEEDLESS_IF_UNORDERED = ("daily_demand", "order_cost", "holding_cost")


def catalogue_arrays(batch: Batch, days_per_year: float) -> CatalogueArrays:
    rows = batch.given.height
    values = {name: column.values for name, column in batch.cells.items()}
    with np.errstate(over="ignore"):  # an infinite result is rejected later
        if "holding_rate" in values and "unit_cost" in values:
            yearly = values["holding_rate"] * values["unit_cost"]
            _fall_back(values, "annual_holding_cost", yearly)
        for daily, annual in [
            ("daily_demand", "annual_demand"),
            ("holding_cost", "annual_holding_cost"),
        ]:
            if annual in values:
                _fall_back(values, daily, values[annual] / days_per_year)
    if {"curve_includes_decay", "spoilage_curve", "decay_rate"} <= values.keys():
        counted = (values["curve_includes_decay"] == 1) & ~_reads_rate_alone(values.get("model"))
        counted &= np.diff(values["spoilage_curve"].offsets) > 0
        values["decay_rate"] = np.where(counted, np.nan, values["decay_rate"])
    if batch.skipped.any():
        for name in _NEEDLESS_IF_UNORDERED:
            _fall_back(values, name, np.where(batch.skipped, 0.0, np.nan))
    blanks: dict[Kind, Any] = {}
    for name in CatalogueArrays._fields:
        if (column := CATALOGUE.columns.get(name)) and name not in values:
            if column.kind not in blanks:
                blanks[column.kind] = cells.empty(column, rows)
            values[name] = blanks[column.kind]
    values["curve_days"] = np.empty(rows, np.int64)
    values["fault"] = batch.faults.rejected * np.uint8(BAD_CELL)
    return CatalogueArrays(*(values[name] for name in CatalogueArrays._fields))


def explain_faults(arrays: CatalogueArrays, faults: Faults) -> None:
    """Give reasons for the rows that a kernel rejected."""
    if arrays.fault.max(initial=0) <= BAD_CELL:
        return
    for code in np.unique(arrays.fault[arrays.fault > BAD_CELL]):
        rows = np.flatnonzero(arrays.fault == code)
        if quoting := re.fullmatch(r"(\w+) holds \{\1\}: (.*)", REASONS[code]):
            name, advice = quoting.groups()
            faults.add_values(rows, name, cells.show_numbers(getattr(arrays, name)[rows]), advice)
        else:
            faults.add(rows, REASONS[code])


def _reads_rate_alone(models: Codes | None) -> Any:
    """For such a model, the decay rate stands in for the curve, and does not repeat it."""
    alone = [
        n for n, model in enumerate(MODELS) if model.reads_decay_rate and not model.reads_curves
    ]
    return np.False_ if models is None else np.isin(models, alone)


def _fall_back(values: dict[str, Any], name: str, second: Any) -> None:
    values[name] = (
        np.where(np.isnan(values[name]), second, values[name]) if name in values else second
    )
