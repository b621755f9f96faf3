"""One batch of a night's orders in, and the rows that bear on a delivery out."""

import datetime
import functools

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.terms import TERMS
from freshlot.dates import day_number
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, Findings, doubt
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.feeds.open_orders import OpenOrders
from freshlot.inputs.feeds.suppliers import Suppliers, plain_names
from freshlot.inputs.given import Inputs
from freshlot.inputs.items import described, item_keys
from freshlot.inputs.ledger import lines_of, rows_of
from freshlot.jobs.purchase_orders.transfers import OF_TRANSFERS, is_transfer
from freshlot.jobs.reorder.edits.amounts import Amounts, amounts_of
from freshlot.jobs.reorder.edits.reading import date_of_rows, figure_of, label_of, reopen
from freshlot.jobs.reorder.stored import reason_codes
from freshlot.jobs.report.rejected import read_rejected, rejected_beside
from freshlot.kernels.calendar.entries import closed_on
from freshlot.kernels.ordering import reasons
from freshlot.options.values import is_path
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Tally, Totals
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location
from freshlot.tables.reading import filler
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import show_numbers
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped

ORDERED, HELD, OPEN, PLACED = range(4)
"""A row's `role`: a line, one that is left out, an open order, or an item that has one."""
KEPT = "kept"
"""A record of the kept columns, whose names may be any."""

_EPOCH = 0  # open orders' days count from it, so that none is taken to have come
_ALL_DAYS = _EPOCH, day_number(datetime.date.max)

_CLOSED = doubt(
    "closed-day",
    "{file}: {rows:,} line(s) are due on a day when their store or supplier is closed, such as "
    "{example}. They stay as they are.",
    "Move them, or mend the calendar.",
)
_BROKEN_CASE = doubt(
    "broken-case",
    "{file}: {rows:,} line(s) are not in whole cases, such as {example}. They stay as they are.",
    "Change order_cases, and leave order_quantity alone.",
)
_INCOMPLETE = doubt(
    "orders-incomplete",
    "{file} lacks {rows:,} row(s) that reorder rejected{detail}, so no purchase order has them.",
    "See {example}.",
)
_NO_PACKS = doubt(
    "no-case-pack",
    "{file} has no case_pack, so a change to order_cases may go unseen.",
    "Change order_quantity too, or run reorder again.",
)


