"""The calendar's columns, and its rows once they are read and checked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from freshlot.columns.bounds import Bounds
from freshlot.columns.definitions import Column, Kind, Layout, by_name, date_column, word_set
from freshlot.columns.shared import DISCOUNT, LABELS, PRICE, PROMOTION, SKU
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.calendar.words import NO, YES, names_in
from freshlot.inputs.items import key_of
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.kernels.calendar.entries import OPEN, SHUT, UNSAID
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.headers import words

SCOPES = ("store", "supplier", "category", "sku")
"""Whom a row is about. One that names a later of these overrides one that names only earlier."""
FIGURES = ("price", "discount", "factor")
_SAYINGS = ("closed", "event", "promotion", *FIGURES)
_MOST_FACTOR = 50  # so that 150 is not taken for 150%
_FACTOR = Bounds(f"write a multiplier from 0 to {_MOST_FACTOR}, such as 1.5", most=_MOST_FACTOR)
_CLOSURES = {YES: SHUT, "closed": SHUT, "shut": SHUT, NO: OPEN, "open": OPEN}
_LAST_DAY = 2_932_896  # 9999-12-31

LAYOUT = Layout(
    "calendar",
    by_name(
        date_column("date", "The day, or the first of a run"),
        date_column("end_date", "The run's last day"),
        *(LABELS[name] for name in SCOPES[:-1]),
        replace(SKU, kind=Kind.LABEL),
        Column("closed", "Whether the supplier, or else the store, is shut", Kind.LABEL),
        Column("event", "A name, such as Christmas Eve", Kind.LABEL),
        *(replace(column, lenient=False) for column in (PROMOTION, DISCOUNT, PRICE)),
        Column("factor", "The buyer's own multiplier on coming demand", bounds=_FACTOR),
        of="calendar",
    ),
    needed=(("date",), _SAYINGS),
    input="calendar",
)

BAD_ROWS = doubt(
    "bad-calendar-rows",
    "{file}: left out {rows:,} bad row(s) about single items, such as {example}.",
    "Mend them.",
    review.UNREAD_CELL,
)
_UNREAD = doubt(
    "unread-in-calendar",
    "{file}: the column {column} is not read, so its rows count for one day each, or for every "
    "store and item.",
    "If it is the last day, or says whom a row is about, name it with {map}. If not, add "
    "{ignore_column}.",
)
_NARROWING = word_set(
    "region, area, zone, city, state, country, location, site, warehouse, cluster, format, "
    "department, dept, group, family, brand, item, product, article, weekday, weekdays, "
    "duration, days, length, open"
)


def read_rows(tables: Sequence[LinesTable], findings: Findings) -> tuple[pl.DataFrame, pl.Series]:
    """The rows that say anything, and the skus of those that were left out.

    A row has its `file`, `start` and `stop`, `SCOPES` as keys, `closed`, the names of its `event`
    and `promotion`, and `FIGURES`.
    """
    rows, spoiled = [_no_rows()], [pl.Series("sku", [], pl.String)]
    for number, table in enumerate(tables):
        _doubt_unread(table, findings)
        table.scan_styles()
        done = 0
        for good, bad, size, of_batch in table.scan(_read):
            findings.update(of_batch)
            shown = "row " + (bad["row"] + done + 1).cast(pl.String) + ": " + bad["reason"]
            if len(wide := shown.filter(bad["sku"].is_null())):
                raise FreshlotError(
                    f"{table.name}, {wide[0]}. Nothing is written, as that row may be about every "
                    "item."
                )
            if bad.height:
                findings.add(finding_of(BAD_ROWS, table.name, "", shown, ranks=bad["row"] + done))
            rows.append(good.with_columns(file=pl.lit(number, pl.UInt16)))
            spoiled.append(bad["sku"])
            done += size
    return pl.concat(rows, how="diagonal"), pl.concat(spoiled).unique()


def _no_rows() -> pl.DataFrame:
    schema = {"file": pl.UInt16, "start": pl.Int32, "stop": pl.Int32, "closed": pl.UInt8}
    names = dict.fromkeys((*SCOPES, "event", "promotion"), pl.String)
    return pl.DataFrame(schema=schema | names | dict.fromkeys(FIGURES, pl.Float32))


def _doubt_unread(table: LinesTable, findings: Findings) -> None:
    advised = {guess.column for guess in table.near_misses}
    for header in table.unread():
        said = set(words(header))
        is_end = "end_date" not in table.headers and (
            table.source.schema[header].is_temporal() or said & {"date", "end", "until", "last"}
        )
        is_name = "sku" in table.headers and said & {"item", "product", "article", "brand"}
        if header not in advised and (is_end or (said & _NARROWING and not is_name)):
            findings.add(_UNREAD.found(table.name, header))


def _closures(batch: Batch, cells: pl.Series) -> pl.Series:
    names = names_in(cells)
    closures = names.replace_strict(_CLOSURES, default=UNSAID, return_dtype=pl.UInt8)
    if len(rows := (names.is_not_null() & (closures == UNSAID)).arg_true().to_numpy()):
        batch.faults.add_values(rows, "closed", as_text(cells.gather(rows)), "write yes or no")
    return closures


def _read(batch: Batch) -> tuple[pl.DataFrame, pl.DataFrame, int, Findings]:
    size, blank = batch.given.height, pl.repeat(None, batch.given.height, eager=True)
    start, end = (values_or_nan(batch, name) for name in ("date", "end_date"))
    require_filled(batch, "date")
    batch.faults.add(np.flatnonzero(end < start), "end_date is before date")
    last = np.fmin(np.where(np.isnan(end), start, end), _LAST_DAY)
    with np.errstate(invalid="ignore", over="ignore"):  # in rows that are rejected
        columns = {
            "start": pl.Series(np.fmin(start, _LAST_DAY).astype(np.int32)),
            "stop": pl.Series(last.astype(np.int32) + 1),
            "closed": _closures(batch, batch.labels.get("closed", blank)),
            **{n: pl.Series(values_or_nan(batch, n), nan_to_null=True) for n in FIGURES},
        }
    columns["price"] = columns["price"].replace(0.0, None)  # as many exports write for none
    columns |= {n: key_of(batch.labels.get(n, blank).alias(n)) for n in SCOPES}
    columns |= {n: names_in(batch.labels.get(n, blank)) for n in ("event", "promotion")}
    rows, faults = pl.DataFrame(columns), batch.faults.frame()
    says_more = pl.any_horizontal(
        *((pl.col(name) != NO).fill_null(False) for name in ("event", "promotion")),
        pl.col(*FIGURES).is_not_null(),
    )
    # An export fills every cell, so `closed` is no on a promotion's row too. That opens no store.
    is_filler = says_more | pl.any_horizontal(pl.col("category", "sku").is_not_null())
    closed = pl.col("closed")
    rows = rows.with_columns(closed * ~(is_filler & (closed == OPEN)))
    says = (closed != UNSAID) | pl.any_horizontal(pl.col(_SAYINGS[1:]).is_not_null())
    good = rows.filter(~batch.faults.rejected, says).cast(_no_rows().drop("file").schema)
    return good, faults.with_columns(rows["sku"].gather(faults["row"])), size, batch.findings
