"""The sales, as the feed that scores each item once its other records have been matched."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.dates import date_of
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Findings, note
from freshlot.findings.telling import quoted
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, LineTotals
from freshlot.inputs.feeds import sales
from freshlot.inputs.feeds.receipts import MANY_LINES
from freshlot.inputs.history import learning
from freshlot.inputs.history.lines import TAKINGS
from freshlot.inputs.history.series import as_arrays
from freshlot.inputs.history.unusual_places import STORE_WITHOUT_SALES
from freshlot.inputs.items import DISCONTINUED, ItemEvents, ItemIndex, item_keys
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.matching import match_series
from freshlot.inputs.records import likely
from freshlot.inputs.records.events import NO_DAY
from freshlot.jobs.report.scorecards.period import HOLIDAY_DAYS, Period
from freshlot.jobs.scorecard.records import ScoredReceipts, ScoredWaste
from freshlot.jobs.scorecard.trading import trading_days
from freshlot.kernels.calendar.entries import CalendarDay
from freshlot.kernels.demand.sell_outs import new_replaying
from freshlot.kernels.numerics.lanes import Ints, allocate
from freshlot.kernels.scoring.days import FORECAST, ScoredDay
from freshlot.kernels.scoring.kernel import WEEKLY, Scores, Scratch, Subjects, score_series
from freshlot.kernels.scoring.takings import Tills
from freshlot.kernels.stock.days import ORDER, RECEIPT, Events, table_days
from freshlot.kernels.stock.kernel import Records
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

_REVENUE = replace(sales.LAYOUT.columns["revenue"], section=TAKINGS)
LAYOUT = replace(sales.LAYOUT, columns=sales.LAYOUT.columns | {"revenue": _REVENUE})

_DAYS_AT_ONCE = 2**18  # of all the series that are played again together: about 30 MB
_LEARNING_DAYS = 56  # before those. With hindsight, the season needs no earlier year.
_CODES = ("empty_cause", "waste_cause")
_TOTALLED = ("is_tested", "missing", "expected_missing", "ordered", "received")

_FEWER_DAYS = note("fewer-days", "{file} begins on {example}, and so does the scorecard.")


class ScoredSales(sales.Sales):
    """Gives an item's leading row its `Scores`, and the days from which each figure is known."""

    reads_money, counts_replaced = True, False
    kernels = *sales.Sales.kernels, score_series

    def __init__(
        self,
        tables: Sequence[LinesTable],
        settings: FeedSettings,
        period: Period,
        has_stock: bool,
        ordered_from: int,
    ) -> None:
        """`ordered_from` is the first day for which the journal has the orders, from tonight."""
        super().__init__(tables, settings)
        self.period, self._has_stock, self._ordered_from = period, has_stock, ordered_from

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        super().prepare(catalogue, feeds)
        self.reads_events = self._has_stock
        catalogue.send_with_keys((*likely.TRAITS, "price"))
        self._receipts, self._waste = feeds.get(ScoredReceipts), feeds.get(ScoredWaste)
        has_money = not self.table.headers.keys().isdisjoint(("revenue", "price"))
        start = max(self.period.stop - table_days(self.settings.replayed_days) - _LEARNING_DAYS, 1)
        self.sales_lines = self.sales_lines._replace(has_money=has_money, start=start)

    def merge_totals(self, totals: LineTotals) -> None:
        if not totals["days"]["size"].sum():
            first, last = date_of(self.period.start), date_of(self.period.stop - 1)
            raise FreshlotError(
                f"{self.name} has no sales from {first} to {last}.{quoted(self.found)}"
            )
        super().merge_totals(totals)
        # A busy shop's sales show where they begin, and its earlier waste has no sales beside it.
        is_busy = totals["days"]["lines"].sum() >= MANY_LINES * self.timeline.days
        if is_busy and self.timeline.first > self.period.start:
            self.period = self.period._replace(start=self.timeline.first)
            self.found.add(_FEWER_DAYS.found(self.name, example=date_of(self.timeline.first)))
        self._trading = trading_days(self, self.period.start, self.found)

    def match(
        self, index: ItemIndex, lines: Sequence[Any], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        series = self.series(lines[0])
        rows, _ = match_series(index, series.select(self._names))
        self.doubt_unmatched(series, rows, found)
        is_stored = self.in_warehouse(index)
        places = np.where(is_stored, -1, rows[index.leading_rows])
        series, places = self._with_unsold(series, index, places, is_stored)
        items = self._about_items(index, found)
        # A series that is no item's has the last row, of nothing.
        owners = np.full(series.height, len(index))
        owners[places[places >= 0]] = np.flatnonzero(places >= 0)
        items = pl.concat([items, items.clear(1)])[owners].fill_null(0)
        items = items.hstack(self._trading[series["store_number"].to_numpy()])
        records = self.records(index, places[index.numbers], series.height)[0]
        chunks = self._chunks(series)
        scored = pl.concat(self._score(series[c], _part(records, c), items[c]) for c in chunks)
        by_row = np.full(len(index.numbers), -1)
        by_row[index.leading_rows] = places
        scored = scored[pl.Series(by_row).replace(-1, None).cast(pl.UInt32)]
        # In whole thousandths, so that the sums do not depend on the buckets.
        return scored, {name: (scored[name] * 1000).round().sum() for name in _TOTALLED}

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        self.totals = {name: sum(fact[name] for fact in facts) / 1000 for name in _TOTALLED}

    def _with_unsold(
        self, series: pl.DataFrame, index: ItemIndex, places: Ints, is_stored: np.ndarray
    ) -> tuple[pl.DataFrame, Ints]:
        """Give an empty series to each item that has none, as it may yet have been thrown away."""
        is_whole = index.items[index.leading_rows] >= 0
        keys = index.keys[unsold := np.flatnonzero((places < 0) & is_whole)]
        stores, numbers = self.span.stores, np.zeros(len(unsold), np.int64)
        if "store" in self._names:
            numbers = KeyIndex([codes.folded(stores)]).find_rows([codes.folded(keys["store"])])
            numbers[is_stored[unsold]] = -1
        empty = keys.select("sku").with_columns(
            *(pl.lit([], kind).alias(n) for n, kind in series.schema.items() if kind == pl.List),
            store=stores.gather(numbers.clip(0)),
            store_number=pl.Series(numbers).cast(series.schema["store_number"]),
        )
        places = places.copy()
        places[unsold] = series.height + np.arange(len(unsold))
        return pl.concat([series, empty], how="diagonal"), places

    def _about_items(self, index: ItemIndex, found: Findings) -> pl.DataFrame:
        """Give each item its `price`, its standing, and the days that its records cover."""
        covered = pl.DataFrame(
            np.zeros((len(index), 3), np.int64), ["first", "start", "stop"], orient="row"
        )
        if self._receipts:
            covered = self._receipts.coverage(index, found)
            # An item's first receipt may be days after the file's, and it is known before then.
            (items,), first = np.nonzero(covered["first"].to_numpy()), covered["first"].to_numpy()
            kind, nothing = np.full(len(items), RECEIPT), np.zeros(len(items))
            index.events.append(ItemEvents(items, kind, first[items], nothing, nothing + NO_DAY))
        price = index.traits.get_column("price", default=pl.repeat(np.nan, len(index), eager=True))
        is_ordered = np.zeros(len(index), np.bool_)
        for events in index.events:
            is_ordered[events.item[events.kind == ORDER]] = True
        logged = pl.DataFrame(
            np.zeros((len(index), 2), np.int64), ["waste_from", "waste_until"], orient="row"
        )
        logged = self._waste.coverage(index, found) if self._waste else logged
        return covered.hstack(logged).with_columns(
            delivered_from=np.minimum(covered["first"].to_numpy(), self._ordered_from * is_ordered),
            price=price.cast(pl.Float64).replace(0, np.nan),
            is_discontinued=pl.Series(index.standing == DISCONTINUED).cast(pl.UInt8),
        )

    def _chunks(self, series: pl.DataFrame) -> Iterator[slice]:
        """Cut the series into runs of whole products, and one run at least."""
        size = _DAYS_AT_ONCE // table_days(self.settings.replayed_days)
        ends = series["sku"].rle().struct.field("len").cum_sum().to_numpy()
        ends = np.unique(ends[np.searchsorted(ends, np.arange(size, series.height, size))])
        edges = [0, *ends[ends < series.height].tolist(), series.height]
        return map(slice, edges, edges[1:])

    def _to_play(self, records: Records, items: pl.DataFrame) -> Records:
        """Keep the events that can be held to the stock and the sales. Without those, none can."""
        events, offsets = records.events, records.events.offsets
        has_sales = items["sales_until"] >= -1 - HOLIDAY_DAYS
        firsts = (items["sales_from"] * has_sales).to_numpy()
        if not self._has_stock:
            return records._replace(events=events._replace(offsets=np.zeros_like(offsets)))
        if (firsts <= -self.settings.replayed_days).all():
            return records
        kind, day, quantity, other = (x[offsets[0] : offsets[-1]] for x in events[1:])
        first = np.repeat(firsts, np.diff(offsets))
        # An earlier receipt becomes one of nothing on the first day, from which the replay starts.
        # Any other becomes a forecast, which the replay passes over.
        is_early = day < first
        kind = np.where(is_early & (kind != RECEIPT), np.uint8(FORECAST), kind)
        day, quantity = np.maximum(day, first).astype(day.dtype), quantity * ~is_early
        other = np.where(is_early, np.float32(np.nan), other)
        return records._replace(
            events=Events._make([offsets - offsets[0], kind, day, quantity, other])
        )

    def _score(self, series: pl.DataFrame, records: Records, items: pl.DataFrame) -> pl.DataFrame:
        count, days = series.height, table_days(self.settings.replayed_days)
        series = series.with_columns(pl.col("store_number").clip(0))
        replaying = new_replaying(count, self.settings.replayed_days, looks_back=True)
        played = self._to_play(records, items)
        learned = self.forecaster.learn(series, learning.Wanted(), None, (played, replaying))

        about = {column.name: np.array(column) for column in items}
        subjects = Subjects(
            np.array(learned["replayed_days"]),
            about["is_discontinued"],
            about["start"],
            about["stop"],
            about["delivered_from"],
            self._waste.sign if self._waste else 1.0,
        )
        is_net = "revenue" in self.table.headers
        tills = Tills(as_arrays(series), is_net, about["price"], self.period.stop - days + 1)
        weeks, chain = self.period.week_of_each_day(), self.forecaster.chain_of(series)
        kinds = (np.uint8 if name in _CODES else np.float64 for name in Scores._fields[1:])
        weekly = np.zeros((count, weeks[-1] + 1, len(WEEKLY)))
        scores = Scores._make([weekly, *(np.zeros(count, kind) for kind in kinds)])
        scratch = Scratch(allocate(ScoredDay, days), allocate(CalendarDay, days), np.zeros(days))
        score_series(tills, chain, records, replaying.tables, subjects, weeks, scratch, scores)
        figures = scores._asdict() | {
            "weekly": weekly.reshape(count, weekly.shape[1] * len(WEEKLY))
        }
        return pl.DataFrame(figures).with_columns(
            *learned.select("replayed_days", "repeated_days"),
            *items.select("sales_from", "sales_until", "waste_from", "waste_until"),
            # With its last receipts missing, a store would seem to have sold goods from nowhere.
            delivered_from=about["delivered_from"] * (about["stop"] >= -HOLIDAY_DAYS),
            has_receipts=about["first"] < 0,
        )

    def apply(self, batch: Batch) -> None:
        """Doubt what a night would of the lines. A sale that is only unusual counts as sold."""
        keys, scored = item_keys(batch).select(self._names), self.of(batch)
        learned = scored.select(
            "repeated_days",
            unusual_days=0,
            has_stickers=False,
            unusual_day=pl.col("impossible_day").cast(pl.Int64) + self.timeline.days,
            unusual_sale="impossible_sale",
            impossible=pl.col("impossible_day") < 0,
        )
        batch.findings.update(learning.findings_of(keys, learned, self.timeline, self.name))
        if "store" in self._names:
            absent = np.flatnonzero(
                self._is_absent(keys) & ~(batch.skipped | batch.may_be_unmatched)
            )
            batch.report(STORE_WITHOUT_SALES, self.name, "", absent, keys["store"][absent])
            empty = np.flatnonzero(keys["store"].is_null())
            batch.faults.add(empty, "store is empty: every row needs one, or none")


def _part(records: Records, chunk: slice) -> Records:
    events = records.events._replace(offsets=records.events.offsets[chunk.start : chunk.stop + 1])
    by_series = {name: getattr(records, name)[chunk] for name in Records._fields[1:-2]}
    return records._replace(events=events, **by_series)
