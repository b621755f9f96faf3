"""One batch of the catalogue in, its orders out."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot import columns
from freshlot.dates import day_number
from freshlot.errors import OptionError
from freshlot.inputs.catalogue.ordering import (
    reject_extremes,
    reorder_arrays,
)
from freshlot.inputs.catalogue.reading import explain_faults
from freshlot.inputs.feeds.sales import catalogue_with, open_sales
from freshlot.inputs.feeds.stock import as_lines, unpacked
from freshlot.inputs.ledger import Ledgers
from freshlot.inputs.lines import open_lines
from freshlot.inputs.options import InputOptions
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.kernel import NightArrays, Orders, reorder_rows, thread_scratch
from freshlot.runners.job import Job
from freshlot.runners.tally import Totals
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.options import TableLike, refuse_unknown
from freshlot.tables.reading.table import Batch


class Night(NamedTuple):
    """A run's own inputs, besides the catalogue."""

    date: datetime.date
    stock: TableLike
    open_orders: Sequence[TableLike]
    forecast: TableLike | None
    sales: TableLike | None
    allow_missing_stock: bool
    drop_unprofitable: bool


class ReorderJob(Job):
    # Under a second's work, so that threads share a small chain and Ctrl-C is quick.
    batch_rows = 8192
    task_rows = 500_000

    def __init__(self, source: TableLike, night: Night, options: InputOptions) -> None:
        refuse_unknown(options, InputOptions)
        self.date, self._today = night.date, day_number(night.date)
        self._drop_unprofitable = night.drop_unprofitable
        stock = open_lines(night.stock, columns.STOCK, options)
        # An empty list of orders makes a frame with no columns.
        given = [table for table in night.open_orders if getattr(table, "shape", None) != (0, 0)]
        orders = [open_lines(table, columns.OPEN_ORDERS, options) for table in given]
        forecasts = (
            []
            if night.forecast is None
            else [open_lines(night.forecast, columns.FORECAST, options)]
        )
        if forecasts and night.sales is not None:
            raise OptionError("Give --sales or --forecast, not both.")
        self._ledgers = Ledgers(stock, orders, forecasts, self._today, night.allow_missing_stock)
        self._sales = None if night.sales is None else open_sales(night.sales, night.date, options)
        self.feeds = [self._ledgers, *filter(None, [self._sales])]
        layout = columns.REORDER_CATALOGUE
        self.catalogue = catalogue_with(
            self._sales,
            source,
            options,
            columns.ORDERS,
            columns.without_demand(layout) if forecasts else layout,
            self._ledgers.tables,
        )

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        rows, held = batch.given.height, self._ledgers.of(batch)
        _reject_items(batch, held)
        forecast = unpacked(held["forecast"])
        repeated = forecast.filter(pl.struct("row", "day").is_duplicated())["row"].unique()
        batch.faults.add(repeated.to_numpy(), "the forecast has a date twice for this item")
        learned = self._sales.fill(batch) if self._sales else None
        more = reorder_arrays(batch)
        arrays = _with_fallback_demand(self.catalogue.arrays(batch), forecast)
        reject_extremes(arrays, more, batch)
        inputs = NightArrays(
            arrays,
            more,
            as_lines(unpacked(held["stock"]), rows),
            as_lines(unpacked(held["orders"]), rows),
            as_lines(forecast, rows),
            self.date.weekday(),
            self._drop_unprofitable,
        )
        orders = Orders._make(
            [*np.zeros((5, rows)), *np.zeros((2, rows), np.int64), np.zeros(rows, np.uint8)]
        )
        reorder_rows(inputs, orders, thread_scratch())
        explain_faults(arrays, batch.faults)
        if learned:
            orders.warnings[learned.missing] |= reasons.NO_SALES
            orders.warnings[learned.out_of_range] |= reasons.OUT_OF_RANGE
            orders.warnings[learned.new] |= reasons.LITTLE_HISTORY

        good = ~batch.faults.rejected
        frame = pl.DataFrame([*self.catalogue.labels(batch), *self._columns(orders)]).filter(good)
        return frame, _totals(frame, arrays.unit_cost[good], orders.warnings[good])

    def _columns(self, orders: Orders) -> list[pl.Series]:
        kinds, places = np.unique(orders.warnings, return_inverse=True)
        texts = [
            "; ".join(w for n, w in enumerate(reasons.WARNINGS) if bits >> n & 1) for bits in kinds
        ]
        found = {
            "delivery_date": pl.Series(orders.arrival + self._today).cast(pl.Date),
            "reason": pl.Series(reasons.REASONS).gather(orders.reason),
            "warnings": pl.Series([text or None for text in texts], dtype=pl.String).gather(places),
        }
        for name in ("order_quantity", "order_cases"):
            found[name] = pl.Series(getattr(orders, name))
        for name in ("usable_stock", "expected_waste", "expected_fill_rate"):
            # Estimates, whose later digits are single precision's rounding.
            estimate = pl.Series(getattr(orders, name), nan_to_null=True)
            found[name] = estimate.round_sig_figs(6).round(4)
        return [found[name].alias(name) for name in columns.ORDERS]


def _reject_items(batch: Batch, held: pl.DataFrame) -> None:
    faults, listings = batch.faults, held["listings"].to_numpy()
    faults.add(np.flatnonzero(listings == 0), "store is empty: every row needs one, or none")
    twice = np.flatnonzero(listings > 1)
    faults.add(twice, "sku is listed more than once for its store, and would be ordered twice")
    bad = np.flatnonzero(held["rule"].is_not_null())
    faults.add(bad, held["rule"].gather(bad), held["reason"].gather(bad))


def _with_fallback_demand(arrays: CatalogueArrays, forecast: pl.DataFrame) -> CatalogueArrays:
    """An item with no `daily_demand` goes on past its forecast at the forecast's mean."""
    if forecast.is_empty():
        return arrays
    rows, size = forecast["row"].to_numpy(), len(arrays.fault)
    with np.errstate(invalid="ignore"):
        means = np.bincount(rows, forecast["quantity"].to_numpy(), size) / np.bincount(
            rows, None, size
        )
    return arrays._replace(
        daily_demand=np.where(np.isnan(arrays.daily_demand), means, arrays.daily_demand)
    )


def _totals(frame: pl.DataFrame, unit_cost: np.ndarray, warnings: Ints) -> Totals:
    totals: Totals = {
        ("warning", text): int(np.count_nonzero(warnings >> n & 1))
        for n, text in enumerate(reasons.WARNINGS)
    }
    totals["expected_waste",] = float(frame["expected_waste"].sum())
    supplier = as_text(frame["supplier"]) if "supplier" in frame.columns else pl.lit("")
    lines = frame.select(
        supplier=supplier.fill_null(""),
        cases="order_cases",
        value=pl.col("order_quantity") * pl.Series(unit_cost, nan_to_null=True),
    ).filter(pl.col("cases") > 0)
    sums = lines.group_by("supplier", maintain_order=True).agg(
        pl.sum("cases", "value"), lines=pl.len()
    )
    for entry in sums.iter_rows(named=True):
        totals |= {(name, entry["supplier"]): entry[name] for name in ("lines", "cases", "value")}
    return totals
