"""Tables with any number of lines for each store and item, such as stock, tied to their items."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from freshlot.columns.definitions import Layout
from freshlot.errors import FreshlotError
from freshlot.inputs.items import KEY_NAMES, ItemIndex, item_keys
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.keys.index import describe
from freshlot.tables.reading.faults import check
from freshlot.tables.reading.options import ReadOptions, TableLike
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Batch, Table


def keyed_lines(
    table: Table, given: pl.DataFrame, extract: Callable[[Batch], pl.DataFrame], start: int = 0
) -> pl.DataFrame:
    """Each line's keys and `row`, what `extract` gives, and a bad line's `rule` and `reason`."""
    batch = checked_lines(table, given)
    lines, faults = extract(batch), batch.faults.frame()
    places = pl.repeat(None, lines.height, dtype=pl.UInt32, eager=True)
    places = places.scatter(faults["row"], pl.int_range(faults.height, eager=True))
    rows = pl.int_range(start, start + lines.height, eager=True).alias("row")
    return lines.hstack([*item_keys(batch), rows, *faults.select("rule", "reason")[places]])


class Matched(NamedTuple):
    size: int
    lines: pl.DataFrame
    """The good lines of known items: `item`, and what was extracted."""
    faults: pl.DataFrame
    """`item`, `row`, `rule` and `reason`, for each item's first bad line."""
    unmatched: int
    first_unmatched: tuple[int, str] | None
    stores: list[str]
    """Up to two, where the catalogue has none."""


def match_lines(index: ItemIndex, lines: pl.DataFrame) -> Matched:
    """A line with a null `quantity` is left out."""
    names = [name for name in KEY_NAMES if name in lines.columns]
    items = index.find(lines.select(names))
    unknown, first, stores = np.flatnonzero(items < 0), None, []
    if len(unknown):
        first = lines["row"][int(unknown[0])], describe(names, [*lines[names]], unknown[0])
    if "store" in names and "store" not in index.names:
        stores = lines["store"].drop_nulls().unique().head(2).to_list()
    known = lines.drop(names).with_columns(item=pl.Series(items).cast(pl.Int32)).filter(items >= 0)
    faults = known.drop_nulls("rule").select("item", "row", "rule", "reason")
    good = known.filter(pl.col("rule").is_null()).drop("row", "rule", "reason")
    return Matched(
        lines.height,
        good.drop_nulls("quantity"),
        faults.unique("item", keep="first"),
        len(unknown),
        first,
        stores,
    )


def unmatched_warning(table: Table, lines: int, example: str) -> str:
    return (
        f"{table.name}: {lines:,} line(s) are for items outside the catalogue, such as {example}."
    )


def open_lines(table: TableLike, layout: Layout, options: ReadOptions) -> Table:
    opened = Table(table, layout, options)
    opened.require()
    return opened


def checked_lines(table: Table, given: pl.DataFrame) -> Batch:
    batch = table.convert(given)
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
