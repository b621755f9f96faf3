"""Sales files that overlap: two that hold the same lines for a store's day are one export twice."""

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, note
from freshlot.inputs.copies import REPEATED
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import finding_of
from freshlot.tables.reading.table import Table

_NOT_COMPARED = note(
    "files-not-compared",
    "{file}: each store's days are spread over too many files to look for repeats among them.",
    "Split it by store or by date.",
)

_DAY = ["store", "day"]


def repeated_days(days: pl.DataFrame, table: Table, findings: Findings) -> pl.DataFrame | None:
    """The `file`, `store` and `day` of the lines to leave out, with their totals."""
    if days["store"].has_nulls():
        findings.add(_NOT_COMPARED.found(table.name))
    if (days := days.filter(pl.col("size") > 0)).is_empty():
        return None
    file, size = pl.col("file"), pl.col("size")
    shared = days.filter(days.select(_DAY).is_duplicated())
    shared = shared.with_columns(other=file.min().over(*_DAY, "size", "units", "parity"))
    is_copy = file != pl.col("other")
    # Two tills' files may agree on a quiet day by chance, but not on most of their lines.
    copies = shared.filter(is_copy, 2 * (size * is_copy).sum().over(file) >= size.sum().over(file))
    if copies.is_empty():
        return None

    # Where two such files differ on a day, one was exported before that day was over.
    shared, pairs = shared.drop("other"), copies.select("file", "other").unique()
    theirs = shared.select(*_DAY, other="file", other_units="units")
    differing = shared.join(copies, ["file", *_DAY], "anti")
    both = differing.join(pairs, "file").join(theirs, ["other", *_DAY])
    is_fuller = pl.col("units") >= pl.col("other_units")
    partial = both.select(
        *_DAY,
        file=pl.when(is_fuller).then("other").otherwise("file"),
        other=pl.when(is_fuller).then("file").otherwise("other"),
    ).join(shared, ["file", *_DAY])
    dropped = pl.concat([copies, partial], how="diagonal").sort("other")
    dropped = dropped.unique(["file", *_DAY], keep="first")

    names = pl.Series([path.name for path in table.source.files])
    shown = names.gather(dropped["file"]) + " repeats " + names.gather(dropped["other"])
    finding = finding_of(REPEATED, table.name, "", shown)
    findings.add(finding._replace(rows=int(dropped["size"].sum())))
    return dropped.drop("other")


def without_repeats(lines: KeyedLines, repeats: pl.DataFrame | None) -> KeyedLines:
    if repeats is None:
        return lines
    return lines.take(np.delete(np.arange(lines.height), lines_on(lines, repeats, "file", "day")))


def lines_on(lines: KeyedLines, days: pl.DataFrame, *names: str) -> Ints:
    """Find the lines that have the `store` and these figures of a row of `days`."""
    rows = np.flatnonzero(np.isin(lines.figures[names[0]], days[names[0]].unique().to_numpy()))
    some = lines.take(rows)
    figures = {name: pl.Series(some.figures[name]).cast(days[name].dtype) for name in names}
    suspects = pl.DataFrame(figures | {"store": some.keys["store"].text(), "row": rows})
    return suspects.join(days, ["store", *names], "semi", maintain_order="left")["row"].to_numpy()
