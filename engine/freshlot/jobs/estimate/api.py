"""`freshlot.estimate` and `freshlot.estimate_to_file`."""

import dataclasses
import datetime
import functools
import math
from typing import Any, Unpack

import polars as pl

from freshlot.columns import EVERY_INPUT, SALES, WASTE
from freshlot.dates import as_date, date_of, day_number
from freshlot.errors import OptionError
from freshlot.inputs.catalogue.settings import require_known
from freshlot.inputs.feeds.sales import NEW_BELOW_DAYS
from freshlot.inputs.feeds.waste import spoilage
from freshlot.inputs.history.records import Reading
from freshlot.inputs.history.series import History, learn
from freshlot.inputs.lines import open_lines
from freshlot.inputs.options import recorded
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.options import ReadOptions, TableLike, refuse_unknown
from freshlot.tables.reading.table import Table, require_used
from freshlot.tables.writing.files import encoding
from freshlot.tables.writing.outputs import OutputRows, output_at, write_results
from freshlot.threads import Progress


@dataclasses.dataclass(frozen=True, kw_only=True)
class EstimateSummary:
    date: str | None
    """The first day of the forecast."""
    rows: int
    """Lines read."""
    rejected: int
    items: int
    new: int
    """Items with under a week of history."""
    out_of_range: int
    """Items that have stopped selling."""
    sold_out: int
    """Items with a sold-out day."""
    with_spoilage: int
    rejected_by_reason: dict[str, int]
    warnings: list[str]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True)
class EstimateResult:
    rows: pl.DataFrame
    """One for each store and item. It can be given to `join`."""
    rejected: pl.DataFrame
    """The bad lines as given, with `row` and `reason`."""
    summary: EstimateSummary


def estimate(
    sales: TableLike | None = None,
    *,
    waste: TableLike | None = None,
    date: datetime.date | str | None = None,
    **options: Unpack[ReadOptions],
) -> EstimateResult:
    """Each item's demand from its sales, and its spoilage from a waste log. Give one or both.

    Nothing on or after `date` is used. By default that is the day after the last sale.
    """
    return _estimate(_open(sales, waste, options), date, None)


def estimate_to_file(
    sales: TableLike | None,
    output: FilePath,
    *,
    waste: TableLike | None = None,
    date: datetime.date | str | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> EstimateSummary:
    """Like `estimate`, but into a file, with bad lines beside it."""
    target = output_at(output)
    how = encoding("demand", recorded(options, sales=sales, waste=waste), compression)
    tables = _open(sales, waste, options)
    target.refuse_unsafe(table.source for table in tables.values())
    result = _estimate(tables, date, progress)
    write_results(target, iter([OutputRows(result.rows, result.rejected)]), how)
    return result.summary


def _open(sales: TableLike, waste: TableLike, options: ReadOptions) -> dict[str, Table]:
    refuse_unknown(options, ReadOptions)
    require_known("--map", options.get("map", {}), EVERY_INPUT)
    tables = {
        name: open_lines(table, layout, options)
        for name, table, layout in [("sales", sales, SALES), ("waste", waste, WASTE)]
        if table is not None
    }
    if not tables:
        raise OptionError("Give a sales file, or a waste log with --waste, or both.")
    require_used(options, list(tables.values()))
    return tables


def _estimate(
    tables: dict[str, Table], date: datetime.date | str | None, progress: Progress | None
) -> EstimateResult:
    stop = day_number(as_date(date)) if date else None
    leading = next(iter(tables.values()))
    keys = [name for name in ("sku", "store") if name in leading.headers]
    rows, readings, warnings = None, list[Reading](), list[str]()
    if sales := tables.get("sales"):
        sales.survey()
        history = History(sales.rows, sales.threads)
        readings.append(history.read(sales, stop, progress))
        calendar, warnings = history.calendar, history.warnings
        rows = history.series(functools.partial(learn, calendar))
        date = date_of(calendar.first + calendar.days)
        rows = rows.select(*keys, pl.exclude("store", "sku", "lines"))
    if waste := tables.get("waste"):
        shared = [name for name in keys if name in waste.headers]
        curves, reading = spoilage(
            waste, math.inf if stop is None else stop, "store" in shared, warnings
        )
        readings.append(reading)
        curves = curves.select(*shared, pl.exclude("store", "sku"))
        rows = curves if rows is None else rows.join(curves, shared, "full", coalesce=True)
    assert rows is not None
    rows = rows.with_columns(_as_given(rows[name], leading) for name in keys)
    rows = rows.sort(keys[::-1], nulls_last=True)

    def count(name: str, chosen: pl.Expr) -> int:
        return int(rows.select(chosen.sum()).item()) if name in rows.columns else 0

    rules = pl.concat([pl.Series("rule", [], pl.String), *(r for x in readings for r in x.rules)])
    summary = EstimateSummary(
        date=as_date(date).isoformat() if date else None,
        rows=sum(reading.lines for reading in readings),
        rejected=len(rules),
        items=rows.height,
        new=count("history_days", pl.col("history_days").is_between(1, NEW_BELOW_DAYS - 1)),
        out_of_range=count("out_of_range", pl.col("out_of_range")),
        sold_out=count("sold_out_days", pl.col("sold_out_days") > 0),
        with_spoilage=count("decay_rate", pl.col("decay_rate").is_not_null()),
        rejected_by_reason=dict(rules.sort().value_counts(sort=True).iter_rows()),
        warnings=[*(doubt for table in tables.values() for doubt in table.doubts()), *warnings],
        notes=[note for table in tables.values() for note in table.notes()],
    )
    return EstimateResult(rows, _rejected(readings), summary)


def _as_given(key: pl.Series, table: Table) -> pl.Series:
    """Integer codes go back to being integers."""
    dtype = table.source.schema[table.headers[key.name]]
    if dtype.is_integer() and key.cast(dtype, strict=False).cast(pl.String).equals(key):
        return key.cast(dtype)
    return key


def _rejected(readings: list[Reading]) -> pl.DataFrame:
    found = {reading.name: pl.concat(reading.rejected) for reading in readings if reading.rejected}
    if len(readings) > 1:  # the two files may give one column different types
        found = {
            name: frame.with_columns(map(as_text, frame.drop("row")), file=pl.lit(name))
            for name, frame in found.items()
        }
    none = pl.DataFrame(schema={"row": pl.Int64, "reason": pl.String})
    return pl.concat(found.values(), how="diagonal") if found else none
