"""A column, and the layout of a kind of table."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from freshlot.columns.bounds import ANY, NOT_NEGATIVE, Bounds
from freshlot.columns.words import sections, words_of


class Kind(Enum):
    KEY = auto()
    LABEL = auto()
    NUMBER = auto()
    LIST = auto()
    CHOICE = auto()
    DATE = auto()
    WEEKDAYS = auto()
    FLAG = auto()


class Measure(Enum):
    """How a figure depends on whether the goods are counted in units or in cases."""

    COUNT = auto()
    CASE_SIZE = auto()
    MONEY_EACH = auto()


def listed(words: str) -> list[str]:
    return words.split(", ") if words else []


def word_set(words: str) -> frozenset[str]:
    return frozenset(listed(words))


@dataclass(frozen=True)
class Column:
    name: str
    help: str
    kind: Kind = Kind.NUMBER
    bounds: Bounds = NOT_NEGATIVE
    zero_is_empty: bool = False
    share: bool = False  # may be written as a percentage
    days: bool = False  # may be written in hours or weeks
    measure: Measure | None = None
    choices: tuple[str, ...] = ()
    section: str = ""
    """Where `words.toml` has its other names."""
    overrides: str = ""
    """The column that it is a later word on, and that it also serves as in a file without one."""
    default: str = ""
    """What stands for an empty cell, in words for the manual."""
    lenient: bool = False
    """Whether it only refines a row that stands without it, so that a fault in it is a doubt."""

    def words(self, use: str) -> tuple[str, ...]:
        return words_of(self.section, use)

    @property
    def counts(self) -> bool:
        return self.measure in (Measure.COUNT, Measure.CASE_SIZE)


@dataclass(frozen=True)
class Layout:
    """One kind of table. It needs at least one column from each group of `needed`."""

    title: str
    columns: dict[str, Column]
    needed: tuple[tuple[str, ...], ...]
    input: str = ""
    """The name under which options are given for this input alone, such as `open_orders`."""
    settable: tuple[str, ...] = ()
    """The columns of a feed that `--set` may give."""
    copied: tuple[str, ...] = ()
    """The columns of a catalogue that go on to the output as if they were kept."""
    wide: tuple[str, ...] = ()
    """Its `quantity` may come in a column for each value of one of these, such as `date`."""
    by_file: bool = False
    """Whether its rows must be told apart by the file that they came from."""
    by_place: Callable[[Any], dict[str, str]] | None = None
    """Given a source, the header of each column that is known by its place, whatever its name."""
    first_day: datetime.date | None = None
    """Rows with an earlier `date` are of no use, so a database or a lake need not give them."""
    of_earlier_nights: bool = False
    """Whether a table of nights' results stands for the earlier nights' rows, and not tonight's."""


def by_name(*columns: Column, of: str = "") -> dict[str, Column]:
    """Index columns. Each takes the words, if there are any, that it has as one `of` that input."""
    worded = {column.name: f"{of}.{column.name}" for column in columns}
    return {
        c.name: replace(c, section=worded[c.name]) if worded[c.name] in sections() else c
        for c in columns
    }


def date_column(name: str, help: str, **more: Any) -> Column:
    return Column(name, help, Kind.DATE, ANY, **more)


def count_column(name: str, help: str, **more: Any) -> Column:
    return Column(name, help, measure=Measure.COUNT, **more)
