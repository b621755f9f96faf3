"""Dates on a catalogue's rows: an item's end of life, and the days on which a price holds."""

import numpy as np
import polars as pl

from freshlot.inputs.lines import values_or_nan
from freshlot.inputs.meanings.table import SKIPPED, InputTable
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch


def _is_out_of_date(batch: Batch, today: int) -> np.ndarray:
    first, last = (values_or_nan(batch, name) for name in ("valid_from", "valid_to"))
    return np.asarray((first > today) | (last < today))


def apply_standing(batch: Batch, table: InputTable, today: int) -> None:
    """Skip the items that are no longer ordered. A row that is out of date gives way to others."""
    for name, has_ended in (("active", lambda x: x == 0), ("end_of_life", lambda x: x <= today)):
        if given := batch.cells.get(name):
            rows = np.flatnonzero(has_ended(given.values) & ~batch.skipped)  # type: ignore[no-untyped-call]
            batch.report(
                SKIPPED, table.name, table.headers.get(name, name), rows, given.quote(rows)
            )
            batch.skipped[rows] = True
    if (is_old := _is_out_of_date(batch, today)).any():
        preferred = np.where(is_old, 0.0, values_or_nan(batch, "preferred"))
        batch.cells["preferred"] = cells.of_numbers(preferred)


def rows_that_hold(batch: Batch, keys: list[pl.Series], today: int) -> Ints:
    """Choose each key's rows: those that have begun, then those not ended, and then the latest."""
    first, last = (values_or_nan(batch, name) for name in ("valid_from", "valid_to"))
    ranks = {
        "has_begun": ~(first > today),
        "goes_on": np.where(last < today, last, np.inf),
        "nearness": -np.abs(np.nan_to_num(first) - today),
    }
    rows = pl.DataFrame(ranks).with_row_index("row").hstack([pl.DataFrame(keys).to_struct("key")])
    for name in ranks:
        rows = rows.filter(pl.col(name) == pl.col(name).max().over("key"))
    return rows["row"].to_numpy().astype(np.int64)
