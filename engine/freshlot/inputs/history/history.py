"""The sales as a feed, from their lines to what is learned of each series."""

import abc
import datetime
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.feed import FeedSettings, ItemFeed, LineTotals
from freshlot.inputs.history import trading
from freshlot.inputs.history.forecaster import Forecaster, Items
from freshlot.inputs.history.lines import SalesLines, read_money_of_tills, set_aside_amounts_off
from freshlot.inputs.history.repeats import without_repeats
from freshlot.inputs.history.series import gather_series
from freshlot.inputs.history.timeline import MAX_HISTORY_DAYS, build_timeline
from freshlot.inputs.lines import LinesTable
from freshlot.kernels.ahead import Kernels
from freshlot.kernels.demand.kernel import estimate_series, pool_series
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch


class History(ItemFeed):
    kernels: Kernels = estimate_series, pool_series
    sets_bad_lines_aside = True
    folds = trading.FOLDS
    reads_money = False
    calendar: Calendar | None
    sales_lines: SalesLines

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        (self.table,) = tables
        set_aside_amounts_off(self.table)
        if not self.reads_money:
            read_money_of_tills(self.table)

    @classmethod
    def first_day(cls, settings: FeedSettings) -> datetime.date | None:
        return settings.days_back(MAX_HISTORY_DAYS)

    @abc.abstractmethod
    def items_ahead(self) -> tuple[Items, int]:
        """The table that says what each item is, and the most days ahead that will be asked for."""

    def is_in_time(self, batch: Batch) -> NDArray[np.bool_]:
        stop = np.inf if self.settings.today is None else self.settings.today
        return np.asarray(~(batch.cells["date"].values >= stop))

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        return self.sales_lines(batch)

    def add_up(self, lines: KeyedLines) -> LineTotals:
        return trading.trading_of(lines)

    def merge_totals(self, totals: LineTotals) -> None:
        stop, period = self.settings.today, self.settings.periods.get("sales")
        self.span = build_timeline(totals, self.table, stop, period, self.calendar, self.found)
        self.timeline, headers = self.span.timeline, self.table.headers
        self.forecaster = Forecaster(self.timeline, self.calendar, headers, *self.items_ahead())
        self.needs_pooled_effects = self.forecaster.pools

    def series(self, lines: KeyedLines | pl.DataFrame) -> pl.DataFrame:
        """Gather a bucket's lines into series, unless `collect_effects` has done so already."""
        if isinstance(lines, pl.DataFrame):
            return lines
        lines = self.span.mends.applied(without_repeats(lines, self.span.repeats))
        return gather_series(lines, self.span.stores)

    def collect_effects(self, lines: KeyedLines) -> tuple[pl.DataFrame, pl.DataFrame]:
        return self.forecaster.collect_effects(self.series(lines))

    def pool_effects(self, sums: Iterable[pl.DataFrame]) -> None:
        self.forecaster.pool_effects(sums)
