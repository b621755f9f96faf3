"""Paths with a file for each night, named by its date."""

import datetime
import glob
import re

from freshlot.dates import as_date, date_of, day_number
from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location

_DATE = "[0-9]" * 4 + "-[0-9][0-9]" * 2
_LOOK_BACK = 400  # days, which is more than the longest lead time
_BEFORE = re.compile(rf"(?s)(.*)\{{before ({_DATE})\}}(.*)")


def before(date: datetime.date) -> str:
    """In a path, it stands for the earlier dates."""
    return f"{{before {date}}}"


def earlier_files(path: str) -> list[Location] | None:
    """None if the path has no `before`. Without its folder, no files would pass for no orders."""
    if not (found := _BEFORE.fullmatch(path)):
        return None
    start, date, end = found.groups()
    folder = locate(f"{start}-").parent
    if not (folder.is_remote or folder.is_dir()):  # S3 has no empty folders
        raise FreshlotError(
            f"Cannot read {path}: there is no folder {folder}. "
            "Check the path or, before the first night, make the folder."
        )
    place = len(str(locate(f"{start}-"))) - 1
    files = locate(f"{glob.escape(start)}{_DATE}{glob.escape(end)}").glob()
    first = str(date_of(day_number(as_date(date)) - _LOOK_BACK))
    return [file for file in files if first <= str(file)[place : place + len(date)] < date]
