"""Sales lines, in any order and any number, gathered into one series for each store and item."""

import contextlib
import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import polars as pl

from freshlot.dates import date_of
from freshlot.errors import FreshlotError
from freshlot.inputs.history.records import Reading, keys_of, read_records
from freshlot.inputs.history.trading import add_up, calendar_of, trading_days
from freshlot.kernels.demand.calendar import Calendar
from freshlot.kernels.demand.kernel import Estimates, SeriesLines, estimate_series, new_daily
from freshlot.kernels.demand.learner import new_learner
from freshlot.tables import arrow
from freshlot.tables.keys.buckets import Buckets
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Batch, Table
from freshlot.threads import Progress, map_in_order

MAX_HISTORY_DAYS = 3660
_BUCKET_LINES = 1_500_000
_MOST_BUCKETS = 1024
_LATE_DAYS = 3
_LINES = pl.Schema({"key": pl.Int64, "day": pl.Int32, "quantity": pl.Float64, "marks": pl.UInt8})
_TRADING = pl.Schema(
    {"store": pl.UInt32, "day": pl.Int32, "lines": pl.Float64, "units": pl.Float64}
)


LinesOf: TypeAlias = Callable[[Batch, pl.DataFrame, float], pl.DataFrame]
"""Given a batch's keys, adds `day`, `quantity` and `marks`, and keeps the lines before a day."""


class History:
    """Call `read`. Then `series` may be called once."""

    def __init__(self, table: Table, lines_of: LinesOf) -> None:
        table.survey()
        self._table, self._lines_of = table, lines_of
        self._codes = {name: pl.Categorical(pl.Categories.random()) for name in ("store", "sku")}
        # Polars forgets the numbers once no column has their type.
        self._anchors = [pl.Series(dtype=dtype) for dtype in self._codes.values()]
        self._tidy_below = dict.fromkeys(self._codes, 0)
        self._buckets = Buckets(min(-(-(table.rows or 1) // _BUCKET_LINES), _MOST_BUCKETS))

    def number(self, code: pl.Series) -> pl.Series:
        """A small number for each code, the same in every part."""
        dtype = self._codes[code.name]
        if code.dtype.is_integer() and len(code) and not code.null_count():
            values = code.to_numpy()
            if int(values.max()) - int(values.min()) < len(values):
                places = values.astype(np.int64) - values.min().astype(np.int64)
                rows = np.full(places.max() + 1, -1)
                rows[places] = np.arange(len(places))
                known = np.zeros(len(rows), np.uint32)
                distinct = codes.as_key(code[rows[rows >= 0]])
                known[rows >= 0] = distinct.cast(dtype).to_physical()
                return pl.Series(code.name, known[places])
        if code.dtype == pl.String:  # nearly always tidy already, which its distinct values show
            numbered = code.cast(dtype)
            numbers = numbered.to_physical()
            highest = int(numbers.fill_null(0).to_numpy().max(initial=0))
            if highest < self._tidy_below[code.name]:
                return numbers
            few = highest < len(code)
            distinct = dtype.categories.to_series() if few else numbered.unique().cast(pl.String)
            if codes.as_key(distinct).equals(distinct):
                if few:
                    self._tidy_below[code.name] = len(distinct)
                return numbers
        return codes.as_key(code).cast(dtype).to_physical()

    def _add(self, lines: pl.DataFrame) -> None:
        """With numbered keys."""
        key = lines["store"].to_numpy().astype(np.int64) << 32 | lines["sku"].to_numpy()
        figures = [lines[name] for name in ("day", "quantity", "marks")]
        self._buckets.add(pl.DataFrame([pl.Series("key", key), *figures]), "key")

    def read(self, stop: int | None, progress: Progress | None = None) -> Reading:
        """The days before `stop`, which by default is the day after the last sale."""

        def use(batch: Batch) -> pl.DataFrame:
            lines = self._lines_of(
                batch, keys_of(batch, self.number), math.inf if stop is None else stop
            )
            self._add(lines)
            return trading_days(lines)

        table = self._table
        reading = Reading(table.name)
        found = read_records(table, reading, use, progress)
        trading = add_up(itertools.chain([_TRADING.to_frame()], found))
        stores = len(self._codes["store"].categories.to_series())
        self.calendar, self.warnings = settle(trading, stores, table.name, stop, reading.warnings())
        return reading

    def series(self, use: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        """`store` and `sku` as text, and what `use` makes of each series.

        `use` gets some series at a time: `store_number`, and lists of `day`, `quantity`, `marks`.
        """
        store, sku = (dtype.categories.to_series() for dtype in self._codes.values())

        def gather(bucket: int) -> pl.DataFrame:
            lines = pl.concat([_LINES.to_frame(), *self._buckets.take(bucket)], rechunk=True)
            series = lines.group_by("key").agg(pl.all())
            numbers = series["key"] // 2**32
            keys = pl.DataFrame({"store": store[numbers], "sku": sku[series["key"] % 2**32]})
            return keys.hstack(use(series.drop("key").with_columns(store_number=numbers)))

        with contextlib.closing(self._buckets):
            found = map_in_order(gather, range(len(self._buckets)), self._table.threads)
            return pl.concat(found, rechunk=True)


def settle(
    trading: pl.DataFrame, stores: int, name: str, stop: int | None, doubts: list[str]
) -> tuple[Calendar, list[str]]:
    """The calendar, from the trading days of the whole file; and warnings about its dates."""
    days, warnings = trading.filter(pl.col("lines") > 0)["day"].to_numpy(), []
    if not len(days):
        when = "" if stop is None else f" before {date_of(stop)}"
        raise FreshlotError(" ".join([f"{name} has no sales{when}.", *doubts]))
    last = int(days.max())
    stop = last + 1 if stop is None else stop
    first = min(max(int(days.min()), stop - MAX_HISTORY_DAYS), stop - 1)
    if days.min() < first:
        warnings.append(
            f"{name}: sales before {date_of(first)} are over {MAX_HISTORY_DAYS:,} days older "
            f"than {date_of(stop)}, and are not used. Check the dates."
        )
    if stop - last > _LATE_DAYS:
        warnings.append(
            f"{name} ends on {date_of(last)}, {stop - last:,} days before {date_of(stop)}. "
            "Is it up to date?"
        )
    return calendar_of(trading, stores, first, stop), warnings


def learn(calendar: Calendar, series: pl.DataFrame) -> pl.DataFrame:
    count = series.height
    found = Estimates._make(
        [
            *np.zeros((2, count)),
            np.zeros((count, 7)),
            *np.zeros((2, count), np.int64),
            np.zeros(count, np.uint8),
        ]
    )
    estimate_series(as_arrays(series), calendar, new_learner(), new_daily(calendar), found)
    return pl.DataFrame(found._asdict()).with_columns(
        pl.col("weekday_profile").arr.to_list(),
        pl.col("out_of_range").cast(pl.Boolean),
        lines=series["day"].list.len(),
    )


def as_arrays(series: pl.DataFrame) -> SeriesLines:
    """A series that is null has no lines."""
    columns = [arrow.flatten(series[name]) for name in ("day", "quantity", "marks")]
    day, quantity, marks = (
        np.require(values.to_numpy(), None, ["C", "A"]) for values, _ in columns
    )
    stores = series["store_number"].fill_null(0).to_numpy()
    return SeriesLines(stores, np.ascontiguousarray(columns[0][1]), day, quantity, marks)