class LinesJob(CatalogueJob):
    def __init__(self, inputs: Inputs, date: datetime.date | None, hold_review: bool) -> None:
        feeds = inputs.open_feeds(FeedSettings(_EPOCH))
        catalogue, self.kept = reopen(inputs.catalogue, inputs.options, feeds.tables)
        super().__init__(catalogue, feeds)
        self._copied, self.has_warehouse = self.kept, "can_send" in catalogue.available
        self.kept = [*self._copied, *OF_TRANSFERS * self.has_warehouse]
        for feed in self.feeds:
            feed.prepare(self.catalogue, self.feeds)
        self.suppliers, self.found = self.feeds.get(Suppliers), Findings(inputs.found)
        self._calendar = self.feeds.get(Calendar)
        self._date, self._hold_review = date, hold_review
        if "case_pack" not in self.catalogue.available:
            self.found.add(_NO_PACKS.found(self.catalogue.name))
        if is_path(inputs.catalogue) and (beside := rejected_beside(locate(inputs.catalogue))):
            self._doubt_missing(beside)

    def begin(self) -> None:
        self._listing = self._calendar and self._calendar.between(*_ALL_DAYS)

    def _doubt_missing(self, file: Location) -> None:
        rejected = read_rejected(file, {})
        stores = clipped(", ".join(sorted(rejected.held_back)))
        detail = f", among them all those of the store(s) {stores}" * bool(stores)
        if rows := rejected.rules.total() + rejected.held_back.total():
            self.found.add(_INCOMPLETE.found(self.catalogue.name, "", rows, file, detail))

    def findings(self, tally: Tally) -> list[Finding]:
        return [*super().findings(tally), *self.found]

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        amounts = amounts_of(batch)
        rows, good = self._rows(batch, amounts), ~batch.faults.rejected
        self._require_night(rows["order_date"].filter(good))
        is_line = good & (amounts.quantity > 0)
        is_held = is_line & rows["review"].is_not_null().to_numpy() & self._hold_review
        broken = np.flatnonzero(is_line & ~is_held & amounts.breaks_case)
        items = described(item_keys(batch)[broken])
        shown = show_numbers(amounts.quantity[broken]) + " of " + items
        batch.report(_BROKEN_CASE, self.name, "", broken, shown)
        self._doubt_closed(batch, rows["delivery_date"], is_line & ~is_held)

        why = reason_codes(label_of(batch, "reason_code"), label_of(batch, "reason"))
        is_placed = good & ~is_line & (why == reasons.CODES[reasons.ON_ORDER]).to_numpy()
        roles = np.select([is_held, is_line], [HELD, ORDERED], PLACED).astype(np.uint8)
        rows = rows.with_columns(role=roles)
        counts = good & (why != reasons.CODES[reasons.OTHER_SUPPLIER]).to_numpy()
        kept = pl.concat([rows.filter(is_line | is_placed), self._open(batch, rows, counts)])
        totals: Totals = {("changed",): int(np.count_nonzero(~good | amounts.is_changed))}
        nights = rows["order_date"].filter(good).drop_nulls().unique()
        return kept, totals | {("night", str(night)): 1 for night in nights}

    def _doubt_closed(self, batch: Batch, due: pl.Series, is_line: np.ndarray) -> None:
        if not (self._calendar and self._listing):
            return
        entries = self._calendar.entries(self._listing, batch.labels, len(due))
        days = np.array(due.cast(pl.Int64).fill_null(_EPOCH))
        rows = np.flatnonzero(closed_on(entries, days) & is_line)
        shown = described(item_keys(batch)[rows]) + " on " + due.gather(rows).cast(pl.String)
        batch.report(_CLOSED, self.catalogue.name, "", rows, shown)

    def _rows(self, batch: Batch, amounts: Amounts) -> pl.DataFrame:
        label, figure = (functools.partial(read, batch) for read in (label_of, figure_of))
        kept = [batch.given.get_column(header) for header in self._copied]
        kept = list(map(filler.unpad, kept)) if self.catalogue.table.source.is_sheet else kept
        if self.has_warehouse:
            lots = label("lots").set(pl.Series(amounts.is_changed), None)  # no longer so
            kept += [label("warehouse"), date_of_rows(batch, "expiry_date"), as_text(lots)]
        no_terms = [pl.Series(name, dtype=pl.Float64).clear(batch.given.height) for name in TERMS]
        return pl.DataFrame(
            [
                *map(label, ("supplier", "store", "sku", "name")),
                plain_names(label("supplier")).fill_null("").alias("supplier_key"),
                codes.as_key(label("store")).fill_null("").alias("store_key"),
                codes.as_key(label("review")),
                is_transfer(label("supplier"), label("warehouse")),
                *(date_of_rows(batch, n) for n in ("delivery_date", "order_date")),
                pl.Series("order_cases", amounts.cases, nan_to_null=True),
                pl.Series("order_quantity", amounts.quantity),
                *map(figure, ("unit_cost", "case_pack", "at_risk")),
                *(self.suppliers.terms_of(batch) if self.suppliers else no_terms),
                *([pl.DataFrame(kept).to_struct(KEPT)] if kept else []),
            ]
        )

    def _open(self, batch: Batch, rows: pl.DataFrame, counts: np.ndarray) -> pl.DataFrame:
        """Make a row for each open order that may share a delivery with tonight's lines."""
        lines = lines_of(self.feeds.get(OpenOrders), batch)
        owners, quantity = rows_of(lines), pl.Series(lines.quantity)
        orders = rows[owners].with_columns(
            delivery_date=pl.Series(lines.day + _EPOCH).cast(pl.Int32).cast(pl.Date),
            order_quantity=quantity,
            order_cases=quantity / pl.col("case_pack").fill_null(1),
            role=pl.lit(OPEN, pl.UInt8),
        )
        is_past = (pl.col("delivery_date") < pl.col("order_date")).fill_null(False)
        return orders.filter(pl.Series(counts[owners]) & ~is_past)

    def _require_night(self, nights: pl.Series) -> None:
        if self._date and len(others := nights.filter(nights != self._date)):
            raise FreshlotError(
                f"{self.catalogue.name} has the orders of {others[0]}, and {Advice('date')} is "
                f"{self._date}. Run reorder for that night first."
            )
