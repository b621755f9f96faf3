"""A source read as one kind of table: its columns matched, and its parts turned into batches."""

import functools
import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from freshlot.columns.definitions import Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.tables.reading import filler, headers, styles
from freshlot.tables.reading.cells import Cells, can_hold, convert, holds_text
from freshlot.tables.reading.common_type import as_text, is_list
from freshlot.tables.reading.faults import Faults
from freshlot.tables.reading.opening import open_source
from freshlot.tables.reading.options import ReadOptions, TableLike, as_list, mapped_headers
from freshlot.tables.reading.source import MISSHAPEN, Hints, Part
from freshlot.tables.reading.spelling import numbers
from freshlot.tables.reading.spelling.numbers import Evidence, Style
from freshlot.text import suggest
from freshlot.threads import map_in_order, thread_count

_WANTED = {
    Kind.NUMBER: "numbers",
    Kind.LIST: "lists of numbers",
    Kind.DATE: "dates",
    Kind.WEEKDAYS: "weekdays",
    Kind.FLAG: "true or false",
}
_MOST_HEADERS_SHOWN = 30
_TOO_MANY_CELLS = "the row has more cells than the header: quote any cell that holds the separator"


@dataclass
class Batch:
    given: pl.DataFrame  # as in the file
    labels: dict[str, pl.Series]
    cells: dict[str, Cells]
    faults: Faults
    unmatched: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    """For each joined file, the rows that it does not have, and a few of their keys."""
    matched: dict[str, pl.DataFrame] = field(default_factory=dict)
    """What each of the other tables says of each row, once that is known."""


