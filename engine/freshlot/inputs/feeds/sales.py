"""`--sales`: each catalogue row's history, or the demand learned from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.columns import shared
from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, Kind, count_column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.dates import date_of
from freshlot.findings import review
from freshlot.findings.rules import Findings, doubt, note
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.catalogue.lookups import Heirs
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, LineTotals
from freshlot.inputs.feeds.forecast import Forecast
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.feeds.waste import WriteOffs
from freshlot.inputs.history import demand, learning, newcomers
from freshlot.inputs.history.forecaster import Items, days_ahead
from freshlot.inputs.history.history import History
from freshlot.inputs.history.lines import SalesLines
from freshlot.inputs.history.series import last_days, lines_of
from freshlot.inputs.history.store_sizes import StoreSizes
from freshlot.inputs.history.unusual_places import report_absent, report_selling
from freshlot.inputs.items import ItemIndex, Keys, described, item_keys, key_of
from freshlot.inputs.ledger import lines_of as ledger_lines
from freshlot.inputs.lines import LinesTable, several_stores, values_or_nan
from freshlot.inputs.matching import OTHER_SPELLING, UNMATCHED_LINES, match_series
from freshlot.inputs.records import likely
from freshlot.inputs.records.fitting import fit_habits
from freshlot.inputs.records.habits import ChainHabits, apply_habits
from freshlot.inputs.records.stored_lots import with_stored_lots
from freshlot.kernels.demand.kernel import pool_series
from freshlot.kernels.demand.sell_outs import new_replaying
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.stock.kernel import Records, score_habits
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.spelling.numbers import Style

_SOLD = replace(ANY, advice="no sale is so unusual. Write a number, up to a trillion")
_RECENT_DAYS = 14  # a warehouse with no sale for so long is no shop, whatever it once was

LAYOUT = lines_layout(
    "sales",
    ("date", "quantity"),
    date_column("date", "The day of the sale"),
    count_column("quantity", "Units sold, or below 0 for a return", bounds=_SOLD),
    Column("out_of_stock", "Whether the item sold out that day", Kind.FLAG),
    Column("reduced", "Whether it was sold with a sticker", Kind.FLAG, lenient=True),
    shared.STATUS,
    shared.UNIT,
    shared.UNIT_SIZE,
    shared.PROMOTION,
    shared.PRICE,
    shared.DISCOUNT,
    Column("revenue", "The money that the line took", bounds=ANY, lenient=True),
    replace(shared.LABELS["category"], lenient=True),
    settable=("quantity",),
    wide=("date", "sku"),
    by_file=True,
    input="sales",
)

_BORROWED = note(
    "demand-from-other-stores",
    "{file}: {rows:,} item(s) are new in their store, such as {example}, and start from their "
    "sales in other stores.",
)
_LIFTS = note(
    "learned-lift",
    "By the stickered sales in {file}, the markdown_lift of items that have none is: {example}.",
)
_NEVER_SOLD = doubt(
    "never-sold",
    "{file} has no sale of {rows:,} item(s) in their store, such as {example}. With no "
    "daily_demand to start from, they are not ordered.",
    "Give them one. If that is as it should be, add {ignore_rule}.",
)
_STILL_ORDERED = doubt(
    "replaced-but-listed",
    "{file}: the sales of {rows:,} item(s), such as {example}, count both for them and for the "
    "items that replace them.",
    "Mark them as discontinued in the catalogue.",
    review.REPEATED,
)


class Learned(NamedTuple):
    """What the sales say of each row of a batch."""

    missing: NDArray[np.bool_]
    never_sold: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]
    new: NDArray[np.bool_]
    stocked_out: NDArray[np.bool_]
    is_borrowed: NDArray[np.bool_]
    best_day: Floats


class Explained(NamedTuple):
    """The series of the product that is explained, each with its `number` in their bucket."""

    series: pl.DataFrame
    items: ItemIndex
    places: Ints
    """The number of the series of each of the rows of `items`."""


class Sales(History):
    """The sales. A row gets what was learned and, for a replay, its series; or else nulls."""

    gives_demand = shows_range = True
    kernels = *History.kernels, score_habits
    counts_replaced = True
    """Whether the lines of a replaced item count for its heir, and so are for no unknown item."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        self.table.headers.pop("category", None)  # the catalogue says what an item is
        self.explained: Explained | None = None
        if settings.replay:
            self.kernels = (pool_series,)

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        super().prepare(catalogue, feeds)
        has_stores = "store" in self.table.headers
        heirs = Heirs(catalogue, has_stores) if "replaces" in catalogue.available else None
        self._stock, self.calendar = feeds.get(Stock), feeds.get(Calendar)
        waste, self.reads_events = feeds.get(WriteOffs), self._stock is not None
        self._has_waste = waste is not None and waste.is_dated
        self.habits = ChainHabits()
        catalogue.send_with_keys(likely.TRAITS * self.reads_events)
        self._catalogue, self._forecast = catalogue, feeds.get(Forecast)
        self._sizes: StoreSizes | None = None
        kinds = self.calendar.kinds if self.calendar else {}
        self.sales_lines = SalesLines(self.settings.today, heirs, kinds)
        self._names = ["store", "sku"] if has_stores and "store" in catalogue.available else ["sku"]

    def items_ahead(self) -> tuple[Items, int]:
        items = Items(self._catalogue.scan, self._catalogue.available)
        return items, days_ahead(self.calendar is not None, self.settings.outlook_days)

    def merge_totals(self, totals: LineTotals) -> None:
        super().merge_totals(totals)
        if "store" not in self._names and len(self.span.stores) > 1:
            raise several_stores(self.table)
        among = self._catalogue.stores if "store" in self._names else None
        self.found.update(self.span.about_stores(self.name, among))
        if replay := self.settings.replay:
            self.forecaster.pooled_days = replay(self.timeline) - self.timeline.first
        elif self.settings.orders and "store" in self._names:
            likes, warehouses = self._catalogue.likes, self._catalogue.warehouses
            likes.require_among(self.span.stores, self.name)
            stored = warehouses.names if warehouses else likes.new.clear()
            self._sizes = StoreSizes(totals["days"], self.timeline, likes, stored)

    def pool_effects(self, sums: Iterable[pl.DataFrame]) -> None:
        super().pool_effects(sums)
        is_ahead = self.settings.orders and not (self.settings.replay or self._forecast)
        if is_ahead and self.forecaster.is_marked:
            self.forecaster.remark(self.name, self.found)
        if "markdown_steps" in self._catalogue.available and (
            lifts := self.forecaster.learned_lifts()
        ):
            self.found.add(_LIFTS.found(self.name, example=lifts))

    def records(self, index: ItemIndex, places: Ints, count: int) -> tuple[Records, pl.Series]:
        return likely.records_of(index, places, count, self.habits, self._has_waste)

    def learn_habits(self, index: ItemIndex, lines: Sequence[KeyedLines]) -> Facts:
        series = self.series(lines[0])
        rows, _ = match_series(index, series.select(self._names))
        records, categories = self.records(index, rows, series.height)
        stock = records, new_replaying(series.height)
        learned = self.forecaster.learn(series, learning.Wanted(), None, stock)
        is_played = learned["replayed_days"].to_numpy() > 0
        return fit_habits(*stock, categories, is_played, self.table.threads)

    def take_habits(self, habits: Facts) -> None:
        self.habits = ChainHabits(**habits)
        self.found.update(self.habits.findings(self._catalogue.name))

    def match(
        self, index: ItemIndex, lines: Sequence[Any], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        series, settings = self.series(lines[0]), self.settings
        rows, spelling = match_series(index, series.select(self._names))
        matched, is_stored = rows, self.in_warehouse(index)
        rows = np.where(is_stored[index.numbers], -1, rows)
        records = self.records(index, rows, series.height)[0] if self.reads_events else None
        stock = (records, new_replaying()) if records else None
        if records and self.timeline.period == 1:
            index.sold = last_days(series, self.timeline, rows[index.leading_rows])
            index.sold.is_unknown[is_stored] = True
        if settings.explains and series.height:
            wanted = codes.folded(key_of(pl.Series("sku", [settings.explains])))
            own = series.with_row_index("number").filter(codes.folded(series["sku"]) == wanted)
            if own.height:  # in one bucket alone
                self.explained = Explained(own, index, rows)
        is_shaped = settings.orders and self.forecaster.is_marked and not settings.replay
        wanted_days = learning.Wanted(self.items_ahead()[1] * is_shaped)
        learned = self.forecaster.learn(series, wanted_days, None, stock)
        if records:
            learned = learned.hstack(self.habits.for_ordering(records.group))
        if not settings.explains:
            self.doubt_unmatched(series, matched, found)
        learned = learned.hstack(lines_of(series)) if settings.replay else learned
        by_row = learned[pl.Series(rows).replace(-1, None).cast(pl.UInt32)].hstack([spelling])
        if self._sizes:
            keyed, likes = learned.hstack(series.select(self._names)), self._catalogue.likes
            by_row = newcomers.with_priors(by_row, index, rows, keyed, self._sizes, likes)
        if self._catalogue.warehouses:
            lasts = series["day"].list.max().fill_null(0).to_numpy()
            is_recent = np.append(
                lasts >= self.timeline.first + self.timeline.days - _RECENT_DAYS, False
            )
            by_row = by_row.with_columns(sells_in_warehouse=(rows < 0) & is_recent[matched])
        if records and is_stored.any():
            by_row = with_stored_lots(by_row, index, is_stored)
        return by_row, {}

    def in_warehouse(self, index: ItemIndex) -> NDArray[np.bool_]:
        """Find the items of a warehouse, whose lines, if it has any, are no sales to customers."""
        warehouses = self._catalogue.warehouses
        return (
            warehouses.numbers(index.keys["store"]) >= 0
            if warehouses
            else np.zeros(len(index), np.bool_)
        )

    def doubt_unmatched(self, series: pl.DataFrame, rows: Ints, found: Findings) -> None:
        left = series.select(*self._names, lines=pl.col("day").list.len())
        left = left[np.setdiff1d(np.arange(series.height), rows)]
        if (heirs := self.sales_lines.heirs) and self.counts_replaced:
            left = heirs.without_replaced(left)
        if left.height:
            unmatched = finding_of(UNMATCHED_LINES, self.name, "", described(left))
            found.add(unmatched._replace(rows=int(left["lines"].cast(pl.Int64).sum())))

    def apply(self, batch: Batch) -> None:
        """Put what was learned in place of the catalogue's own figures."""
        learned = self.of(batch)
        if self.settings.replay:
            self._remark(batch, learned)
            return
        daily = values_or_nan(batch, "daily_demand")
        yearly = values_or_nan(batch, "annual_demand") / self._catalogue.days_per_year
        daily = np.where(np.isnan(daily), yearly, daily)
        if self._stock:
            learned = demand.judge_idle(learned)
            apply_habits(batch, learned)
        if self._sizes:
            forecast = ledger_lines(self._forecast, batch)
            is_stated = ~np.isnan(daily) | (forecast.stops > forecast.starts)
            last = date_of(self.timeline.first + self.timeline.days - 1)
            learned = newcomers.start_from_peers(learned, is_stated, last.weekday())
        learned = learned.with_columns(_flag(learned, "is_borrowed"))
        self._remark(batch, learned)
        stated = np.where(learned["is_borrowed"], np.nan, daily)
        learned = demand.start_from_catalogue(learned, stated, values_or_nan(batch, "demand_sd"))
        batch.matched[self.title] = learned
        is_idle = (learned["is_promoted_soon"] & learned["out_of_range"]).fill_null(False)
        batch.review[is_idle.to_numpy()] |= review.IDLE_PROMOTION
        batch.review |= learned["review"].fill_null(0).to_numpy().astype(np.uint32)

        places = np.arange(learned.height)
        for name in learning.LEARNED:
            is_unknown = name == "weekday_profile" and self.timeline.period > 1
            if (column := self._catalogue.layout.columns.get(name)) and not is_unknown:
                figures = cells.convert(learned[name], column, Style())
                if fallback := batch.cells.get(name):
                    figures = cells.fill(figures, fallback, places, column)
                batch.cells[name] = figures
        if self._catalogue.item_list and not self._forecast:
            self._leave_unsold(batch, learned, np.isnan(daily))

    def _leave_unsold(self, batch: Batch, matched: pl.DataFrame, is_unstated: Any) -> None:
        """Give no demand to an item that its store has counted but never sold. It is no fault."""
        keys, is_unknown = item_keys(batch), matched["daily_demand"].is_null().to_numpy()
        is_unsold = is_unknown & is_unstated & ~(self._is_absent(keys) | batch.may_be_unmatched)
        rows = np.flatnonzero(is_unsold & ~batch.skipped)
        batch.report(_NEVER_SOLD, self.name, "", rows, described(keys[rows]))
        batch.matched[self.title] = matched.with_columns(never_sold=is_unsold)
        learned = batch.cells["daily_demand"].values
        batch.cells["daily_demand"] = cells.of_numbers(np.where(is_unsold, 0.0, learned))

    def _is_absent(self, keys: Keys) -> NDArray[np.bool_]:
        """Whether each row's store has no sales at all."""
        known = codes.folded(self.span.stores).implode()
        return (~codes.folded(keys["store"]).is_in(known).fill_null(True)).to_numpy()

    def _remark(self, batch: Batch, learned: pl.DataFrame) -> None:
        keys, name = item_keys(batch).select(self._names), self.name
        batch.findings.update(learning.findings_of(keys, learned, self.timeline, name))
        is_missed = learned["lines"].is_null().to_numpy() & ~(
            batch.skipped | batch.may_be_unmatched
        )
        is_borrowed = _flag(learned, "is_borrowed").to_numpy() & ~batch.skipped
        batch.report(
            _BORROWED, name, "", np.flatnonzero(is_borrowed), described(keys.filter(is_borrowed))
        )
        if (
            len(missed := np.flatnonzero(is_missed & ~is_borrowed))
            and not self._catalogue.item_list
        ):
            batch.unmatched[name] = len(missed), [described(keys[missed[:1]])[0]]
        if len(rows := np.flatnonzero(learned["spelling"].is_not_null())):
            shown = learned["spelling"].gather(rows) + " to " + described(keys[rows])
            finding = finding_of(OTHER_SPELLING, name, "", shown)
            batch.findings.add(finding._replace(rows=int(learned["lines"].gather(rows).sum())))
        if (heirs := self.sales_lines.heirs) and self._stock:  # only a night places orders
            rows = heirs.of(item_keys(batch))["row"].unique().to_numpy()
            rows = rows[~batch.skipped[rows]]
            batch.report(_STILL_ORDERED, name, "", rows, described(keys[rows]))
        if warehouses := self._catalogue.warehouses:
            sells = _flag(learned, "sells_in_warehouse").fill_null(False).to_numpy()
            report_selling(batch, sells, name, warehouses)
        batch.review |= self.span.review
        if "store" not in self._names:
            batch.review |= sum({rule.review for rule in self.span.odd_stores})
            return
        absent = np.flatnonzero(is_missed)[self._is_absent(keys.filter(is_missed))]
        report_absent(batch, absent, name, self._catalogue.likes, bool(self._stock))
        for rule, odd in self.span.odd_stores.items():
            is_odd = keys["store"].is_in(odd["store"].implode()).fill_null(False)
            batch.review[is_odd.to_numpy()] |= rule.review

    def lifts(self, batch: Batch) -> tuple[Floats, Floats] | None:
        """Give each row's `markdown_lift` and the spread of its log, if any row may need one."""
        has_steps = "markdown_steps" in batch.cells
        return self.forecaster.lifts(batch.labels, batch.given.height) if has_steps else None

    def learned(self, batch: Batch) -> Learned:
        learned = self.of(batch)
        flags = learned.select(
            missing=pl.col("history_days").is_null() & pl.Series(~batch.may_be_unmatched),
            never_sold=_flag(learned, "never_sold"),
            out_of_range=pl.col("out_of_range"),
            new=pl.col("history_days").is_between(1, learning.NEW_BELOW_DAYS - 1),
            stocked_out=_flag(learned, "stocked_out"),
            is_borrowed=_flag(learned, "is_borrowed"),
        )
        columns = *flags.fill_null(False), learned["best_day"]
        return Learned._make(column.to_numpy() for column in columns)


def _flag(learned: pl.DataFrame, name: str) -> pl.Series:
    """Get a flag that only some runs work out."""
    return learned.get_column(name, default=pl.repeat(False, learned.height, eager=True)).alias(
        name
    )


FEED = Sales
