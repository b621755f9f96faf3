"""The options of every command that reads a catalogue."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from freshlot.errors import OptionError
from freshlot.tables.reading.options import ReadOptions, TableLike, is_path


class InputOptions(ReadOptions, total=False):
    set: Mapping[str, float | str | Sequence[float]]
    """Values for missing columns and empty cells."""
    join: Sequence[TableLike]
    """Tables with more columns for the same items."""
    keep: Sequence[str]
    """More input columns to copy to the output."""
    days_per_year: float
    """For the yearly columns. 365 by default."""


def days_per_year(options: Mapping[str, Any]) -> float:
    days = float(options.get("days_per_year", 365))
    if not 0 < days <= 1e6:
        raise OptionError(f"days per year is {days:g}: give a number above 0, such as 365")
    return days


def table_name(table: TableLike) -> str:
    return os.fspath(table) if is_path(table) else "a table in memory"
