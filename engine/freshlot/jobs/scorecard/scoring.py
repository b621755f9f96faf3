"""The sales, as the feed that scores each item once its other records have been matched."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings
from freshlot.inputs.feeds import sales
from freshlot.inputs.history import learning
from freshlot.inputs.history.series import as_arrays, flat
from freshlot.inputs.items import DISCONTINUED, ItemEvents, ItemIndex, item_keys
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.matching import match_series
from freshlot.inputs.records import likely
from freshlot.inputs.records.events import NO_DAY
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.scorecard.records import ScoredReceipts, ScoredWaste
from freshlot.kernels.calendar.entries import CalendarDay
from freshlot.kernels.demand.sell_outs import new_replaying
from freshlot.kernels.numerics.lanes import Ints, allocate
from freshlot.kernels.scoring.days import ScoredDay
from freshlot.kernels.scoring.kernel import WEEKLY, Scores, Scratch, Subjects, score_series
from freshlot.kernels.scoring.takings import Tills
from freshlot.kernels.stock.days import ORDER, RECEIPT, table_days
from freshlot.kernels.stock.kernel import Records
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

# Only here is a line's money known by its other names, so that a night reads its sales as before.
_REVENUE = replace(sales.LAYOUT.columns["revenue"], section="scorecard.revenue")
LAYOUT = replace(sales.LAYOUT, columns=sales.LAYOUT.columns | {"revenue": _REVENUE})

_DAYS_AT_ONCE = 2**18  # of all the series that are played again together: about 30 MB
_CODES = ("empty_cause", "waste_cause")
_TOTALLED = ("is_tested", "missing", "expected_missing", "ordered", "received")


class ScoredSales(sales.Sales):
    """Gives an item's leading row its `Scores`, and the days from which each figure is known."""

    reads_money, counts_replaced = True, False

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
        self.sales_lines = self.sales_lines._replace(has_money=has_money)

    def match(
        self, index: ItemIndex, lines: Sequence[Any], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        series = self.series(lines[0])
        rows, _ = match_series(index, series.select(self._names))
        self.doubt_unmatched(series, rows, found)
        series, places = self._with_unsold(series, index, rows[index.leading_rows])
        items = self._about_items(index)
        # A series that is no item's has the last row, of nothing.
        owners = np.full(series.height, len(index))
        owners[places[places >= 0]] = np.flatnonzero(places >= 0)
        items = pl.concat([items, items.clear(1)])[owners].fill_null(0)
        records = self.records(index, places[index.numbers], series.height)[0]
        chunks = self._chunks(series)
        scored = pl.concat(self._score(series[c], _part(records, c), items[c]) for c in chunks)
        scored = scored.hstack(self._trading_days()[series["store_number"].to_numpy()])
        by_row = np.full(len(index.numbers), -1)
        by_row[index.leading_rows] = places
        scored = scored[pl.Series(by_row).replace(-1, None).cast(pl.UInt32)]
        # In whole thousandths, so that the sums do not depend on the buckets.
        return scored, {name: (scored[name] * 1000).round().sum() for name in _TOTALLED}

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        self.totals = {name: sum(fact[name] for fact in facts) / 1000 for name in _TOTALLED}

    def _trading_days(self) -> pl.DataFrame:
        """Give each store's first and last day, from tonight. A last row, of 0, is for no store."""
        timeline = self.timeline
        days = timeline.opening - timeline.days, -1 - timeline.shut[:, ::-1].argmin(axis=1)
        return pl.DataFrame(
            [np.append(day, 0) for day in days], ["sales_from", "sales_until"], orient="col"
        )

    def _with_unsold(
        self, series: pl.DataFrame, index: ItemIndex, places: Ints
    ) -> tuple[pl.DataFrame, Ints]:
        """Give an empty series to each item that has none, as it may yet have been thrown away."""
        is_whole = index.items[index.leading_rows] >= 0
        keys = index.keys[unsold := np.flatnonzero((places < 0) & is_whole)]
        stores, numbers = self.span.stores, np.zeros(len(unsold), np.int64)
        if "store" in self._names:
            numbers = KeyIndex([codes.folded(stores)]).find_rows([codes.folded(keys["store"])])
        empty = keys.select("sku").with_columns(
            *(pl.lit([], kind).alias(n) for n, kind in series.schema.items() if kind == pl.List),
            store=stores.gather(numbers.clip(0)),
            store_number=pl.Series(numbers).cast(series.schema["store_number"]),
        )
        places = places.copy()
        places[unsold] = series.height + np.arange(len(unsold))
        return pl.concat([series, empty], how="diagonal"), places

    def _about_items(self, index: ItemIndex) -> pl.DataFrame:
        """Give each item its `price`, its standing, and the days that its records cover."""
        covered = pl.DataFrame(np.zeros((len(index), 3), np.int64), ["first", "start", "stop"])
        if self._receipts:
            covered = self._receipts.coverage(index)
            # An item's first receipt may be days after the file's, and it is known before then.
            (items,), first = np.nonzero(covered["first"].to_numpy()), covered["first"].to_numpy()
            kind, nothing = np.full(len(items), RECEIPT), np.zeros(len(items))
            index.events.append(ItemEvents(items, kind, first[items], nothing, nothing + NO_DAY))
        price = index.traits.get_column("price", default=pl.repeat(np.nan, len(index), eager=True))
        is_ordered = np.zeros(len(index), np.bool_)
        for events in index.events:
            is_ordered[events.item[events.kind == ORDER]] = True
        return covered.with_columns(
            delivered_from=np.minimum(covered["first"].to_numpy(), self._ordered_from * is_ordered),
            waste_from=self._waste.first_days(index) if self._waste else 0,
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

    def _score(self, series: pl.DataFrame, records: Records, items: pl.DataFrame) -> pl.DataFrame:
        count, days = series.height, table_days(self.settings.replayed_days)
        series = series.with_columns(pl.col("store_number").clip(0))
        replaying = new_replaying(count, self.settings.replayed_days, looks_back=True)
        no_events = records.events._replace(offsets=np.zeros(count + 1, np.int64))
        played = records if self._has_stock else records._replace(events=no_events)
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
        is_net, money = "revenue" in self.table.headers, flat(series, "money", np.float64)
        tills = Tills(as_arrays(series), money, is_net, about["price"], self.period.stop - days + 1)
        weeks, chain = self.period.week_of_each_day(), self.forecaster.chain_of(series)
        kinds = (np.uint8 if name in _CODES else np.float64 for name in Scores._fields[1:])
        weekly = np.zeros((count, weeks[-1] + 1, len(WEEKLY)))
        scores = Scores._make([weekly, *(np.zeros(count, kind) for kind in kinds)])
        scratch = Scratch(
            allocate(ScoredDay, days), allocate(CalendarDay, days), np.zeros(days, np.int64)
        )
        score_series(tills, chain, records, replaying.tables, subjects, weeks, scratch, scores)
        figures = scores._asdict() | {
            "weekly": weekly.reshape(count, weekly.shape[1] * len(WEEKLY))
        }
        return pl.DataFrame(figures).with_columns(
            *learned.select("replayed_days", "repeated_days"),
            *items.select("delivered_from", "waste_from"),
            has_receipts=about["first"] < 0,
        )

    def apply(self, batch: Batch) -> None:
        """Doubt what a night would of the lines. A sale that is only unusual counts as sold."""
        keys, scored = item_keys(batch).select(self._names), self.of(batch)
        learned = scored.select(
            "repeated_days",
            unusual_days=0,
            unusual_day=pl.col("impossible_day").cast(pl.Int64) + self.timeline.days,
            unusual_sale="impossible_sale",
            impossible=pl.col("impossible_day") < 0,
        )
        batch.findings.update(learning.findings_of(keys, learned, self.timeline, self.name))
        if "store" in self._names:
            absent = np.flatnonzero(self._is_absent(keys) & ~batch.skipped)
            batch.report(sales.STORE_WITHOUT_SALES, self.name, "", absent, keys["store"][absent])
            empty = np.flatnonzero(keys["store"].is_null())
            batch.faults.add(empty, "store is empty: every row needs one, or none")


def _part(records: Records, chunk: slice) -> Records:
    events = records.events._replace(offsets=records.events.offsets[chunk.start : chunk.stop + 1])
    by_series = {name: getattr(records, name)[chunk] for name in Records._fields[1:-2]}
    return records._replace(events=events, **by_series)
