"""Paths with a file for each night, named by its date."""

import datetime
import glob
import re

from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location

_DATE = "[0-9]" * 4 + "-[0-9][0-9]" * 2
_BEFORE = re.compile(rf"(?s)(.*)\{{before ({_DATE})\}}(.*)")


def before(date: datetime.date) -> str:
    """In a path, it stands for every earlier date."""
    return f"{{before {date}}}"


def earlier_files(path: str) -> list[Location] | None:
    """None if the path has no `before`. Without its folder, no files would pass for no orders."""
    if not (found := _BEFORE.fullmatch(path)):
        return None
    start, date, end = found.groups()
    if not (folder := locate(f"{start}-").parent).is_dir():
        raise FreshlotError(
            f"Cannot read {path}: there is no folder {folder}. "
            "Check the path or, before the first night, make the folder."
        )
    place = len(str(locate(f"{start}-"))) - 1
    files = locate(f"{glob.escape(start)}{_DATE}{glob.escape(end)}").glob()
    return [file for file in files if str(file)[place : place + len(date)] < date]
