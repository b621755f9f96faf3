"""The stock, the open orders and the forecast, each held by item."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from freshlot.numerics.lanes import Floats, Ints
from freshlot.reordering.loading import FORECAST_DAYS, Lines
from freshlot.tables import arrow
from freshlot.tables.keyed import ItemIndex, LineReader, require_filled, values_or_nan
from freshlot.tables.table import Batch, Table

Extractor = Callable[[Batch, int], pl.DataFrame]
"""Gives each line's `quantity`, `day` and `other`, with days counted from the given one."""

_SCHEMA = pl.Schema(
    {"quantity": pl.Float64, "day": pl.Float32, "other": pl.Float32, "item": pl.Int32}
)


def _frame(quantity: Floats, day: Floats, other: Floats) -> pl.DataFrame:
    frame = pl.DataFrame({"quantity": quantity, "day": day, "other": other}, nan_to_null=True)
    return frame.cast({"day": pl.Float32, "other": pl.Float32})


def stock_lines(batch: Batch, today: int) -> pl.DataFrame:
    require_filled(batch, "quantity")
    days = (values_or_nan(batch, name) - today for name in ("received_date", "expiry_date"))
    return _frame(batch.cells["quantity"].values, *days)


def order_lines(batch: Batch, today: int) -> pl.DataFrame:
    require_filled(batch, "order_quantity")
    with np.errstate(invalid="ignore"):  # in lines that are rejected
        received = np.nan_to_num(values_or_nan(batch, "received_quantity"))
        to_come = batch.cells["order_quantity"].values - received
    require_filled(batch, "delivery_date", among=to_come > 0)
    days = (values_or_nan(batch, name) - today for name in ("delivery_date", "expiry_date"))
    return _frame(np.where(to_come > 0, to_come, np.nan), *days)


def forecast_lines(batch: Batch, today: int) -> pl.DataFrame:
    require_filled(batch, "date")
    day = batch.cells["date"].values - today
    ahead = (day >= 0) & (day < FORECAST_DAYS)
    return _frame(
        np.where(ahead, batch.cells["quantity"].values, np.nan), day, values_or_nan(batch, "sd")
    )


class Ledger:
    """Lines by item, and within an item by value, so that the file's order changes nothing."""

    def __init__(
        self, tables: Sequence[Table], index: ItemIndex, extract: Extractor, today: int
    ) -> None:
        reader = LineReader(index)
        frames = [_SCHEMA.to_frame()]
        for table in tables:
            frames += reader.read(table, lambda batch: extract(batch, today))
        self.warnings, self.faults = reader.warnings, reader.faults()
        lines = pl.concat(frames, rechunk=False)
        del frames
        self._offsets = arrow.offsets_of(
            np.bincount(lines["item"].to_numpy(), minlength=len(index))
        )
        self._lines = lines[lines["item"].arg_sort()].rechunk()

    def items_with_lines(self) -> int:
        has_lines = np.diff(self._offsets) > 0
        has_lines[self.faults["item"].to_numpy()] = True
        return int(has_lines.sum())

    def of(self, items: Ints) -> pl.DataFrame:
        """The lines of these items, each with the `row` of its item. An item of −1 has none."""
        starts = self._offsets[items]
        counts = np.where(items >= 0, self._offsets[items + 1] - starts, 0)
        places = arrow.places_in(starts, counts)
        lines = self._lines[places].with_columns(row=np.repeat(np.arange(len(items)), counts))
        return lines.sort("row", "day", "other", "quantity")


def as_lines(lines: pl.DataFrame, rows: int) -> Lines:
    offsets = arrow.offsets_of(np.bincount(lines["row"].to_numpy(), minlength=rows))
    values = (arrow.floats(lines[name].cast(pl.Float64)) for name in ("quantity", "day", "other"))
    return Lines(offsets[:-1], offsets[1:], *values)
