"""A source read as one kind of table: its columns matched, and its parts turned into batches."""

import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from freshlot.columns import Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.tables import headers
from freshlot.tables.cells import Cells, can_hold, convert
from freshlot.tables.faults import Faults
from freshlot.tables.opening import open_source
from freshlot.tables.options import InputOptions, TableLike
from freshlot.tables.source import Part

_WANTED = {
    Kind.KEY: "text or integers",
    Kind.NUMBER: "numbers",
    Kind.LIST: "lists of numbers",
    Kind.MODEL: "text",
}
_MOST_HEADERS_SHOWN = 30


@dataclass
class Batch:
    given: pl.DataFrame  # as in the file
    labels: dict[str, pl.Series]
    cells: dict[str, Cells]
    faults: Faults


class Table:
    def __init__(self, table: TableLike, layout: Layout, options: InputOptions) -> None:
        self.layout = layout
        self.source = open_source(table, layout.title)
        self.name = self.source.name
        self.headers = headers.match(self.source.schema, layout, options.get("map", {}))
        for name, header in self.headers.items():
            dtype, kind = self.source.schema[header], layout.columns[name].kind
            if not can_hold(dtype, kind):
                raise FreshlotError(
                    f"{self.name}: the column {header} holds {dtype}, but {name} needs "
                    f"{_WANTED[kind]}. Convert it, or choose another with --map {name}=THEIRS."
                )

    def parts(self, more: Sequence[str] = ()) -> Iterator[Part]:
        return self.source.parts(self.columns_read(more))

    def columns_read(self, more: Sequence[str] = ()) -> list[str]:
        wanted = {*self.headers.values(), *more}
        return [header for header in self.source.schema if header in wanted]

    def convert(self, given: pl.DataFrame) -> Batch:
        batch = Batch(given, {}, {}, Faults(given.height))
        for name, header in self.headers.items():
            column = self.layout.columns[name]
            if column.kind in (Kind.KEY, Kind.LABEL):
                batch.labels[name] = given.get_column(header).alias(name)
            else:
                batch.cells[name] = convert(given.get_column(header), column)
        return batch

    def near_misses(self, kept: Collection[str] = ()) -> dict[str, str]:
        used = {*self.headers.values(), *kept}
        unknown = [header for header in self.source.schema if header not in used]
        return headers.near_misses(unknown, self.layout.columns.keys() - self.headers.keys())

    def require(self, supplied: Collection[str] = (), settable: bool = False) -> None:
        """Refuse the table if it lacks a needed column that is not `supplied` from elsewhere."""
        available = {*self.headers, *supplied}
        missing = [group for group in self.layout.needed if not available & set(group)]
        if not missing:
            return
        guesses = {name: header for header, name in self.near_misses().items()}
        fixes = []
        for group in missing:
            name = next((name for name in group if name in guesses), group[0])
            fix = f"--map {name}={shlex.quote(guesses.get(name, 'THEIRS'))}"
            fixes.append(f"{fix} or --set {name}=VALUE" if settable and name != "sku" else fix)
        lacks = ", and no ".join(" or ".join(group) for group in missing)
        raise FreshlotError(
            f"{self.name} has no column {lacks}. Add {'; '.join(fixes)}. {self.list_headers()}"
        )

    def list_headers(self) -> str:
        names = list(self.source.schema)
        more = ", …" if len(names) > _MOST_HEADERS_SHOWN else ""
        return f"Its columns are: {', '.join(names[:_MOST_HEADERS_SHOWN])}{more}."
