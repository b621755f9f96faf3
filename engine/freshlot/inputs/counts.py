"""The stock's `count_date`: an item's latest count is its stock, and should be last night's."""

import functools

import numpy as np
import polars as pl

from freshlot.columns.definitions import word_set
from freshlot.dates import date_of, day_number
from freshlot.findings import review
from freshlot.findings.rules import Findings, doubt, note
from freshlot.inputs.items import ItemEvents, ItemIndex
from freshlot.inputs.ledger import Judging
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.matching import items_of
from freshlot.inputs.meanings.unread import UNREAD_DATES, doubt_filled
from freshlot.inputs.records.events import NO_DAY
from freshlot.kernels.stock.days import BOOK
from freshlot.storage.dated import dates_of_series
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading import cells, glance, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import dates

_EARLIER_COUNTS = note(
    "earlier-counts",
    "{file}: {rows:,} line(s) are not tonight's stock, as {column} is not their item's latest.",
)
_OLD_COUNT = doubt(
    "old-count",
    "{file}: {rows:,} line(s) were not counted last night, by {column}, such as {example}. They "
    "were taken as tonight's stock.",
    "Export a new count, or check {date}. If it is not the count's date, add {ignore_column}.",
    review.OLD_COUNT,
)
_LOT_LEFT_OUT = doubt(
    "lot-counted-earlier",
    "{file}: left out {rows:,} lot(s) that are still in date, such as one for {example}, as their "
    "item has a later {column}.",
    "If each lot has its own date and all are on the shelf, add {ignore_column}.",
    review.OLD_COUNT,
)
_TWO_COUNTS = doubt(
    "two-counts-a-day",
    "{file}: {rows:,} line(s) are of one lot, counted hours apart on one day by {column}, such as "
    "for {example}. They were added up.",
    "Export the last count alone.",
    review.REPEATED,
)

_PLAIN_DATE = word_set(
    "date, day, time, datetime, timestamp, report, export, extract, business, inventory, run"
)
"""A header of these words alone is the count's, if its dates fall as those of counts do."""
_LOT = ("store", "sku", "expiry_date")
_FULL_COUNTS = 0.6  # of the items are on each date, in a file of several nights' counts
_NOT_TONIGHTS = 2  # days old: a figure is this morning's, or last evening's
_ONE_COUNT_HOURS = 4  # a lot that is in two places is scanned twice within this


