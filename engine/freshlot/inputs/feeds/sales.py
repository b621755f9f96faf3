"""`--sales`: each catalogue row's history, or the demand learned from it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, Kind, date_column
from freshlot.columns.shared import DATE_SYNONYMS, QUANTITY_SYNONYMS, lines_layout
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, FeedSettings, Index, ItemFeed
from freshlot.inputs.history import series as histories
from freshlot.inputs.history.records import bad_lines_warning, keys_of
from freshlot.inputs.history.trading import add_up, grouped_days
from freshlot.inputs.items import Keys, item_keys
from freshlot.inputs.lines import (
    checked_lines,
    require_filled,
    several_stores,
    unmatched_warning,
    values_or_nan,
)
from freshlot.kernels.demand.calendar import MILLIONTHS
from freshlot.kernels.demand.kernel import SOLD_OUT, UNREADABLE
from freshlot.tables.keys.index import KeyIndex, describe
from freshlot.tables.reading import cells
from freshlot.tables.reading.spelling.numbers import Style
from freshlot.tables.reading.table import Batch, Table

LAYOUT = lines_layout(
    "sales",
    ("date", "quantity"),
    date_column("date", "The day of the sale", also=DATE_SYNONYMS),
    Column("quantity", "Units sold, or below 0 for a return", bounds=ANY, also=QUANTITY_SYNONYMS),
    Column(
        "out_of_stock",
        "Whether the item sold out that day",
        Kind.FLAG,
        also="sold out, stockout, oos, is out of stock",
    ),
)

LEARNED = ("daily_demand", "demand_sd", "weekday_profile")
NEW_BELOW_DAYS = 7


def sales_lines(batch: Batch, keys: pl.DataFrame, stop: float) -> pl.DataFrame:
    """The keys, `day`, `quantity` in millionths and `marks`, for the lines before day `stop`."""
    day, quantity = batch.cells["date"].values, batch.cells["quantity"].values
    sold_out = values_or_nan(batch, "out_of_stock") == 1
    require_filled(batch, "date")
    with np.errstate(invalid="ignore", over="ignore"):  # in lines that are rejected
        # A day with a bad line is unknown, which is not the same as a day with no sale.
        unknown = batch.faults.rejected | (np.isnan(quantity) & ~sold_out)
        figures = {
            "day": day.astype(np.int32),
            "quantity": np.where(unknown | np.isnan(quantity), 0.0, np.rint(quantity * MILLIONTHS)),
            "marks": sold_out * np.uint8(SOLD_OUT) | unknown * np.uint8(UNREADABLE),
        }
    lines = keys.hstack(pl.DataFrame(figures))
    wanted = np.isfinite(day) & (day < stop)
    lines = lines if wanted.all() else lines.filter(wanted)
    return lines.drop_nulls() if any(key.null_count() for key in keys) else lines


class Learned(NamedTuple):
    """For each row of a batch."""

    missing: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]
    new: NDArray[np.bool_]


class _Held:
    """Series by their key, which remember whether they were asked for."""

    def __init__(self, names: list[str], series: pl.DataFrame) -> None:
        self._names, self._index = names, KeyIndex([series[name] for name in names])
        self._series = series.drop("store", "sku")[self._index.order]
        self._wanted = np.zeros(series.height, np.bool_)

    def of(self, keys: Keys) -> pl.DataFrame:
        found = self._index.find([keys[name] for name in self._names])
        self._wanted[found[found >= 0]] = True
        return self._series[pl.Series(found).replace(-1, None).cast(pl.UInt32)]

    def unmatched(self) -> Facts:
        keys = pl.DataFrame(self._index.keys).filter(~self._wanted).sort(self._names)
        lines = self._series["lines"].filter(~self._wanted).cast(pl.Int64).sum()
        return {"lines": lines, "first": keys.row(0) if lines else None}


class Sales(ItemFeed):
    """For each row, what was learned or, with `keeps_series`, its series. Nulls if it has none."""

    gives_demand = True

    def __init__(self, tables: Sequence[Table], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        (self.table,), self._stop = tables, settings.today
        self._held: _Held | None = None

    def load(self, catalogue: Catalogue, index: Index) -> None:
        needs_count = "store" in catalogue.available and "store" not in self.table.headers
        self.admit(len(index().stores) if needs_count else 0)
        history = histories.History(self.table, sales_lines)
        self._warnings = history.read(self._stop).warnings() + history.warnings
        self.calendar = history.calendar
        series = history.series(self._use)
        self._choose_key(catalogue, series["store"].n_unique())
        self._held = _Held(self._names, series)

    def _choose_key(self, catalogue: Catalogue, stores: int) -> None:
        by_store = "store" in catalogue.available and "store" in self.table.headers
        if not by_store and stores > 1:
            raise several_stores(self.table)
        self._names = ["store", "sku"] if by_store else ["sku"]
        self._columns = catalogue.layout.columns

    def _use(self, series: pl.DataFrame) -> pl.DataFrame:
        if self.settings.keeps_series:
            return series.with_columns(lines=series["day"].list.len())
        return histories.learn(self.calendar, series)

    def look_up(self, keys: Keys) -> pl.DataFrame:
        assert self._held
        return self._held.of(keys)

    def lines(self, table: Table, given: pl.DataFrame, start: int) -> tuple[pl.DataFrame, Facts]:
        batch = checked_lines(table, given)
        lines = sales_lines(batch, keys_of(batch), math.inf if self._stop is None else self._stop)
        bad = batch.faults.frame()
        first = (start + bad["row"][0] + 1, bad["reason"][0]) if bad.height else None
        return lines, {"bad": bad.height, "first": first}

    def sums(self, lines: pl.DataFrame) -> pl.DataFrame:
        return grouped_days(lines)

    def settle(
        self, catalogue: Catalogue, sums: Iterable[pl.DataFrame], facts: Sequence[Facts]
    ) -> None:
        name, trading, doubts = self.table.name, add_up(sums), []
        if bad := sum(own["bad"] for own in facts):
            row, reason = next(own["first"] for own in facts if own["first"])
            doubts.append(bad_lines_warning(name, bad, row, reason))
        self._stores = pl.Enum(trading["store"].unique().sort())
        trading = trading.with_columns(self._numbers(trading["store"]))
        stores = len(self._stores.categories)
        self.calendar, late = histories.settle(trading, stores, name, self._stop, doubts)
        self._warnings = doubts + late
        self._choose_key(catalogue, stores)

    def _numbers(self, stores: pl.Series) -> pl.Series:
        return stores.cast(self._stores).to_physical().cast(pl.Int64)

    def match(
        self, keys: Keys, index: Index, lines: Sequence[pl.DataFrame]
    ) -> tuple[pl.DataFrame, Facts]:
        series = lines[0].group_by("store", "sku").agg(pl.all())
        own = series.drop("store", "sku").with_columns(store_number=self._numbers(series["store"]))
        held = _Held(self._names, series.select("store", "sku").hstack(self._use(own)))
        return held.of(keys), held.unmatched()

    def conclude(self, facts: Sequence[Facts]) -> None:
        self._unmatched = facts

    def apply(self, batch: Batch) -> None:
        """Put what was learned in place of the catalogue's own figures."""
        own = self.of(batch)
        if len(missed := own["lines"].is_null().arg_true()):
            example = describe(self._names, [*item_keys(batch)[self._names]], missed[0])
            batch.unmatched[self.table.name] = len(missed), [example]
        if self.settings.keeps_series:
            return
        places = np.arange(own.height)
        for name in LEARNED:
            if column := self._columns.get(name):
                learned = cells.convert(own[name], column, Style())
                fallback = batch.cells.get(name)
                batch.cells[name] = (
                    cells.fill(learned, fallback, places, column) if fallback else learned
                )

    def learned(self, batch: Batch) -> Learned:
        flags = self.of(batch).select(
            missing=pl.col("history_days").is_null(),
            out_of_range=pl.col("out_of_range"),
            new=pl.col("history_days").is_between(1, NEW_BELOW_DAYS - 1),
        )
        return Learned(*(flag.fill_null(False).to_numpy() for flag in flags))

    def warnings(self) -> list[str]:
        found = [self._held.unmatched()] if self._held else self._unmatched
        if not (lines := sum(own["lines"] for own in found)):
            return self._warnings
        first = min(own["first"] for own in found if own["first"])
        example = describe(self._names, [pl.Series([code]) for code in first], 0)
        return [*self._warnings, unmatched_warning(self.table, lines, example)]


FEED = Sales
