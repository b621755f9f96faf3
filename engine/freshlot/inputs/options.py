"""The options of every command that reads a catalogue, and how an output records them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from freshlot.errors import OptionError
from freshlot.tables.reading.options import (
    ReadOptions,
    TableLike,
    as_list,
    is_path,
)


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


def recorded(options: ReadOptions, **tables: TableLike) -> dict[str, Any]:
    """The options and the other inputs that shape a result, for its footer."""
    given: dict[str, Any] = {**options, "days_per_year": days_per_year(options), "threads": None}
    given["join"] = [table_name(table) for table in as_list(options.get("join"))]
    given |= {name: table_name(table) for name, table in tables.items() if table is not None}
    return {name: value for name, value in given.items() if value}


def table_name(table: TableLike) -> str:
    return os.fspath(table) if is_path(table) else "a table in memory"
