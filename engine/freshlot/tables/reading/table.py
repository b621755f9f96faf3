"""A source read as one kind of table: its columns matched, and its parts turned into batches."""

import functools
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Finding, Findings, doubt, note
from freshlot.options.by_input import conditions, ignored_in, split_key
from freshlot.options.definitions import as_list
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.options.values import SpareHeader, mapped_headers
from freshlot.tables.reading import advice, filler, glance, headers, styles
from freshlot.tables.reading.arranging import arrange
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import can_hold, convert, take
from freshlot.tables.reading.faults import Faults, check
from freshlot.tables.reading.opening import open_source
from freshlot.tables.reading.scanning import scan_styles
from freshlot.tables.reading.source import FILE, MISSHAPEN, SAMPLE_ROWS, Hints, Part
from freshlot.tables.reading.spelling.numbers import Style
from freshlot.tables.reading.where import filtered
from freshlot.text import suggest
from freshlot.threads import thread_count

_WANTED = {
    Kind.NUMBER: "numbers",
    Kind.LIST: "lists of numbers",
    Kind.DATE: "dates",
    Kind.WEEKDAYS: "weekdays",
    Kind.FLAG: "true or false",
}
_MOST_HEADERS_SHOWN = 30
_TELLING_COLUMNS = 4
_TOO_MANY_CELLS = "the row has more cells than the header: quote any cell that holds the separator"

_SYNONYMS = note("column-names", "{file}: read {detail}.")
NEAR_MISS = doubt(
    "unread-column",
    "{file}: the column {column} is not read. Its {rows:,} row(s) hold {example}, say.",
    "If it is {detail}, add {map_column}. If not, add {ignore_column}.",
)
_OTHER_MEASURE = doubt(
    "other-measure",
    "{file}: the column {column} is not read, as it is not in the unit of {detail}.",
    "Convert and rename it, or add {ignore_column}.",
)
_WRONG_TYPE = doubt(
    "wrong-type",
    "{file}: the column {column} is not read, as it holds {example}, which cannot be {detail}.",
    "Convert it, or add {ignore_column}.",
)
_TWO_WAYS = doubt(
    "two-readings",
    "{file}: the column {column} is not read, as {example} can be read two ways.",
    "Add {style}, or {ignore_column}.",
    style=Advice("{detail}"),
)
_UNREAD_CELLS = doubt(
    "unread-cells",
    "{file}: {rows:,} cell(s) of {column} make no sense as {detail}, such as {example}, and count "
    "as empty.",
    "Mend them, or add {ignore_column}.",
    review.UNREAD_CELL,
)
TOTALS = note("totals", "{file}: left out {rows:,} row(s) of totals.")
_PERCENT_FORMAT = doubt(
    "percent-format",
    "{file}: {column} was read as cells formatted as percentages, so that 0.25 is 25%.",
    "If it means 0.25%, write the sign in each cell.",
)


