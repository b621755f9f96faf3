"""The options that every reader of a catalogue takes."""

import datetime
import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, TypeGuard

from freshlot.errors import OptionError
from freshlot.storage.locations import FilePath

_EPOCH = datetime.date(1970, 1, 1)

TableLike: TypeAlias = Any
"""A path, or a Polars, pandas or Arrow table."""


class ReadOptions(TypedDict, total=False):
    map: Mapping[str, str | Sequence[str]]
    """freshlot's name for a column, and the files' own."""
    sheet: str | Sequence[str] | None
    """The sheet to read, in any workbook that has it."""
    encoding: str | None
    """The code page of text files that are not Unicode."""
    decimal: str | None
    """`point` or `comma`, for columns that could be read either way."""
    date_order: str | None
    """`day-first` or `month-first`, likewise."""
    threads: int | None
    """By default, the cores that the process may use. Results never depend on it."""


class InputOptions(ReadOptions, total=False):
    set: Mapping[str, float | str | Sequence[float]]
    """Values for missing columns and empty cells."""
    join: Sequence[TableLike]
    """Tables with more columns for the same items."""
    keep: Sequence[str]
    """More input columns to copy to the output."""
    days_per_year: float
    """For the yearly columns. 365 by default."""


def refuse_unknown(options: Mapping[str, Any], known: type = InputOptions) -> None:
    for name in options:
        if name not in known.__annotations__:
            raise TypeError(f"unknown option {name!r}.{suggest(name, known.__annotations__)}")


def days_per_year(options: Mapping[str, Any]) -> float:
    days = float(options.get("days_per_year", 365))
    if not 0 < days <= 1e6:
        raise OptionError(f"days per year is {days:g}: give a number above 0, such as 365")
    return days


def mapped_headers(options: ReadOptions) -> dict[str, list[str]]:
    return {name: as_list(theirs) for name, theirs in options.get("map", {}).items()}


def as_list(value: Any) -> list[Any]:
    """An option that takes several values also takes one."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def suggest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def recorded(options: ReadOptions, **tables: TableLike) -> dict[str, Any]:
    """The options and the other inputs that shape a result, for its footer."""
    given: dict[str, Any] = {**options, "days_per_year": days_per_year(options), "threads": None}
    given["join"] = [table_name(table) for table in as_list(options.get("join"))]
    given |= {name: table_name(table) for name, table in tables.items() if table is not None}
    return {name: value for name, value in given.items() if value}


def is_path(table: TableLike) -> TypeGuard[FilePath]:
    return isinstance(table, str | os.PathLike)


def table_name(table: TableLike) -> str:
    return os.fspath(table) if is_path(table) else "a table in memory"


def day_number(date: datetime.date) -> int:
    """Days since 1970, as dates are held in arrays."""
    return (date - _EPOCH).days


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(day)


def as_date(value: datetime.date | str) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    try:
        return value if isinstance(value, datetime.date) else datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise OptionError(f"--date is {value}: write a date such as 2027-03-01") from None
