"""Earlier nights' stock and orders, which nobody names: from the journal, and dated files."""

import contextlib
import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, Layout, date_column
from freshlot.columns.shared import lines_layout
from freshlot.dates import date_of, day_number
from freshlot.errors import FreshlotError, first_line
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.audit.remembered import LAST_NIGHTS, REMEMBERED_NIGHTS
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Feeds, FeedSettings, ItemFeed
from freshlot.inputs.feeds.stock import LAYOUT, units_in
from freshlot.inputs.journal import stickers
from freshlot.inputs.journal.entries import Entry
from freshlot.inputs.lines import LinesTable, QuietTable, values_or_nan
from freshlot.inputs.records.events import Record
from freshlot.kernels.ordering.item import MAX_WINDOW_DAYS
from freshlot.kernels.stock.days import COUNT, EARLIER_BOOK, ORDER
from freshlot.options.shared import FeedOptions, TableLike
from freshlot.options.values import is_path
from freshlot.storage.dated import same_on_other_days
from freshlot.storage.locations import Location
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.folders import Files

_LONGEST_WAIT = 56  # days from an order to its delivery, for fresh food
_UNREAD = doubt(
    "earlier-night-unread",
    "{file} was left out of the likely stock: {example}",
    "Mend it or remove it.",
)

_BOOKS = lines_layout(
    "journal's stock",
    ("date", "book_stock"),
    date_column("date", ""),
    Column("book_stock", "", bounds=ANY),
    Column("counted", "", bounds=ANY),
    date_column("last_counted", ""),
)
ORDERS_LAYOUT = lines_layout(
    "journal's orders",
    ("delivery_date", "order_quantity"),
    date_column("delivery_date", ""),
    Column("order_quantity", "", bounds=ANY),
    date_column("expiry_date", "", lenient=True),
)


class Earlier(Record):
    """Lines about which all was said on the night that they were for."""

    minds_strangers = False

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self.tables[0].scan_styles()

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        lines, batch.findings = self.events(table, batch), Findings()
        batch.faults.rejected[:] = False
        return lines

    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        raise NotImplementedError


class JournalStock(Earlier):
    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        day, counted = batch.cells["date"].values - self.today, values_or_nan(batch, "counted")
        book, last = (
            np.nan_to_num(batch.cells["book_stock"].values),
            values_or_nan(batch, "last_counted"),
        )
        books = self.event_lines(batch, EARLIER_BOOK, day, book, last - self.today)
        if np.isnan(counted).all():
            return books
        return KeyedLines.joined([books, self.event_lines(batch, COUNT, day, counted)])


class JournalOrders(Earlier):
    has_deliveries = True

    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        due, units = (batch.cells[name].values for name in ("delivery_date", "order_quantity"))
        expiry = (
            values_or_nan(batch, "expiry_date") - self.today
            if "expiry_date" in batch.cells
            else None
        )
        return self.event_lines(batch, ORDER, due - self.today, units, expiry)


class EarlierStock(Earlier):
    """The files that are named as tonight's stock is, but for the date."""

    nights: Mapping[Location, datetime.date]

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self.title = "earlier stock"
        ItemFeed.prepare(self, catalogue, feeds)

    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        nights = np.array([day_number(self.nights[file]) for file in table.source.files])
        files = np.zeros(batch.given.height, np.int64) if batch.files is None else batch.files
        day, units = nights[files] - self.today, units_in(table, batch)
        # A file may have the counts of still earlier nights too.
        is_older = values_or_nan(batch, "count_date") - self.today < day - 1
        last = values_or_nan(batch, "last_counted") - self.today
        batch.skipped[:] = is_older
        return self.event_lines(batch, EARLIER_BOOK, day, units, last)


def last_nights(
    entries: Sequence[Entry], options: FeedOptions, settings: FeedSettings
) -> list[LinesTable]:
    """Open the latest entries for the audit. `earlier_feeds` tells of any that cannot be read."""
    assert settings.today is not None
    first = date_of(settings.today - REMEMBERED_NIGHTS)
    files = [entry.items for entry in entries if entry.items and entry.date >= first]
    plain = FeedOptions(threads=options.get("threads"))
    with contextlib.suppress(FreshlotError):
        return [QuietTable(Files(files, lambda *_: None), LAST_NIGHTS, plain, {})] if files else []
    return []


def sticker_feeds(
    entries: Sequence[Entry], options: FeedOptions, settings: FeedSettings
) -> list[ItemFeed]:
    """Open the stickers of the last entries that chose any. Each has those that stood before it."""
    assert settings.today is not None
    first = date_of(settings.today - MAX_WINDOW_DAYS)
    marked = [entry for entry in entries if entry.date > first and entry.has_stickers()]
    files = [entry.items for entry in marked[-REMEMBERED_NIGHTS:]]
    tables = open_nights(
        files, stickers.LAYOUT, FeedOptions(threads=options.get("threads")), Findings()
    )
    return [stickers.Stickers(tables, settings)] if tables else []


def open_nights(
    files: Any, layout: Layout, options: FeedOptions, found: Findings
) -> list[LinesTable]:
    """Open some nights' files as one table, or none. One that cannot be read is doubted."""
    left_out: list[object] = []

    def leave_out(file: object, error: FreshlotError) -> None:
        left_out.append(file)
        found.add(_UNREAD.found(str(file), example=first_line(error)))

    try:
        return [QuietTable(Files([*files], leave_out), layout, options, {})] if files else []
    except FreshlotError as error:
        if len(left_out) < len(files):
            leave_out(next(iter(files)).parent, error)
        return []


def earlier_feeds(
    entries: Sequence[Entry],
    stock: TableLike,
    options: FeedOptions,
    settings: FeedSettings,
    found: Findings,
) -> Iterator[ItemFeed]:
    """Open the journal's entries, and the stock's dated files for the nights that it lacks."""
    assert settings.today is not None
    tonight, plain = date_of(settings.today), FeedOptions(threads=options.get("threads"))
    reach = settings.replayed_days
    recent = [entry for entry in entries if (tonight - entry.date).days <= reach]
    books = {entry.items: entry.date for entry in recent if entry.items}
    orders = [
        e.ordered for e in entries if e.ordered and (tonight - e.date).days <= reach + _LONGEST_WAIT
    ]
    dated = same_on_other_days(os.fspath(stock), tonight, reach) if is_path(stock) else {}
    dated = {file: night for file, night in dated.items() if night not in books.values()}

    if tables := open_nights(books, _BOOKS, plain, found):
        yield JournalStock(tables, settings)
    if tables := open_nights(orders, ORDERS_LAYOUT, plain, found):
        yield JournalOrders(tables, settings)
    if tables := open_nights(dated, LAYOUT, options, found):
        feed = EarlierStock(tables, settings)
        feed.nights = dated
        yield feed
