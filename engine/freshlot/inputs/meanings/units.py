"""Quantities in cases, packs, dozens or grams, turned into the catalogue's units."""

from typing import Protocol

import numpy as np
import polars as pl

from freshlot.columns.definitions import Column, Layout, Measure, by_name, word_set
from freshlot.columns.measures import MEASURES, UNIT_WORDS
from freshlot.columns.words import word_list
from freshlot.findings import review
from freshlot.findings.rules import doubt, note
from freshlot.inputs.meanings.table import InputTable
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.arrow import distinct_of
from freshlot.tables.reading import glance, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import Cells
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.spelling.numbers import PIECES, SO_MANY_OF, tidy

IN_CASES = note(
    "in-cases",
    "{file}: {rows:,} row(s) of {column} are in cases or another unit, and were converted.",
)
NO_CASE_SIZE = doubt(
    "no-case-size",
    "{file}: {rows:,} row(s) of {column} are by the case, such as for sku {example}, but no "
    "case_pack is known, so a case was taken as one unit.",
    "Give the catalogue a case_pack, or give this file in units.",
    review.DOUBTED_UNIT,
)
OTHER_UNIT = doubt(
    "other-unit",
    "{file}: {rows:,} row(s) have {column} {examples}, which is neither units nor cases, and were "
    "{detail}.",
    "Give the catalogue the unit that it counts in, or this file a unit_size.",
    review.DOUBTED_UNIT,
)
_TWO_CASE_SIZES = doubt(
    "two-case-sizes",
    "{file}: {rows:,} row(s) of {column} are by the case, for items whose suppliers have different "
    "cases, such as sku {example}. The preferred one's was used.",
    "Give these lines a unit_size.",
    review.DOUBTED_UNIT,
)

_CASE = "(?:cases?|cs|cse|ca|ctns?|outers?)"
_PACK = f"(?:{'|'.join(sorted(word_list('packs')))})"  # each may be what one customer buys
_SIZED = r"^{0}\W*(?:of |de |à |x ?)?([1-9][0-9]*)\W*(?:{1})?\W*$|^([1-9][0-9]*)\W*(?:er )?{0}$"
_SAYS_UNITS = word_set("base, units, pcs, pieces, each, uom")
_CATALOGUES_CASE = -1.0
_CASE_SIZES = headers.Matcher(
    Layout("sizes", by_name(Column("case_pack", ""), of="catalogue"), ()), {}
)


class CatalogueUnits(Protocol):
    sold_by: frozenset[str]
    """The units that are left as they are, if the catalogue names none: those of the sales."""

    def case_sizes(self, batch: Batch) -> Floats:
        """Give each line's case size: NaN if its item has none, and 0 outside the catalogue.

        It is below 0 where the item's other rows have another.
        """

    def units(self, batch: Batch, said: pl.Series) -> pl.Series:
        """Give the unit of each line's item. Of several, it is the one that the line says."""


def unit_words(cells: pl.Series) -> pl.Series:
    distinct, numbers = distinct_of(codes.as_key(cells))
    return tidy(distinct).str.replace(r"\((?:e?s|e?n)\)$|\.$", "").gather(numbers)


def meanings(words: pl.Series) -> pl.DataFrame:
    """Give each word's `kind`, which is null for no word, and its `size` if it has one."""
    distinct, numbers = distinct_of(words)
    word = pl.col("word")

    def sized(pattern: str) -> pl.Expr:
        return pl.coalesce(word.str.extract(pattern, n) for n in (1, 2)).cast(pl.Float64)

    kinds, sizes = ({name: pair[n] for name, pair in MEASURES.items()} for n in (0, 1))
    case, pack = (sized(_SIZED.format(name, PIECES)) for name in (_CASE, _PACK))
    pack, is_piece = (
        pack.fill_null(sized(SO_MANY_OF)),
        word.str.contains(rf"^(?:{PIECES}|singles?|1)$"),
    )
    kind = pl.coalesce(
        pl.when(is_piece).then(pl.lit("count")),
        word.replace_strict(kinds, default=None),
        pl.when(word.str.contains(f"^{_CASE}$") | case.is_not_null()).then(pl.lit("case")),
        pl.when(word.str.contains(f"^{_PACK}$") | pack.is_not_null()).then(pl.lit("pack")),
        pl.when(word.is_not_null()).then(pl.lit("other")),
    )
    size = pl.coalesce(
        pl.when(is_piece).then(1.0), word.replace_strict(sizes, default=None), case, pack
    )
    return distinct.to_frame("word").select(kind=kind, size=size)[numbers]


def _unit_in_header(table: InputTable) -> str | None:
    words = headers.words(table.headers.get(table.main.name, "")) if table.main else []
    return next(filter(UNIT_WORDS.__contains__, words), None)


def may_have_cases(table: InputTable) -> bool:
    has_unit = not {"unit", "unit_size"}.isdisjoint(table.headers) or _unit_in_header(table)
    return bool(has_unit) or any(table.styles[name].in_cases for name in table.headers)


def _says_units(header: str) -> bool:
    return bool(_SAYS_UNITS.intersection(headers.words(header)))


