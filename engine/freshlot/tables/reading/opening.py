"""Opens whatever the user gave as one table: a file, a sheet, a folder, a glob or a frame."""

import os
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.options.values import is_path
from freshlot.storage.addresses import locate
from freshlot.storage.dated import earlier_files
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
