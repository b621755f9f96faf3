"""Paths with a file for each night, named by its date."""

import contextlib
import datetime
import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from freshlot.dates import as_date
from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location
from freshlot.threads import map_requests

_DATE = "[0-9]" * 4 + "-[0-9][0-9]" * 2
_ANY_DATE = re.compile(r"(?<![0-9])(?:[0-9]{2,4}([-._])[0-9]{2}\1[0-9]{2,4}|[0-9]{8})(?![0-9])")
_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "mdy")
_YEARS = range(2000, 2100)  # other runs of digits are codes
LOOK_BACK_DAYS = 400
"""How far back a path's `before` reaches, which is more than the longest lead time."""
_IN_A_FOLDER = (".csv", ".parquet")  # of those that freshlot writes
_BEFORE = re.compile(rf"(?s)(.*)\{{before ({_DATE})\}}(.*)")


class NamedDate(NamedTuple):
    date: datetime.date
    written: str
    form: str
    """The date's format, as `strftime` takes it."""


def dates_in(path: str) -> Iterator[NamedDate]:
    """Yield each way to read a date in the file's own name."""
    for match in _ANY_DATE.finditer(path.rstrip("/").rpartition("/")[2]):
        for order in _ORDERS:
            form = (match[1] or "").join(f"%{part}" for part in order)
            with contextlib.suppress(ValueError):
                date = datetime.datetime.strptime(match[0], form).date()
                if date.year in _YEARS and date.strftime(form) == match[0]:
                    yield NamedDate(date, match[0], form)


def dates_of_series(names: Sequence[str], near: datetime.date) -> list[datetime.date]:
    """Date several names that differ in their date alone, in the form that ends nearest `near`."""
    series: dict[tuple[str, str], list[datetime.date]] = {}
    for name in names:
        for named in dates_in(name):
            series.setdefault((named.form, name.replace(named.written, "")), []).append(named.date)
    whole = [dates for dates in series.values() if len(dates) == len(names) > 1 < len(set(dates))]
    return min(whole, key=lambda dates: abs(max(dates) - near), default=[])


def same_on_other_days(
    path: str, tonight: datetime.date, days: int
) -> dict[Location, datetime.date]:
    """Find earlier nights' files and their nights, if a path has tonight's date or the eve's."""
    named = (date for part in reversed(path.split("/")) for date in dates_in(part))
    if not (own := next((n for n in named if 0 <= (tonight - n.date).days <= 1), None)):
        return {}
    steps = (datetime.timedelta(back) for back in range(days, 0, -1))
    nights = {
        locate(path.replace(own.written, format(own.date - step, own.form))): tonight - step
        for step in steps
    }
    are_there = map_requests(lambda file: file.is_file(), nights, locate(path).is_remote)
    return dict(itertools.compress(nights.items(), are_there))


def before(date: datetime.date) -> str:
    """Make the mark that, in a path, stands for every earlier date."""
    return f"{{before {date}}}"


def earlier_files(path: str) -> list[Location] | None:
    """List the files that a path's `before` stands for, or give None if it has none.

    A missing folder is refused, as no files would pass for no orders.
    """
    if not (match := _BEFORE.fullmatch(path)):
        return None
    date, folder = match[2], folder_of(path)
    if not (folder.is_remote or folder.is_dir()):  # S3 has no empty folders
        raise FreshlotError(
            f"Cannot read {path}: there is no folder {folder}. "
            "Check the path or, before the first night, make the folder."
        )
    first = str(as_date(date) - datetime.timedelta(LOOK_BACK_DAYS))
    by_date = files_by_date(path) or {}
    return [file for night, files in by_date.items() if first <= night < date for file in files]


def files_by_date(path: str) -> dict[str, list[Location]] | None:
    """Map every date that fits a path's `before` to its files: one, a glob's, or a folder's."""
    if not (match := _BEFORE.fullmatch(path)):
        return None
    start, date, end = match.groups()
    place = len(os.fspath(locate(f"{start}-"))) - 1
    pattern = locate(f"{glob.escape(start)}{_DATE}{end if '*' in end else glob.escape(end)}")
    files = pattern.glob()
    if not pattern.suffix:
        files += [file for file in (pattern / "**/*").glob() if file.suffix in _IN_A_FOLDER]
    by_date: dict[str, list[Location]] = {}
    for file in dict.fromkeys(files):
        if not re.search(r"/[._][^=/]*(/|$)", (text := os.fspath(file))[place:]):
            by_date.setdefault(text[place : place + len(date)], []).append(file)
    return by_date


def folder_of(path: str) -> Location:
    """Find the folder that holds every night's files, for a path with `before`."""
    return locate(f"{path.rpartition('{before ')[0]}-").parent


def on_date(path: str, date: datetime.date) -> str:
    """Put this date in the place of the path's `before`, if it has one."""
    match = _BEFORE.fullmatch(path)
    return f"{match[1]}{date}{match[3]}" if match else path
