"""Tables with any number of lines for each store and item, such as stock, held by key."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from freshlot.columns import Layout
from freshlot.errors import FreshlotError
from freshlot.numerics.lanes import Floats, Ints
from freshlot.runners.threads import map_in_order
from freshlot.tables.faults import check
from freshlot.tables.keys import KeyIndex, describe
from freshlot.tables.options import ReadOptions, TableLike
from freshlot.tables.source import Part
from freshlot.tables.spelling import codes
from freshlot.tables.table import Batch, Table


class ItemIndex:
    """The catalogue's store-items, numbered."""

    def __init__(self, names: Sequence[str], keys: Sequence[pl.Series]) -> None:
        self.names = list(names)
        index = KeyIndex(keys)
        self.listings = index.sizes().astype(np.int32)
        index.forget_rows()
        self._index = index
        stores = index.keys[self.names.index("store")] if "store" in names else pl.Series([None])
        self.stores = stores.unique()

    def __len__(self) -> int:
        return len(self._index)

    def find(self, labels: dict[str, pl.Series]) -> Ints:
        """Each row's item, or −1. With one store, the labels may leave it out."""
        rows = len(labels["sku"])
        given = {
            "store": self.stores.new_from_index(0, rows) if len(self.stores) else labels["sku"]
        }
        given |= labels
        return self._index.find([codes.as_key(given[name]) for name in self.names])


_FAULTS = pl.Schema({"item": pl.Int64, "rule": pl.String, "reason": pl.String})


class LineReader:
    """Reads tables of one kind, and ties each line to its item.

    A bad line is held against its item, which is then rejected rather than planned without it.
    """

    def __init__(self, index: ItemIndex) -> None:
        self._index = index
        self._faults = [_FAULTS.to_frame()]
        self.warnings: list[str] = []

    def read(
        self, table: Table, extract: Callable[[Batch], pl.DataFrame]
    ) -> Iterator[pl.DataFrame]:
        """The good lines of known items: `item`, and what `extract` gives for each line.

        `extract` may reject lines, and leaves one out by giving it a null `quantity`.
        """
        if len(self._index.stores) > 1:
            require_store(table)
        table.survey()
        done = strangers = 0
        example, stores = "", set[str]()
        work = functools.partial(self._read_part, table, extract)
        for lines, faults, batch, unknown in map_in_order(work, table.parts(), table.threads):
            where = pl.format(
                "{}, row {}: {}", pl.lit(table.name), pl.col("row") + done + 1, "reason"
            )
            rule = pl.format("{}: {}", pl.lit(table.name), "rule")
            self._faults.append(faults.select("item", rule=rule, reason=where))
            done, strangers = done + batch.given.height, strangers + len(unknown)
            if len(unknown) and not example:
                keys = {
                    name: batch.labels[name] for name in ("store", "sku") if name in batch.labels
                }
                example = describe(list(keys), list(keys.values()), unknown[0])
            if "store" in batch.labels and "store" not in self._index.names:
                stores.update(codes.as_key(batch.labels["store"].unique()).drop_nulls().head(2))
                if len(stores) > 1:
                    raise several_stores(table)
            yield lines
        if strangers:
            self.warnings.append(
                f"{table.name}: {strangers:,} line(s) are for items outside the catalogue, "
                f"such as {example}."
            )

    def _read_part(
        self, table: Table, extract: Callable[[Batch], pl.DataFrame], part: Part
    ) -> tuple[pl.DataFrame, pl.DataFrame, Batch, Ints]:
        batch = checked_lines(table, part)
        lines, items = extract(batch), self._index.find(batch.labels)
        lines = lines.with_columns(item=pl.Series(items).cast(pl.Int32))
        lines = lines.filter((items >= 0) & ~batch.faults.rejected).drop_nulls("quantity")
        faults = batch.faults.frame()
        faults = faults.with_columns(item=items[faults["row"].to_numpy()]).filter(
            pl.col("item") >= 0
        )
        return lines, faults.unique("item", keep="first"), batch, np.flatnonzero(items < 0)

    def faults(self) -> pl.DataFrame:
        """`item`, `rule` and `reason`, for each item's first bad line."""
        return pl.concat(self._faults).unique("item", keep="first", maintain_order=True)


def open_lines(table: TableLike, layout: Layout, options: ReadOptions) -> Table:
    opened = Table(table, layout, options)
    opened.require()
    return opened


def checked_lines(table: Table, part: Part) -> Batch:
    batch = table.convert(part())
    codes.refuse_destroyed(batch.labels["sku"], table.name)
    for name, cells in batch.cells.items():
        check(cells, table.layout.columns[name], batch.faults)
    return batch


def require_store(table: Table) -> None:
    if "store" not in table.headers:
        raise FreshlotError(
            f"{table.name} has no column store, but the catalogue has several stores. "
            f"Add --map store=THEIRS. {table.list_headers()}"
        )


def several_stores(table: Table) -> FreshlotError:
    return FreshlotError(
        f"{table.name} has several stores, but the catalogue has no column store. "
        "Add one, or choose a store with --set store=VALUE."
    )


def require_filled(batch: Batch, name: str, among: Any = True) -> None:
    empty = np.isnan(batch.cells[name].values) & among
    batch.faults.add(np.flatnonzero(empty), f"{name} is empty")


def values_or_nan(batch: Batch, name: str) -> Floats:
    given = batch.cells.get(name)
    return np.full(batch.given.height, np.nan) if given is None else np.asarray(given.values)