def find_sizes(table: InputTable) -> None:
    """Read a column of pack sizes where it is needed, and none that is already applied."""
    read = table.headers
    if not (table.main and table.main.name in read and may_have_cases(table)):
        return
    if "unit_size" not in read:
        header = next(filter(_CASE_SIZES.meaning, table.unread()), None)
        if header and "unit_size" in table.layout.columns:
            table.adopt("unit_size", header)
        return
    rows = table.sample([read[table.main.name], read["unit_size"], *table.unread()])
    main, sizes = (
        glance.as_numbers(rows.get_column(read[n])) for n in (table.main.name, "unit_size")
    )
    for header in table.unread() if ((sizes != 1) & (main != 0)).any() else ():
        if (
            (glance.as_numbers(rows.get_column(header)) * sizes)
            .is_close(main)
            .fill_null(False)
            .all()
        ):
            table.ignored |= {header, read.pop("unit_size"), read.pop("unit", header)}
            return


def _line_sizes(table: InputTable, batch: Batch, catalogue: CatalogueUnits | None) -> Floats:
    """Size each line's unit by its `unit_size`, or else its `unit`, or else the main header."""
    assert table.main
    header, rows = table.headers.get(table.main.name, ""), batch.given.height
    unit, in_cases = (
        batch.labels.pop("unit", None),
        bool(header) and table.styles[table.main.name].in_cases,
    )
    if _says_units(header):
        return np.full(rows, _CATALOGUES_CASE if in_cases else 1.0)
    shown = pl.repeat(
        "case" if in_cases else _unit_in_header(table), rows, dtype=pl.String, eager=True
    )
    shown = (
        shown.alias(header)
        if unit is None
        else codes.as_key(unit).fill_null(shown).alias(table.headers["unit"])
    )
    words = unit_words(shown)
    theirs = catalogue.units(batch, words) if catalogue else words.clear(rows)
    stated = (
        batch.cells["unit_size"].values if "unit_size" in batch.cells else np.full(rows, np.nan)
    )
    lines = meanings(words).with_columns(
        *meanings(theirs).select(pl.all().name.prefix("their_")),
        is_same=(words == theirs).fill_null(False),
        is_sold_so=words.is_in(catalogue.sold_by) if catalogue else True,
        stated=pl.Series(np.where(stated > 0, stated, np.nan), nan_to_null=True),
    )
    is_pack_size = bool(_CASE_SIZES.meaning(table.headers.get("unit_size", "")))
    sizes, is_plain = lines.select(_conversion(is_pack_size)).get_columns()
    is_doubted = ~is_plain.to_numpy() & (table.amounts(batch) != 0)
    if unit is None:  # `Qty (kg)` is how a shop that sells by weight heads its files
        is_doubted &= (sizes != 1).to_numpy() | (lines["kind"] == "pack").fill_null(
            False
        ).to_numpy()
    for detail, are_so in {
        "taken as units": sizes == 1,
        "converted as it says": sizes != 1,
    }.items():
        table.report(batch, OTHER_UNIT, shown, is_doubted & are_so.to_numpy(), detail)
    return sizes.to_numpy()


def _conversion(is_pack_size: bool) -> tuple[pl.Expr, pl.Expr]:
    """Give the units in one of a line's unit, and whether that is plain."""
    kind, size, theirs = pl.col("kind"), pl.col("size"), pl.col("their_kind")
    is_bundle, is_piece = kind.is_in(["case", "pack"]), (kind == "count") & (size == 1)
    stated = pl.when((is_bundle & ~pl.col("is_same")) | (not is_pack_size)).then("stated")
    plain = pl.coalesce(
        stated,
        pl.when(kind == "case").then(size.fill_null(_CATALOGUES_CASE)),
        pl.when(kind.is_null() | pl.col("is_same")).then(1.0),
        pl.when(kind == theirs).then(size / pl.col("their_size")),
        pl.when(is_piece).then(1.0),
        pl.when(kind == "pack", theirs == "count").then(size / pl.col("their_size")),
    )
    is_other = theirs.is_not_null() | ~pl.col("is_sold_so")
    likely = pl.coalesce(
        pl.when(kind == "pack", theirs != "pack", size.is_null()).then(_CATALOGUES_CASE),
        # Nothing is priced by the gram, but much is by the pound.
        pl.when(is_other, kind.is_in(["count", "pack"]) | (size < 0.01)).then(size),
        1.0,
    )
    return plain.fill_null(likely).alias("size"), plain.is_not_null().alias("is_plain")


def to_units(table: InputTable, batch: Batch, catalogue: CatalogueUnits | None) -> None:
    """Convert a line's counts, each in the main column's unit unless its header says another."""
    sizes, rows = _line_sizes(table, batch, catalogue), batch.given.height
    for name, count in batch.cells.items():
        column, header = table.layout.columns[name], table.headers.get(name, name)
        if column.measure is not Measure.COUNT:
            continue
        factors = sizes
        if column is not table.main and (table.styles[name].in_cases or _says_units(header)):
            factors = np.full(rows, _CATALOGUES_CASE if table.styles[name].in_cases else 1.0)
        if (factors == 1).all():
            continue
        skus, is_filled = batch.labels["sku"].alias(header), np.nan_to_num(count.values) != 0
        if (is_case := factors == _CATALOGUES_CASE).any():
            known = catalogue.case_sizes(batch) if catalogue else np.full(rows, np.nan)
            factors = np.where(is_case, np.abs(known), factors)
            table.report(batch, NO_CASE_SIZE, skus, is_case & is_filled & np.isnan(known))
            table.report(batch, _TWO_CASE_SIZES, skus, is_case & is_filled & (known < 0))
        table.report(batch, IN_CASES, skus, (factors > 0) & (factors != 1) & is_filled)
        with np.errstate(over="ignore"):  # in lines that are rejected
            batch.cells[name] = Cells(count.values * np.where(factors > 0, factors, 1), count.quote)
