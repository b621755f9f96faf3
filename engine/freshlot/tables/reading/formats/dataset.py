"""Many files as one table: a folder, a glob, or a Hive-partitioned dataset."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import polars as pl

from freshlot.errors import FreshlotError
from freshlot.storage.locations import Location
from freshlot.tables.reading.common_type import common_type, widen
from freshlot.tables.reading.headers import squash, unit_of
from freshlot.tables.reading.source import BATCH_ROWS, FILE, MISSHAPEN, Hints, Part, Source

_IN_UTC = pl.Datetime("us", "UTC")  # so that such a column still says so beside other types


def _partition(path: Location, base: PurePath) -> dict[str, str | None]:
    folders = path.written.parent.parts[len(base.parts) :]
    pairs = (part.split("=", 1) for part in folders if "=" in part[1:])
    return {
        unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, value in pairs
    }


def _align_headers(members: Sequence[Source], hints: Hints) -> list[dict[str, str]]:
    """Find each file's header for each column, which is named as in the first file to have it."""
    names: dict[object, str] = {}
    aligned: dict[tuple[str, ...], dict[str, str]] = {}
    for member in members:
        if tuple(member.schema) in aligned:
            continue
        matched = hints.matcher.match(member.schema, member.name)
        known = {header: name for name, header in matched.items()}
        headers: dict[str, str] = {}
        for header in member.schema:
            shared = names.setdefault(known.get(header, (squash(header), "%" in header)), header)
            if header in known and unit_of(shared) != unit_of(header):
                raise FreshlotError(
                    f"{member.name} has {header} where another file has {shared}. "
                    "Give both the same unit."
                )
            headers[f"{header} #{len(headers) + 1}" if shared in headers else shared] = header
        aligned[tuple(member.schema)] = headers
    return [aligned[tuple(member.schema)] for member in members]


def _units(members: Sequence[Source]) -> list[range]:
    """Make a unit of each file, or run of like small ones. The first is alone, for a quick look."""
    units, rows = list[range](), 0
    for number, member in enumerate(members):
        rows += member.rough_rows
        is_alike = member.likeness and member.likeness == members[number - 1].likeness
        if is_alike and number > 1 and rows <= BATCH_ROWS:
            units[-1] = range(units[-1].start, number + 1)
        else:
            units.append(range(number, number + 1))
            rows = member.rough_rows
    return units


class Member(NamedTuple):
    source: Source
    headers: dict[str, str]
    """The file's header for each of the table's columns that it has."""
    constants: Mapping[str, Any]
    """The value on every row of any other column. One that is not here either is empty."""


