"""Opens a catalogue with the user's options, and reads it in checked batches."""

import datetime
import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Kind, Layout
from freshlot.columns.shared import LABELS
from freshlot.dates import day_number
from freshlot.errors import FreshlotError, OptionError
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.catalogue import cases, costs
from freshlot.inputs.catalogue.added_rows import PLACE, WithAddedRows
from freshlot.inputs.catalogue.arrays import catalogue_arrays
from freshlot.inputs.catalogue.columns import CATALOGUE, ROUTE, STANDING
from freshlot.inputs.catalogue.item_list import ItemList
from freshlot.inputs.catalogue.joins import Join, fill_label
from freshlot.inputs.catalogue.likes import Likes
from freshlot.inputs.catalogue.places import add_places
from freshlot.inputs.catalogue.ranges import Ranges, Sightings
from freshlot.inputs.catalogue.settings import require_settable, set_values
from freshlot.inputs.catalogue.validity import apply_standing
from freshlot.inputs.catalogue.warehouses import Warehouses, life_in_store
from freshlot.inputs.items import coded_keys, standings
from freshlot.inputs.meanings.reports import read_as_report
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.numerics.lanes import Ints
from freshlot.options.definitions import as_list
from freshlot.options.shared import InputOptions, TableLike
from freshlot.options.values import caution_of, days_per_year
from freshlot.tables import arrow
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading import cells, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.faults import check
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Table, require_used
from freshlot.text import suggest
from freshlot.threads import map_in_order

Found = TypeVar("Found")

_REJECTED_COLUMNS = ("row", "reason")

_ADDS_NOTHING = doubt("idle-join", "{file} adds no known column.", "Name one with {map}. {detail}")
_NO_PLACES = note(
    "warehouse-without-stores",
    "{file}: the column warehouse is not used, as the stock has no column store to name one in.",
)
_HIDDEN_BY_SET = doubt(
    "hidden-by-set",
    "{set} {detail} comes before the column {column}, which is not used.",
    "Leave one of them out.",
)


