"""Holds a night's open orders to the journal, so that nothing on its way is ordered again."""

import datetime
import os
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.journal.differences import first_in_words
from freshlot.inputs.journal.entries import Entry, Journal, SentFile
from freshlot.inputs.journal.records import edits_of, lines_in, lost_lines
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.options.values import is_path
from freshlot.storage import dated
from freshlot.storage.addresses import locate
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.locations import Location
from freshlot.text import count

_EDITED = doubt(
    "record-changed",
    "{file}: {rows:,} line(s) on their way are not as they were ordered, such as {example}. The "
    "file was believed.",
    "If that is what will come, add {ignore_rule}.",
)
_NOT_GIVEN = doubt(
    "record-not-given",
    "The open orders have no file of {example}, which ordered in {file}. The journal's count.",
    "Give that file among them. If it was never sent, remove {detail}.",
)
_FROM_JOURNAL = note(
    "orders-from-journal", "No open orders were given, so those that are in {file} count."
)


class Gap(NamedTuple):
    """A file that lacks lines which are still on their way."""

    entry: Entry
    file: SentFile
    lines: int

    def error(self) -> FreshlotError:
        place, entry = self.entry.place_of(self.file), self.entry
        fault = "is cut short, or has lost rows" if place.exists() else "is missing"
        lost = "the file"
        if isinstance(place, TableLocation):
            fault, lost = "has lost rows", "them"
        remedy = f", or add {Advice('force', True)} to write it again from the journal"
        rewrite = remedy if self.file.is_record else ""
        return FreshlotError(
            f"{place} {fault}, so {count(self.lines, 'line')} of {entry.date} would be ordered "
            f"again. Put {lost} back{rewrite}. If what it lacks was cancelled or never sent, "
            f"remove {entry.ordered}."
        )


class Vouched(NamedTuple):
    open_orders: list[TableLike]
    """The tables given, and the journal's lines for the nights that none of them accounts for."""
    unlisted: list[TableLike]
    """The journal's lines for the nights whose files another list has replaced."""
    gaps: list[Gap]
    found: list[Finding]


def vouch(
    journal: Journal, date: datetime.date, given: Sequence[TableLike] | None, options: ReadOptions
) -> Vouched:
    """Check the open orders for this date against each earlier night with lines on their way.

    A file that they do not stand for may have been sent and moved, for an ERP's list to replace.
    """
    vouched, tables = Vouched(list(given or ()), [], [], []), given or ()

    def lost_from(entry: Entry, file: SentFile) -> int | None:
        """Count the due lines that a file has lost: 0 if it was edited, and None if neither."""
        edits, place = edits_of(entry, file, options), entry.place_of(file)
        is_due = pl.max_horizontal("delivery_date", "delivery_date_before") >= date
        if edits is None or (edits := edits.filter(is_due)).is_empty():
            return None
        if not (lost := lost_lines(entry, place, edits, options)):
            vouched.found.append(_EDITED.found(str(place), "", edits.height, first_in_words(edits)))
        return lost

    def as_sent(entry: Entry, files: Sequence[SentFile]) -> TableLike:
        """Take the entry's lines, unless a person has changed the file that was sent."""
        if not files or lost_from(entry, files[0]) != 0:
            return entry.ordered
        lines = pl.concat(lines_in(entry.place_of(files[0]), options))
        names = [n for n in ("store", "sku", "order_quantity", "delivery_date") if n in lines]
        return lines.select(names).filter(pl.col("delivery_date") >= date)

    for entry in journal.on_their_way(date):
        assert entry.sent
        files = [file for file in entry.sent.files if not journal.is_overwritten(entry, file)]
        read = [f for f in files if any(is_read(t, entry.place_of(f), entry.date) for t in tables)]
        for file in read:
            if lost := lost_from(entry, file):
                vouched.gaps.append(Gap(entry, file, lost))
        if given is None:
            vouched.open_orders.append(as_sent(entry, files))
            vouched.found.append(_FROM_JOURNAL.found(f"{journal.folder}/"))
        elif not read and entry.sent.are_purchase_orders and _have_none_of(given, entry.date):
            vouched.open_orders.append(entry.ordered)
            place = str(entry.place_of(entry.sent.files[0]))
            vouched.found.append(_NOT_GIVEN.found(place, "", 0, entry.date, str(entry.ordered)))
        elif given and not read:
            vouched.unlisted.append(entry.ordered)
    return vouched


def is_read(given: TableLike, file: Location, date: datetime.date) -> bool:
    """Whether these open orders stand for the file or folder of that night, if it is there."""
    if not is_path(given):
        return False
    path = locate(dated.on_date(os.fspath(given), date))
    inside = (file / f"part{ending}" for ending in (".csv", ".parquet"))
    return file.is_within(path) or any(place.matches(path) for place in (file, *inside))


def _have_none_of(given: Sequence[TableLike], date: datetime.date) -> bool:
    """Whether each table is a file for each night, and that night's is not there."""
    by_date = [dated.files_by_date(os.fspath(table)) if is_path(table) else None for table in given]
    return bool(given) and all(files is not None and str(date) not in files for files in by_date)
