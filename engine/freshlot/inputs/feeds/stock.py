"""`--stock`: tonight's count, a line for each lot."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.columns import shared
from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.dates import date_of, day_number
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Findings, doubt, held, note
from freshlot.findings.telling import quoted
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.counts import Counts
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, Folds, LineTotals
from freshlot.inputs.history.history import History
from freshlot.inputs.items import DISCONTINUED, ItemEvents, ItemIndex, item_keys, standings
from freshlot.inputs.ledger import Judging, Uncopied
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.records.events import NO_DAY, as_days
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.stock.days import BOOK
from freshlot.storage.dated import dates_in
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading import headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

LAYOUT = lines_layout(
    "stock",
    ("quantity",),
    count_column("quantity", "Units in the lot", bounds=ANY),
    shared.EXPIRY,
    date_column("received_date", "The day on which the lot arrived"),
    shared.STATUS,
    shared.UNIT,
    shared.UNIT_SIZE,
    count_column(
        "reserved", "Units of it that are set aside, and so come off", bounds=ANY, lenient=True
    ),
    date_column("count_date", "The day that the figure is for", lenient=True),
    date_column(
        "last_counted", "The day on which a person last counted it, at closing time", lenient=True
    ),
    wide=("store",),
    by_file=True,
    input="stock",
)

_RESERVED = note("reserved", "{file}: {column} was taken off the quantity on {rows:,} row(s).")
_NEGATIVE = note(
    "negative-stock",
    "{file}: {rows:,} line(s) are below 0, such as {example}, and were taken off the oldest lots.",
)
_NAMED_OTHERWISE = doubt(
    "count-of-another-day",
    "{file} has a date in its name that is neither {example} nor the day before. It was taken as "
    "tonight's stock.",
    "Give tonight's count. If this is it, add {ignore_rule}.",
)
_FAILED_STORES = held(
    "store-without-stock",
    "{file} has no row for most or all of the items of {detail} store(s), whose {rows:,} item(s) "
    "are held back: {examples}.",
    "If the shelves really are empty, add {allow}.",
    allow=Advice("allow_missing_stock", True),
)
_FAILED_WAREHOUSE = held(
    "warehouse-without-stock",
    "{file} has no row for most or all of the {rows:,} item(s) of the warehouse {examples}, so "
    "they are held back there and in its stores.",
    "If it really is empty, add {allow}. If the catalogue's column warehouse means something "
    "else, add {unread}.",
    allow=Advice("allow_missing_stock", True),
    unread=Advice("ignore", "warehouse"),
)

HELD_BACK = "so the store is held back"
"""Ends the reason of each row of a store whose count has failed."""
_JUDGED_FROM = 20  # items. In a smaller store, most of them may well be sold out.
_NET_OF_RESERVED = {"available", "free", "unreserved"}


def units_in(table: LinesTable, batch: Batch) -> Floats:
    """Read each line's quantity, less what is reserved. A line that does not count has 0."""
    require_filled(batch, "quantity")
    quantity = batch.cells["quantity"].values
    is_net = _NET_OF_RESERVED.intersection(headers.words(table.headers["quantity"]))
    if "reserved" in batch.cells and not is_net:
        # Some ledgers write what is set aside as a number below 0.
        reserved = np.abs(np.nan_to_num(batch.cells["reserved"].values))
        table.report(batch, _RESERVED, batch.given[table.headers["reserved"]], reserved > 0)
        quantity = quantity - reserved
    return np.where(batch.skipped, 0.0, quantity)


