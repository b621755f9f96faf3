"""From a path or an address, as the user wrote it, to its place on a disk, in S3 or a database."""

import contextlib
import contextvars
import datetime
import os
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import TypeAlias

from freshlot.errors import OptionError
from freshlot.storage.databases.places import (
    DATABASE_ENDINGS,
    ICEBERG,
    ONE_NIGHT,
    TableLocation,
    engine_of,
)
from freshlot.storage.databases.queries import is_query
from freshlot.storage.disk import DiskLocation
from freshlot.storage.locations import Location
from freshlot.storage.passwords import SERVER, without_password

FilePath: TypeAlias = str | os.PathLike[str]

WORKING_FOLDER = contextvars.ContextVar("working_folder", default="")
"""Relative paths start from here. A worker sets it to its client's."""


def locate(path: FilePath | Location) -> Location:
    if isinstance(path, Location):
        return path
    text = os.fspath(path)
    if text.startswith(ONE_NIGHT):
        return _rows_of_night(text, locate, lambda _: locate("."))
    if SERVER.match(text):
        database, _, table = without_password(text).partition("#")
        return TableLocation(database, table, locate("."))
    if text.startswith(ICEBERG):
        catalogue, _, table = re.sub("^([^#/]*)/", r"\1#", text[len(ICEBERG) :]).partition("#")
        return TableLocation(ICEBERG + catalogue, table, locate("."))
    for mark in re.finditer("#", text):
        file, table = _file_at(text[: mark.start()]), text[mark.end() :]
        is_a_name = is_query(table) or "/" not in table  # a folder's own name may have a #
        if engine_of(file) or (file.suffix in DATABASE_ENDINGS and is_a_name):
            return TableLocation(file, table, locate("."))
    return _file_at(text)


def _file_at(text: str) -> Location:
    """Find a file's or folder's place. S3 is imported late, so that `--help` does not wait."""
    if re.search(r"(?i)(^|[\s;])(pwd|password)\s*=", text):  # which is not shown
        raise OptionError(
            "A path holds a password, as a connection does. Write postgresql://HOST/DB#TABLE, or "
            "put odbc:// before ODBC's settings."
        )
    # A Path made of a URL has lost a slash.
    url = re.match(r"(?is)(s3a?):/+(.*)|([a-z][a-z0-9+.-]+)://(.*)", text)
    if url and url[1]:
        from freshlot.storage.s3 import S3Location

        return S3Location.parse(url[2])
    if url and url[3].lower() != "file":
        # The rest of the address is not shown, as it may hold a password.
        raise OptionError(
            f"freshlot cannot use a {url[3]}:// address here. Give a path, s3://, or a table as "
            "postgresql://HOST/DB#TABLE or odbc://DSN#TABLE."
        )
    return DiskLocation.parse(url[4] if url else text, WORKING_FOLDER.get())


def _rows_of_night(
    text: str, find: Callable[[str], Location], home: Callable[[str], Location]
) -> TableLocation:
    night, _, address = text.removeprefix(ONE_NIGHT).partition("/")
    place = find(address)
    table = place if isinstance(place, TableLocation) else TableLocation(place, None, place)
    return table.of_night(datetime.date.fromisoformat(night), home(night))


def _whole(place: Location) -> str:
    """Make an address absolute without following links, which may lead elsewhere after a move."""
    return os.path.normpath(place.path) if isinstance(place, DiskLocation) else os.fspath(place)


def relative_address(place: Location, folder: Location) -> str:
    """Give the address that `within` takes. Across storages and drives, it is the whole one."""
    if isinstance(place, TableLocation):
        database = place.database
        database = database if isinstance(database, str) else relative_address(database, folder)
        return f"{ONE_NIGHT}{place.night}/{place.address(database)}"
    with contextlib.suppress(ValueError):
        if not (place.is_remote or folder.is_remote):
            return PurePath(os.path.relpath(_whole(place), _whole(folder))).as_posix()
    return _whole(place)


def within(folder: Location, address: str) -> Location:
    """Find the place of a `relative_address`. A night's rows have their home in its folder."""

    def table_at(text: str) -> Location:
        return locate(text if "://" in text else os.fspath(within(folder, text)))

    if address.startswith(ONE_NIGHT):
        return _rows_of_night(address, table_at, lambda night: folder / night)
    if folder.is_remote or address.startswith("s3://"):
        return locate(address)
    return folder.at(PurePath(os.path.normpath(folder.written / address)))
