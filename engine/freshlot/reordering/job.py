"""One batch of the catalogue in, its orders out."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot import columns
from freshlot.catalogue.arrays import CatalogueArrays
from freshlot.catalogue.reading import explain_faults
from freshlot.catalogue.screening import BAD_CELL
from freshlot.demand.lookup import catalogue_with, open_sales
from freshlot.errors import FreshlotError, OptionError
from freshlot.numerics.lanes import Ints
from freshlot.reordering import ledgers, notes
from freshlot.reordering.kernel import Inputs, Orders, reorder_rows, thread_scratch
from freshlot.reordering.loading import ReorderArrays
from freshlot.runners.jobs import Totals
from freshlot.tables import cells
from freshlot.tables.formats.common_type import as_text
from freshlot.tables.keyed import open_lines
from freshlot.tables.options import InputOptions, TableLike, day_number, refuse_unknown
from freshlot.tables.source import Part, finer
from freshlot.tables.table import Batch

_BATCH_ROWS = 8192  # under a second's work, so that threads share a small chain and Ctrl-C is quick
_LARGEST = 1e12  # the simulation works in single precision
_SMALLEST_CASE = 1e-9
_BOUNDED = ["daily_demand", "demand_sd", "case_pack", "min_order_quantity", "min_display_quantity"]
_BOUNDED += ["order_cost", "holding_cost", "unit_cost", "disposal_cost", "price", "stockout_cost"]


class Night(NamedTuple):
    """A run's own inputs, besides the catalogue."""

    date: datetime.date
    stock: TableLike
    open_orders: Sequence[TableLike]
    forecast: TableLike | None
    sales: TableLike | None
    allow_missing_stock: bool
    drop_unprofitable: bool