class Table:
    """A source whose headers are matched to a layout. Call `scan_styles` before `convert`."""

    def __init__(self, table: TableLike, layout: Layout, options: ReadOptions) -> None:
        self.layout, self._options = layout, options
        self.threads = thread_count(options.get("threads"))
        mapped, ignored = mapped_headers(options, layout.input), ignored_in(options, layout.input)
        matcher = headers.Matcher(layout, mapped, ignored)
        sheets, encoding = as_list(options.get("sheet")), options.get("encoding")
        hints = Hints(matcher, sheets, encoding, {}, layout.first_day, layout.of_earlier_nights)
        whole, condition = (
            open_source(table, layout.title, hints),
            conditions(options).get(layout.input),
        )
        source = filtered(whole, condition) if condition else whole
        self.is_filtered, self.name = source is not whole, source.name
        self.source, matched, found = arrange(source, layout, matcher)
        self.found = Findings(found)
        self.rows, self._is_scanned = self.source.rows, False
        self.ignored, self.is_usual = matcher.ignored(self.source.schema), matcher.is_usual
        self.is_weak = matcher.is_weak
        self.headers: dict[str, str] = {}
        self.styles: dict[str, Style] = {}
        self.shown: dict[str, set[str]] = {}
        """After `scan_styles`: how it writes dates and numbers, as the options for those say it."""
        self.watched: list[str] = []
        """Headers of no column, whose cells come with each part all the same."""
        self.kept: Collection[str] = ()
        """Headers that are copied to the output, and so need no advice."""
        for name, header in matched.items():
            dtype, column = self.source.schema[header], layout.columns[name]
            if can_hold(dtype, column):
                self.adopt(name, header)
            elif matcher.is_usual(header):
                raise FreshlotError(
                    f"{self.name}: the column {header} holds {dtype}, but {name} needs "
                    f"{_WANTED.get(column.kind, 'text or integers')}. "
                    f"Convert it, or choose another with {Advice('map', 'THEIRS', name)}."
                )
            else:
                self.found.add(_WRONG_TYPE.found(self.name, header, example=dtype, detail=name))
        self.near_misses = self._near_misses()

    def adopt(self, name: str, header: str) -> None:
        """Read this header as that column. Not after `scan_styles`."""
        column = self.layout.columns[name]
        self.headers[name] = header
        self.styles[name] = Style(
            in_percent=headers.in_percent(header),
            time_unit=headers.time_unit(header) if column.days else "days",
            in_cases=headers.in_cases(header, column.measure),
        )

    def whole(self, more: Sequence[str] = ()) -> pl.DataFrame:
        """Read every row of a table that is small."""
        frames = [self.no_rows(more), *(part() for part in self.parts(more))]
        return pl.concat(frames, how="diagonal", rechunk=True)

    def unread(self) -> list[str]:
        used = {*self.headers.values(), *self.ignored}
        return [header for header in self.source.schema if header not in used]

    def sample(self, wanted: Collection[str]) -> pl.DataFrame:
        """Read the first rows of these columns: thousands, or all."""
        return glance.first_rows(self.source, wanted, self.headers.get("sku"))

    def sample_of_all(self) -> pl.DataFrame:
        """Read the first rows of every column that holds plain cells."""
        kinds = self.source.schema.items()
        plain = [header for header, kind in kinds if not kind.is_nested() and kind != pl.Binary]
        return self.sample(plain).head(SAMPLE_ROWS)

    def fetch(self) -> None:
        """Have a database's rows copied now, with all the columns that any pass will read."""
        if self.source.is_fetched:
            next(self.source.parts(self.columns_read([*self.kept])), None)

    def scan_styles(self) -> None:
        """Read a table with text in it once through, to count its rows and infer its styles."""
        if self._is_scanned:
            return
        self._is_scanned = True
        self.fetch()
        # --map may give one header to a figure and to a label. The figure has the question.
        layout, key = self.layout, self.headers.get("sku")
        named = sorted(self.headers, key=lambda n: bool(styles.question_for(layout.columns[n])))
        columns = {self.headers[name]: layout.columns[name] for name in named}
        scan = scan_styles(
            self.source, columns, self.columns_read(), key, self._options, self.threads
        )
        self.rows, self.shown = scan.rows, scan.shown
        if scan.totals:
            self.found.add(TOTALS.found(self.name, rows=scan.totals))
        for name, header in list(self.headers.items()):
            if header in scan.ambiguous:
                self.found.add(_TWO_WAYS.found(self.name, header, 0, *scan.ambiguous[header]))
                del self.headers[name]
            elif (answer := scan.is_second.get(header)) is not None:
                is_decimal = styles.question_for(columns[header]) is styles.DECIMAL
                self.styles[name] = self.styles[name]._replace(
                    decimal_comma=answer and is_decimal, day_first=not answer
                )
        self._allow_for_percent_formats()

    def _allow_for_percent_formats(self) -> None:
        """Under a header with (%), a workbook's cell that shows 25% holds 0.25, and is a share."""
        for name, header in self.headers.items():
            is_number = self.source.schema[header].is_numeric()
            if self.source.percent_formats and self.styles[name].in_percent and is_number:
                columns = (part().get_column(header) for part in self.source.parts([header]))
                if all((column <= 1).all() for column in columns):
                    self.styles[name] = self.styles[name]._replace(in_percent=False)
                    self.found.add(_PERCENT_FORMAT.found(self.name, header))

    def _data_rows(self, part: Part) -> pl.DataFrame:
        if not self.source.is_sheet:
            return part()
        return filler.drop_filler(part(), self.headers.get("sku"))[0]

    def parts(self, more: Sequence[str] = ()) -> Iterator[Part]:
        for part in self.source.parts(self.columns_read(more)):
            yield functools.partial(self._data_rows, part)

    def parts_of(self, names: Collection[str]) -> Iterator[Part]:
        """Give parts that have at least these columns."""
        if self.source.is_sheet:  # any column may tell a row from filler
            return self.parts()
        return self.source.parts([self.headers[name] for name in names if name in self.headers])

    def parts_of_unit(self, unit: int, more: Sequence[str] = ()) -> Iterator[Part]:
        for part in self.source.parts_of_unit(unit, self.columns_read(more)):
            yield functools.partial(self._data_rows, part)

    @property
    def has_files(self) -> bool:
        """Whether its batches say which file each row came from."""
        return self.layout.by_file and len(self.source.files) > 1

    def columns_read(self, more: Sequence[str] = ()) -> list[str]:
        wanted = {*self.headers.values(), *self.watched, *more}
        if self.source.is_sheet:  # so that a row with no code does not pass for an empty one
            wanted.update(list(self.source.schema)[: _TELLING_COLUMNS * (len(self.headers) < 3)])
        return [h for h in self.source.schema if h in wanted] + [FILE] * self.has_files

    def no_rows(self, more: Sequence[str] = ()) -> pl.DataFrame:
        schema = self.source.schema | {FILE: pl.UInt32()}
        return pl.DataFrame(schema={h: schema[h] for h in self.columns_read(more)})

    def convert(self, given: pl.DataFrame, only: Collection[str] | None = None) -> Batch:
        batch = Batch(given.clone(), {}, {}, Faults(given.height))
        if MISSHAPEN in given.columns:
            batch.faults.add(np.flatnonzero(given[MISSHAPEN].fill_null(False)), _TOO_MANY_CELLS)
            batch.given.drop_in_place(MISSHAPEN)
        if FILE in given.columns:
            batch.files = batch.given.drop_in_place(FILE)
        for name, header in self.headers.items():
            if only is not None and name not in only:
                continue
            column, values = self.layout.columns[name], given.get_column(header)
            if column.kind in (Kind.KEY, Kind.LABEL):
                label = filler.unpad(values) if self.source.is_sheet else values
                batch.labels[name] = label.alias(name)
            else:
                batch.cells[name] = convert(values, column, self.styles[name])
                if column.lenient:
                    self._excuse(batch, name)
        return batch

    def _excuse(self, batch: Batch, name: str) -> None:
        """Empty the cells that break a lenient column's rule."""
        cells, column = batch.cells[name], self.layout.columns[name]
        check(cells, column, faults := Faults(len(batch.given)))
        if len(rows := np.flatnonzero(faults.rejected)):
            shown = cells.quote(rows)
            batch.report(_UNREAD_CELLS, self.name, self.headers[name], rows, shown, name)
            good = np.where(faults.rejected, -1, np.arange(len(batch.given)))
            batch.cells[name] = take(cells, good, column)

    def synonyms_used(self) -> dict[str, str]:
        """List the matches that were neither spelled out in the file nor asked for with --map."""
        asked = mapped_headers(self._options, self.layout.input)
        return {
            name: header
            for name, header in self.headers.items()
            if header != name and not any(headers.find(h, [header]) for h in asked.get(name, ()))
        }

    def _near_misses(self) -> list[Finding]:
        """Find the unread columns that look as if they were meant to be read."""
        absent = [col for name, col in self.layout.columns.items() if name not in self.headers]
        guesses = advice.near_misses(self.unread(), absent)
        findings, first_rows = [], self.sample(guesses)
        for header, (column, is_safe) in guesses.items():
            if example := advice.example_of(first_rows.get_column(header), column):
                rule = NEAR_MISS if is_safe else _OTHER_MEASURE
                findings.append(rule.found(self.name, header, example=example, detail=column.name))
        return findings

    def findings(self) -> list[Finding]:
        """List the findings about the table as a whole. Its batches have the rest."""
        matched = ", ".join(f"{header} as {name}" for name, header in self.synonyms_used().items())
        unused = {*self.unread(), *self.ignored} - {*self.kept, *self.watched}
        unread = unused.intersection(self.unread())
        misses = (m for m in self.near_misses if m.column in unread)
        return [
            *[_SYNONYMS.found(self.name, detail=matched)] * bool(matched),
            *Findings([*(f for f in self.source.findings if f.column not in unused), *self.found]),
            *(m._replace(rows=self.rows or 0) for m in misses if m.detail not in self.headers),
        ]

    def lacks(self, supplied: Collection[str] = ()) -> list[tuple[str, ...]]:
        """List the groups of needed columns that are neither here nor `supplied` from elsewhere."""
        available = {*self.headers, *supplied}
        return [group for group in self.layout.needed if not available & set(group)]

    def require(
        self, supplied: Collection[str] = (), settable: Collection[str] = (), hint: str = ""
    ) -> None:
        if not (missing := self.lacks(supplied)):
            return
        guesses = {miss.detail: miss.column for miss in self.near_misses if miss.rule is NEAR_MISS}
        fixes = []
        for group in missing:
            name = next((name for name in group if name in guesses), group[0])
            fix = str(Advice("map", guesses.get(name, "THEIRS"), name))
            fixes.append(f"{fix} or {Advice('set', 'VALUE', name)}" if name in settable else fix)
        lacks = ", and no ".join(" or ".join(group) for group in missing)
        raise FreshlotError(
            f"{self.name} has no column {lacks}. Add {'; '.join(fixes)}.{hint} "
            f"{self.list_headers()}"
        )

    def list_headers(self) -> str:
        names = list(self.source.schema)
        more = ", …" if len(names) > _MOST_HEADERS_SHOWN else ""
        return f"Its columns are: {', '.join(names[:_MOST_HEADERS_SHOWN])}{more}."


