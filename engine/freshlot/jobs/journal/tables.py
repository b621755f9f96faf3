"""Writes an entry's two tables as their rows come, and a record again from one of them."""

import contextlib
import itertools
from collections.abc import Iterable

import polars as pl

from freshlot.columns.shared import JOURNAL
from freshlot.inputs.journal.entries import ORDERED, Sent, batches_of, footer_of
from freshlot.jobs.encoding import encoding_of, for_text
from freshlot.storage.locations import Location
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.writing.files import Encoding, TableWriter


class EntryTable:
    """One of an entry's tables, written as its rows come. `add` once at least, then `finish`."""

    def __init__(self, place: Location, cleanup: contextlib.ExitStack) -> None:
        self._place, self._cleanup = place, cleanup
        # The writer reads it last of all, so `finish` can still add to it.
        self._footer = {**encoding_of(JOURNAL, {}, "zstd").footer, **footer_of()}
        self._file: TableWriter | None = None

    def add(self, rows: pl.DataFrame) -> None:
        if not self._file:
            self._file = TableWriter(self._place, rows.schema, Encoding("zstd", self._footer))
            self._cleanup.callback(self._file.close)
        self._file.write(rows)

    def finish(self, sent: Sent | None = None) -> None:
        assert self._file
        self._footer |= footer_of(sent) | snapshots().footer()
        self._file.finish()
        self._file.publish()


def as_ordered(lines: pl.DataFrame) -> pl.DataFrame:
    """Give lines the journal's types, which are the same whatever those of the night's files."""
    lines = for_text(lines, [name for name in lines.columns if name not in ORDERED])
    columns = {c.name: c if c.name in ORDERED else as_text(c) for c in lines}
    for name, dtype in ORDERED.items():
        column = columns.get(name, pl.Series(dtype=dtype).clear(lines.height))
        columns[name] = as_text(column) if dtype == pl.String else column.cast(dtype)
    return pl.DataFrame({name: columns[name] for name in dict.fromkeys([*ORDERED, *columns])})


def write_table(place: Location, frames: Iterable[pl.DataFrame], kind: str) -> None:
    first = next(frames := iter(frames))
    file = TableWriter(place, first.schema, encoding_of(kind, {}, "snappy"))
    with contextlib.closing(file):
        for rows in itertools.chain([first], frames):
            file.write(rows)
        file.finish()
        file.publish()


def write_record(ordered: Location, place: Location) -> None:
    counts = ("order_cases", "order_quantity") * (place.suffix == ".csv")
    write_table(place, (for_text(rows, counts) for rows in batches_of(ordered)), "purchase orders")
