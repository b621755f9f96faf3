"""What the engine makes of some options' values."""

import os
from collections.abc import Mapping
from typing import Any, TypeGuard

from freshlot.errors import OptionError
from freshlot.findings.telling import Caution
from freshlot.options.by_input import pairs_for
from freshlot.options.definitions import as_list
from freshlot.options.shared import TableLike
from freshlot.storage.addresses import FilePath


class SpareHeader(str):
    """A header that a config maps, and that may be in a file which this command does not read."""


def mapped_headers(options: Mapping[str, Any], input: str = "") -> dict[str, list[str]]:
    return {name: as_list(theirs) for name, theirs in pairs_for(options, "map", input).items()}


def caution_of(options: Mapping[str, Any]) -> Caution:
    return Caution(bool(options.get("strict")), as_list(options.get("ignore")))


def days_per_year(options: Mapping[str, Any]) -> float:
    days = float(options.get("days_per_year", 365))
    if not 0 < days <= 1e6:
        raise OptionError(f"days per year is {days:g}: give a number above 0, such as 365")
    return days


def is_path(table: TableLike) -> TypeGuard[FilePath]:
    return isinstance(table, str | os.PathLike)


def table_name(table: TableLike) -> str:
    return os.fspath(table) if is_path(table) else "a table in memory"
