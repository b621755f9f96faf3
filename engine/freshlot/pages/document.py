"""What a page or a printed explanation is made of. All of its text is plain, never markup."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Cell(NamedTuple):
    text: str
    value: float | None = None  # to sort by
    bar: float | None = None  # its length, from 0 to 1
    note: str = ""  # in small print


class Grid(NamedTuple):
    titles: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    align: str  # an l or an r for each column
    caption: str = ""
    searchable: bool = False  # and sortable, with its later rows folded away
    has_total: bool = False
    summary: str = ""  # with one, the table is closed until it is asked for
    is_open: bool = False  # even so
    is_wide: bool = False  # however few its columns


class Chart(NamedTuple):
    title: str
    spec: dict[str, Any]  # Vega-Lite


class Section(NamedTuple):
    title: str
    blocks: Sequence[str | Grid | Chart]


class Tile(NamedTuple):
    label: str
    value: str
    note: str


class Form(NamedTuple):
    """A form to print on paper of its own."""

    title: str
    number: str
    facts: Sequence[tuple[str, str]]
    lines: Grid
    totals: Sequence[tuple[str, str]]


class Document(NamedTuple):
    title: str
    subtitle: str
    lead: str
    tiles: Sequence[Tile]
    sections: Sequence[Section]

    def charts(self) -> list[Chart]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Chart)]
