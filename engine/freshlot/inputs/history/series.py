"""Sales lines, in any order and any number, gathered into one series for each store and item."""

import contextlib
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.history.lines import SalesLines
from freshlot.inputs.history.records import Reading, read_records
from freshlot.inputs.history.settling import Settled, settle
from freshlot.inputs.history.trading import Trading, trading_of
from freshlot.inputs.items import KEY_NAMES, key_of
from freshlot.inputs.lines import LinesTable
from freshlot.tables.keys.buckets import Buckets
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.threads import Progress, map_in_order

_BUCKET_LINES = 1_500_000
_MOST_BUCKETS = 1024
_BLANK = 2**32 - 1
_SKU_STEP = 2**32  # a series' key is its sku's number times this, and its store's number


class History:
    """Call `read` and `settle`. Then `survey` may be called, and `series` once."""

    def __init__(self, table: LinesTable, lines_of: SalesLines) -> None:
        table.survey()
        self._table, self._lines_of = table, lines_of
        self._codes = {name: pl.Categorical(pl.Categories.random()) for name in ("store", "sku")}
        # Polars forgets the numbers once no column has their type.
        self._anchors = [pl.Series(dtype=dtype) for dtype in self._codes.values()]
        self._tidy = {name: np.zeros(0, np.uint32) for name in self._codes}
        """By the number of a code as it is written, that of its key."""
        self._buckets = Buckets(min(-(-(table.rows or 1) // _BUCKET_LINES), _MOST_BUCKETS))

    def _names(self, name: str) -> pl.Series:
        return self._codes[name].categories.to_series().alias(name)

    def _numbers(self, text: pl.Series) -> pl.Series:
        return text.cast(self._codes[text.name]).to_physical()

    def number(self, code: pl.Series) -> pl.Series:
        """A small number for each key, the same in every part."""
        if code.dtype.is_integer() and len(code) and not code.null_count():
            values = code.to_numpy()
            if int(values.max()) - int(values.min()) < len(values):
                places = values.astype(np.int64) - values.min().astype(np.int64)
                rows = np.full(places.max() + 1, -1)
                rows[places] = np.arange(len(places))
                known = np.zeros(len(rows), np.uint32)
                known[rows >= 0] = self._numbers(key_of(code[rows[rows >= 0]]))
                return pl.Series(code.name, known[places])
        # Codes repeat, so each spelling is tidied just once.
        written = self._numbers(code if code.dtype == pl.String else codes.as_key(code))
        tidy, numbers = self._tidy[code.name], written.fill_null(0).to_numpy()
        if len(numbers) and numbers.max() >= len(tidy):
            new = self._numbers(key_of(self._names(code.name)[len(tidy) :]))
            self._tidy[code.name] = tidy = np.append(tidy, new.fill_null(_BLANK).to_numpy())
        if written.null_count() == len(written) or np.array_equal(tidy, np.arange(len(tidy))):
            return written
        keys = pl.Series(code.name, tidy[numbers])
        is_blank = keys.to_numpy() == _BLANK
        if written.null_count() or is_blank.any():
            keys = keys.set(written.is_null() | pl.Series(is_blank), None)
        return keys

    def spelled(self, skus: pl.Series) -> pl.Series:
        """These keys with the leading zeros that the file gives them."""
        written = codes.as_key(self._names("sku")).drop_nulls()
        padded = pl.DataFrame({"key": key_of(written), "written": written})
        padded = padded.filter(pl.col("key") != pl.col("written")).sort("written")
        return skus.replace(*padded.unique("key", keep="first"))

    def _keyed(self, lines: pl.DataFrame) -> pl.DataFrame:
        key = np.multiply(lines["sku"].to_numpy(), _SKU_STEP, dtype=np.int64)
        key += lines["store"].to_numpy()
        figures = (column for column in lines if column.name not in KEY_NAMES)
        return pl.DataFrame([pl.Series("key", key), *figures])

    def read(self, progress: Progress | None = None) -> Reading:
        def use(batch: Batch) -> pl.DataFrame:
            lines = self._lines_of(batch, self.number)
            self._buckets.add(self._keyed(lines), lines["sku"])
            return trading_of(lines)

        table, trading = self._table, Trading()
        self._trading, self._is_gathered = trading, False
        reading = Reading(table.name)
        for days in read_records(table, reading, use, progress):
            trading.add(days)
        self._buckets.flush()
        self.found = Findings([*reading.findings, *reading.bad_lines()])
        return reading

    def keys(self, name: str) -> pl.Series:
        """Those of the stores, or of the skus."""
        return key_of(self._names(name)).drop_nulls().unique()

    def end(self) -> int | None:
        """The day after the last line's."""
        return cast(int | None, (self._trading.by_day()["day"] + 1).max())

    def settle(self, period: str | None, calendar: Calendar | None) -> Settled:
        stores, stop = self._names("store"), self._lines_of.stop
        self.settled = settle(
            self._trading, stores, self._table, stop, period, calendar, self.found
        )
        return self.settled

    def _gathered(self, bucket: int) -> pl.DataFrame:
        """A row a series, with its `key` and a list for each figure of its lines."""
        if self._is_gathered:
            return pl.concat(self._buckets.take(bucket))
        no_lines = self._keyed(
            self._lines_of(self._table.convert(self._table.no_rows()), self.number)
        )
        lines = pl.concat([no_lines, *self._buckets.take(bucket)], rechunk=True)
        store = (pl.col("key") % _SKU_STEP).cast(pl.UInt32)
        return without_repeats(lines, store, self.settled).group_by("key").agg(pl.all())

    def _each(
        self, use: Callable[[pl.DataFrame], pl.DataFrame], keep: bool
    ) -> Iterator[pl.DataFrame]:
        store, sku = self._names("store"), self._names("sku")

        def visit(bucket: int) -> pl.DataFrame:
            series = self._gathered(bucket)
            if keep:
                self._buckets.put(bucket, series)
            skus, stores = series["key"] // _SKU_STEP, series["key"] % _SKU_STEP
            return use(
                series.drop("key").with_columns(store[stores], sku[skus], store_number=stores)
            )

        yield from map_in_order(visit, range(len(self._buckets)), self._table.threads)
        self._is_gathered = True

    def survey(self, use: Callable[[pl.DataFrame], pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """What `use` makes of some products' series at a time.

        They have `store` and `sku` as text, `store_number`, and the lists of their lines' figures.
        """
        return self._each(use, keep=True)

    def series(self, use: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        """`store` and `sku`, and what `use` makes of each series."""
        with contextlib.closing(self._buckets):
            found = self._each(lambda own: own.select(KEY_NAMES).hstack(use(own)), keep=False)
            return pl.concat(found, rechunk=True)


def without_repeats(lines: pl.DataFrame, store: pl.Expr, settled: Settled) -> pl.DataFrame:
    if settled.repeats is not None:
        lines = lines.join(
            settled.repeats,
            how="anti",
            left_on=[pl.col("file"), store, pl.col("day")],
            right_on=["file", "store", "day"],
        )
    return lines.drop("file", strict=False)
