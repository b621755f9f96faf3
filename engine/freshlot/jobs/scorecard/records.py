"""A night's stock, receipts and write-offs, read for a scorecard, which holds nothing back."""

from collections import Counter
from typing import ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.feed import Folds, LineTotals
from freshlot.inputs.feeds.receipts import MANY_LINES, Receipts, lines_by_day, stopped_stores
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.feeds.waste import WriteOffs
from freshlot.inputs.history.mending import store_days
from freshlot.inputs.items import NO_STORE, ItemIndex, item_keys, store_names
from freshlot.inputs.records.events import Record
from freshlot.jobs.report.scorecards.period import HOLIDAY_DAYS
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.spelling import codes

_NOT_ESTIMATED = doubt(
    "store-not-estimated",
    "{file} has no row for most or all of the items of {detail} store(s), so the losses of their "
    "{rows:,} item(s) are not estimated: {examples}.",
    "If the shelves really are empty, add {allow}.",
    allow=Advice("allow_missing_stock", True),
)
_RECORD_STOPS = doubt(
    "record-stops",
    "{file} stops early for {rows:,} item(s), so their later losses are not all known. Its last "
    "lines are of {examples}.",
    "Export it again. If it is up to date, add {ignore_rule}.",
)
_MOST_DAYS, _QUIET_DAYS = 0.7, 7  # a log with lines on that share of its days has no such gap


class ScoredStock(Stock):
    def fail_stores(self, failed: set[str], items: Counter[str], missing: Counter[str]) -> None:
        self.failed_stores, detail = sorted(failed), f"{len(failed):,}"
        for store in failed:
            self.found.add(_NOT_ESTIMATED.found(self.name, "", items[store], store, detail))

    def apply(self, batch: Batch) -> None:
        """Reject nothing, as an item's sales and write-offs stand without its stock."""

    def is_unknown(self, batch: Batch) -> NDArray[np.bool_]:
        """Whether each row's stock could not be read, or is of a store whose export failed."""
        store = item_keys(batch).get_column("store", default=pl.Series([""]))
        has_failed = store.is_in(self.failed_stores).fill_null(False).to_numpy()
        return np.asarray(self.of(batch)["rule"].is_not_null().to_numpy() | has_failed)


class ScoredReceipts(Receipts):
    def merge_totals(self, totals: LineTotals) -> None:
        """Find each store's `first` day, and the days on which a missing line did not come."""
        day, days = pl.col("day"), totals["days"]
        is_busy = pl.col("len").sort_by(day).first() >= MANY_LINES
        has_stopped = pl.col("store").is_in(stopped_stores(days).implode()).first()
        self._stores = days.group_by("store").agg(
            first=day.min(),
            start=pl.when(is_busy).then(day.min()).otherwise(-self.settings.replayed_days),
            stop=pl.when(has_stopped).then(day.max() + 1).otherwise(0),
        )

    def coverage(self, index: ItemIndex, found: Findings) -> pl.DataFrame:
        """Give each item its store's `first`, `start` and `stop`, or 0 if that has no line."""
        days = _by_item(self._stores, index).fill_null(0).cast(pl.Int64)
        _doubt_stops(self, index, days["stop"] < -HOLIDAY_DAYS, days["stop"] - 1, found)
        return days


class ScoredWaste(WriteOffs):
    folds: ClassVar[Folds] = {**Receipts.folds, "signs": pl.DataFrame.sum}

    def add_up(self, lines: KeyedLines) -> LineTotals:
        signs = np.sign(lines.figures["quantity"]).sum(dtype=np.int64)
        return {"days": lines_by_day(lines), "signs": pl.DataFrame({"signs": [int(signs)]})}

    def merge_totals(self, totals: LineTotals) -> None:
        """Find when the log begins. A store with many lines shows its own beginning, and end."""
        self.sign = -1.0 if totals["signs"].item() < 0 else 1.0
        """A ledger has its write-offs below 0. A line of the other sign takes one back."""
        day, days, last = pl.col("day"), totals["days"], pl.col("last")
        extent = {"first": day.min(), "last": day.max(), "days": day.n_unique()}
        stores, chain = days.group_by("store").agg(**extent), days.select(**extent)
        is_busy = pl.col("days") >= (_MOST_DAYS * (last - pl.col("first") + 1)).clip(_QUIET_DAYS)
        has_stopped = is_busy & (last < -_QUIET_DAYS)
        self._first = chain["first"].item() or -self.settings.replayed_days
        self._stop = chain.select(pl.when(has_stopped).then(last).otherwise(0)).item()
        self._stores = stores.select(
            "store",
            waste_from=pl.when(is_busy).then("first"),
            waste_until=pl.when(has_stopped).then(last),
        )

    def coverage(self, index: ItemIndex, found: Findings) -> pl.DataFrame:
        """Give each item the first day of its log, and the last if that has stopped; or else 0."""
        days = _by_item(self._stores, index).cast(pl.Int64)
        first = pl.col("waste_from").fill_null(self._first) * int(self.is_dated)
        days = days.select(first, pl.col("waste_until").fill_null(self._stop))
        _doubt_stops(self, index, days["waste_until"] < 0, days["waste_until"], found)
        return days


def _doubt_stops(
    record: Record, index: ItemIndex, has_stopped: pl.Series, last: pl.Series, found: Findings
) -> None:
    if has_stopped.any():
        stores = store_names(index).replace("", NO_STORE)
        days = pl.DataFrame({"store": stores, "day": last + record.today}).filter(has_stopped)
        found.add(finding_of(_RECORD_STOPS, record.name, "", store_days(days)))


def _by_item(by_store: pl.DataFrame, index: ItemIndex) -> pl.DataFrame:
    stores = codes.folded(store_names(index))
    if len(by_store) == 1 and ("store" not in index.names or not by_store["store"][0]):
        stores = by_store["store"].new_from_index(0, len(index))
    return (
        stores.to_frame("store")
        .join(by_store, "store", "left", maintain_order="left")
        .drop("store")
    )
