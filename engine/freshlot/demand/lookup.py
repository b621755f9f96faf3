"""`--sales`: each catalogue row's history, or the demand learned from it."""

import datetime
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.catalogue.reading import Catalogue
from freshlot.columns import SALES, Layout, without_demand
from freshlot.demand.history import History
from freshlot.errors import OptionError
from freshlot.numerics.lanes import Ints
from freshlot.tables import cells
from freshlot.tables.keyed import open_lines, require_store, several_stores
from freshlot.tables.keys import KeyIndex, describe
from freshlot.tables.options import InputOptions, TableLike, as_date, day_number
from freshlot.tables.spelling import codes
from freshlot.tables.spelling.numbers import Style
from freshlot.tables.table import Batch, Table

LEARNED = ("daily_demand", "demand_sd", "weekday_profile")
NEW_BELOW_DAYS = 7


class Learned(NamedTuple):
    """For each row of a batch."""

    missing: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]
    new: NDArray[np.bool_]


class Sales:
    """Opening one reads its header. Call `estimate` and then `fill`, or `hold` and then `of`."""

    def __init__(self, table: Table, stop: int | None) -> None:
        self.table, self._stop = table, stop

    def estimate(self, catalogue: Catalogue) -> None:
        history = self._read(catalogue)
        self._index_by_item(catalogue, history.series(history.estimate))

    def hold(self, catalogue: Catalogue) -> None:
        series = self._read(catalogue).series(lambda lines: lines)
        self._index_by_item(catalogue, series.with_columns(lines=series["day"].list.len()))

    def _read(self, catalogue: Catalogue) -> History:
        self._columns = catalogue.layout.columns
        if "store" in catalogue.available and "store" not in self.table.headers:  # noqa: SIM102
            if len(catalogue.item_index().stores) > 1:
                require_store(self.table)
        self.table.survey()
        history = History(self.table.rows, self.table.threads)
        self._warnings = history.read(self.table, self._stop).warnings() + history.warnings
        self.calendar = history.calendar
        return history

    def _index_by_item(self, catalogue: Catalogue, series: pl.DataFrame) -> None:
        by_store = "store" in catalogue.available and "store" in self.table.headers
        if not by_store and series["store"].n_unique() > 1:
            raise several_stores(self.table)
        self._names = ["store", "sku"] if by_store else ["sku"]
        self._index = KeyIndex([series[name] for name in self._names])
        self._series = series[self._index.order]
        self._wanted = np.zeros(series.height, np.bool_)

    def _find(self, batch: Batch) -> Ints:
        keys = [codes.as_key(batch.labels[name]) for name in self._names]
        found = self._index.find(keys)
        self._wanted[found[found >= 0]] = True
        if len(missed := np.flatnonzero(found < 0)):
            batch.unmatched[self.table.name] = len(missed), [describe(self._names, keys, missed[0])]
        return found

    def of(self, batch: Batch) -> pl.DataFrame:
        """Each row's series, or nulls."""
        return self._series[pl.Series(self._find(batch)).replace(-1, None)]

    def fill(self, batch: Batch) -> Learned:
        """Put what was learned in place of the catalogue's own figures."""
        own = self.of(batch)
        places = np.arange(own.height)
        for name in LEARNED:
            if column := self._columns.get(name):
                learned = cells.convert(own[name], column, Style())
                fallback = batch.cells.get(name)
                batch.cells[name] = (
                    cells.fill(learned, fallback, places, column) if fallback else learned
                )
        flags = own.select(
            missing=pl.col("history_days").is_null(),
            out_of_range=pl.col("out_of_range"),
            new=pl.col("history_days").is_between(1, NEW_BELOW_DAYS - 1),
        )
        return Learned(*(flag.fill_null(False).to_numpy() for flag in flags))

    def warnings(self) -> list[str]:
        """Complete once every batch has been looked up."""
        strangers = self._series.filter(~self._wanted)
        if strangers.is_empty():
            return self._warnings
        keys = strangers.select(self._names).sort(self._names).get_columns()
        return [
            *self._warnings,
            f"{self.table.name}: {strangers['lines'].sum():,} line(s) are for items outside the "
            f"catalogue, such as {describe(self._names, keys, 0)}.",
        ]


def open_sales(
    sales: TableLike | None, date: datetime.date | str | None, options: InputOptions
) -> Sales | None:
    if sales is None:
        if date is not None:
            raise OptionError("--date says where the sales history ends: give --sales too.")
        return None
    return Sales(open_lines(sales, SALES, options), day_number(as_date(date)) if date else None)


def catalogue_with(
    sales: Sales | None,
    source: TableLike,
    options: InputOptions,
    outputs: Collection[str],
    layout: Layout,
    others: Sequence[Table] = (),
) -> Catalogue:
    if sales:
        layout, others = without_demand(layout), [*others, sales.table]
    return Catalogue(source, options, outputs, layout, others)
