"""The stock, the open orders and the forecast, each held by item."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from freshlot.dates import date_of
from freshlot.errors import FreshlotError, OptionError
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feed
from freshlot.inputs.feeds.stock import EXTRACTORS
from freshlot.inputs.items import ItemIndex, Keys
from freshlot.inputs.lines import (
    Matched,
    keyed_lines,
    match_lines,
    several_stores,
    unmatched_warning,
)
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.numerics.ragged import offsets_of, places_in
from freshlot.tables import arrow
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.table import Table
from freshlot.threads import map_in_order

_SCHEMA = pl.Schema(
    {"quantity": pl.Float64, "day": pl.Float32, "other": pl.Float32, "item": pl.Int32}
)
_FAULTS = pl.Schema({"item": pl.Int32, "rule": pl.String, "reason": pl.String})


class _Ledger:
    """Lines by item, and within an item by value, so that the file's order changes nothing.

    A bad line is held against its item, which is then rejected rather than planned without it.
    """

    def __init__(self, items: int, tables: Sequence[tuple[Table, Iterable[Matched]]]) -> None:
        self._frames, self._faults = [_SCHEMA.to_frame()], [_FAULTS.to_frame()]
        self.facts = [self._add(table, parts) for table, parts in tables]
        self.faults = pl.concat(self._faults).unique("item", keep="first", maintain_order=True)
        lines = pl.concat(self._frames, rechunk=False)
        del self._frames, self._faults
        self._offsets = offsets_of(np.bincount(lines["item"].to_numpy(), minlength=items))
        self._lines = lines.drop("item")[lines["item"].arg_sort()].rechunk()

    def _add(self, table: Table, parts: Iterable[Matched]) -> Facts:
        done = unmatched = 0
        first, stores = None, set[str]()
        for part in parts:
            self._frames.append(part.lines)
            name, row = pl.lit(table.name), pl.col("row") + done + 1
            rule, reason = pl.format("{}: {}", name, "rule"), pl.col("reason")
            reason = pl.format("{}, row {}: {}", name, row, reason)
            self._faults.append(part.faults.select("item", rule=rule, reason=reason))
            done, unmatched = done + part.size, unmatched + part.unmatched
            first = first or part.first_unmatched
            stores.update(part.stores)
        return {"unmatched": unmatched, "first": first, "stores": sorted(stores)[:2]}

    def items_with_lines(self) -> int:
        has_lines = np.diff(self._offsets) > 0
        has_lines[self.faults["item"].to_numpy()] = True
        return int(has_lines.sum())

    def of(self, items: Ints) -> pl.Series:
        """A list of lines for each item. An item of −1 has none."""
        starts = self._offsets[items]
        counts = np.where(items >= 0, self._offsets[items + 1] - starts, 0)
        lines = self._lines[places_in(starts, counts)]
        lines = lines.with_columns(row=np.repeat(np.arange(len(items)), counts))
        records = lines.sort("row", "day", "other", "quantity").drop("row").to_struct()
        return arrow.lists_of(records, offsets_of(counts))


class _Books:
    """Every ledger, for some items or for all."""

    def __init__(self, index: ItemIndex, tables: Sequence[tuple[str, Table, Iterable[Matched]]]):
        self._index = index
        self._ledgers = {
            kind: _Ledger(len(index), [(table, p) for own, table, p in tables if own == kind])
            for kind in EXTRACTORS
        }
        faults = pl.concat(ledger.faults for ledger in self._ledgers.values())
        self._faults = faults.unique("item", keep="first").cast({"item": pl.Int64})

    def facts(self) -> Facts:
        return {
            "items": len(self._index),
            "tables": [own for ledger in self._ledgers.values() for own in ledger.facts],
        } | {kind: ledger.items_with_lines() for kind, ledger in self._ledgers.items()}

    def of(self, keys: Keys) -> pl.DataFrame:
        items = self._index.find(keys)
        listings = np.zeros(len(items), np.int32)
        listings[items >= 0] = self._index.listings[items[items >= 0]]
        found = pl.DataFrame({"item": items, "listings": listings})
        found = found.join(self._faults, "item", "left", maintain_order="left").drop("item")
        return found.hstack([own.of(items).alias(kind) for kind, own in self._ledgers.items()])


class Ledgers(Feed):
    """For each row: `listings` in the catalogue, the `rule` and `reason` of its item's first bad
    line, and lists of its `stock`, `orders` and `forecast`.
    """

    def __init__(
        self,
        stock: Table,
        orders: Sequence[Table],
        forecasts: Sequence[Table],
        today: int,
        allow_missing_stock: bool,
    ) -> None:
        self.tables = [stock, *orders, *forecasts]
        self._kinds = ["stock", *["orders"] * len(orders), *["forecast"] * len(forecasts)]
        self._today, self._allow_missing_stock = today, allow_missing_stock
        files = [path.resolved() for table in orders for path in table.source.files]
        if len(set(files)) < len(files):
            raise OptionError(
                "--open-orders names a file twice, which would count its orders twice."
            )
        for name in stock.source.partitions:
            is_time = re.search("date|day|dt|time|snapshot", name.lower())
            if is_time and name not in stock.headers.values():
                raise FreshlotError(
                    f"{stock.name} holds a count for more than one {name}. Name one of its folders."
                )

    def load(self, catalogue: Catalogue) -> None:
        index = catalogue.item_index()
        self.admit(len(index.stores))

        def read(table: Table, part: Part) -> Matched:
            return match_lines(index, self.lines(table, part(), 0)[0])

        parts = [
            map_in_order(functools.partial(read, t), t.parts(), t.threads) for t in self.tables
        ]
        self._books = _Books(index, list(zip(self._kinds, self.tables, parts, strict=True)))
        self.conclude([self._books.facts()])

    def look_up(self, keys: Keys) -> pl.DataFrame:
        return self._books.of(keys)

    def lines(self, table: Table, given: pl.DataFrame, start: int) -> tuple[pl.DataFrame, Facts]:
        extract = EXTRACTORS[self._kinds[self.tables.index(table)]]
        return keyed_lines(table, given, lambda batch: extract(batch, self._today), start), {}

    def match(self, keys: Keys, lines: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, Facts]:
        index = ItemIndex(keys)
        parts = [[match_lines(index, own)] for own in lines]
        books = _Books(index, list(zip(self._kinds, self.tables, parts, strict=True)))
        return books.of(keys), books.facts()

    def conclude(self, facts: Sequence[Facts]) -> None:
        warnings = []
        for place, table in enumerate(self.tables):
            found = [own["tables"][place] for own in facts]
            if len({store for own in found for store in own["stores"]}) > 1:
                raise several_stores(table)
            if unmatched := sum(own["unmatched"] for own in found):
                _, example = min(own["first"] for own in found if own["first"])
                warnings.append((table, unmatched_warning(table, unmatched, example)))
        items, stocked, forecast = (
            sum(own[name] for own in facts) for name in ("items", "stock", "forecast")
        )
        stock, missing = self.tables[0], items - stocked
        if 2 * missing > items and not self._allow_missing_stock:
            raise FreshlotError(
                f"{stock.name} has no row for {missing:,} of {items:,} items, so the feed has "
                "probably failed. If the shelves really are empty, add --allow-missing-stock. "
                + " ".join(text for table, text in warnings if table is stock)
            )
        self._warnings = [text for _, text in warnings]
        if "forecast" in self._kinds and items and not forecast:
            name, date = self.tables[-1].name, date_of(self._today)
            self._warnings.append(f"{name} has nothing for the days from {date} on.")

    def warnings(self) -> list[str]:
        return self._warnings
