"""Catalogue columns whose header says that they are by the case, such as `Cost price (case)`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.columns.definitions import Measure
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.units import IN_CASES, NO_CASE_SIZE
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch


class ByTheCase(NamedTuple):
    table: InputTable
    name: str
    rows: NDArray[np.bool_]


def filled(batch: Batch, table: InputTable) -> list[ByTheCase]:
    """For each column that the table gives by the case: the rows that have a figure so far."""
    found = []
    for name in table.headers:
        if table.styles[name].in_cases:
            own, rows = batch.cells.get(name), np.zeros(batch.given.height, np.bool_)
            if own is not None:
                rows = ~cells.is_empty(own.values, table.layout.columns[name])
            found.append(ByTheCase(table, name, rows))
    return found


def filled_since(batch: Batch, before: list[ByTheCase]) -> list[ByTheCase]:
    now = filled(batch, before[0].table) if before else []
    return [own._replace(rows=own.rows & ~was.rows) for own, was in zip(now, before, strict=True)]


def to_units(batch: Batch, columns: list[ByTheCase]) -> None:
    for table, name, rows in columns:
        own, rows = batch.cells[name], rows & ~batch.faults.rejected
        sizes = batch.cells["case_pack"].values if "case_pack" in batch.cells else np.nan
        is_known, skus = rows & (sizes > 0), batch.labels["sku"].alias(table.headers[name])
        table.report(batch, IN_CASES, skus, is_known)
        table.report(batch, NO_CASE_SIZE, skus, rows & ~is_known)
        convert = np.multiply if table.layout.columns[name].measure is Measure.COUNT else np.divide
        with np.errstate(over="ignore"):  # an infinite result is rejected later
            in_units = convert(own.values, np.where(is_known, sizes, 1))
        batch.cells[name] = cells.Cells(in_units, own.quote)
