"""The options that every reader of a catalogue takes."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from freshlot.errors import OptionError

FilePath: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = Any
"""A path, or a Polars, pandas or Arrow table."""


class InputOptions(TypedDict, total=False):
    set: Mapping[str, float | str | Sequence[float]]
    """Values for missing columns and empty cells."""
    map: Mapping[str, str]
    """freshlot's name for a column, and the file's own."""
    keep: Sequence[str]
    """More input columns to copy to the output."""
    days_per_year: float
    """For the yearly columns. 365 by default."""
    threads: int | None
    """By default, the cores that the process may use. Results never depend on it."""


def refuse_unknown(options: Mapping[str, Any]) -> None:
    for name in options:
        if name not in InputOptions.__annotations__:
            raise TypeError(
                f"unknown option {name!r}.{suggest(name, InputOptions.__annotations__)}"
            )


def days_per_year(options: InputOptions) -> float:
    days = float(options.get("days_per_year", 365))
    if not 0 < days <= 1e6:
        raise OptionError(f"days per year is {days:g}: give a number above 0, such as 365")
    return days


def as_list(value: Any) -> list[Any]:
    """An option that takes several values also takes one."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def suggest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def recorded(options: InputOptions) -> dict[str, Any]:
    """The options that shape a result, for its footer."""
    given = {name: value for name, value in options.items() if name != "threads"}
    return given | {"days_per_year": days_per_year(options)}