class Counts:
    def __init__(self, table: LinesTable, today: int, replayed_days: int) -> None:
        self._replayed_days = replayed_days
        _look_at_dates(table, today)
        self._table, self._today, self._dates_each_lot = table, today, _dates_each_lot_once(table)
        self._header = table.headers.get("count_date", "the date in their file's name")
        nights = dates_of_series([file.name for file in table.source.files], date_of(today))
        self._file_days = np.array([*map(day_number, nights)], np.float64) if nights else None

    def details(self, batch: Batch) -> list[pl.Series]:
        """Read the `age` of each line's figure in days, and its `hour` if it shows one."""
        if "count_date" in batch.cells:
            age = self._today - batch.cells["count_date"].values
        elif self._file_days is not None and batch.files is not None:
            age = self._today - self._file_days[batch.files.to_numpy()]
        else:
            return []
        details = [pl.Series("age", age, nan_to_null=True).cast(pl.Int32, strict=False)]
        header = self._table.headers.get("count_date")
        if header and self._table.source.schema[header] != pl.Date:
            details.append(dates.hours_shown(as_text(batch.given[header])).alias("hour"))
        return details

    def without_earlier(self, index: ItemIndex, lines: KeyedLines, found: Findings) -> KeyedLines:
        """Enter the earlier figures of items that have tonight's, and return the other lines."""
        keys, figures = lines
        if "age" not in figures or self._dates_each_lot:
            return lines
        age = figures["age"].fill_null(-1).to_numpy()
        if not (age > 1).any():
            return lines
        items, latest = items_of(index, keys), np.full(len(index) + 1, _NOT_TONIGHTS, np.int8)
        for days in (1, 0):
            latest[items[age == days]] = days
        # With no figure of this morning's, each is that of its evening.
        day, is_earlier = (
            latest[items] - age,
            (latest[items] < _NOT_TONIGHTS) & (age > latest[items]),
        )
        is_good = is_earlier & (day >= -self._replayed_days) & (items >= 0)
        if figures["rule"].null_count() < len(age):  # a day with a bad line is unknown
            is_bad, places = figures["rule"].is_not_null().to_numpy(), items * np.int64(2**16) + age
            is_good &= ~np.isin(places, places[is_bad])
        rows = np.flatnonzero(is_good)
        last = figures["last_counted"].to_numpy()[rows] if "last_counted" in figures else NO_DAY
        kind, last = np.full(len(rows), BOOK, np.uint8), np.broadcast_to(last, len(rows))
        index.events.append(
            ItemEvents(items[rows], kind, day[rows], figures["quantity"][rows], last)
        )
        if count := int(is_earlier.sum()):
            found.add(_EARLIER_COUNTS.found(self._table.name, self._header, count))
        return lines.take(np.flatnonzero(~is_earlier))

    def latest(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        """Keep each item's latest count. One from after tonight serves only if it has no other."""
        header, age = self._header, pl.col("age")
        latest = pl.coalesce(age.filter(age >= 0).min().over("item"), age.max().over("item"))
        is_other = lines.select((age != latest).fill_null(False)).to_series()
        judging.report(_EARLIER_COUNTS, header, lines.filter(is_other))
        if self._dates_each_lot:
            is_good = (pl.col("expiry") >= 0) & (pl.col("quantity") > 0) & (age >= 0)
            judging.report(_LOT_LEFT_OUT, header, lines.filter(is_other, is_good))
        lines, hour = lines.filter(~is_other), pl.col("hour")
        if "hour" in lines:
            hours = (hour.max() - hour.min()).over("item", "day", "expiry")
            counted_twice = lines.drop_nulls("hour").filter(hours >= _ONE_COUNT_HOURS)
            judging.report(_TWO_COUNTS, header, counted_twice)
        when = pl.when(age > 0).then(pl.lit("old")).otherwise(pl.lit("ahead"))
        shown = pl.format("{}, {} days {},", (self._today - age).cast(pl.Date), age.abs(), when)
        judging.report(_OLD_COUNT, header, lines.filter(~age.is_between(0, 1)), shown)
        return lines


def _look_at_dates(table: LinesTable, today: int) -> None:
    """Adopt or doubt unread dates, which may be lots' expiry or the nights of several counts."""
    schema, read = table.source.schema, table.headers
    if "expiry_date" in read and "count_date" in read:
        return
    column = table.layout.columns["count_date"]
    unread = [header for header in table.unread() if cells.can_hold(schema[header], column)]
    unread = [h for h in unread if not schema[h].is_numeric() or "date" in headers.words(h)]
    lot = [read[name] for name in _LOT if name in read]
    first_rows = table.sample([*unread, *lot] if unread else [])
    for header in unread:
        days = glance.as_days(first_rows.get_column(header))
        if days is None or not (days > 0).any():
            continue
        lots = _lots(table, first_rows, days)
        is_past, nights = not (lots["day"] > today).any(), lots["day"].n_unique()
        are_counts = "count_date" not in read and _fall_as_counts(lots)
        is_plain = _PLAIN_DATE.issuperset(headers.words(header) or [""])
        if are_counts and is_plain and (is_past or ("expiry_date" in read and nights > 1)):
            table.adopt("count_date", header)
        elif "expiry_date" not in read or (are_counts and nights > 1):
            meant = "count_date" if are_counts else "received_date"
            meant = meant if is_past or "expiry_date" in read else "expiry_date"
            if meant not in read:
                table.watch(header, functools.partial(doubt_filled, UNREAD_DATES, meant))


def _lots(table: LinesTable, first_rows: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    keys = {n: first_rows.get_column(table.headers[n]) for n in _LOT if n in table.headers}
    return pl.DataFrame(keys | {"day": days}).filter(pl.col("day") > 0)


def _dates_each_lot_once(table: LinesTable) -> bool:
    """Whether no lot is on two dates, so that `count_date` may be each lot's last count."""
    if not {"count_date", "expiry_date"} <= table.headers.keys():
        return False
    read = [table.headers[name] for name in (*_LOT, "count_date") if name in table.headers]
    first_rows = table.sample(read)
    days = glance.as_days(first_rows.get_column(table.headers["count_date"]))
    return days is not None and not _has_lot_twice(_lots(table, first_rows, days))


def _has_lot_twice(lots: pl.DataFrame) -> bool:
    return bool(lots.unique().drop("day").is_duplicated().any())


def _fall_as_counts(lots: pl.DataFrame) -> bool:
    """Whether most items are on every date and, if there are several, some lot is on two."""
    seen = lots.drop("expiry_date", strict=False).unique()
    nights = lots["day"].n_unique()
    if seen.height < _FULL_COUNTS * nights * seen.drop("day").n_unique():
        return False
    return nights == 1 or _has_lot_twice(lots)
