"""What each store sold on each day, from which its timeline and its files are judged."""

import numpy as np
import polars as pl

from freshlot.inputs.feed import Folds, LineTotals
from freshlot.inputs.history.lines import NO_SALE_FROM
from freshlot.inputs.items import bare_key
from freshlot.kernels.demand.timeline import POOLED_ITEMS
from freshlot.kernels.demand.totals import DAY_TOTALS, SUMS, StoreLines, add_up_days
from freshlot.kernels.encoding.numbering import all_numbered
from freshlot.kernels.encoding.values import Values
from freshlot.tables.keys.pieces import KeyedLines

MOST_FILE_DAYS = 5_000_000
"""The most days of files and stores that are compared to find repeated exports: about 350 MB."""
_STRETCH = 2**17  # lines at a time, which stay in the cache


def trading_of(lines: KeyedLines) -> LineTotals:
    """Add up `days`: each `store` and `day`'s `DAY_TOTALS`.

    `files` is by `file` too. `items` has a few of each store's skus, as hashes, and −1.
    """
    (stores, store), (skus, sku), figures = lines.keys["store"], lines.keys["sku"], lines.figures
    hashes = (bare_key(skus).hash().to_numpy() >> 1).view(np.int64)
    items, firsts, totals = np.full((len(stores), POOLED_ITEMS), -1), [], []
    for start in range(0, max(lines.height, 1), _STRETCH):
        span = slice(start, start + _STRETCH)
        keys = figures["day"][span].astype(np.int64)
        keys += figures["file"][span] * np.int64(NO_SALE_FROM) if "file" in figures else 0
        table, groups = all_numbered(Values.of_numbers(keys * len(stores) + store[span]))
        firsts.append(table.distinct_rows() + start)
        totals.append(np.zeros((len(firsts[-1]), len(DAY_TOTALS))))
        sold = figures["quantity"][span].astype(np.float64), figures["marks"][span].astype(np.uint8)
        add_up_days(StoreLines(groups, store[span], sku[span], *sold, hashes), totals[-1], items)
    rows = np.concatenate(firsts)
    days = {n: figures[n][rows].astype(np.int32) for n in ("day", "file") if n in figures}
    sums = pl.DataFrame(days | dict(zip(DAY_TOTALS, np.concatenate(totals).T, strict=True)))
    sums = sums.cast({"parity": pl.Int64, "variety": pl.UInt32})
    sums, used = sums.with_columns(store=stores.gather(store[rows])), np.unique(store[rows])
    few = np.pad(items[used], ((0, 0), (1, 0)), constant_values=-1)
    sample = {"store": stores.gather(np.repeat(used, few.shape[1])), "sku": few.ravel()}
    files = _by_file(sums) if "file" in figures else sums.clear()
    return {"days": by_day(sums), "files": files, "items": pl.DataFrame(sample)}


def _merged() -> list[pl.Expr]:
    bits = pl.col("parity").bitwise_xor(), pl.col("variety").bitwise_or()
    return [pl.sum(*SUMS), pl.max("largest"), *bits]


def by_day(days: pl.DataFrame) -> pl.DataFrame:
    return days.group_by("store", "day").agg(_merged())


def _by_file(days: pl.DataFrame) -> pl.DataFrame:
    """Add up each file's store-days. Past the limit, one row of nulls stands for them all."""
    if "file" not in days.columns:
        return days
    totals = days.group_by("file", "store", "day").agg(_merged())
    return totals.clear(1) if totals.height > MOST_FILE_DAYS or days["file"].has_nulls() else totals


def _first_items(items: pl.DataFrame) -> pl.DataFrame:
    return items.unique().sort("sku").group_by("store").head(POOLED_ITEMS + 1)


FOLDS: Folds = {"days": by_day, "files": _by_file, "items": _first_items}
