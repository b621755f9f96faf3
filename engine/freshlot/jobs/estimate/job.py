"""Sales lines and a waste log in, a row for each item out."""

import datetime
import functools
import math

import polars as pl

from freshlot.dates import as_date, date_of, optional_day
from freshlot.inputs.feeds.sales import NEW_BELOW_DAYS, sales_lines
from freshlot.inputs.feeds.waste import spoilage
from freshlot.inputs.history.records import Reading
from freshlot.inputs.history.series import History, learn
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import Table
from freshlot.threads import Progress


def estimate_from(
    tables: dict[str, Table], date: datetime.date | str | None, progress: Progress | None
) -> EstimateResult:
    stop = optional_day(date)
    leading = next(iter(tables.values()))
    keys = [name for name in ("sku", "store") if name in leading.headers]
    rows, readings, warnings = None, list[Reading](), list[str]()
    if sales := tables.get("sales"):
        history = History(sales, sales_lines)
        readings.append(history.read(stop, progress))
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