class Stock(Uncopied):
    """Gives each row tonight's lots and its `last_counted`. Its earlier figures become events."""

    shows_range = has_events = True
    folds: ClassVar[Folds] = {**Uncopied.folds, "age": pl.DataFrame.max}
    alike_in = ("quantity", "day", "expiry", "age")

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        (table,) = tables
        for name in table.source.partitions:
            is_time = re.search("date|day|dt|time|snapshot", name.lower())
            if is_time and name not in table.headers.values():
                mapped = f"Add {Advice('map', name, 'count_date')}."
                raise FreshlotError(
                    f"{table.name} holds a count for more than one {name}. "
                    + (mapped if table.source.version else "Name one of its folders.")
                )
        files, nights = table.source.files, (self.today - 1, self.today)
        named = [match.date for match in dates_in(files[0].name)] if len(files) == 1 else []
        if named and not any(day_number(date) in nights for date in named):
            self.found.add(_NAMED_OTHERWISE.found(table.name, example=date_of(self.today)))
        self._counts = Counts(table, self.today, settings.replayed_days)
        self.failed_stores: list[str] = []

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        super().prepare(catalogue, feeds)
        self._knows_demand = any(feed.gives_demand for feed in feeds)
        self._sales = next((feed for feed in feeds if isinstance(feed, History)), None)

    def meet_items(self, catalogue: Catalogue) -> None:
        # With no sales, nothing tells a failed count from items that a store has never had.
        self._ranges = catalogue.ranges if self._knows_demand else None
        self._warehouses, self._new_stores = catalogue.warehouses, catalogue.likes.new

    def _is_unopened(self, stores: pl.Series) -> pl.Series:
        """Find the stores that are named as new, and have yet to sell anything."""
        unopened = self._new_stores
        if self._sales:
            unopened = unopened.filter(
                ~unopened.is_in(codes.folded(self._sales.span.stores).implode())
            )
        return codes.folded(stores).is_in(unopened.implode()).fill_null(False)

    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Read each lot. One that does not count stays as 0, to show that its item was counted."""
        quantity = units_in(table, batch)
        received, expiry = (values_or_nan(batch, name) for name in ("received_date", "expiry_date"))
        return quantity, received - self.today, expiry - self.today

    def details(self, table: LinesTable, batch: Batch) -> list[pl.Series]:
        details = self._counts.details(batch)
        if "last_counted" in batch.cells:
            days = as_days(batch.cells["last_counted"].values - self.today)
            details.append(pl.Series("last_counted", days))
        return details

    def add_up(self, lines: KeyedLines) -> LineTotals:
        ages = pl.DataFrame({"age": lines.figures.get("age", [0])}, {"age": pl.Int32})
        if (past := (ages["age"] > 1).fill_null(False)).any():
            lines = lines.take(np.flatnonzero(~past))
        return super().add_up(lines) | {"age": ages.max()}

    def merge_totals(self, totals: LineTotals) -> None:
        super().merge_totals(totals)
        self.has_past = (totals["age"].item() or 0) > 1

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        given = self._counts.without_earlier(index, self.without_copies(lines[0], found), found)
        rows, facts = super().match(index, [given], found)
        last = np.append(index.traits["last_counted"].to_numpy(), NO_DAY)[index.items]
        return rows.with_columns(last_counted=pl.Series(last).replace(NO_DAY, None)), facts

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        quantity = pl.col("quantity")
        if "age" in lines.columns:
            lines = self._counts.latest(lines, judging)
        shown = quantity.cast(pl.String).str.strip_suffix(".0")
        judging.report(_NEGATIVE, "", lines.filter(quantity < 0), shown)
        _enter(judging.index, lines)
        return lines

    def coverage(self, judging: Judging, has_lines: np.ndarray) -> list[Facts]:
        index = judging.index
        items = index.keys.with_columns(covered=has_lines).filter(index.standing > DISCONTINUED)
        if self._ranges:
            items = items.filter(self._ranges.carries(items))
        store = pl.col("store") if "store" in index.names else pl.lit("").alias("store")
        if len(self._new_stores):
            items = items.filter(~self._is_unopened(items["store"]))
        by_store = items.drop_nulls().group_by(store).agg(pl.sum("covered"), items=pl.len())
        return by_store.filter(pl.col("items") > 0).to_dicts()

    def judge(self, coverage: list[Facts]) -> None:
        """Find the stores whose export failed."""
        if self.settings.allow_missing_stock:
            return
        items, missing = Counter[str](), Counter[str]()
        for entry in coverage:
            items[entry["store"]] += entry["items"]
            missing[entry["store"]] += entry["items"] - entry["covered"]
        failed = {
            store
            for store, size in items.items()
            if missing[store] == size or (size >= _JUDGED_FROM and 2 * missing[store] > size)
        }
        balance = [2 * missing[store] - items[store] for store in items if store not in failed]
        are_all = not balance or (sum(balance) > 0 and 2 * missing.total() > items.total())
        self.fail_stores(set(items) if are_all else failed, items, missing)

    def fail_stores(self, failed: set[str], items: Counter[str], missing: Counter[str]) -> None:
        """Hold back these stores. If that is all of them, stop."""
        if items and len(failed) == len(items):
            raise FreshlotError(
                f"{self.name} has no row for {missing.total():,} of {items.total():,} items, so "
                "the feed has probably failed. If the shelves really are empty, add "
                f"{Advice('allow_missing_stock', True)}.{quoted(self.found)}"
            )
        self.failed_stores, detail = sorted(failed), f"{len(failed):,}"
        for store in failed:
            is_stored = self._warehouses and self._warehouses.numbers(pl.Series([store]))[0] >= 0
            rule = _FAILED_WAREHOUSE if is_stored else _FAILED_STORES
            self.found.add(rule.found(self.name, "", items[store], store, detail))

    def apply(self, batch: Batch) -> None:
        """Reject failed stores' rows and repeated items, as stock can count for one row only."""
        faults, listings = batch.faults, self.of(batch)["listings"].to_numpy()
        faults.add(np.flatnonzero(listings == 0), "store is empty: every row needs one, or none")
        is_wanted = ~(self.outranked(batch) | batch.skipped)
        faults.add(
            np.flatnonzero((listings > 1) & is_wanted),
            "sku is listed more than once for its store, and would be ordered twice: "
            "mark one row as preferred",
        )
        if self.failed_stores:
            stores = item_keys(batch)["store"]
            rows = np.flatnonzero(stores.is_in(self.failed_stores).fill_null(False))
            rule = f"{self.name} has too few rows for its store, {HELD_BACK}"
            faults.add(rows, rule, "store " + stores.gather(rows) + f": {rule}")
        super().apply(batch)

    def outranked(self, batch: Batch) -> NDArray[np.bool_]:
        """The rows whose item is ordered on another row."""
        return np.asarray(standings(batch) < self.of(batch)["standing"].to_numpy())


