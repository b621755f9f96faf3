"""Holds earlier nights' records to the journal, so that nothing on its way is ordered again."""

import datetime
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.columns.definitions import Column, by_name
from freshlot.columns.shared import LABELS
from freshlot.errors import DamagedError, FreshlotError, StorageError
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.feeds.open_orders import LAYOUT
from freshlot.inputs.journal.differences import REMOVED, differences, first_in_words, item_of
from freshlot.inputs.journal.entries import Entry, Journal, SentFile, batches_of
from freshlot.storage.addresses import locate
from freshlot.storage.dated import on_date
from freshlot.storage.locations import Location
from freshlot.tables.reading.options import ReadOptions, TableLike, is_path
from freshlot.tables.reading.source import reading
from freshlot.tables.reading.table import Table
from freshlot.text import count

_READ = (LAYOUT.columns[name] for name in ("sku", "order_quantity", "delivery_date"))
_LINES = replace(LAYOUT, columns=by_name(*_READ, *LABELS.values(), Column("unit_cost", "")))
_TEXT = (".csv", ".tsv")

_EDITED = doubt(
    "record-changed",
    "{file}: {rows:,} line(s) on their way are not as they were ordered, such as {example}. The "
    "file was believed.",
    "If that is what will come, add --ignore record-changed.",
)
_FROM_JOURNAL = note(
    "orders-from-journal",
    "No open orders were given, so those that {file} has from {rows:,} earlier night(s) count.",
)


class Gap(NamedTuple):
    """A file that lacks lines which are still on their way."""

    entry: Entry
    file: SentFile
    lines: int

    def error(self) -> FreshlotError:
        place, entry = self.entry.place_of(self.file), self.entry
        fault = "is cut short, or has lost rows" if place.exists() else "is missing"
        rewrite = ", or add --force to write it again from the journal" * self.file.is_record
        return FreshlotError(
            f"{place} {fault}, so {count(self.lines, 'line')} that were ordered on {entry.date} "
            f"would be ordered again. Put the file back{rewrite}. If those lines were never sent, "
            f"remove {entry.ordered}."
        )


def lines_in(file: Location, options: ReadOptions) -> Iterator[pl.DataFrame]:
    """Those that a night would count. A file that is damaged has no more."""
    spelling = ReadOptions(decimal=options.get("decimal"), date_order=options.get("date_order"))
    try:
        table = Table(file, _LINES, spelling | ReadOptions(encoding=options.get("encoding")))
        table.require()
        table.survey()
        for batch in (table.convert(part()) for part in table.parts()):
            figures = {
                n: np.where(np.isfinite(c.values), c.values, np.nan) for n, c in batch.cells.items()
            }
            rows = pl.DataFrame(figures, nan_to_null=True).hstack(list(batch.labels.values()))
            rows = rows.drop_nulls(["order_quantity", "delivery_date"])
            yield rows.with_columns(pl.col("delivery_date").cast(pl.Int32).cast(pl.Date))
    except FreshlotError as error:
        if isinstance(error, StorageError) and not isinstance(error, DamagedError):
            raise


def edits_of(entry: Entry, file: SentFile, options: ReadOptions) -> pl.DataFrame | None:
    """How it differs from what was ordered. None if it is untouched."""
    assert entry.ordered
    with reading(place := entry.place_of(file), "a table"):
        if place.state() == file.state:
            return None
    return differences(batches_of(entry.ordered), lines_in(place, options))


def _is_read(given: TableLike, file: Location, date: datetime.date) -> bool:
    """Whether these open orders stand for the file of that night, if it is there."""
    if not is_path(given):
        return False
    path = locate(on_date(os.fspath(given), date))
    return file.is_within(path) or file.matches(path) or (file / "part.parquet").matches(path)


def _lost_lines(entry: Entry, place: Location, edits: pl.DataFrame) -> int:
    assert entry.sent and entry.ordered
    removed, is_text = edits.filter(change=REMOVED), place.suffix in _TEXT and place.is_file()
    if is_text and _ends_in_mid_line(place):
        return edits.height
    if entry.sent.are_purchase_orders or next(lines_in(place, {}), None) is None:
        return removed.height
    # A buyer may delete a row of the orders themselves. A text that is cut has lost its last.
    *_, last = (rows for rows in batches_of(entry.ordered, ["store", "sku"]) if rows.height)
    return removed.height * (is_text and item_of(last)[-1] in item_of(removed))


def _ends_in_mid_line(file: Location) -> bool:
    with reading(file, "text"), file.open() as text:
        text.seek(max(file.size() - 1, 0))
        return text.read() not in (b"\n", b"\r")


def vouch(
    journal: Journal, tonight: datetime.date, open_orders: Sequence[TableLike], options: ReadOptions
) -> tuple[list[Gap], list[Finding]]:
    """For the files that the open orders stand for. Any other may have been sent and moved."""
    gaps, found = [], []
    is_due = pl.max_horizontal("delivery_date", "delivery_date_before") >= tonight
    for entry in journal.on_their_way(tonight):
        for file in entry.sent.files if entry.sent else ():
            place = entry.place_of(file)
            if not any(_is_read(given, place, entry.date) for given in open_orders):
                continue
            if (edits := edits_of(entry, file, options)) is None or edits.filter(is_due).is_empty():
                continue
            if lines := _lost_lines(entry, place, edits := edits.filter(is_due)):
                gaps.append(Gap(entry, file, lines))
            else:
                found.append(_EDITED.found(str(place), "", edits.height, first_in_words(edits)))
    return gaps, found


def in_place_of_records(
    journal: Journal, tonight: datetime.date
) -> tuple[list[TableLike], list[Finding]]:
    """The open orders of a night that is given none."""
    files: list[TableLike] = [entry.ordered for entry in journal.on_their_way(tonight)]
    return files, [_FROM_JOURNAL.found(f"{journal.folder}/", rows=len(files))] * bool(files)
