"""What every kind of input offers: its columns, and its rows in parts that threads can read."""

import contextlib
import copy
import datetime
import errno
import functools
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import polars as pl

from freshlot.errors import (
    DamagedError,
    FreshlotError,
    StorageError,
    UnsupportedError,
    first_line,
    storage_advice,
)
from freshlot.findings.rules import Finding
from freshlot.storage.locations import Location
from freshlot.tables.reading.headers import Matcher
from freshlot.threads import map_requests

BATCH_ROWS = 135_000  # no power of two, or a batch's columns would compete for the same cache lines
SAMPLE_ROWS = 20_000  # that are looked at before a table is read
_NOT_IMPLEMENTED = re.compile("(?i)not (yet )?(implemented|supported)")

Part: TypeAlias = Callable[[], pl.DataFrame]


MISSHAPEN = "\0misshapen"
"""A part may have this extra column, true for a row with more cells than the header."""

FILE = "\0file"
"""A source of several files has this column for the asking: the number of each row's file."""


class Hints(NamedTuple):
    """What helps to find the table in a file that people have saved."""

    matcher: Matcher
    sheets: Sequence[str]
    encoding: str | None
    layouts: dict[Any, Any]  # what readers worked out from a folder's earlier files
    first_day: datetime.date | None = None  # rows with an earlier `date` need not be fetched
    of_earlier_nights: bool = False  # of a table of nights' results, and not tonight's rows

    def date_among(self, headers: Collection[str], name: str) -> str | None:
        """Find the column that `first_day` is about."""
        return self.matcher.match(headers, name).get("date") if self.first_day else None


class Source:
    """A table, with its own column names and types."""

    name: str
    format: str
    schema: dict[str, pl.DataType]
    rows: int | None = None  # where that is known before reading
    files: Sequence[Location] = ()
    stamps: Sequence[str] = ()  # each file's, from before it was first read
    version: str | None = None  # of a table that is read from a snapshot
    is_fetched: bool = False  # from a database, so a first pass should ask for every column needed
    findings: Sequence[Finding] = ()
    is_sheet: bool = False  # laid out for people: it may have padding, empty rows and totals
    may_group_with_points: bool = False  # so that 1.234 alone does not tell its meaning
    percent_formats: bool = False  # so that a cell showing 25% may hold 0.25
    in_utc: Collection[str] = ()  # the headers of timestamps whose type does not say so
    sheet: str | None = None
    kind: str | None = None  # of freshlot's own output, as its footer says
    partitions: Sequence[str] = ()  # the folder keys that take more than one value
    units: int = 1  # that can be read alone: a file each, or a run of small files
    likeness: Hashable = None  # small files that share it can be read as one
    rough_rows: int = 0  # of such a file

    def parts(self, columns: Sequence[str]) -> Iterator[Part]:
        for unit in range(self.units):
            yield from self.parts_of_unit(unit, columns)

    def opening(self) -> "Source":
        """Give a source that starts with the same rows, and may end after `SAMPLE_ROWS`."""
        return self

    def _read(self, columns: Sequence[str]) -> Iterator[Part]:
        """Read a source that has one unit and no row groups. Others override `parts_of_unit`."""
        raise NotImplementedError

    @staticmethod
    def read_together(
        files: Sequence[Any], columns: Sequence[str]
    ) -> tuple[pl.DataFrame, list[int]] | None:
        """Read files of one `likeness`, and count each one's rows. None if one needs more care."""
        raise NotImplementedError

    def row_groups(self, unit: int) -> list[int] | None:
        """Give the lengths of the runs of rows that can be read alone, if the format has them."""
        return None

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        """Give the parts of one of the `units` or, if it has row groups, of some of its rows."""
        return self._read(columns)

    def headers(self) -> list[str]:
        """List every name that a column goes by."""
        return list(self.schema)

    def would_read(self, path: Location) -> bool:
        """Whether a file at this path is, or would become, part of the source."""
        return any(path.is_same_file(file) for file in self.files)

    def require_unchanged(self, stamps: Sequence[str] | None = None) -> None:
        """Refuse a file that changed, after the last read. Each part and pass opens it anew."""

        def stamp(file: Location) -> str:
            with reading(file, "a table"):
                return file.stamp()

        now = map_requests(stamp, self.files, any(file.is_remote for file in self.files))
        if now != list(self.stamps if stamps is None else stamps):
            raise changed_meanwhile(self.name)