def _enter(index: ItemIndex, lines: pl.DataFrame) -> None:
    """Enter tonight's figure of each item, and add to its traits what its lots show."""
    quantity, expiry, is_lot = pl.col("quantity"), pl.col("expiry"), pl.col("quantity") > 0
    last = pl.col("last_counted").max() if "last_counted" in lines else pl.lit(NO_DAY, pl.Int16)
    since_expiry = (-expiry - 1).clip(0).fill_null(0)
    items = lines.group_by("item").agg(
        quantity=(quantity * MILLIONTHS).round().sum() / MILLIONTHS,
        last_counted=last,
        lines=pl.len(),
        is_dated=(is_lot & (expiry.is_not_null() | pl.col("day").is_not_null())).any(),
        days_empty=pl.when(is_lot).then(since_expiry).min(),
    )
    every = pl.DataFrame({"item": np.arange(len(index), dtype=np.int32)})
    items = every.join(items.cast({"item": pl.Int32}), "item", "left", maintain_order="left")
    items = items.with_columns(
        quantity.fill_null(0), pl.col("last_counted").cast(pl.Int16).fill_null(NO_DAY)
    )
    index.traits = index.traits.hstack(items.drop("item"))
    item, units, other = (items[name].to_numpy() for name in ("item", "quantity", "last_counted"))
    index.events.append(
        ItemEvents(item, np.full(len(item), BOOK), np.zeros(len(item)), units, other)
    )


FEED = Stock