def require_unchanged(tables: Iterable[Table]) -> None:
    for table in tables:
        table.source.require_unchanged()


def require_used(options: ReadOptions, tables: Sequence[Table]) -> None:
    """Refuse a map, a condition or a sheet that matches nothing, as it would go unseen."""

    def tables_of(input: str) -> list[Table]:
        return [table for table in tables if input in ("", table.layout.input)]

    for key, wanted in options.get("map", {}).items():
        input, name = split_key(key)
        among = tables_of(input)
        for header in as_list(wanted) if among else ():
            is_spare = isinstance(header, SpareHeader) and not input
            if not (is_spare or any(headers.find(header, t.source.headers()) for t in among)):
                raise FreshlotError(
                    f"{among[0].name} has no column {header}, which {Advice('map')} gives for "
                    f"{name}.{suggest(header, among[0].source.schema)} {among[0].list_headers()}"
                )
    for input, text in conditions(options).items():
        if (among := tables_of(input)) and not any(table.is_filtered for table in among):
            raise FreshlotError(
                f"{among[0].name} lacks a column that {Advice('where')} names in {text}. A heading "
                f"goes in double quotes, and text in single ones. {among[0].list_headers()}"
            )
    read = [table.source.sheet for table in tables if table.source.sheet]
    for sheet in as_list(options.get("sheet")):
        if not headers.find(sheet, read):
            raise FreshlotError(
                f"{Advice('sheet')} {sheet}: no workbook given has such a sheet to read."
            )
