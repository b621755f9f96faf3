"""Paths with a file for each night, named by its date."""

import contextlib
import datetime
import glob
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from freshlot.dates import as_date, date_of, day_number
from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location

_DATE = "[0-9]" * 4 + "-[0-9][0-9]" * 2
_ANY_DATE = re.compile(r"(?<![0-9])(?:[0-9]{2,4}([-._])[0-9]{2}\1[0-9]{2,4}|[0-9]{8})(?![0-9])")
_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "mdy")
_YEARS = range(2000, 2100)  # other runs of digits are codes
LOOK_BACK_DAYS = 400
"""More than the longest lead time."""
_BEFORE = re.compile(rf"(?s)(.*)\{{before ({_DATE})\}}(.*)")


class NamedDate(NamedTuple):
    date: datetime.date
    written: str
    form: str
    """As `strftime` takes it."""


def dates_in(path: str) -> Iterator[NamedDate]:
    """Each way to read a date in the file's own name."""
    for found in _ANY_DATE.finditer(path.rstrip("/").rpartition("/")[2]):
        for order in _ORDERS:
            form = (found[1] or "").join(f"%{part}" for part in order)
            with contextlib.suppress(ValueError):
                date = datetime.datetime.strptime(found[0], form).date()
                if date.year in _YEARS and date.strftime(form) == found[0]:
                    yield NamedDate(date, found[0], form)


def before(date: datetime.date) -> str:
    """In a path, it stands for the earlier dates."""
    return f"{{before {date}}}"


def earlier_files(path: str) -> list[Location] | None:
    """None if the path has no `before`. Without its folder, no files would pass for no orders."""
    if not (found := _BEFORE.fullmatch(path)):
        return None
    start, date, _ = found.groups()
    folder = locate(f"{start}-").parent
    if not (folder.is_remote or folder.is_dir()):  # S3 has no empty folders
        raise FreshlotError(
            f"Cannot read {path}: there is no folder {folder}. "
            "Check the path or, before the first night, make the folder."
        )
    first = str(date_of(day_number(as_date(date)) - LOOK_BACK_DAYS))
    return [file for own, file in files_by_date(path).items() if first <= own < date]


def files_by_date(path: str) -> dict[str, Location]:
    """Those of every date, for a path with `before`."""
    if not (found := _BEFORE.fullmatch(path)):
        return {}
    start, date, end = found.groups()
    place = len(os.fspath(locate(f"{start}-"))) - 1
    files = locate(f"{glob.escape(start)}{_DATE}{glob.escape(end)}").glob()
    return {os.fspath(file)[place : place + len(date)]: file for file in files}


def on_date(path: str, date: datetime.date) -> str:
    """With that one of the dates for which any `before` stands."""
    found = _BEFORE.fullmatch(path)
    return f"{found[1]}{date}{found[3]}" if found else path