class Table:
    """Opening one reads its header. Call `survey` before `convert`."""

    def __init__(self, table: TableLike, layout: Layout, options: ReadOptions) -> None:
        self.layout, self._options = layout, options
        self.threads = thread_count(options.get("threads"))
        matcher = headers.Matcher(layout, mapped_headers(options))
        hints = Hints(
            matcher.recognises,
            matcher.match,
            as_list(options.get("sheet")),
            options.get("encoding"),
        )
        self.source = open_source(table, layout.title, hints)
        self.name, self.rows = self.source.name, self.source.rows
        self.warnings = list(self.source.warnings)
        self.headers = matcher.match(self.source.schema, self.name)
        self.styles: dict[str, Style] = {}
        self._surveyed = False
        for name, header in self.headers.items():
            dtype, column = self.source.schema[header], layout.columns[name]
            if not can_hold(dtype, column):
                raise FreshlotError(
                    f"{self.name}: the column {header} holds {dtype}, but {name} needs "
                    f"{_WANTED.get(column.kind, 'text or integers')}. "
                    f"Convert it, or choose another with --map {name}=THEIRS."
                )
            unit = headers.time_unit(header) if column.days else "days"
            self.styles[name] = Style(in_percent=headers.in_percent(header), time_unit=unit)

    def survey(self) -> None:
        """Read a table with text in it once through, to count its rows and settle its styles."""
        if self._surveyed:
            return
        self._surveyed = True
        questions = {
            name: question
            for name, header in self.headers.items()
            if holds_text(self.source.schema[header])
            and (question := styles.question_for(self.layout.columns[name]))
        }
        if not (questions or self.source.is_sheet):
            return
        found = dict.fromkeys(questions, Evidence())
        counted = totals = 0
        wanted = [self.headers[name] for name in questions]
        parts = self.source.parts(self.columns_read() if self.source.is_sheet else wanted)
        examine = functools.partial(self._examine, list(questions))
        for rows, total_rows, evidence in map_in_order(examine, parts, self.threads):
            counted, totals = counted + rows, totals + total_rows
            found = {name: found[name].merged(evidence[name]) for name in questions}
        self.rows = counted
        if totals:
            self.warnings.append(f"{self.name}: left out {totals:,} row(s) of totals.")
        for question, stated in [
            (styles.DECIMAL, self._options.get("decimal")),
            (styles.DATE_ORDER, self._options.get("date_order")),
        ]:
            asked = [name for name in questions if questions[name] is question]
            by_header = {self.headers[name]: found[name] for name in asked}
            may_group = self.source.may_group_with_points
            second = styles.settle(question, by_header, stated, self.name, may_group)
            for name in asked:
                answer = second[self.headers[name]]
                self.styles[name] = self.styles[name]._replace(
                    decimal_comma=answer and question is styles.DECIMAL, day_first=not answer
                )
        self._allow_for_percent_formats()

    def _examine(self, names: list[str], part: Part) -> tuple[int, int, dict[str, Evidence]]:
        given, totals = self._without_filler(part)
        rows, evidence = given.height, {}
        if MISSHAPEN in given.columns:
            given = given.filter(~given[MISSHAPEN].fill_null(False))
        for name in names:
            text = given.get_column(self.headers[name])
            if is_list(text.dtype):
                evidence[name] = numbers.evidence(as_text(text.explode()))
            else:
                evidence[name] = styles.evidence(as_text(text), self.layout.columns[name])
        return rows, totals, evidence

    def _allow_for_percent_formats(self) -> None:
        """Under a header with (%), a workbook's cell that shows 25% holds 0.25, and is a share."""
        for name, header in self.headers.items():
            is_number = self.source.schema[header].is_numeric()
            if self.source.percent_formats and self.styles[name].in_percent and is_number:
                columns = (part().get_column(header) for part in self.source.parts([header]))
                if all((column <= 1).all() for column in columns):
                    self.styles[name] = self.styles[name]._replace(in_percent=False)
                    self.warnings.append(
                        f"{self.name}: {header} was read as cells formatted as percentages, "
                        "so that 0.25 is 25%. If it means 0.25%, write the sign in each cell."
                    )

    def _without_filler(self, part: Part) -> tuple[pl.DataFrame, int]:
        if not self.source.is_sheet:
            return part(), 0
        return filler.drop_filler(part(), self.headers.get("sku"))

    def _data_rows(self, part: Part) -> pl.DataFrame:
        return self._without_filler(part)[0]

    def parts(self, more: Sequence[str] = ()) -> Iterator[Part]:
        for part in self.source.parts(self.columns_read(more)):
            yield functools.partial(self._data_rows, part)

    def parts_of(self, names: Collection[str]) -> Iterator[Part]:
        """Parts that have at least these columns."""
        if self.source.is_sheet:  # any column may tell a row from filler
            return self.parts()
        return self.source.parts([self.headers[name] for name in names if name in self.headers])

    def parts_of_file(self, file: int, more: Sequence[str] = ()) -> Iterator[Part]:
        for part in self.source.parts_of_file(file, self.columns_read(more)):
            yield functools.partial(self._data_rows, part)

    def columns_read(self, more: Sequence[str] = ()) -> list[str]:
        wanted = {*self.headers.values(), *more}
        return [header for header in self.source.schema if header in wanted]

    def no_rows(self, more: Sequence[str] = ()) -> pl.DataFrame:
        return pl.DataFrame(schema={h: self.source.schema[h] for h in self.columns_read(more)})

    def convert(self, given: pl.DataFrame, only: Collection[str] | None = None) -> Batch:
        batch = Batch(given, {}, {}, Faults(given.height))
        if MISSHAPEN in given.columns:
            batch.faults.add(np.flatnonzero(given[MISSHAPEN].fill_null(False)), _TOO_MANY_CELLS)
            batch.given = given.drop(MISSHAPEN)
        for name, header in self.headers.items():
            if only is not None and name not in only:
                continue
            column, values = self.layout.columns[name], given.get_column(header)
            if column.kind in (Kind.KEY, Kind.LABEL):
                label = filler.unpad(values) if self.source.is_sheet else values
                batch.labels[name] = label.alias(name)
            else:
                batch.cells[name] = convert(values, column, self.styles[name])
        return batch

    def synonyms_used(self) -> dict[str, str]:
        """The matches that were neither spelled out in the file nor asked for with --map."""
        asked = mapped_headers(self._options)
        return {
            name: header
            for name, header in self.headers.items()
            if header != name and not any(headers.find(h, [header]) for h in asked.get(name, ()))
        }

    def near_misses(self, kept: Collection[str] = ()) -> dict[str, str]:
        used = {*self.headers.values(), *kept}
        unknown = [header for header in self.source.schema if header not in used]
        absent = [
            column for name, column in self.layout.columns.items() if name not in self.headers
        ]
        return headers.near_misses(unknown, absent)

    def notes(self) -> list[str]:
        matched = ", ".join(f"{header} as {name}" for name, header in self.synonyms_used().items())
        return [f"{self.name}: read {matched}."] if matched else []

    def doubts(self, kept: Collection[str] = ()) -> list[str]:
        """The warnings, and the columns that look as if they were meant to be read."""
        return self.warnings + [
            f"{self.name}: the column {header} is not read. "
            f"If it is {name}, add --map {name}={shlex.quote(header)}."
            for header, name in self.near_misses(kept).items()
        ]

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


def require_used(options: ReadOptions, tables: Sequence[Table]) -> None:
    """An option that matches nothing is a mistake that would otherwise go unseen."""
    first = tables[0]
    for name, wanted in mapped_headers(options).items():
        for header in wanted:
            if not any(headers.find(header, table.source.headers()) for table in tables):
                raise FreshlotError(
                    f"{first.name} has no column {header}, which --map gives for {name}."
                    f"{suggest(header, first.source.schema)} {first.list_headers()}"
                )
    read = [table.source.sheet for table in tables if table.source.sheet]
    for sheet in as_list(options.get("sheet")):
        if not headers.find(sheet, read):
            raise FreshlotError(f"--sheet {sheet}: no workbook given has such a sheet to read.")
