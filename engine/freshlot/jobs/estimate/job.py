"""Sales lines and a waste log in, a row for each item out."""

import datetime
import functools
import math

import numpy as np
import polars as pl

from freshlot.dates import as_date, date_of, optional_day
from freshlot.findings.rules import Finding
from freshlot.inputs.feeds.waste import spoilage
from freshlot.inputs.history import learning
from freshlot.inputs.history.lines import FAR_DATE, SalesLines
from freshlot.inputs.history.records import BAD_LINES, Reading, read_records
from freshlot.inputs.history.series import History
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.options import FeedOptions, caution_of
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.threads import Progress

_COLUMNS = (*learning.LEARNED, "history_days", "sold_out_days", "out_of_range", "unusual_days")


def estimate_from(
    tables: dict[str, LinesTable],
    date: datetime.date | str | None,
    options: FeedOptions,
    progress: Progress | None,
) -> EstimateResult:
    stop = optional_day(date)
    leading = next(iter(tables.values()))
    keys = [name for name in ("sku", "store") if name in leading.headers]
    rows, readings, found = None, list[Reading](), list[Finding]()
    if sales := tables.get("sales"):
        history = History(sales, SalesLines(stop))
        reading = history.read(options.get("sales_period"), progress)
        settled, calendar = history.settled, history.settled.calendar
        readings.append(
            _with_far_lines(sales, stop, settled.far_days) if settled.far_days else reading
        )
        rows = history.series(functools.partial(learning.learn, calendar))
        rows = rows.with_columns(history.spelled(rows["sku"]))
        found += [finding for finding in history.found if finding.rule is not BAD_LINES]
        found += settled.about_stores(sales.name)
        found += learning.findings_of(rows.select(keys), rows, calendar, sales.name)
        date, rows = date_of(calendar.first + calendar.days), rows.select(*keys, *_COLUMNS)
    if waste := tables.get("waste"):
        shared = [name for name in keys if name in waste.headers]
        curves, reading = spoilage(waste, math.inf if stop is None else stop, "store" in shared)
        readings.append(reading)
        found += reading.findings
        curves = curves.select(*shared, pl.exclude("store", "sku"))
        rows = curves if rows is None else rows.join(curves, shared, "full", coalesce=True)
    assert rows is not None
    rows = rows.with_columns(_as_given(rows[name], leading) for name in keys)
    rows = rows.sort(keys[::-1], nulls_last=True)
    found = [*(finding for table in tables.values() for finding in table.findings()), *found]
    caution = caution_of(options)
    caution.enforce([*found, *(bad for reading in readings for bad in reading.bad_lines())])

    def count(name: str, chosen: pl.Expr) -> int:
        return int(rows.select(chosen.sum()).item()) if name in rows.columns else 0

    rules = pl.concat([pl.Series("rule", [], pl.String), *(r for x in readings for r in x.rules)])
    summary = EstimateSummary(
        date=as_date(date).isoformat() if date else None,
        rows=sum(reading.lines for reading in readings),
        rejected=len(rules),
        items=rows.height,
        new=count(
            "history_days", pl.col("history_days").is_between(1, learning.NEW_BELOW_DAYS - 1)
        ),
        out_of_range=count("out_of_range", pl.col("out_of_range")),
        sold_out=count("sold_out_days", pl.col("sold_out_days") > 0),
        with_spoilage=count("decay_rate", pl.col("decay_rate").is_not_null()),
        rejected_by_reason=dict(rules.sort().value_counts(sort=True).iter_rows()),
        **caution.remarks(found),
    )
    return EstimateResult(rows, _rejected(readings), summary)


def _with_far_lines(sales: LinesTable, stop: int | None, days: list[int]) -> Reading:
    """A second pass for the rejected file, now that it is known which dates are far."""

    def reject(batch: Batch) -> pl.DataFrame:
        rows = np.flatnonzero(np.isin(batch.cells["date"].values, days))
        batch.faults.add_values(rows, "date", batch.cells["date"].quote(rows), FAR_DATE)
        return SalesLines(stop)(batch)

    reading = Reading(sales.name)
    for _ in read_records(sales, reading, reject):
        pass
    return reading


def _as_given(key: pl.Series, table: LinesTable) -> pl.Series:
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
