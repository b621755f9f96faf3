"""Quantities in cases, turned into units by the catalogue's `case_pack`."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import polars as pl

from freshlot.columns.definitions import Measure, listed
from freshlot.findings import review
from freshlot.findings.rules import doubt, note
from freshlot.inputs.meanings.table import InputTable
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading import headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.spelling.numbers import PIECES, tidy

IN_CASES = note(
    "in-cases", "{file}: {rows:,} row(s) of {column} are by the case, and were turned into units."
)
NO_CASE_SIZE = doubt(
    "no-case-size",
    "{file}: {rows:,} row(s) of {column} are by the case, such as for sku {example}, but no "
    "case_pack is known, so a case was taken as one unit.",
    "Give the catalogue a case_pack, or give this file in units.",
    review.DOUBTED_UNIT,
)
_OTHER_UNIT = doubt(
    "other-unit",
    "{file}: {rows:,} row(s) have {column} {examples}, which is neither units nor cases, and were "
    "taken as units.",
    "If the catalogue counts in the same way, add --ignore other-unit. If not, convert them.",
    review.DOUBTED_UNIT,
)

# A box, a carton, a pack and a tray are left out: each may be what one customer buys.
_CASE = "(?:cases?|cs|cse|ca|ctns?|outers?)"
_SIZED_CASE = rf"^{_CASE}\W*(?:of |x ?)?([1-9][0-9]*)\W*(?:{PIECES})?\W*$"
_SAYS_UNITS = frozenset(listed("base, units, pcs, pieces, each, uom"))
_UNSAID, _CATALOGUES_CASE, _OTHER = 0.0, -1.0, -2.0

CaseSizes: TypeAlias = Callable[[Batch], Floats]
"""Each line's item's: NaN where it has none, and 0 where it is outside the catalogue."""


def sizes_said(cells: pl.Series) -> Floats:
    """The units in one of each cell's unit, or else what kind of unit it is."""
    text = codes.as_key(cells)
    distinct, word = text.drop_nulls().unique(), pl.col("word")
    size = (
        pl.when(word.is_null())
        .then(_UNSAID)
        .when(word.str.contains(rf"^(?:{PIECES}|singles?|1)$"))
        .then(1.0)
        .when(word.str.contains(f"^{_CASE}$"))
        .then(_CATALOGUES_CASE)
        .otherwise(word.str.extract(_SIZED_CASE).cast(pl.Float64).fill_null(_OTHER))
    )
    words = tidy(distinct).str.replace(r"\(s\)$|\.$", "").to_frame("word")
    sizes = words.select(size).to_series()
    return text.replace_strict(distinct, sizes, default=_UNSAID, return_dtype=pl.Float64).to_numpy()


def may_have_cases(table: InputTable) -> bool:
    return "unit" in table.headers or any(table.styles[name].in_cases for name in table.headers)


def to_units(table: InputTable, batch: Batch, case_sizes: CaseSizes | None) -> None:
    """Every count on a line is in its `unit`, or else in the one that the main header says."""
    assert table.main
    main, rows = table.main.name, batch.given.height
    header = table.headers.get(main, main)
    in_cases = main in table.headers and table.styles[main].in_cases
    sizes = np.full(rows, _CATALOGUES_CASE if in_cases else 1.0)
    unit = batch.labels.pop("unit", None)
    if unit is not None and not _SAYS_UNITS.intersection(headers.words(header)):
        said = sizes_said(unit)
        is_other = (said == _OTHER) & (table.amounts(batch) != 0)
        table.report(batch, _OTHER_UNIT, unit.alias(table.headers["unit"]), is_other)
        sizes = np.where((said == _UNSAID) | (said == _OTHER), sizes, said)

    for name, own in batch.cells.items():
        if table.layout.columns[name].measure is not Measure.COUNT:
            continue
        by_itself = name != main and table.styles[name].in_cases
        factors = np.full(rows, _CATALOGUES_CASE) if by_itself else sizes
        if (factors == 1).all():
            continue
        known = case_sizes(batch) if case_sizes else np.full(rows, np.nan)
        factors = np.where(factors == _CATALOGUES_CASE, known, factors)
        skus = batch.labels["sku"].alias(table.headers.get(name, name))
        is_filled = np.nan_to_num(own.values) != 0
        table.report(batch, NO_CASE_SIZE, skus, np.isnan(factors) & is_filled)
        table.report(batch, IN_CASES, skus, (factors > 0) & (factors != 1) & is_filled)
        with np.errstate(over="ignore"):  # in lines that are rejected
            batch.cells[name] = own._replace(values=own.values * np.where(factors > 0, factors, 1))
