"""A line of stock, of an open order or of a forecast, as three figures."""

from collections.abc import Callable

import numpy as np
import polars as pl

from freshlot.inputs.lines import require_filled, values_or_nan
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.kernels.ordering.loading import FORECAST_DAYS, Lines
from freshlot.tables import arrow
from freshlot.tables.reading.table import Batch

Extractor = Callable[[Batch, int], pl.DataFrame]
"""Gives each line's `quantity`, `day` and `other`, with days counted from the given one."""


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


EXTRACTORS: dict[str, Extractor] = {
    "stock": stock_lines,
    "orders": order_lines,
    "forecast": forecast_lines,
}


def unpacked(lists: pl.Series) -> pl.DataFrame:
    """The lines in a column of `Ledgers`, each with its `row`."""
    records, offsets = arrow.flatten(lists)
    return records.struct.unnest().with_columns(
        row=np.repeat(np.arange(len(lists)), np.diff(offsets))
    )


def as_lines(lines: pl.DataFrame, rows: int) -> Lines:
    offsets = offsets_of(np.bincount(lines["row"].to_numpy(), minlength=rows))
    values = (arrow.floats(lines[name].cast(pl.Float64)) for name in ("quantity", "day", "other"))
    return Lines(offsets[:-1], offsets[1:], *values)
