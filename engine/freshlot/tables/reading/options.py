"""The options with which any table is read."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, TypeGuard

from freshlot.storage.addresses import FilePath
from freshlot.text import suggest

TableLike: TypeAlias = Any
"""A path, or a Polars, pandas or Arrow table."""


class SpareHeader(str):
    """One that a config maps, and that may be in a file which this command does not read."""


class ReadOptions(TypedDict, total=False):
    config: FilePath | None
    """A TOML file of options. Keywords win over it."""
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
    time_zone: str | None
    """The stores' zone, such as `Europe/Paris`, for timestamps that carry another."""
    ignore: str | Sequence[str]
    """Columns to leave unread and unmentioned, or the names of rules to accept."""
    threads: int | None
    """By default, the cores that the process may use. Results never depend on it."""


def refuse_unknown(options: Mapping[str, Any], known: type) -> None:
    for name in options:
        if name not in known.__annotations__:
            raise TypeError(f"unknown option {name!r}.{suggest(name, known.__annotations__)}")


def mapped_headers(options: ReadOptions) -> dict[str, list[str]]:
    return {name: as_list(theirs) for name, theirs in options.get("map", {}).items()}


def as_list(value: Any) -> list[Any]:
    """An option that takes several values also takes one."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def is_path(table: TableLike) -> TypeGuard[FilePath]:
    return isinstance(table, str | os.PathLike)