class Catalogue:
    """A catalogue, with its joined tables and the user's settings.

    `outputs` names the columns that the job adds to the labels. `others` are the job's other
    inputs, which share the options. For a list of items with no store, `stores_of` is asked which
    stores those name, and is told whether it must find every one.
    """

    def __init__(
        self,
        source: TableLike,
        options: InputOptions,
        outputs: Collection[str],
        layout: Layout,
        others: Sequence[Table],
        stores_of: Callable[[bool], pl.Series] = lambda _: pl.Series(),
        today: int | None = None,
    ) -> None:
        self._today = day_number(datetime.date.today()) if today is None else today
        self.days_per_year = days_per_year(options)
        self.layout = layout
        require_settable(options.get("set", {}))
        self._set = set_values(options, layout, layout.columns)
        self.table, self.caution = InputTable(source, layout, options), caution_of(options)
        read_as_report(self.table)
        watch_unread(self.table)
        self.name = self.table.name
        joined = enumerate(as_list(options.get("join")), 1)
        self._joins = [Join(table, layout, options, number) for number, table in joined]
        # A product table may give the category that another table is matched on.
        self._lookups = sorted(self._joins, key=lambda join: "sku" not in join.key_names)
        tables = [self.table, *(join.table for join in self._joins)]
        self.tables = [*tables, *others]
        self.available = {*self.table.headers, *self._set}
        require_used(options, self.tables)
        self._all_items = bool(options.get("all_items"))
        self._has_joins_by_store = any("store" in join.key_names for join in self._joins)
        self.likes = Likes(cast(Any, options).get("like") or {})
        self.added: WithAddedRows | None = None
        self.warehouses: Warehouses | None = None
        supplied = self.available.union(*(join.supplies for join in self._joins))
        self.is_routed = "warehouse" in supplied and ROUTE.keys() <= layout.columns.keys()
        """Whether items may come through a warehouse. Orders that are read back already have."""
        stores = self._other_stores(stores_of)
        self._require_keys()
        missing = [group[0] for group in self.table.lacks(self.available)]
        self.table.require(self.available, layout.columns.keys() - {"sku"}, costs.advice(missing))
        self._assumes_costs = "order_cost" in layout.columns and costs.optional(layout) == layout
        keep = as_list(options.get("keep"))
        self._keep = self._choose_kept([*keep, *_shown_unasked(tables, layout, keep)], outputs)
        self.table.kept = self.kept_headers = list(self._kept.values())
        self.output_names = [*filter(self.available.__contains__, LABELS), *self._keep, *outputs]
        self.table.scan_styles()
        for join in self._joins:
            join.table.kept = list(join.kept.values())
            join.load(self._today)
        self.item_list = None if stores is None else ItemList(self.table, self._joins, stores)
        """The item list, if the catalogue was given as one list for several stores."""
        self.ranges: Ranges | None = None
        self._of_products = next((join for join in self._joins if join.skus is not None), None)
        self.joined_skus = self._of_products.skus if self._of_products else None
        """The skus of the joined table that a batch's `products` number."""
        self._by_the_case = {n for t in tables for n in t.headers if t.styles[n].in_cases}
        is_watched = any(table.watched for table in tables)
        self._has_standing = is_watched or not self.available.isdisjoint(STANDING)
        self.key_columns = None if self._has_standing else ("sku", "store")
        """The columns that `keys` needs, or None if it needs them all."""
        self._stores: pl.Series | None = None
        self._sent: list[str] = []
        if not self.item_list:
            self._add_places()

    @property
    def rows(self) -> int | None:
        """The number of rows, where that is known."""
        return None if self.item_list and not self.ranges else self.table.rows

    @property
    def varies_by_store(self) -> bool:
        """Whether an item may differ by store. If not, an item list is read without knowing all."""
        return "store" in self.available and (not self.item_list or self._has_joins_by_store)

    def narrow(self, seen: Sightings) -> None:
        """Give each store the range that the feeds' lines have shown."""
        assert self.item_list
        self.ranges, self._stores = self.item_list.narrow(seen, self._all_items), None
        self._add_places()

    def _add_places(self) -> None:
        """Add the rows of any new stores and warehouses, once the file's own are known."""
        has_stores, table = "store" in self.available, self.table
        if self.likes:
            self.likes.require_among(self.stores(), self.name)
            table.found.update(self.likes.only_named(self.stores(), self.name))
        if self.is_routed and not has_stores:
            table.found.add(_NO_PLACES.found(self.name))
        if not (has_stores and (self.likes or self.is_routed)):
            return
        stores = self.stores()
        self.added, self.warehouses = add_places(
            self, self.likes, self.is_routed, bool(self.item_list)
        )
        if self.added:
            table.source, table.rows, self.key_columns = self.added, self.added.rows, None
            table.ignored |= {PLACE}
            table.watch(PLACE, None)
            self._stores = pl.concat([stores, self.added.places()]).unique()
        if self.warehouses and "supplier" not in self.available:
            self.available.add("supplier")
            self.output_names.append("supplier")
        self.output_names += ["warehouse"] * bool(self.warehouses)

    def _other_stores(self, stores_of: Callable[[bool], pl.Series]) -> pl.Series | None:
        """Find the stores to spread an item list over. One store alone just has the whole list."""
        if "store" in self.available:
            if self._all_items:
                raise OptionError(
                    f"{Advice('all_items', True)} is for an item list with no store, and "
                    f"{self.name} has one."
                )
            return None
        has_more_places = bool(self.likes) or self.is_routed
        if len(stores := stores_of(self._has_joins_by_store)) + has_more_places < 2:
            return None
        self.available.add("store")
        return stores

    def _require_keys(self) -> None:
        for join in self._lookups:
            for name in join.key_names:
                if name not in self.available and name != "sku":
                    raise FreshlotError(
                        f"{join.name} is matched on {name}, which {self.name} does not have. "
                        f"Add {Advice('map', 'THEIRS', name)} or {Advice('set', 'VALUE', name)}."
                    )
            self.available |= join.supplies

    def _choose_kept(self, keep: list[str], outputs: Collection[str]) -> list[str]:
        """Give each column to copy to the first table that has it."""
        self._kept: dict[str, str] = {}
        written = {"sku", *LABELS} & self.available | set(outputs)
        names = [name for name in dict.fromkeys(keep) if name not in written]
        owners = [(self.table, self._kept), *((join.table, join.kept) for join in self._joins)]
        for name in {*outputs, *_REJECTED_COLUMNS}.intersection(keep):
            theirs = ((headers.find(name, table.source.schema), table) for table, _ in owners)
            if any(header not in (None, table.headers.get(name)) for header, table in theirs):
                raise OptionError(
                    f"{Advice('keep')} {name}: the output has its own {name}. Rename yours."
                )
        for name in names:
            for table, kept in owners:
                if header := headers.find(name, table.source.schema) or table.headers.get(name):
                    kept[name] = header
                    break
            else:
                raise FreshlotError(
                    f"{self.name} has no column {name} to keep."
                    f"{suggest(name, self.table.source.schema)} {self.table.list_headers()}"
                )
        return names

    def findings(self) -> list[Finding]:
        """Gather what is found about each of the job's tables as a whole."""
        findings = [finding for table in self.tables for finding in table.findings()]
        findings += costs.findings(self.name, self.available) if self._assumes_costs else []
        for join in self._joins:
            if not (join.supplies or join.kept or join.table.watched or join.table.ignored):
                findings.append(_ADDS_NOTHING.found(join.name, detail=join.table.list_headers()))
            findings += join.unread_terms()
        for group in CATALOGUE.needed:
            for place, name in enumerate(group):
                hidden = [later for later in group[place + 1 :] if later in self.table.headers]
                if name in self._set and hidden:
                    findings.append(_HIDDEN_BY_SET.found(self.name, hidden[0], detail=name))
        return findings

    def parts(self) -> Iterator[Part]:
        return self.table.parts(self.kept_headers)

    def no_rows(self) -> pl.DataFrame:
        return self.table.no_rows(self.kept_headers)

    def read(self, given: pl.DataFrame) -> Batch:
        """A part with its gaps filled, and every cell checked against its column's rule."""
        batch = self.table.convert(given)
        copied_from = self._place_added_rows(batch)
        places: dict[Join, Ints] = {}
        for join in self._lookups:
            places[join] = join.find(self._with_set_labels(batch), batch, copied_from)
            join.fill_labels(batch, places[join])
        batch.labels = self._with_set_labels(batch)
        batch.products = places[self._of_products] if self._of_products else None
        by_the_case = {self.table: cases.filled(batch, self.table)}
        for join in self._joins:
            before = cases.filled(batch, join.table)
            join.fill_cells(batch, places[join])
            after = cases.filled(batch, join.table)
            by_the_case[join.table] = after | {n: after[n] & ~before[n] for n in before}
        everywhere = np.zeros(given.height, np.int64)
        for name, value in self._set.items():
            if self.layout.columns[name].kind is not Kind.LABEL:
                ours, column = batch.cells.get(name), self.layout.columns[name]
                batch.cells[name] = cells.fill(ours, value, everywhere, column)

        _check_skus(batch)
        for name, column in self.layout.columns.items():
            if name in batch.cells:
                check(batch.cells[name], column, batch.faults)
        apply_standing(batch, self.table, self._today)
        for table, filled in by_the_case.items():
            cases.to_units(batch, table, filled)
        cases.reject_weighed(batch)
        if self.warehouses and self.added and copied_from is not None:
            is_added = given[PLACE].is_not_null().to_numpy()
            self.warehouses.apply(batch, is_added, self.added.as_stores(self.warehouses.names))
        if self._assumes_costs:
            costs.doubt_zeros(batch, self.name)
            costs.assume(batch, self.name, self.days_per_year)
        return batch

    def _place_added_rows(self, batch: Batch) -> pl.Series | None:
        """Name each added row's place as its store. Return the stores that joins fall back on."""
        if not self.added:
            return None
        given = self._with_set_labels(batch)["store"]
        stores = self.added.stores_of(given, batch.given.drop_in_place(PLACE))
        batch.labels["store"] = stores
        if header := self.table.headers.get("store"):
            batch.given = batch.given.with_columns(stores.alias(header))
        if self.warehouses:  # which have no prices or other figures of a store's own
            batch.may_be_unmatched = self.warehouses.numbers(stores) >= 0
        return given

    def rows_as_given(self, rows: pl.Series) -> pl.Series:
        """The numbers, from 1, that some rows of one batch have in the user's file."""
        rows, origins = self.added.origins(rows) if self.added else (rows, rows.clear())
        if self.item_list and len(rows):
            rows = pl.Series(rows.name, self.item_list.source.listed_rows(rows.to_numpy() - 1) + 1)
        return pl.concat([rows, origins])

    def scan(self, use: Callable[[Batch], Found]) -> Iterator[Found]:
        """A pass over every row, of one batch at least."""
        parts = itertools.chain([self.no_rows], self.parts())
        return map_in_order(lambda part: use(self.read(part())), parts, self.table.threads)

    def send_with_keys(self, names: Collection[str]) -> None:
        """Have these columns go to the buckets with the keys, as far as it has them."""
        self._sent = [name for name in names if name in self.available]
        self.key_columns = None if self._sent else self.key_columns

    def keys(self, given: pl.DataFrame) -> KeyedLines:
        """A part's keys and, if it may differ, each row's `standing`. No join supplies a store."""
        batch = self._keys_alone(given) if self.key_columns else self.read(given)
        figures: dict[str, Any] = {"standing": standings(batch)} if self._has_standing else {}
        figures |= {n: batch.cells[n].values for n in self._sent if n in batch.cells}
        figures |= {n: codes.as_key(batch.labels[n]) for n in self._sent if n in batch.labels}
        if self.warehouses and "shelf_life_days" in figures:
            figures["shelf_life_days"] = life_in_store(batch)
        if self.warehouses and "warehouse" in batch.labels:
            figures["warehouse"] = self.warehouses.numbers(batch.labels["warehouse"])
        return KeyedLines(coded_keys(batch), figures)

    def _keys_alone(self, given: pl.DataFrame) -> Batch:
        batch = self.table.convert(given, ("sku", "store"))
        batch.labels = self._with_set_labels(batch)
        return batch

    def stores(self) -> pl.Series:
        """List the stores' keys. The first call takes a pass over the catalogue."""
        if self._stores is None:
            parts = self.table.parts_of(("sku", "store")) if "store" in self.available else ()
            names = (Coded.of(self._keys_alone(part()).labels["store"]).names for part in parts)
            self._stores = pl.concat([pl.Series("store", [], pl.String), *names]).unique()
        return self._stores

    def require_store_named(self) -> None:
        """Refuse an empty `--set store`, for a job that matches lines to the catalogue."""
        is_set = "store" in self._set and "store" not in self.table.headers
        if is_set and codes.as_key(self._set["store"])[0] is None:
            raise OptionError(
                f"{Advice('set')} store is empty. Name the store, or leave that setting out."
            )

    def _with_set_labels(self, batch: Batch) -> dict[str, pl.Series]:
        labels = dict(batch.labels)
        for name in (n for n in self._set if self.layout.columns[n].kind is Kind.LABEL):
            label, value = labels.get(name), self._set[name]
            if label is not None and label.dtype.is_integer() and str(value[0]).isdecimal():
                value = value.cast(pl.Int64)
            labels[name] = fill_label(label, value.new_from_index(0, batch.given.height))
        return labels

    def labels(self, batch: Batch) -> list[pl.Series]:
        """The columns that an output starts with."""
        columns = batch.labels | {name: batch.given.get_column(h) for name, h in self._kept.items()}
        for name in self._by_the_case.intersection(self._keep):
            columns[name] = pl.Series(batch.cells[name].values, nan_to_null=True)
        return [columns[n].alias(n) for n in ("sku", *LABELS, *self._keep) if n in columns]

    def arrays(self, batch: Batch, only: Collection[str] | None = None) -> CatalogueArrays:
        return catalogue_arrays(batch, self.days_per_year, only)

    def by_store(self) -> set[str]:
        """The columns in which one store's row for a product may differ from another's."""
        of_stores = (join.supplies for join in self._joins if "store" in join.key_names)
        return set(self.table.headers).union(*of_stores)


