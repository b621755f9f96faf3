"""A lake's table, as the Parquet files that its library lists for one version.

They are read as any others are, but under the table's present names and without its deleted rows.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from freshlot.errors import FreshlotError
from freshlot.kernels.numerics.lanes import Ints
from freshlot.storage.databases.connection import Window
from freshlot.storage.locations import Location
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.formats.dataset import Combined, Member
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import Hints, Part, Source, ready
from freshlot.threads import map_requests


class DataFile(NamedTuple):
    place: Location
    constants: Mapping[str, Any]
    """The values of columns that the file may lack, such as its partition's."""
    deleted: Ints
    """The places of its deleted rows."""


def window_of(hints: Hints, schema: dict[str, pl.DataType], name: str) -> Window | None:
    """Find the dates that are needed, if a column's type lets files be passed over by them."""
    header, first = hints.date_among(schema, name), hints.first_day
    return Window(header, first) if header and first and schema[header].is_temporal() else None


class LakeSource(Combined):
    def __init__(
        self,
        name: str,
        kind: str,
        version: str,
        folder: Location,
        files: Sequence[DataFile],
        schema: dict[str, pl.DataType],
        headers_of: Callable[[ParquetSource], dict[str, str]],
    ) -> None:
        """`headers_of` finds a file's header for each of the table's columns that it has."""

        def member(file: DataFile) -> Member:
            try:
                source = ParquetSource(file.place, layouts)
            except FreshlotError as error:
                error.add_note(f"It belongs to {name}, whose {version} may have been vacuumed.")
                raise
            rows = Remaining(source, np.unique(file.deleted)) if len(file.deleted) else source
            return Member(rows, headers_of(source), file.constants)

        layouts: dict[Any, Any] = {}
        members = map_requests(member, files, any(file.place.is_remote for file in files))
        super().__init__(name, members, schema)
        self.schema = {header: self.schema[header] for header in schema}
        self.partitions = [h for h in schema if len({f.constants.get(h) for f in files}) > 1]
        self.format, self.version, self._folder = f"{kind} table", version, folder
        snapshots().record(name, version)

    def would_read(self, path: Location) -> bool:
        return path.is_within(self._folder)


class Remaining(Source):
    """A file's rows that have not been deleted."""

    def __init__(self, file: ParquetSource, deleted: Ints) -> None:
        self.name, self.schema, self.in_utc = file.name, file.schema, file.in_utc
        self._file, self._deleted = file, deleted[deleted < file.rows]
        self.rows = self.rough_rows = file.rows - len(self._deleted)

    def row_groups(self, unit: int) -> list[int]:
        ends = np.array([*itertools.accumulate(self._file.row_groups(unit), initial=0)])
        return [*map(int, np.diff(ends - np.searchsorted(self._deleted, ends)))]

    def _stored_at(self, row: int) -> int:
        before = self._deleted - np.arange(len(self._deleted))  # the rows that remain before each
        return row + int(np.searchsorted(before, row, "right"))

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        if not (rows := range(self.rough_rows) if rows is None else rows):
            return
        start, stop = self._stored_at(rows[0]), self._stored_at(rows[-1]) + 1
        for part in self._file.parts_of_unit(unit, columns, range(start, stop)):
            remains = np.ones((frame := part()).height, np.bool_)
            first, last = np.searchsorted(self._deleted, [start, start + frame.height])
            remains[self._deleted[first:last] - start] = False
            start += frame.height
            yield ready(frame.filter(remains))
