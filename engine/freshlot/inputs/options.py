"""The options of every command that reads a catalogue or a feed."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from freshlot.errors import OptionError
from freshlot.findings.telling import Caution
from freshlot.tables.reading.options import ReadOptions, TableLike, as_list, is_path


class FeedOptions(ReadOptions, total=False):
    set: Mapping[str, float | str | Sequence[float]]
    """Values for missing columns and empty cells: the catalogue's, and the sales' `quantity`."""
    status: Mapping[str, str]
    """`keep` or `skip`, for each value of a status column."""
    sales_period: str | None
    """`day`, `week`, `fortnight` or `month`: what a row of the sales covers."""
    holidays: str | None
    """A country, or a region such as `DE-BY`, whose public holidays are events."""
    strict: bool
    """Stop, and write nothing, if there is any doubt."""


class InputOptions(FeedOptions, total=False):
    join: Sequence[TableLike]
    """Tables with more columns for the same items."""
    keep: Sequence[str]
    """More input columns to copy to the output."""
    days_per_year: float
    """For the yearly columns. 365 by default."""
    all_items: bool
    """Give each store the whole of an item list that has no `store`."""
    forecast_period: str | None
    """As `sales_period`."""


def caution_of(options: Mapping[str, Any]) -> Caution:
    return Caution(bool(options.get("strict")), as_list(options.get("ignore")))


def days_per_year(options: Mapping[str, Any]) -> float:
    days = float(options.get("days_per_year", 365))
    if not 0 < days <= 1e6:
        raise OptionError(f"days per year is {days:g}: give a number above 0, such as 365")
    return days


def table_name(table: TableLike) -> str:
    return os.fspath(table) if is_path(table) else "a table in memory"
