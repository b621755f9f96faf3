"""A database's table or query, read from the copy that the run's snapshot holds of it."""

import contextlib
import datetime
from collections.abc import Iterator, Sequence

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError, OptionError
from freshlot.storage.addresses import locate
from freshlot.storage.databases.connection import NIGHT, Selection, Window
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.databases.queries import is_query
from freshlot.storage.dated import LOOK_BACK_DAYS
from freshlot.storage.locations import Location
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import SAMPLE_ROWS, Hints, Part, Source
from freshlot.text import clipped, suggest

_LONGEST_LISTING = 400


def open_table(place: TableLocation, hints: Hints) -> Source:
    """Open a table. Of one with nights' results, that is tonight's rows or the earlier nights'."""
    if place.night:
        return _night_of(place)
    date, selection = snapshots().date, snapshots().selection(place)
    if place.table == "" or (names := snapshots().names(place)) is None:
        raise _no_table(place)
    if NIGHT not in names or (is_query(selection.table) and not hints.of_earlier_nights):
        header, first = hints.date_among(names, str(place)), hints.first_day
        window = Window(header, first) if header and first else None
    elif date is None:
        raise OptionError(
            f"{place} holds freshlot's results by night, so it needs {Advice('date')}."
        )
    elif hints.of_earlier_nights:
        window = Window(NIGHT, date - datetime.timedelta(LOOK_BACK_DAYS), date)
    else:
        return _night_of(place.of_night(date, place.home))
    names = [name for name in names if name != NIGHT]
    return _DatabaseSource(place, selection._replace(columns=names, window=window), hints)


def _no_table(place: TableLocation) -> FreshlotError:
    with snapshots().connection(place) as connection:
        tables = connection.tables()
    fault = "there is no such table." if place.table else "name a table after a #."
    listing = f" Its tables are: {clipped(', '.join(tables), _LONGEST_LISTING)}." * bool(tables)
    return FreshlotError(
        f"Cannot read {place}: {fault}{suggest(place.table or '', tables)}{listing}"
    )


def _night_of(place: TableLocation) -> Source:
    """Read a night's results as they are now, with any change that a buyer has made."""
    with contextlib.suppress(FileNotFoundError):
        (copy := locate(snapshots().new_file())).copy_from(place)
        if (source := ParquetSource(copy)).rows:
            source.name, source.format, source.files = str(place), _Copy.format, []
            return source
    raise FreshlotError(f"{place} has no results of the night of {place.night}.")


class _Copy(Source):
    """Rows that are fetched when they are first read, and again if more columns are wanted."""

    format = "a database's table"

    def __init__(self, place: TableLocation, selection: Selection, wanted: set[str]) -> None:
        self.name, self._place, self._selection, self._wanted = str(place), place, selection, wanted
        self._snapshots = snapshots()
        self._file: ParquetSource | None = None

    def _fetch(self, columns: Sequence[str]) -> ParquetSource:
        """Columns that were fetched apart would not have their rows in one order."""
        self._wanted = self._wanted.union(columns)
        if not (self._file and self._wanted <= self._file.schema.keys()):
            names = [name for name in self._selection.columns if name in self._wanted]
            copy, self.version = self._snapshots.copy(
                self._place, self._selection._replace(columns=names)
            )
            self._snapshots.record(self.name, self.version)
            self._file = ParquetSource(copy)
        self.rows = self._file.rows
        return self._file

    def row_groups(self, unit: int) -> list[int]:
        return self._fetch(()).row_groups(unit)

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        return self._fetch(columns).parts_of_unit(unit, columns, rows)

    def would_read(self, path: Location) -> bool:
        return self._place.is_same_table(path) or path == self._place.database


class _DatabaseSource(_Copy):
    """Its first rows tell which columns are needed. Only those are then fetched in full."""

    is_fetched = True

    def __init__(self, place: TableLocation, selection: Selection, hints: Hints) -> None:
        heading = _Copy(place, selection._replace(limit=0), set())
        self.schema = heading._fetch(selection.columns).schema
        open_ones = self.schema.keys() - hints.matcher.ignored(self.schema)
        known = {h for h in open_ones if hints.matcher.is_usual(h)}
        super().__init__(place, selection, known)
        plain = {h for h in open_ones if self.schema[h] != pl.Binary} or {*self.schema}
        self._opening = _Copy(place, selection._replace(limit=SAMPLE_ROWS), plain)
        self._opening.schema, first = self.schema, self._opening._fetch(())
        self.version = self._opening.version
        if first.rows < SAMPLE_ROWS:
            self._file, self.rows = first, first.rows

    def opening(self) -> Source:
        return self._opening
