"""Dates on a catalogue's rows: an item's end of life, and the days on which a price holds."""

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.columns import VALIDITY
from freshlot.inputs.lines import values_or_nan
from freshlot.inputs.meanings.shapes import FEW_CODES, is_harmless
from freshlot.inputs.meanings.table import SKIPPED, InputTable
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.reading import cells, glance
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


def rows_that_hold(
    batch: Batch, keys: list[pl.Series], others: list[pl.Series], today: int
) -> Ints:
    """Choose each key's rows: those that have begun, then those not ended, and then the latest.

    A later row replaces only one that is alike in the `others`, such as its unit and its supplier.
    """
    first, last = (values_or_nan(batch, name) for name in ("valid_from", "valid_to"))
    rows = pl.DataFrame(
        {
            "has_begun": ~(first > today),
            "goes_on": np.where(last < today, last, np.inf),
            "nearness": -np.abs(np.nan_to_num(first) - today),
            "key": pl.DataFrame(keys).to_struct(),
            "kind": pl.DataFrame({str(n): x for n, x in enumerate([*keys, *others])}).to_struct(),
        }
    ).with_row_index("row")
    for rank, among in (("has_begun", "key"), ("goes_on", "key"), ("nearness", "kind")):
        rows = rows.filter(pl.col(rank) == pl.col(rank).max().over(among))
    return rows["row"].to_numpy().astype(np.int64)


def kinds_of_price(table: InputTable) -> list[str]:
    """List the unread headers that may tell one price list from another, if the rows have dates."""
    if VALIDITY.keys().isdisjoint(table.headers):
        return []
    columns = (column for column in table.sample_of_all() if column.name in table.unread())
    few = (c for c in columns if c.n_unique() <= FEW_CODES and not glance.holds_numbers(c))
    return [c.name for c in few if glance.as_days(c) is None and not is_harmless(c.name)]
