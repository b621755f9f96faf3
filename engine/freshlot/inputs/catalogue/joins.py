"""`--join`: a smaller table, held once in memory, that each batch looks its rows up in."""

import itertools
from collections.abc import Mapping

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Layout
from freshlot.columns.terms import TERMS
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.catalogue import long_curves
from freshlot.inputs.catalogue.columns import CATALOGUE, LONG_CURVES, VALIDITY
from freshlot.inputs.catalogue.validity import kinds_of_price, rows_that_hold
from freshlot.inputs.items import key_of
from freshlot.inputs.meanings.reports import read_as_report
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.kernels.numerics.lanes import Ints
from freshlot.options.shared import InputOptions, TableLike
from freshlot.tables.keys.index import KeyIndex, Spelling, describe
from freshlot.tables.reading import cells, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import common_type, widen
from freshlot.tables.reading.faults import check_once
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
    "If so, give that file as {suppliers}, in place of {join}. If it is for each item, add "
    "{ignore_rule}.",
    review.DELIVERY_TERMS,
)
_UNREAD_TERMS = doubt(
    "terms-in-join",
    "{file}: the column {column} is not read, as it is a whole delivery's {detail}.",
    "Give that file as {suppliers}, or add {ignore_column}.",
)


class Join:
    """A joined table. Opening one reads only its header, so call `load` before the rest."""

    def __init__(
        self, table: TableLike, layout: Layout, options: InputOptions, number: int
    ) -> None:
        self._columns = {n: column for n, column in layout.columns.items() if n not in VALIDITY}
        columns = layout.columns | LONG_CURVES | VALIDITY
        self.table = InputTable(
            table, Layout(f"joined table {number}", columns, (), "join"), options
        )
        read_as_report(self.table)
        watch_unread(self.table)
        self.name, present = self.table.name, self.table.headers
        possible = ("sku", "store") if "sku" in present else ("store", "category", "supplier")
        self.key_names = [name for name in possible if name in present]
        if not self.key_names:
            raise FreshlotError(
                f"{self.name} has no sku, store, category or supplier to join on. "
                f"Add {Advice('map', 'THEIRS', 'sku')}. {self.table.list_headers()}"
            )
        self._takes_terms = "supplier" in self.key_names and "order_days" in layout.columns
        self._curves = long_curves.supplied_by(present)
        self.supplies = {*(present.keys() & self._columns.keys()), *self._curves}
        self.supplies -= set(self.key_names)
        self.kept: dict[str, str] = {}  # the header of each column to copy, by its output name

    def load(self, today: int) -> None:
        self.table.scan_styles()
        kinds = kinds_of_price(self.table)
        batch = self.table.convert(self.table.whole([*self.kept.values(), *kinds]))
        if batch.faults.rejected.any():
            row, _, reason = batch.faults.frame().row(0)
            raise FreshlotError(f"{self.name}, row {row + 1:,}: {reason}.")
        self.table.found.update(batch.findings)
        if not (self._curves or VALIDITY.keys().isdisjoint(batch.cells)):
            keys = [codes.as_key(batch.labels[name]) for name in self.key_names]
            terms = [batch.labels[name] for name in ("supplier", "unit") if name in batch.labels]
            terms += map(batch.given.get_column, kinds)
            rows, review = rows_that_hold(batch, keys, terms, today), batch.review
            batch = batch.take(rows)
            batch.review = review[rows]
        given = [batch.labels.pop(name) for name in self.key_names]
        keys = list(map(codes.as_key, given))
        for key in (*given, *keys):  # a float shows it as given, and a category as text
            codes.refuse_destroyed(key, self.name)
        keyless = np.logical_or.reduce([key.is_null().to_numpy() for key in keys])
        if keyless.any():
            names = " or ".join(self.key_names)
            self.table.found.add(_KEYLESS.found(self.name, names, int(keyless.sum())))
        theirs = {} if "sku" in self.key_names else self.table.headers
        self._terms = [n for n in _FOR_ONE_ITEM if n in theirs and not headers.find(n, [theirs[n]])]
        self._labels = batch.labels | {n: batch.given.get_column(h) for n, h in self.kept.items()}
        self._skipped, self._review = batch.skipped, batch.review
        self._cells = {name: c for name, c in batch.cells.items() if name in self._columns}

        def fail(row: int, problem: str) -> FreshlotError:
            return FreshlotError(f"{self.name}: {describe(self.key_names, keys, row)} {problem}.")

        if self._curves:
            index = KeyIndex(keys)
            self._cells = long_curves.by_key(batch.cells, index, ~keyless, fail)
            firsts = index.firsts  # now it has a row a key
            keys = [key.gather(firsts) for key in keys]
            self._labels = {name: label.gather(firsts) for name, label in self._labels.items()}
            self._skipped, self._review = self._skipped[firsts], self._review[firsts]
        self._lookups = _lookups_of(keys, "sku" in self.key_names)
        if len(repeated := self._lookups[0][0].repeated()):
            others = f", and so are {len(repeated) - 1:,} other keys" if len(repeated) > 1 else ""
            raise fail(repeated[0], f"is on more than one row{others}. Keep one row for each")
        for name, column in self._cells.items():
            check_once(column, self._columns[name])
        self.skus = keys[0] if self.key_names == ["sku"] else None
        """Each row's sku, if the table is joined by sku alone."""

    def unread_terms(self) -> list[Finding]:
        unread = self.table.unread() if self._takes_terms else []
        terms = {h: _TERMS.meaning(h) for h in unread if h not in self.kept.values()}
        return [_UNREAD_TERMS.found(self.name, h, detail=name) for h, name in terms.items() if name]

    def find(
        self, labels: Mapping[str, pl.Series], batch: Batch, other_stores: pl.Series | None = None
    ) -> Ints:
        """Find each batch row's row in this table, or −1, and note the misses in the batch.

        A row that has none under its own store takes that of its store among the `other_stores`.
        """
        given = [labels[name] for name in self.key_names]
        (exact, spellings), *others = self._lookups
        rows = exact.find_rows(given, spellings)
        if rows.min(initial=0) >= 0:
            return rows
        tries = [(given, *lookup) for lookup in others]
        if other_stores is not None and "store" in self.key_names:
            instead = [other_stores if n == "store" else labels[n] for n in self.key_names]
            tries += [(instead, *lookup) for lookup in self._lookups]
        for keys, index, spellings in tries:
            missed = np.flatnonzero(rows < 0)
            rows[missed] = index.find_rows([key.gather(missed) for key in keys], spellings)
        if len(missed := np.flatnonzero((rows < 0) & ~batch.may_be_unmatched)):
            keys = [codes.as_key(key.gather(missed[:_EXAMPLES])) for key in given]
            examples = [describe(self.key_names, keys, row) for row in range(len(keys[0]))]
            batch.unmatched[self.name] = len(missed), examples
        return rows

    def fill_labels(self, batch: Batch, places: Ints) -> None:
        if self._labels:
            rows = pl.Series(places).scatter(np.flatnonzero(places < 0), None)
            for name, column in self._labels.items():
                batch.labels[name] = fill_label(batch.labels.get(name), column.gather(rows))

    def fill_cells(self, batch: Batch, places: Ints) -> None:
        if self._skipped.any() or self._review.any():
            batch.skipped |= self._skipped[places] & (places >= 0)
            batch.review |= self._review[places] * (places >= 0)
        # A filled cell also wins over the same figure in another form, such as its yearly one.
        open_places = dict.fromkeys(self._cells, places)
        for forms in CATALOGUE.needed:
            for name, other in itertools.permutations(forms, 2):
                if name in self._cells and other in batch.cells:
                    is_open = np.isnan(batch.cells[other].values)
                    open_places[name] = np.where(is_open, open_places[name], -1)
        for name, theirs in self._cells.items():
            ours, column = batch.cells.get(name), self._columns[name]
            batch.cells[name] = cells.fill(ours, theirs, open_places[name], column)
            if name in self._terms:
                is_borrowed = True if ours is None else cells.is_empty(ours.values, column)
                rows = np.flatnonzero(is_borrowed & (np.nan_to_num(batch.cells[name].values) != 0))
                shown, header = batch.cells[name].quote(rows), self.table.headers[name]
                batch.report(_DELIVERY_TERMS, self.name, header, rows, shown, name)


def _lookups_of(keys: list[pl.Series], has_sku: bool) -> list[tuple[KeyIndex, list[Spelling]]]:
    """List the indexes to try: the exact keys, and then GTINs without their leading zeros."""
    exact, spellings = KeyIndex(keys), list[Spelling]([codes.as_key] * len(keys))
    if not has_sku:
        return [(exact, spellings)]
    skus = codes.bare_gtin(keys[0])
    bare = exact if skus.equals(keys[0]) else KeyIndex([skus, *keys[1:]])
    return [(exact, spellings), (bare, [key_of, *spellings[1:]])]


def fill_label(label: pl.Series | None, other: pl.Series) -> pl.Series:
    if label is None:
        return other
    dtype = common_type([label.dtype, other.dtype])
    label, other = widen(label, dtype), widen(other, dtype)
    return label.zip_with(codes.as_key(label).is_not_null(), other)
