"""Sales lines, in any order and any number, gathered into one series for each store and item."""

import contextlib
from collections.abc import Callable

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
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
_STORE_STEP = 2**32  # a series' key is its store's number times this, and its sku's number


class History:
    """Call `read`. Then `series` may be called once."""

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
        key = np.multiply(lines["store"].to_numpy(), _STORE_STEP, dtype=np.int64)
        key += lines["sku"].to_numpy()
        figures = (column for column in lines if column.name not in KEY_NAMES)
        return pl.DataFrame([pl.Series("key", key), *figures])

    def read(self, period: str | None, progress: Progress | None = None) -> Reading:
        def use(batch: Batch) -> pl.DataFrame:
            lines = self._lines_of(batch, self.number)
            self._buckets.add(self._keyed(lines), "key")
            return trading_of(lines)

        table, trading = self._table, Trading()
        reading = Reading(table.name)
        for days in read_records(table, reading, use, progress):
            trading.add(days)
        self.found = Findings([*reading.findings, *reading.bad_lines()])
        stores, stop = self._names("store"), self._lines_of.stop
        self.settled: Settled = settle(trading, stores, table, stop, period, self.found)
        return reading

    def series(self, use: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        """`store` and `sku` as text, and what `use` makes of each series.

        `use` gets some series at a time: `store_number`, and lists of `day`, `quantity`, `marks`.
        """
        store, sku, table = self._names("store"), self._names("sku"), self._table
        no_lines = self._keyed(self._lines_of(table.convert(table.no_rows()), self.number))

        def gather(bucket: int) -> pl.DataFrame:
            lines = pl.concat([no_lines, *self._buckets.take(bucket)], rechunk=True)
            own_store = (pl.col("key") // _STORE_STEP).cast(pl.UInt32)
            series = without_repeats(lines, own_store, self.settled).group_by("key").agg(pl.all())
            numbers = series["key"] // _STORE_STEP
            keys = pl.DataFrame([store[numbers], sku[series["key"] % _STORE_STEP]])
            return keys.hstack(use(series.drop("key").with_columns(store_number=numbers)))

        with contextlib.closing(self._buckets):
            found = map_in_order(gather, range(len(self._buckets)), table.threads)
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
