"""Lines that a file has twice. A few lines of each store, chosen by hash, show whether it does."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from freshlot.findings import review
from freshlot.findings.rules import doubt, note
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.spelling import codes

REPEATED = note(
    "repeated-export", "{file}: {rows:,} line(s) are repeated and count once: {examples}."
)
PERHAPS_REPEATED = doubt(
    "repeated-lines",
    "{file}: {rows:,} item(s), such as {example}, have the same line twice. All were added up.",
    "If one export was added twice, take one out.",
    review.REPEATED,
)

_SKETCHED = 64  # distinct lines of each store
_FEWEST_LINES = 3  # of which two may be alike by chance
_NEARLY_ALL, _MANY = 0.9, 0.15
_MOST_COPIES = 4


def stores_of(lines: KeyedLines) -> Coded:
    """Give each line's store as it is matched, or one with no name."""
    none = Coded(pl.Series([""]), np.zeros(lines.height, np.int32))
    names, numbers = lines.keys.get("store", none)
    return Coded(codes.folded(names.fill_null("")).alias("store"), numbers)


def sku_hashes(lines: KeyedLines) -> pl.Series:
    names, numbers = lines.keys["sku"]
    return codes.folded(names.fill_null("")).hash().gather(numbers).alias("sku")


def least_hashed(rows: pl.DataFrame, by: Sequence[str], count: int | pl.Expr) -> pl.DataFrame:
    """Keep each group's rows of least `hash`: a bottom-k sketch. To merge some, do it again."""
    return rows.filter(pl.col("hash").rank("dense").over(by) <= count)


def _hashes(lines: KeyedLines, names: Sequence[str]) -> pl.Series:
    figures = (pl.Series(name, lines.figures[name]) for name in names if name in lines.figures)
    alike = (x.cast(pl.Float64).fill_nan(None) if x.dtype.is_numeric() else x for x in figures)
    return pl.DataFrame([sku_hashes(lines), *alike]).hash_rows().alias("hash")


def sketch_of(lines: KeyedLines, names: Sequence[str]) -> pl.DataFrame:
    """Count the `copies` of a few lines of each store. Lines are alike if these figures are."""
    quantity = pl.Series("quantity", lines.figures["quantity"]).cast(pl.Float64).fill_nan(0)
    rows = pl.DataFrame([stores_of(lines).text(), _hashes(lines, names), quantity]).filter(
        quantity != 0
    )
    return merged(least_hashed(rows, ["store"], _SKETCHED).with_columns(copies=1))


def merged(sketches: pl.DataFrame) -> pl.DataFrame:
    counted = sketches.group_by("store", "hash", "quantity").agg(pl.sum("copies"))
    return least_hashed(counted, ["store"], _SKETCHED)


def repeating_stores(sketch: pl.DataFrame, has_files: bool) -> pl.DataFrame:
    """Find how many `times` a store has each of its lines. It is 1 if only many are there twice.

    Where each case is scanned, lines are alike too, but any number of times. A lone pair is doubted
    only if the table `has_files`, which may be one count twice.
    """
    copies = pl.col("copies")
    are_so = {n: (copies % n == 0).mean() >= _NEARLY_ALL for n in range(_MOST_COPIES, 1, -1)}
    is_telling = (pl.len() >= _FEWEST_LINES) & (pl.col("quantity").n_unique() > 1)
    is_partly = ((copies == 2).sum() >= (_MANY * pl.len()).clip(2)) | (are_so[2] & has_files)
    is_partly &= copies.max() == 2
    times = (pl.when(is_telling & is_so).then(n) for n, is_so in are_so.items())
    return (
        sketch.group_by("store")
        .agg(times=pl.coalesce(*times, pl.when(is_partly).then(1)))
        .drop_nulls()
    )


def surplus_rows(lines: KeyedLines, names: Sequence[str], times: pl.Series | int) -> Ints:
    """Find the lines to leave out, so that one in so many `times` is kept of those alike."""
    rows = pl.DataFrame([stores_of(lines).text(), _hashes(lines, names)])
    is_surplus = pl.int_range(pl.len()).over("store", "hash") % times > 0
    return np.flatnonzero(rows.select(is_surplus).to_series().fill_null(False))
