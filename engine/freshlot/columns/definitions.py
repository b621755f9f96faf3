"""A column, and the layout of a kind of table."""

from dataclasses import dataclass
from enum import Enum, auto

from freshlot.columns.bounds import ANY, NOT_NEGATIVE, Bounds


class Kind(Enum):
    KEY = auto()
    LABEL = auto()
    NUMBER = auto()
    LIST = auto()
    CHOICE = auto()
    DATE = auto()
    WEEKDAYS = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Column:
    name: str
    help: str
    kind: Kind = Kind.NUMBER
    bounds: Bounds = NOT_NEGATIVE
    zero_is_empty: bool = False
    share: bool = False  # may be written as a percentage
    days: bool = False  # may be written in hours or weeks
    choices: tuple[str, ...] = ()
    also: str = ""
    """Its other names, with commas between and the likelier first. None may mean two things."""
    perhaps: str = ""
    """Names too vague to match unasked, and too likely to pass over in silence."""

    @property
    def synonyms(self) -> list[str]:
        return self.also.split(", ") if self.also else []

    @property
    def vague_names(self) -> list[str]:
        return self.perhaps.split(", ") if self.perhaps else []


@dataclass(frozen=True)
class Layout:
    """One kind of table. It needs at least one column from each group of `needed`."""

    title: str
    columns: dict[str, Column]
    needed: tuple[tuple[str, ...], ...]


def by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


def date_column(name: str, help: str, also: str = "") -> Column:
    return Column(name, help, Kind.DATE, ANY, also=also)
