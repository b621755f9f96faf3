"""One batch of the catalogue in, its orders out."""

import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.dates import day_number
from freshlot.errors import OptionError
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.catalogue.ordering import reject_extremes, reorder_arrays
from freshlot.inputs.catalogue.reading import explain_faults
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.feeds.forecast import Forecast, with_fallback_demand
from freshlot.inputs.feeds.open_orders import OpenOrders
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.given import Inputs
from freshlot.inputs.ledger import lines_of
from freshlot.jobs.reorder.columns import ORDERS
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.kernel import NightArrays, Orders, reorder_rows, thread_scratch
from freshlot.runners.job import Job
from freshlot.runners.tally import Totals
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import Batch


class Night(NamedTuple):
    """A run's own options."""

    date: datetime.date
    allow_missing_stock: bool
    drop_unprofitable: bool


class ReorderJob(Job):
    # Under a second's work, so that threads share a small chain and Ctrl-C is quick.
    batch_rows = 8192
    task_rows = 500_000

    def __init__(self, inputs: Inputs, night: Night) -> None:
        if inputs.feeds["forecast"] and inputs.feeds["sales"]:
            raise OptionError("Give --sales or --forecast, not both.")
        self.date, self._today = night.date, day_number(night.date)
        self._drop_unprofitable = night.drop_unprofitable
        settings = FeedSettings(self._today, night.allow_missing_stock)
        self.catalogue, self.feeds = inputs.open(REORDER_CATALOGUE, ORDERS, settings)

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        rows, forecast = batch.given.height, lines_of(self.feeds.get(Forecast), batch)
        more = reorder_arrays(batch)
        arrays = with_fallback_demand(self.catalogue.arrays(batch), forecast)
        reject_extremes(arrays, more, batch)
        inputs = NightArrays(
            arrays,
            more,
            lines_of(self.feeds.get(Stock), batch),
            lines_of(self.feeds.get(OpenOrders), batch),
            forecast,
            self.date.weekday(),
            self._drop_unprofitable,
        )
        orders = Orders._make(
            [*np.zeros((5, rows)), *np.zeros((2, rows), np.int64), np.zeros(rows, np.uint8)]
        )
        reorder_rows(inputs, orders, thread_scratch())
        explain_faults(arrays, batch.faults)
        if sales := self.feeds.get(Sales):
            learned = sales.learned(batch)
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
        return [found[name].alias(name) for name in ORDERS]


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
