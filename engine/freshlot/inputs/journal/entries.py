"""The journal's format: a folder for each night, with its facts in two Parquet files."""

import contextlib
import dataclasses
import datetime
import json
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import polars as pl

from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import LABELS, PURCHASE_COLUMNS, SKU, STORE
from freshlot.errors import DamagedError, FreshlotError
from freshlot.inputs.config import JournalUse
from freshlot.storage.addresses import FilePath, locate, within
from freshlot.storage.dated import LOOK_BACK_DAYS
from freshlot.storage.locations import Location
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import reading
from freshlot.threads import cached, map_requests

JOURNAL_VERSION = 1
FOOTER_KEY = "freshlot.journal"
ITEMS_FILE, ORDERED_FILE = "items.parquet", "ordered.parquet"

FORECAST_DAYS = 7
"""The days of forecast that an entry keeps, so that a weekly order leaves no day without one."""

ITEM_TYPES: dict[Column, Any] = {
    date_column("date", "The night"): pl.Date,
    **dict.fromkeys((STORE, SKU, LABELS["name"], LABELS["supplier"]), pl.String),
    Column("book_stock", "As in the orders"): pl.Float64,
    Column("on_order", "As in the orders"): pl.Float64,
    Column("forecast", "The demand on the seven days from that date"): pl.List(pl.Float32()),
    Column("suggested_quantity", "As in the orders"): pl.Float64,
    date_column("delivery_date", "As in the orders"): pl.Date,
    Column("delivery_days", "A bit for each weekday, from 1 for Monday"): pl.UInt8,
    Column("case_pack", "As in the orders"): pl.Float64,
    Column("unit_cost", "As in the orders"): pl.Float64,
    Column("under_review", "Whether it was marked"): pl.Boolean,
    date_column("last_counted", "As it was given"): pl.Date,
    Column("counted", "As it was given"): pl.Float64,
    Column("price", "As it was given"): pl.Float32,
    Column("shelf_life_days", "As it was given"): pl.Float32,
    Column("settled_week", "The sales of the week up to two days before"): pl.Float32,
}
ITEMS = {column.name: kind for column, kind in ITEM_TYPES.items()}
STICKERS = "stickers"
STICKER_COLUMN = Column(STICKERS, "If any were chosen: each lot's price or 0, by its last day")
"""A last column of those. Its list starts with the lot that ends on the entry's `date`."""
ORDERED = pl.Schema(
    dict.fromkeys(PURCHASE_COLUMNS, pl.String)
    | {"delivery_date": pl.Date}
    | dict.fromkeys(("order_cases", "order_quantity", "unit_cost", "order_value"), pl.Float64)
)
"""A purchase order's line. Any kept columns follow, as text."""

_ENTRY_FILE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})/(?:items|ordered)\.parquet")


class SentFile(NamedTuple):
    path: str
    """The path from the journal's folder, so that a shop's folder may be moved or copied."""
    state: str | None
    is_record: bool


class Sent(NamedTuple):
    """The footer of what was ordered."""

    are_purchase_orders: bool
    """Whether the lines are purchase orders. If not, they are what `reorder` suggested."""
    files: Sequence[SentFile]
    last_delivery: str
    """The date of the last delivery, or empty if nothing was ordered."""
    orders: str | None = None
    """The path of the orders from which the purchase orders were made."""
    changed: int = 0
    """The rows that a buyer had changed."""
    doubts: Sequence[dict[str, Any]] = ()
    """The doubts about the buyer's changes."""
    held: bool = False
    """Whether any lines under review were left out, which is no buyer's change."""


def footer_of(sent: Sent | None = None) -> dict[str, str]:
    about = sent._asdict() | {"files": [file._asdict() for file in sent.files]} if sent else {}
    return {FOOTER_KEY: json.dumps({"format_version": JOURNAL_VERSION, **about})}


@dataclasses.dataclass(frozen=True)
class Entry:
    """One night's entry. If its steps are run apart, it has `items` before any is `ordered`."""

    date: datetime.date
    folder: Location
    items: Location | None
    ordered: Location | None

    @cached
    def sent(self) -> Sent | None:
        if not self.ordered:
            return None
        about = _open(self.ordered)[1]
        return Sent(**about)._replace(files=[SentFile(**file) for file in about["files"]])

    def row_count(self) -> int:
        with contextlib.suppress(FreshlotError):  # which is told where its stock is read
            return _open(self.items)[0].rows if self.items else 0
        return 0

    def has_stickers(self) -> bool:
        with contextlib.suppress(FreshlotError):  # which is told where its stock is read
            return self.items is not None and STICKERS in _open(self.items)[0].schema
        return False

    def place_of(self, file: SentFile) -> Location:
        return within(self.folder.parent, file.path)

    def is_on_its_way(self, tonight: datetime.date) -> bool:
        return bool(self.sent and self.sent.last_delivery >= str(tonight))


def _open(file: Location) -> tuple[ParquetSource, dict[str, Any]]:
    with _advising():
        source = ParquetSource(file)
        with reading(file, "a journal's entry"):
            about = dict(json.loads(source.footer.value_of(FOOTER_KEY) or ""))
    if about.pop("format_version") > JOURNAL_VERSION:
        raise FreshlotError(f"{file} was written by a later freshlot. Upgrade this one.")
    return source, about


@contextlib.contextmanager
def _advising() -> Iterator[None]:
    try:
        yield
    except DamagedError as error:
        error.add_note("Or remove it, if that night's purchase orders are known to be whole.")
        raise


def batches_of(file: Location, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
    """Read an entry's `items` or `ordered`, in one batch at least."""
    source = _open(file)[0]
    names = list(columns or source.schema)
    yield pl.DataFrame(schema={name: source.schema[name] for name in names})
    with _advising():
        yield from (part() for part in source.parts(names))


class Journal:
    """A journal's entries, as they were when it was opened. A missing folder has none."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = locate(folder)
        with reading(self.folder, "a journal"):
            self._names = {name for name, _ in self.folder.files()}
            days = {match[1] for name in self._names if (match := _ENTRY_FILE.fullmatch(name))}
            dates = sorted(map(datetime.date.fromisoformat, days))
        self.entries = {date: self._entry(date) for date in dates}

    @staticmethod
    def of(given: FilePath | None) -> "Journal | None":
        """Open the journal, if any. A config that names none has the usual one, once it exists."""
        if given is None or isinstance(given, Journal):
            return given
        journal = Journal(given)
        is_unused = isinstance(given, JournalUse) and not (given.is_named or journal.entries)
        return None if is_unused else journal

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    def entry(self, date: datetime.date) -> Entry | None:
        return self.entries.get(date)

    def _entry(self, date: datetime.date) -> Entry:
        names = (f"{date}/{file}" for file in (ITEMS_FILE, ORDERED_FILE))
        items, ordered = (self.folder / name if name in self._names else None for name in names)
        return Entry(date, self.folder / str(date), items, ordered)

    def is_overwritten(self, entry: Entry, file: SentFile) -> bool:
        """Whether a later night wrote the same file, as it does if the name has no date."""
        later = (other.sent for date, other in self.entries.items() if date > entry.date)
        return any(file.path == other.path for sent in later if sent for other in sent.files)

    def on_their_way(self, tonight: datetime.date) -> list[Entry]:
        """The earlier nights that have a line still to come."""
        recent = [e for e in self.entries.values() if 0 < (tonight - e.date).days <= LOOK_BACK_DAYS]
        are_open = map_requests(lambda e: e.is_on_its_way(tonight), recent, self.folder.is_remote)
        return [entry for entry, is_open in zip(recent, are_open, strict=True) if is_open]
