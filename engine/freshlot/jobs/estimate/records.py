"""Reads the sales, and any waste log, for a command that has no catalogue."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from freshlot.dates import DateLike, as_date, date_of, optional_day
from freshlot.findings.rules import Finding, Findings
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.given import Inputs
from freshlot.inputs.history import learning
from freshlot.inputs.history.forecaster import Forecaster, Items
from freshlot.inputs.history.lines import FAR_DATE, SalesLines, set_aside_amounts_off
from freshlot.inputs.history.records import BAD_LINES, Reading, read_records
from freshlot.inputs.history.series import History
from freshlot.inputs.items import KEY_NAMES, key_of
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.meanings.locations import look_for_store
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.inputs.options import caution_of
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import require_unchanged, require_used
from freshlot.threads import Progress


class Records:
    """Making one opens the tables. It gathers their bad lines and findings as they are read."""

    def __init__(self, inputs: Inputs, date: DateLike | None) -> None:
        opened, self._options = inputs.open_tables(), inputs.options
        self.date, self.stop = as_date(date) if date else None, optional_day(date)
        self.sales, self.waste = (next(iter(opened.get(n, ())), None) for n in ("sales", "waste"))
        self.tables = [table for own in opened.values() for table in own]
        require_used(inputs.options, self.tables)
        lines = [table for table in (self.sales, self.waste) if table]
        for table in lines:
            look_for_store(table, lambda: pl.Series(dtype=pl.String))  # no catalogue names any
            watch_unread(table)
        self._leading = lines[0]
        self.keys = [name for name in ("sku", "store") if name in self._leading.headers]
        self._calendar = None
        if "calendar" in opened:
            self._calendar = Calendar(opened["calendar"], inputs.settled(FeedSettings(self.stop)))
        self.readings, self.found = list[Reading](), list[Finding]()

    def learn(self, wanted: learning.Wanted, progress: Progress | None) -> pl.DataFrame:
        """A row for each series of the sales."""
        sales, calendar = self.sales, self._calendar
        assert sales
        set_aside_amounts_off(sales)
        history = History(sales, SalesLines(self.stop, None, calendar.kinds if calendar else {}))
        reading = history.read(progress)
        if calendar:
            calendar.know(_labels(sales, history, calendar), sales.name, self.stop or history.end())
        settled = history.settle(self._options.get("sales_period"), calendar)
        timeline, remarks = settled.timeline, Findings()
        self.readings.append(
            _with_far_lines(sales, self.stop, settled.far_days) if settled.far_days else reading
        )
        items = Items(
            functools.partial(_scan_before, sales, self.stop), sales.headers.keys() & {"category"}
        )
        forecaster = Forecaster(timeline, calendar, sales.headers, items, wanted.days)
        if forecaster.is_marked:
            forecaster.add(history.survey(functools.partial(forecaster.survey, remember=True)))
        if wanted.days:
            forecaster.remark(sales.name, remarks)
        rows = history.series(functools.partial(forecaster.learn, wanted=wanted))
        rows = rows.with_columns(history.spelled(rows["sku"]))
        self.found += [finding for finding in history.found if finding.rule is not BAD_LINES]
        self.found += [*settled.about_stores(sales.name), *remarks]
        self.found += learning.findings_of(rows.select(self.keys), rows, timeline, sales.name)
        self.found += calendar.findings() if calendar else []
        self.date = date_of(timeline.first + timeline.days)
        return rows

    def in_order(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(_as_given(rows[name], self._leading) for name in self.keys)
        return rows.sort(self.keys[::-1], nulls_last=True)

    def conclude(self) -> dict[str, Any]:
        """The fields that every summary has. Stops for `--strict`."""
        require_unchanged(self.tables)
        found = [*(finding for table in self.tables for finding in table.findings()), *self.found]
        caution, readings = caution_of(self._options), self.readings
        caution.enforce([*found, *(bad for reading in readings for bad in reading.bad_lines())])
        rules = [
            pl.Series("rule", [], pl.String),
            *(rule for own in readings for rule in own.rules),
        ]
        return {
            "date": self.date.isoformat() if self.date else None,
            "rows": sum(reading.lines for reading in readings),
            "rejected": sum(map(len, rules)),
            "rejected_by_reason": dict(pl.concat(rules).sort().value_counts(sort=True).iter_rows()),
            **caution.remarks(found),
        }

    def rejected(self) -> pl.DataFrame:
        return _rejected(self.readings)


def _scan_before(
    sales: LinesTable, stop: int | None, use: Callable[[Batch], pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """A line from `stop` on tells nothing, not even its category."""

    def hiding(batch: Batch) -> pl.DataFrame:
        if stop is not None:
            later = np.flatnonzero(batch.cells["date"].values >= stop)
            batch.labels["category"] = (
                as_text(batch.labels["category"]).clone().scatter(later, None)
            )
        return use(batch)

    return sales.scan(hiding)


def _labels(sales: LinesTable, history: History, calendar: Calendar) -> dict[str, pl.Series]:
    found = {name: history.keys(name) for name in sales.headers if name in KEY_NAMES}
    if "category" in calendar.scopes and "category" in sales.headers:
        categories = sales.scan(lambda batch: key_of(batch.labels["category"].unique()))
        found["category"] = pl.concat(categories).unique()
    return found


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
