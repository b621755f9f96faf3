"""Opens whatever the user gave as one table: files, a frame, or a database's or lake's table."""

import os
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.options.values import is_path
from freshlot.storage.addresses import locate
from freshlot.storage.databases.places import ICEBERG, TableLocation, engine_of
from freshlot.storage.dated import earlier_files
from freshlot.storage.lakes import is_delta
from freshlot.storage.locations import Location
from freshlot.tables.reading.files import open_file
from freshlot.tables.reading.folders import Files, open_folder, open_glob, open_matches
from freshlot.tables.reading.formats.frames import frame_source
from freshlot.tables.reading.source import Hints, Source, reading


def open_source(table: Any, title: str, hints: Hints) -> Source:
    if isinstance(table, Source):
        return table
    if isinstance(table, Files):
        return table.open(hints)
    if not is_path(table):
        return frame_source(table, f"the {title}")
    path = locate(table)
    with reading(path, "a table"):
        if source := _kept_table(path, hints):
            return source
        if path.is_file():
            return open_file(path, hints)
        if path.is_dir():
            return open_folder(path, hints)
        if path.exists():
            raise FreshlotError(f"Cannot read {path}: it is a pipe or a device. Save it as a file.")
        if files := earlier_files(os.fspath(path)):
            return open_matches(path, files, lambda _: False, hints)
        book, _, sheet = os.fspath(path).rpartition("#")
        if book and locate(book).is_file():
            return open_file(locate(book), hints, sheet)
        return open_glob(path, hints)


def is_kept_table(table: Any) -> bool:
    """Whether it is read from a snapshot, as a database's or a lake's table is."""
    if not is_path(table):
        return False
    place = locate(table)
    return isinstance(place, TableLocation) or _is_iceberg(place) or is_delta(place)


def _is_iceberg(place: Location) -> bool:
    return os.fspath(place).startswith(ICEBERG) or place.name.endswith(".metadata.json")


def _kept_table(place: Location, hints: Hints) -> Source | None:
    """Open a database's or a lake's table, if it is one. Only then is its reader imported."""
    if _is_iceberg(place):
        from freshlot.tables.reading.formats.iceberg import open_iceberg

        return open_iceberg(place, hints)
    if isinstance(place, TableLocation) or engine_of(place):
        from freshlot.tables.reading.formats.database import open_table

        whole = TableLocation(place, "", place)
        return open_table(place if isinstance(place, TableLocation) else whole, hints)
    if is_delta(place):
        from freshlot.tables.reading.formats.delta import open_delta

        return open_delta(place, hints)
    return None
