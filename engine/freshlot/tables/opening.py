"""Chooses the reader for whatever the user gave."""

import os
from pathlib import Path
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.tables.frames import frame_source
from freshlot.tables.parquet import ParquetSource
from freshlot.tables.source import Source


def open_source(table: Any, title: str) -> Source:
    if not isinstance(table, str | os.PathLike):
        return frame_source(table, f"the {title}")
    path = Path(table).expanduser()
    if not path.is_file():
        raise FreshlotError(f"Cannot read {path}: there is no such file. Check the path.")
    return ParquetSource(path)