class ReorderJob:
    def __init__(self, source: TableLike, night: Night, options: InputOptions) -> None:
        refuse_unknown(options)
        self._night, self._today = night, day_number(night.date)
        stock = open_lines(night.stock, columns.STOCK, options)
        # An empty list of orders makes a frame with no columns.
        given = [table for table in night.open_orders if getattr(table, "shape", None) != (0, 0)]
        orders = [open_lines(table, columns.OPEN_ORDERS, options) for table in given]
        files = [path.resolve() for table in orders for path in table.source.files]
        if len(set(files)) < len(files):
            raise OptionError(
                "--open-orders names a file twice, which would count its orders twice."
            )
        forecasts = (
            []
            if night.forecast is None
            else [open_lines(night.forecast, columns.FORECAST, options)]
        )
        if forecasts and night.sales is not None:
            raise OptionError("Give --sales or --forecast, not both.")
        self._sales = None if night.sales is None else open_sales(night.sales, night.date, options)
        layout = columns.REORDER_CATALOGUE
        self.catalogue = catalogue_with(
            self._sales,
            source,
            options,
            columns.ORDERS,
            columns.without_demand(layout) if forecasts else layout,
            [stock, *orders, *forecasts],
        )

        self._index = index = self.catalogue.item_index()
        self._stock = ledgers.Ledger([stock], index, ledgers.stock_lines, self._today)
        self._orders = ledgers.Ledger(orders, index, ledgers.order_lines, self._today)
        self._forecast = ledgers.Ledger(forecasts, index, ledgers.forecast_lines, self._today)
        self._ledgers = self._stock, self._orders, self._forecast
        self._warnings = [warning for ledger in self._ledgers for warning in ledger.warnings]
        if forecasts and len(index) and not self._forecast.items_with_lines():
            self._warnings.append(
                f"{forecasts[0].name} has nothing for the days from {night.date} on."
            )
        for name in stock.source.partitions:
            if (
                re.search("date|day|dt|time|snapshot", name.lower())
                and name not in stock.headers.values()
            ):
                raise FreshlotError(
                    f"{stock.name} holds a count for more than one {name}. Name one of its folders."
                )
        missing = len(index) - self._stock.items_with_lines()
        if 2 * missing > len(index) and not night.allow_missing_stock:
            raise FreshlotError(
                f"{stock.name} has no row for {missing:,} of {len(index):,} items, so the feed has "
                "probably failed. If the shelves really are empty, add --allow-missing-stock. "
                + " ".join(self._stock.warnings)
            )
        if self._sales:
            self._sales.estimate(self.catalogue)

    def warnings(self) -> list[str]:
        return self._warnings + (self._sales.warnings() if self._sales else [])

    def parts(self) -> Iterator[Part]:
        return finer(self.catalogue.parts(), _BATCH_ROWS)

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        rows, items = batch.given.height, self._index.find(batch.labels)
        self._reject_items(batch, items)
        forecast = self._forecast.of(items)
        repeated = forecast.filter(pl.struct("row", "day").is_duplicated())["row"].unique()
        batch.faults.add(repeated.to_numpy(), "the forecast has a date twice for this item")
        learned = self._sales.fill(batch) if self._sales else None
        more = reorder_arrays(batch)
        arrays = _with_fallback_demand(self.catalogue.arrays(batch), forecast)
        reject_extremes(arrays, more, batch)
        inputs = Inputs(
            arrays,
            more,
            ledgers.as_lines(self._stock.of(items), rows),
            ledgers.as_lines(self._orders.of(items), rows),
            ledgers.as_lines(forecast, rows),
            self._night.date.weekday(),
            self._night.drop_unprofitable,
        )
        orders = Orders._make(
            [*np.zeros((5, rows)), *np.zeros((2, rows), np.int64), np.zeros(rows, np.uint8)]
        )
        reorder_rows(inputs, orders, thread_scratch())
        explain_faults(arrays, batch.faults)
        if learned:
            orders.warnings[learned.missing] |= notes.NO_SALES
            orders.warnings[learned.out_of_range] |= notes.OUT_OF_RANGE
            orders.warnings[learned.new] |= notes.LITTLE_HISTORY

        good = ~batch.faults.rejected
        frame = pl.DataFrame([*self.catalogue.labels(batch), *self._columns(orders)]).filter(good)
        return frame, _totals(frame, arrays.unit_cost[good], orders.warnings[good])

    def _reject_items(self, batch: Batch, items: Ints) -> None:
        faults = batch.faults
        faults.add(np.flatnonzero(items < 0), "store is empty: every row needs one, or none")
        twice = np.flatnonzero(self._index.listings[items] > 1) if len(self._index) else items
        faults.add(twice, "sku is listed more than once for its store, and would be ordered twice")
        for ledger in self._ledgers:
            if ledger.faults.height:
                own = pl.DataFrame({"item": items}).with_row_index().join(ledger.faults, "item")
                faults.add(own["index"].to_numpy().astype(np.int64), own["rule"], own["reason"])

    def _columns(self, orders: Orders) -> list[pl.Series]:
        kinds, places = np.unique(orders.warnings, return_inverse=True)
        texts = [
            "; ".join(w for n, w in enumerate(notes.WARNINGS) if bits >> n & 1) for bits in kinds
        ]
        found = {
            "delivery_date": pl.Series(orders.arrival + self._today).cast(pl.Date),
            "reason": pl.Series(notes.REASONS).gather(orders.reason),
            "warnings": pl.Series([text or None for text in texts], dtype=pl.String).gather(places),
        }
        for name in ("order_quantity", "order_cases"):
            found[name] = pl.Series(getattr(orders, name))
        for name in ("usable_stock", "expected_waste", "expected_fill_rate"):
            # Estimates, whose later digits are single precision's rounding.
            estimate = pl.Series(getattr(orders, name), nan_to_null=True)
            found[name] = estimate.round_sig_figs(6).round(4)
        return [found[name].alias(name) for name in columns.ORDERS]


def reorder_arrays(batch: Batch) -> ReorderArrays:
    rows = batch.given.height
    arrays = ReorderArrays(
        *(
            batch.cells[name].values if name in batch.cells else cells.empty(column, rows)
            for name, column in ((n, columns.REORDER_COLUMNS[n]) for n in ReorderArrays._fields)
        )
    )
    factors, offsets = arrays.weekday_profile
    lengths = np.diff(offsets)
    positive = np.diff(np.concatenate([[0], np.cumsum(factors > 0)])[offsets])
    if len(bad := np.flatnonzero((lengths > 0) & ((lengths != 7) | (positive == 0)))):
        advice = "write seven factors, Monday first, not all 0"
        batch.faults.add_values(
            bad, "weekday_profile", batch.cells["weekday_profile"].quote(bad), advice
        )
    return arrays


def reject_extremes(arrays: CatalogueArrays, more: ReorderArrays, batch: Batch) -> None:
    figures = arrays._asdict() | more._asdict()
    for name in _BOUNDED:
        extreme = figures[name] > _LARGEST
        if name == "case_pack":
            extreme |= (figures[name] > 0) & (figures[name] < _SMALLEST_CASE)
        if len(rows := np.flatnonzero(extreme)):
            shown = cells.show_numbers(figures[name][rows])
            batch.faults.add_values(rows, name, shown, "that is out of range: check its unit")
    arrays.fault[batch.faults.rejected] = BAD_CELL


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
        for n, text in enumerate(notes.WARNINGS)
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