class Combined(Source):
    """Files as one table. A column has a type that holds all of theirs, or else its `declared`."""

    def __init__(
        self, name: str, members: Sequence[Member], declared: Mapping[str, pl.DataType]
    ) -> None:
        self.name, self._members = name, [member.source for member in members]
        self._headers = [member.headers for member in members]
        self._constants = [member.constants for member in members]
        counts = [source.rows for source in self._members]
        self.rows = None if None in counts else sum(filter(None, counts))
        self._units = _units(self._members)
        self.units = len(self._units)
        types: dict[str, list[pl.DataType]] = {}
        for source, headers, _ in members:
            for shared, header in headers.items():
                dtype = _IN_UTC if header in source.in_utc else source.schema[header]
                types.setdefault(shared, []).append(dtype if source.rows != 0 else pl.Null())
        for key, dtype in declared.items():
            if not (members and all(key in headers for headers in self._headers)):
                types.setdefault(key, []).append(dtype)
        self.schema = {header: common_type(seen) for header, seen in types.items()}

    def row_groups(self, unit: int) -> list[int] | None:
        members = [self._members[file] for file in self._units[unit]]
        if self.is_sheet or (groups := members[0].row_groups(0)) is None:
            return None
        return groups if len(members) == 1 else [sum(member.rough_rows for member in members)]

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        if len(files := self._units[unit]) == 1:
            return self._parts(files[0], columns, rows)
        has_rows = any(self._members[file].rough_rows for file in files)
        return iter([functools.partial(self._read_together, files, columns, rows)] * has_rows)

    def _present(self, file: int, columns: Sequence[str]) -> list[str]:
        """List a file's headers for these columns. There is one at least, to count the rows by."""
        headers, own = self._headers[file], list(self._members[file].schema)
        return [headers[name] for name in columns if name in headers] or own[:1]

    def _parts(self, file: int, columns: Sequence[str], rows: range | None) -> Iterator[Part]:
        def read(part: Part) -> pl.DataFrame:
            return self._unify(frame := part(), columns, range(file, file + 1), [frame.height])

        parts = self._members[file].parts_of_unit(0, self._present(file, columns), rows)
        return (functools.partial(read, part) for part in parts)

    def _read_together(
        self, files: range, columns: Sequence[str], rows: range | None
    ) -> pl.DataFrame:
        members = self._members[files.start : files.stop]
        if read := members[0].read_together(members, self._present(files[0], columns)):
            frame = self._unify(read[0], columns, files, read[1])
        else:
            parts = (part() for file in files for part in self._parts(file, columns, None))
            frame = pl.concat(parts, how="diagonal")
        return frame if rows is None else frame.slice(rows.start, len(rows))

    def _unify(
        self, frame: pl.DataFrame, columns: Sequence[str], files: range, lengths: list[int]
    ) -> pl.DataFrame:
        """Give the dataset's names and types to so many rows each of files with like headers."""
        headers, in_utc, unified = self._headers[files[0]], self._members[files[0]].in_utc, {}
        for name in columns:
            if name in headers:
                column = frame.get_column(headers[name])
                column = column.cast(_IN_UTC) if headers[name] in in_utc else column
                unified[name] = widen(column, self.schema[name])
            elif name == FILE:
                unified[name] = pl.Series(np.array(files, np.uint32).repeat(lengths))
            else:
                values = pl.Series([self._constants[file].get(name) for file in files])
                owners = np.arange(len(files), dtype=np.uint32).repeat(lengths)
                unified[name] = values.cast(self.schema[name]).gather(owners)
        if MISSHAPEN in frame.columns:
            unified[MISSHAPEN] = frame.get_column(MISSHAPEN)
        return pl.DataFrame(unified)


class DatasetSource(Combined):
    def __init__(
        self,
        name: str,
        members: Sequence[Source],
        base: PurePath,
        covers: Callable[[Location], bool],
        hints: Hints,
    ) -> None:
        """The folders below `base` may be partitions."""
        self._covers, self.files = covers, [member.files[0] for member in members]
        self.stamps = [member.stamps[0] for member in members]
        self.format = f"{len(members):,} files: {members[0].format}"
        self.findings = [finding for member in members for finding in member.findings]
        self.is_sheet = any(member.is_sheet for member in members)
        self.may_group_with_points = any(member.may_group_with_points for member in members)
        self.percent_formats = any(member.percent_formats for member in members)
        self.sheet, kinds = members[0].sheet, {member.kind for member in members}
        self.kind = kinds.pop() if len(kinds) == 1 else None
        partitions, types = [_partition(path, base) for path in self.files], {}
        for key in dict.fromkeys(key for partition in partitions for key in partition):
            values = [partition.get(key) or "0" for partition in partitions]
            self.partitions = [*self.partitions, *[key] * (len(set(values)) > 1)]
            whole = all(re.fullmatch("0|[1-9][0-9]{0,17}", value) for value in values)
            types[key] = pl.Int64() if whole else pl.String()
        aligned = map(Member, members, _align_headers(members, hints), partitions)
        super().__init__(name, list(aligned), types)

    def headers(self) -> list[str]:
        return list(set(self.schema).union(*(headers.values() for headers in self._headers)))

    def would_read(self, path: Location) -> bool:
        return super().would_read(path) or self._covers(path)
