"""The audit as a feed: it counts each store's symptoms, then marks, mends or holds its items."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from polars import col

from freshlot.findings import review
from freshlot.findings.rules import Findings, doubt, held, note
from freshlot.inputs.audit import books, dispatch, remembered, symptoms
from freshlot.inputs.audit.remembered import TERMS, WEEK
from freshlot.inputs.audit.symptoms import VERDICTS
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, ItemFeed
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.items import (
    DISCONTINUED,
    ItemIndex,
    described,
    item_keys,
    shown_stores,
    store_names,
)
from freshlot.inputs.lines import LinesTable, values_or_nan
from freshlot.inputs.meanings import shapes
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch, finding_of

_STOCK_OFF = doubt(
    "stock-does-not-add-up",
    "{file}: in {examples}, {detail}.",
    "Export it again. If it is right, add {ignore_rule}.",
    review.STOCK_OFF,
)
_SALES_CHANGED = held(
    "sales-changed",
    "{file}: the past sales of {examples} are far from what an earlier night was told, so the "
    "items that differ are held back.",
    "Export them again. If they are right now, add {ignore_rule} for a night.",
)
_CHANGED = note(
    "far-from-last-night",
    "{file}: the {column} of {rows:,} item(s), such as {example}, is far from the last night's.",
    review=review.CHANGED,
)

_OF_ANY_STOCK = ("store", "sku", "quantity", "unit")  # any other column may tell two lots apart
_OTHER_FIGURE = 1.9  # times: a cost may move a long way overnight, but it seldom doubles


class Audit(ItemFeed):
    """It comes after the stock and the sales. Its table, if any, is the journal's last nights."""

    is_matched_late = True

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        self.title, self._stores = "audit", pl.DataFrame()
        self._on_delivery = pl.Series(dtype=pl.Int64)

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        stock = feeds.get(Stock)
        assert stock
        self._stock, self._sales, self._feeds = stock, feeds.get(Sales), feeds
        self._catalogue_name, self._ignored = catalogue.name, catalogue.caution.ignored
        # With no sales, nothing tells a missing row from an item that a store has never had.
        knows_range = bool(self._sales) or not catalogue.item_list
        self._minds_missing_rows = knows_range and not self.settings.allow_missing_stock
        (table,) = stock.tables
        others = [h for h in table.source.schema if h not in map(table.headers.get, _OF_ANY_STOCK)]
        self._has_lots = table.has_files or not all(map(shapes.names_the_item, others))
        self._knows_deliveries = any(feed.has_deliveries for feed in feeds.by_item)

    def meet_items(self, catalogue: Catalogue) -> None:
        self._warehouses = catalogue.warehouses

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        assert self.settings.today is not None
        return remembered.lines_of(batch, self.settings.today)

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        last = {name: x[:-1] for name, x in remembered.latest(index, lines).items()}
        sold, unknown, balance = index.sold, np.full(len(index), np.nan), None
        if sold is not None and any(feed.has_past for feed in self._feeds.by_item):
            balance = books.balance(index, sold, self._knows_deliveries)
        now = unknown if sold is None else remembered.settled_week(sold, last["age"])
        items = symptoms.of_items(
            index, balance, now, last[WEEK], self._minds_missing_rows, self._has_lots
        )
        counts = items.with_columns(store_names(index)).filter(index.standing > DISCONTINUED)
        figures: dict[str, np.ndarray] = {
            name: last[name] for name in (WEEK, *TERMS) if self.tables
        }
        figures |= {} if sold is None else {"week": remembered.settled_week(sold)}
        figures |= {"expected": balance.expected} if balance else {}
        votes: dict[str, list[int]] = {}
        if self._sales and "warehouse" in index.traits:
            is_stored = self._sales.in_warehouse(index)
            votes, figures["leaving"] = (
                dispatch.votes(index, is_stored),
                dispatch.leaving(index, is_stored),
            )
        shown = items.select(name for name in symptoms.BY_ROW if name in items)
        by_item = shown.with_columns(pl.Series(n, x, pl.Float32) for n, x in figures.items())
        by_store = counts.group_by("store").sum().to_dict(as_series=False)
        return by_item[index.numbers], {"stores": by_store, "votes": votes}

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        votes = [pl.DataFrame(fact["votes"]) for fact in facts if fact["votes"].get("days")]
        if self._warehouses and votes:
            self._on_delivery = dispatch.on_delivery(pl.concat(votes))
            if len(names := self._warehouses.names[self._on_delivery]):
                self.found.add(finding_of(dispatch.BOOKED_ON_DELIVERY, self._stock.name, "", names))
        if not (counts := [pl.DataFrame(f["stores"]) for f in facts if f["stores"]["store"]]):
            return
        stores = symptoms.judge_stores(pl.concat(counts).group_by("store").sum())
        stores = stores.filter(~col("store").is_in(self._stock.failed_stores)).with_columns(
            verdict=pl.when(_STOCK_OFF.name not in self._ignored).then("verdict"),
            has_changed=col("has_changed") & (_SALES_CHANGED.name not in self._ignored),
        )
        self._stores = stores.filter(
            col("verdict").is_not_null() | pl.any_horizontal(col(pl.Boolean))
        )
        for name, verdict in VERDICTS.items():
            if len(odd := stores.filter(verdict=name)["store"]):
                self.found.add(
                    finding_of(_STOCK_OFF, self._stock.name, "", shown_stores(odd), verdict.text)
                )
        if self._sales and len(odd := stores.filter("has_changed")["store"]):
            self.found.add(finding_of(_SALES_CHANGED, self._sales.name, "", shown_stores(odd)))

    def apply(self, batch: Batch) -> None:
        if self._stores.height:
            self._apply_verdicts(batch)
        if self.tables:
            self._report_changes(batch)

    def _apply_verdicts(self, batch: Batch) -> None:
        rows, keys = self.of(batch), item_keys(batch)
        absent = (pl.lit(False).alias(name) for name in symptoms.BY_ROW if name not in rows)
        store = keys["store"].fill_null("") if "store" in keys else pl.lit("")
        rows = rows.with_columns(*absent, store=store, any=True)
        rows = rows.join(self._stores, "store", "left", maintain_order="left")

        def any_of(*tests: pl.Expr) -> np.ndarray:
            return rows.select(pl.any_horizontal(tests).fill_null(False)).to_series().to_numpy()

        touched = {n: (col("verdict") == n) & col(verdict.about) for n, verdict in VERDICTS.items()}
        unusual = (col(f"marks_{name}") & col(name) for name in ("off", "lost"))
        batch.review[any_of(*touched.values(), *unusual)] |= review.STOCK_OFF
        is_mended = any_of(*(touched[name] for name in VERDICTS if VERDICTS[name].is_mended))
        mended = np.where(is_mended, self.figure(batch, "expected"), np.nan)
        batch.matched[self.title] = self.of(batch).with_columns(mended=mended)
        batch.review[any_of(col("has_changed"))] |= review.CHANGED
        is_held = any_of(col("has_changed") & col("changed")) & ~batch.skipped
        batch.faults.add(
            np.flatnonzero(is_held), "its past sales are not those of an earlier night"
        )

    def _report_changes(self, batch: Batch) -> None:
        sales = self._sales.name if self._sales else ""
        changes = {(sales, "past week"): self.of(batch)["changed"].to_numpy()}
        for name in TERMS:
            figures = values_or_nan(batch, name), self.figure(batch, name)
            least = np.minimum(*figures)
            changes[self._catalogue_name, name] = (
                np.maximum(*figures) / _OTHER_FIGURE >= least
            ) & (least > 0)
        is_ordered = ~(batch.skipped | batch.faults.rejected | self._stock.outranked(batch))
        for (file, name), has_changed in changes.items():
            if len(rows := np.flatnonzero(has_changed & is_ordered)):
                batch.report(_CHANGED, file, name, rows, described(item_keys(batch)[rows]))

    def leaving(self, batch: Batch) -> Floats:
        """Give the units that a warehouse's book still has, and its stores are about to get."""
        if not (self._warehouses and len(self._on_delivery)):
            return np.zeros(batch.given.height)
        waits = np.isin(self._warehouses.numbers(batch.labels["store"]), self._on_delivery)
        return np.where(waits, np.nan_to_num(self.figure(batch, "leaving")), 0.0)

    def figure(self, batch: Batch, name: str) -> Floats:
        """Give each row's `mended` stock, its settled `week`, or a remembered figure."""
        unknown = pl.repeat(np.nan, batch.given.height, eager=True)
        return self.of(batch).get_column(name, default=unknown).cast(pl.Float64).to_numpy()
