"""A night's stock, receipts and write-offs, read for a scorecard, which holds nothing back."""

from collections import Counter
from typing import ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.findings.rules import doubt
from freshlot.inputs.feed import Folds, LineTotals
from freshlot.inputs.feeds.receipts import MANY_LINES, Receipts, stopped_stores
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.feeds.waste import WriteOffs
from freshlot.inputs.items import ItemIndex, item_keys, store_names
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

_NOT_ESTIMATED = doubt(
    "store-not-estimated",
    "{file} has no row for most or all of the items of {detail} store(s), so the losses of their "
    "{rows:,} item(s) are not estimated: {examples}.",
    "If the shelves really are empty, add {allow}.",
    allow=Advice("allow_missing_stock", True),
)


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

    def coverage(self, index: ItemIndex) -> pl.DataFrame:
        """Give each item its store's `first`, `start` and `stop`, or 0 if that has no line."""
        stores = codes.folded(store_names(index))
        if len(self._stores) == 1 and ("store" not in index.names or not self._stores["store"][0]):
            stores = self._stores["store"].new_from_index(0, len(index))
        by_item = stores.to_frame("store").join(
            self._stores, "store", "left", maintain_order="left"
        )
        return by_item.drop("store").fill_null(0).cast(pl.Int64)


class ScoredWaste(WriteOffs):
    folds: ClassVar[Folds] = {"signs": pl.DataFrame.sum, "first": pl.DataFrame.min}

    def add_up(self, lines: KeyedLines) -> LineTotals:
        signs, days = np.sign(lines.figures["quantity"]), lines.figures["day"]
        sums = {"signs": signs.sum(dtype=np.int64), "first": days.min(initial=0)}
        return {name: pl.DataFrame({name: [int(total)]}) for name, total in sums.items()}

    def merge_totals(self, totals: LineTotals) -> None:
        self.sign = -1.0 if totals["signs"].item() < 0 else 1.0
        """A ledger has its write-offs below 0. A line of the other sign takes one back."""
        self.first: int = totals["first"].item() or -self.settings.replayed_days
        """The day of its first line, from tonight."""
