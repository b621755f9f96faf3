"""`--join`: a smaller table, held once in memory, that each batch looks its rows up in."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from freshlot.columns.definitions import Layout
from freshlot.columns.terms import TERMS
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.catalogue import long_curves
from freshlot.inputs.catalogue.columns import CATALOGUE, LONG_CURVES
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.inputs.options import InputOptions
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.keys.index import KeyIndex, describe
from freshlot.tables.reading import cells, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import common_type, widen
from freshlot.tables.reading.options import TableLike
from freshlot.tables.reading.spelling import codes

_EXAMPLES = 3
_TERMS = headers.Matcher(Layout("terms", TERMS, needed=()), {})
_FOR_ONE_ITEM = ("order_cost", "min_order_quantity")

_KEYLESS = doubt(
    "keyless-rows", "{file}: {rows:,} row(s) with no {column} match nothing.", "Fill them in."
)
_DELIVERY_TERMS = doubt(
    "delivery-terms",
    "{file}: {column} was read as {detail}, for each of {rows:,} item(s), with {example} for one. "
    "Such a figure is usually for a whole delivery.",
    "If so, give that file as --suppliers, in place of --join. If it is for each item, add "
    "--ignore delivery-terms.",
    review.DELIVERY_TERMS,
)
_UNREAD_TERMS = doubt(
    "terms-in-join",
    "{file}: the column {column} is not read, as it is a whole delivery's {detail}.",
    "Give that file as --suppliers, or add --ignore {flag}.",
)


class Join:
    """Opening one reads its header. Call `load` before the rest."""

    def __init__(
        self, table: TableLike, layout: Layout, options: InputOptions, number: int
    ) -> None:
        self._columns = layout.columns
        joined = Layout(f"joined table {number}", layout.columns | LONG_CURVES, needed=())
        self.table = InputTable(table, joined, options)
        watch_unread(self.table)
        self.name, present = self.table.name, self.table.headers
        possible = ("sku", "store") if "sku" in present else ("store", "category", "supplier")
        self.key_names = [name for name in possible if name in present]
        if not self.key_names:
            raise FreshlotError(
                f"{self.name} has no sku, store, category or supplier to join on. "
                f"Add --map sku=THEIRS. {self.table.list_headers()}"
            )
        self._takes_terms = "supplier" in self.key_names and "order_days" in layout.columns
        self._curves = long_curves.supplied_by(present)
        self.supplies = {*(present.keys() & self._columns.keys()), *self._curves}
        self.supplies -= set(self.key_names)
        self.kept: dict[str, str] = {}  # the header of each column to copy, by its output name

    def load(self) -> None:
        self.table.survey()
        batch = self.table.convert(self.table.whole(list(self.kept.values())))
        if batch.faults.rejected.any():
            row, _, reason = batch.faults.frame().row(0)
            raise FreshlotError(f"{self.name}, row {row + 1:,}: {reason}.")
        for name in self.key_names:
            codes.refuse_destroyed(batch.labels[name], self.name)
        keys = [codes.as_key(batch.labels.pop(name)) for name in self.key_names]
        keyless = np.logical_or.reduce([key.is_null().to_numpy() for key in keys])
        if keyless.any():
            names = " or ".join(self.key_names)
            self.table.found.add(_KEYLESS.found(self.name, names, int(keyless.sum())))
        self.table.found.update(batch.findings)
        self._skipped, self._review = batch.skipped, batch.review
        self._index = KeyIndex(keys)
        self._rows = self._index.order[self._index.starts[:-1]]
        self._bare = (
            KeyIndex(self._bare_gtins(self._index.keys)) if "sku" in self.key_names else None
        )
        theirs = {} if "sku" in self.key_names else self.table.headers
        self._terms = [n for n in _FOR_ONE_ITEM if n in theirs and not headers.find(n, [theirs[n]])]
        self._labels = batch.labels | {n: batch.given.get_column(h) for n, h in self.kept.items()}
        self._cells = {name: own for name, own in batch.cells.items() if name in self._columns}

        def fail(row: int, problem: str) -> FreshlotError:
            return FreshlotError(f"{self.name}: {describe(self.key_names, keys, row)} {problem}.")

        if self._curves:
            self._cells = long_curves.by_key(batch.cells, self._index, ~keyless, fail)
        elif len(repeated := self._rows[(self._index.sizes() > 1) & ~keyless[self._rows]]):
            others = f", and so are {len(repeated) - 1:,} other keys" if len(repeated) > 1 else ""
            raise fail(repeated.min(), f"is on more than one row{others}. Keep one row for each")

    def unread_terms(self) -> list[Finding]:
        unread = self.table.unread() if self._takes_terms else []
        known = (
            (header, _TERMS.meaning(header))
            for header in unread
            if header not in self.kept.values()
        )
        return [_UNREAD_TERMS.found(self.name, own, detail=name) for own, name in known if name]

    def find(self, labels: Mapping[str, pl.Series], batch: Batch) -> Ints:
        """The number of each row's key here, or −1. Notes the misses in the batch."""
        keys = [codes.as_key(labels[name]) for name in self.key_names]
        found = self._index.find(keys)
        if self._bare and len(missed := np.flatnonzero(found < 0)):
            bare = self._bare.find(self._bare_gtins([key.gather(missed) for key in keys]))
            found[missed] = np.where(
                bare >= 0, self._bare.order[self._bare.starts[bare.clip(0)]], -1
            )
        if len(missed := np.flatnonzero(found < 0)):
            examples = [describe(self.key_names, keys, row) for row in missed[:_EXAMPLES]]
            batch.unmatched[self.name] = len(missed), examples
        return found

    @staticmethod
    def _bare_gtins(keys: Sequence[pl.Series]) -> list[pl.Series]:
        return [codes.bare_gtin(keys[0]), *keys[1:]]

    def _rows_of(self, found: Ints) -> Ints:
        return np.where(found >= 0, self._rows[found], -1) if len(self._rows) else found

    def fill_labels(self, batch: Batch, found: Ints) -> None:
        rows = pl.Series(self._rows_of(found)).replace(-1, None)
        for name, column in self._labels.items():
            batch.labels[name] = fill_label(batch.labels.get(name), column.gather(rows))

    def fill_cells(self, batch: Batch, found: Ints) -> None:
        places = found if self._curves else self._rows_of(found)
        if self._skipped.any() or self._review.any():
            rows = self._rows_of(found)
            batch.skipped |= self._skipped[rows] & (rows >= 0)
            batch.review |= self._review[rows] * (rows >= 0)
        # A filled cell also wins over the same figure in another form, such as its yearly one.
        open_places = dict.fromkeys(self._cells, places)
        for forms in CATALOGUE.needed:
            for name, other in itertools.permutations(forms, 2):
                if name in self._cells and other in batch.cells:
                    is_open = np.isnan(batch.cells[other].values)
                    open_places[name] = np.where(is_open, open_places[name], -1)
        for name, theirs in self._cells.items():
            own, column = batch.cells.get(name), self._columns[name]
            batch.cells[name] = cells.fill(own, theirs, open_places[name], column)
            if name in self._terms:
                is_borrowed = True if own is None else cells.is_empty(own.values, column)
                rows = np.flatnonzero(is_borrowed & (np.nan_to_num(batch.cells[name].values) != 0))
                shown, header = batch.cells[name].quote(rows), self.table.headers[name]
                batch.report(_DELIVERY_TERMS, self.name, header, rows, shown, name)


def fill_label(own: pl.Series | None, other: pl.Series) -> pl.Series:
    if own is None:
        return other
    dtype = common_type([own.dtype, other.dtype])
    own, other = widen(own, dtype), widen(other, dtype)
    return own.zip_with(codes.as_key(own).is_not_null(), other)
