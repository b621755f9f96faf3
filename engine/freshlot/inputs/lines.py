"""Tables with any number of lines for each store and item, such as stock."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.items import NO_STORE, coded_keys
from freshlot.inputs.meanings import units
from freshlot.inputs.meanings.reports import read_as_report
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.zones import infer_zones
from freshlot.kernels.numerics.lanes import Floats
from freshlot.options.shared import FeedOptions, TableLike
from freshlot.tables.keys.coded import Coded, Vocabulary
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.faults import check
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.spelling.numbers import Style
from freshlot.tables.reading.table import Table
from freshlot.threads import map_in_order

Found = TypeVar("Found")

BAD_LINES = doubt(
    "bad-lines", "{file}: left out {rows:,} bad line(s), such as {example}.", "Mend them."
)
_PLACEHOLDERS = note(
    "placeholder-dates",
    "{file}: {rows:,} cell(s) of {column}, such as {example}, count as no date.",
)


class LinesTable(InputTable):
    """A table of lines, whose batches are checked and have their counts in units."""

    catalogue_units: units.CatalogueUnits | None = None
    is_told = True
    """Whether anything that is found about it is said."""

    def __init__(
        self, table: TableLike, layout: Layout, options: FeedOptions, given: dict[str, cells.Cells]
    ) -> None:
        """`given` has one-row values for missing columns and empty cells."""
        super().__init__(table, layout, options)
        self._given = given
        self.require(given, settable=layout.settable)
        read_as_report(self)
        units.find_sizes(self)
        self.styles |= {name: Style() for name in given if name not in self.headers}
        is_sales = "out_of_stock" in layout.columns
        infer_zones(self, options.get("time_zone"), "date" if is_sales else None)

    def convert(
        self,
        given: pl.DataFrame,
        only: Collection[str] | None = None,
        vocabularies: Mapping[str, Vocabulary] = {},
    ) -> Batch:
        batch = super().convert(given, only)
        for name in vocabularies.keys() & batch.labels.keys():
            batch.keys[name] = batch.labels[name], vocabularies[name].code(batch.labels[name])
        if (skus := batch.labels.get("sku")) is not None:  # a float shows it only as given
            skus = skus if skus.dtype.is_float() else coded_keys(batch)["sku"].names
            codes.refuse_destroyed(skus, self.name)
        if only is not None:
            return batch
        batch.faults.excused = batch.skipped
        for name, value in self._given.items():
            figures, column = batch.cells.get(name), self.layout.columns[name]
            batch.cells[name] = cells.fill(figures, value, np.zeros(given.height, np.int64), column)
        for name, figures in batch.cells.items():
            check(figures, self.layout.columns[name], batch.faults)
            if self.layout.columns[name].kind is Kind.DATE:
                self._note_placeholders(batch, given.get_column(self.headers[name]), figures.values)
        if units.may_have_cases(self):
            units.to_units(self, batch, self.catalogue_units)
        return batch

    def scan(self, use: Callable[[Batch], Found]) -> Iterator[Found]:
        """A pass over every row, of one batch at least."""
        parts = itertools.chain([self.no_rows], self.parts())
        return map_in_order(lambda part: use(self.convert(part())), parts, self.threads)

    def _note_placeholders(self, batch: Batch, written: pl.Series, days: Floats) -> None:
        is_empty = np.isnan(days)
        if np.count_nonzero(is_empty) > written.null_count():
            has_digit = written.cast(pl.String).str.contains("[0-9]").fill_null(False).to_numpy()
            self.report(batch, _PLACEHOLDERS, written, is_empty & has_digit)


class QuietTable(LinesTable):
    """A table about which all was said on the night that it was for."""

    is_told = False

    def findings(self) -> list[Finding]:
        return []


def no_store(table: Table) -> FreshlotError:
    return FreshlotError(
        f"{table.name} has no column store, but the catalogue has several stores. "
        f"Add {Advice('map', 'THEIRS', 'store')}. {table.list_headers()}"
    )


def several_stores(table: Table, other: str = "the catalogue") -> FreshlotError:
    return FreshlotError(
        f"{table.name} has several stores, but {other} has no column store. "
        f"Add one, or choose a store with {Advice('set', 'VALUE', 'store')}."
    )


def require_filled(batch: Batch, name: str, among: Any = True) -> None:
    empty = np.isnan(batch.cells[name].values) & among
    batch.faults.add(np.flatnonzero(empty), f"{name} is empty")


def required_keys(batch: Batch) -> dict[str, Coded]:
    """A history's `store` and `sku`. With no such column, the store is one code throughout."""
    keys = coded_keys(batch)
    for name in sorted(keys):
        batch.faults.add(keys[name].blank_rows(), f"{name} is empty")
    one = Coded(pl.Series("store", [NO_STORE]), np.zeros(batch.given.height, np.int32))
    return {"store": one} | keys


def values_or_nan(batch: Batch, name: str) -> Floats:
    given = batch.cells.get(name)
    return np.full(batch.given.height, np.nan) if given is None else np.asarray(given.values)
