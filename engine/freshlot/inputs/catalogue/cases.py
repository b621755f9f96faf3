"""Catalogue columns whose header says that they are by the case, such as `Cost price (case)`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from freshlot.columns.definitions import Measure
from freshlot.columns.measures import MEASURES
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.units import IN_CASES, NO_CASE_SIZE, unit_words
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling.numbers import SO_MANY_OF, tidy


def filled(batch: Batch, table: InputTable) -> dict[str, NDArray[np.bool_]]:
    """Find the rows that have a figure so far, for each column that the table gives by the case."""
    names = [name for name in table.headers if table.styles[name].in_cases and name in batch.cells]
    return {n: ~cells.is_empty(batch.cells[n].values, table.layout.columns[n]) for n in names}


def reject_weighed(batch: Batch) -> None:
    """Reject a case such as 6x500 g of an item that is counted by weight, for which 6 is wrong."""
    if "unit" in batch.labels and (packs := batch.cells.get("case_pack")):
        weights = [word for word, (dimension, _) in MEASURES.items() if dimension != "count"]
        rows = (
            unit_words(batch.labels["unit"]).is_in(weights).arg_true().to_numpy().astype(np.int64)
        )
        shown = packs.quote(rows)
        is_counted = tidy(shown).str.contains(SO_MANY_OF).fill_null(False)
        advice = "the item is counted by weight or volume, so write the whole case's"
        batch.faults.add_values(rows[is_counted], "case_pack", shown.filter(is_counted), advice)


def to_units(batch: Batch, table: InputTable, given: Mapping[str, NDArray[np.bool_]]) -> None:
    """Convert the rows of each column whose figure this table gave."""
    for name, rows in given.items():
        by_case, rows = batch.cells[name], rows & ~batch.faults.rejected
        sizes = batch.cells["case_pack"].values if "case_pack" in batch.cells else np.nan
        is_known, skus = rows & (sizes > 0), batch.labels["sku"].alias(table.headers[name])
        table.report(batch, IN_CASES, skus, is_known)
        table.report(batch, NO_CASE_SIZE, skus, rows & ~is_known)
        convert = np.multiply if table.layout.columns[name].measure is Measure.COUNT else np.divide
        with np.errstate(over="ignore"):  # an infinite result is rejected later
            in_units = convert(by_case.values, np.where(is_known, sizes, 1))
        batch.cells[name] = cells.Cells(in_units, by_case.quote)