def _shown_unasked(tables: Sequence[Table], layout: Layout, keep: list[str]) -> Iterator[str]:
    """Yield the layout's `copied` columns, unless the user keeps them already under either name."""
    for name in layout.copied:
        theirs = [table.headers[name] for table in tables if name in table.headers]
        if theirs and not any(headers.find(header, keep) for header in (name, *theirs)):
            yield name


def rejected_rows(batch: Batch) -> tuple[pl.DataFrame, pl.Series]:
    """The rejected rows as given, with `row` counted from the batch's start; and their rules."""
    faults = batch.faults.frame()
    given = batch.given[faults["row"]] if faults.height else batch.given.clear()
    if taken := {name: f"{name}_given" for name in _REJECTED_COLUMNS if name in given.columns}:
        given = given.rename(taken)
    return given.hstack([faults["row"] + 1, faults["reason"]]), faults["rule"]


def _check_skus(batch: Batch) -> None:
    sku = batch.labels["sku"]
    if sku.dtype == pl.String and batch.products is not None and batch.products.min(initial=0) >= 0:
        return  # each is a joined table's, which has none that is bad
    batch.faults.add(_blank_rows(sku), "sku is empty: every row needs one")
    if len(rows := codes.destroyed(sku).to_numpy().astype(np.int64)):
        batch.faults.add_values(rows, "sku", as_text(sku.gather(rows)), codes.DESTROYED)


def _blank_rows(sku: pl.Series) -> Any:
    if sku.dtype.is_float():
        sku = sku.fill_nan(None)
    elif cells.is_text(sku.dtype) and sku.dtype != pl.Binary:
        sku = as_text(sku)
        if arrow.all_start_visibly(sku):
            return np.zeros(0, np.int64)
        sku = sku.str.strip_chars().replace("", None)
    return sku.is_null().arg_true().to_numpy()