def changed_meanwhile(name: str) -> FreshlotError:
    return FreshlotError(f"{name} changed during the run. Run again once it is complete.")


class Reshaped(Source):
    """Another source with other rows, which can be neither counted nor entered before reading."""

    def __init__(self, given: Source) -> None:
        vars(self).update({name: getattr(given, name) for name in Source.__annotations__})
        self.given, self.rows = given, None

    def headers(self) -> list[str]:
        return self.given.headers()

    def opening(self) -> Source:
        (shorter := copy.copy(self)).given = self.given.opening()
        return shorter

    def would_read(self, path: Location) -> bool:
        return self.given.would_read(path)

    @staticmethod
    def picked(rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        return pick(rows, [*columns, *{MISSHAPEN}.intersection(rows.columns)])


class FrameSource(Source):
    def __init__(self, frame: pl.DataFrame, name: str) -> None:
        self.name, self.schema, self.rows = name, dict(frame.schema), frame.height
        self.format, self._frame = "a table in memory", frame

    def _read(self, columns: Sequence[str]) -> Iterator[Part]:
        return slices(pick(self._frame, columns))


def pick(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Select by name alone: to `select`, "*" and "^a$" are patterns."""
    return pl.DataFrame({name: frame.get_column(name) for name in columns})


def slices(frame: pl.DataFrame) -> Iterator[Part]:
    """Cut a frame into parts, along its chunks where those are large, so that none is copied."""
    start = 0
    lengths = frame.to_series().chunk_lengths() if frame.width else []
    for length in batch_lengths(lengths):
        for offset in range(start, start + length, BATCH_ROWS):
            yield functools.partial(frame.slice, offset, min(BATCH_ROWS, start + length - offset))
        start += length


def batch_lengths(lengths: Sequence[int]) -> Iterator[int]:
    """Join neighbouring pieces that fit in one batch. The last batch may be half as large again."""
    total, left = 0, sum(lengths)
    for length in lengths:
        if total and total + length > BATCH_ROWS and left > BATCH_ROWS + BATCH_ROWS // 2:
            left -= total
            yield total
            total = 0
        total += length
    if total:
        yield total


def ready(frame: pl.DataFrame) -> Part:
    return lambda: frame


def finer(parts: Iterable[Part], rows: int) -> Iterator[Part]:
    for part in parts:
        frame = part()
        yield from map(ready, frame.iter_slices(rows) if frame.height else [frame])


@contextlib.contextmanager
def reading(name: Any, kind: str) -> Iterator[None]:
    """Turn whatever a library raises into one clear error."""
    try:
        yield
    except (FreshlotError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        if isinstance(error, pl.exceptions.PanicException) and "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from error
        raise _read_error(name, kind, error) from error


def _read_error(name: Any, kind: str, error: BaseException) -> StorageError:
    cause = first_line(error).rstrip(".")
    if isinstance(error, FileNotFoundError | PermissionError):
        return StorageError(f"Cannot read {name}: {cause}. Check the path.")
    if advice := storage_advice(error):
        return StorageError(f"Cannot read {name}: {cause}. {advice}.")
    # A damaged file can make its reader seek to before its start, which is EINVAL.
    stated = re.search(r"\(os error ([0-9]+)\)", cause)  # Polars has it only in its message
    number = getattr(error, "errno", None) or (stated and int(stated[1]))
    if isinstance(error, OSError) and number not in (None, errno.EINVAL):
        return StorageError(f"Cannot read {name}: {cause}. Check its storage, and try again.")
    if isinstance(error, NotImplementedError) or _NOT_IMPLEMENTED.search(cause):
        return UnsupportedError(
            f"Cannot read {name}: it uses a part of {kind} that freshlot does not know "
            f"({cause}). Export it again with the usual settings."
        )
    return DamagedError(
        f"Cannot read {name} as {kind}: it is damaged, cut short or of another kind "
        f"({cause}). Export or copy it again."
    )
