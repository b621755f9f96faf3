"""`--where`: a SQL condition on a table's own headings, which reaches nothing but that table."""

import contextlib
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import OptionError, first_line
from freshlot.findings.rules import doubt, note
from freshlot.tables.reading import glance, headers
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.source import Part, Reshaped, Source
from freshlot.tables.reading.spelling import dates

_LEFT_OUT = note("where", "{file}: {rows:,} row(s) do not meet {detail}, and are left out.")
_UNKNOWN = doubt(
    "where-unknown",
    "{file}: left out {rows:,} row(s) on which {detail} is neither true nor false, as a cell is "
    "empty.",
    "Say what holds for them, with IS NULL, IS DISTINCT FROM or COALESCE.",
)

# Polars opens a file while it parses a query, so no query may get that far. With no comments,
# escapes or other kinds of quote, each word is seen here as the parser would see it.
_QUOTED = re.compile(r"""(?<!\w)(?:'[^'\\]*')+|(?<!\w)(?:"[^"\\]*")+""")
_PLAIN = re.compile(r"(?:(?!--|/\*)[\w\s(),.<>=!+*/%|:~-])*")
_QUERY = re.compile(r"(?i)select|\b(?:with|table|values)\b|\(\s*from|read_|\bover\b")
_LONGEST, _MOST_TYPINGS = 2000, 256
_FEW_ROWS = 1000  # to tell a column's meaning by

_Typing = Callable[[pl.Series], pl.Series]


def _refusal(text: str, why: str) -> OptionError:
    return OptionError(f"{Advice('where')} {text[:200]}: {why}")


def _is_by_row(part: pl.Expr) -> bool:
    """Whether it holds no sum or rank, which would depend on how the rows are cut into batches."""
    try:
        return part.meta.is_row_separable()
    except pl.exceptions.ColumnNotFoundError:  # IN takes a schema to tell, and is so itself
        return all(map(_is_by_row, part.meta.pop()))


def parse_condition(text: str) -> pl.Expr:
    if len(text) > _LONGEST:
        raise _refusal(text, f"it is over {_LONGEST:,} characters, the limit.")
    bare = _QUOTED.sub(" 0 ", text)
    if not _PLAIN.fullmatch(bare) or _QUERY.search(bare):
        raise _refusal(
            text,
            "write one condition on the file's own headings, with no query, comment or backslash. "
            "Put a heading in double quotes, and text in single ones.",
        )
    try:
        condition = pl.sql_expr(text)
    except pl.exceptions.PolarsError as error:
        raise _refusal(text, first_line(error)) from None
    if not (condition.meta.root_names() and _is_by_row(condition)):
        raise _refusal(text, "it must be about each row's own cells.")
    return condition


def _as_dates(orders: Sequence[bool], column: pl.Series) -> pl.Series:
    """Read dates, with the day first or not. Given both orders, they must agree."""
    first, last = (dates.parse(as_text(column), orders[n]) for n in (0, -1))
    days = first.set((first != last).fill_null(True), None)
    return days.cast(pl.Int32, strict=False).cast(pl.Date)


def _trimmed(column: pl.Series) -> pl.Series:
    return as_text(column).str.strip_chars().replace("", None)


def _ways_of(column: pl.Series) -> list[_Typing]:
    """List the types that a condition may take a column as, the likeliest first."""
    if not is_text(column.dtype):
        return [pl.Series.clone, as_text]
    if glance.holds_numbers(column):
        return [_trimmed, glance.as_numbers]
    if glance.as_days(column) is None:
        return [_trimmed]
    first, second, _ = dates.evidence(text := as_text(column))
    as_dates = functools.partial(_as_dates, [first > second] if first != second else [True, False])
    is_in_order = text.str.contains(r"^\s*[0-9]{4}-").all()  # as text, which other dates are not
    return [_trimmed, as_dates] if is_in_order else [as_dates]


class FilteredSource(Reshaped):
    """A source's rows that meet a condition. Text is taken as numbers or dates where it must be."""

    def __init__(self, given: Source, text: str, named: dict[str, str]) -> None:
        super().__init__(given)
        self._text, self._condition, self._named = text, parse_condition(text), named
        self._typings = self._find_typings()
        left = unknown = 0
        for part in given.parts(list(dict.fromkeys(named.values()))):
            meets = self._meets(part(), self._typings)
            left, unknown = left + int((~meets).sum()), unknown + meets.null_count()
        counts = {_LEFT_OUT: left, _UNKNOWN: unknown}
        found = (rule.found(self.name, rows=n, detail=text) for rule, n in counts.items() if n)
        self.findings = [*given.findings, *found]

    def opening(self) -> Source:
        """The first rows may all be left out, as another store's are."""
        shorter, named = super().opening(), list(dict.fromkeys(self._named.values()))
        rows = (len(part()) for part in shorter.parts(named))
        return shorter if self.is_fetched and sum(rows) >= _FEW_ROWS else self

    def applied_to(self, other: Source) -> "FilteredSource":
        return FilteredSource(other, self._text, self._named)

    def _find_typings(self) -> Sequence[_Typing]:
        sample = glance.first_rows(self.given, self._named.values())
        rows, ways = sample.clear(1), [_ways_of(sample.get_column(h)) for h in self._named.values()]
        for typings in itertools.islice(itertools.product(*ways), _MOST_TYPINGS):
            with contextlib.suppress(OptionError):
                self._meets(rows, typings)
                return typings
        self._meets(rows, as_given := [way[0] for way in ways])  # for its error
        return as_given

    def _meets(self, rows: pl.DataFrame, typings: Sequence[_Typing]) -> pl.Series:
        typed = zip(self._named.items(), typings, strict=True)
        cells = pl.DataFrame({name: typing(rows.get_column(h)) for (name, h), typing in typed})
        try:
            meets = cells.select(self._condition).to_series()
        except pl.exceptions.PolarsError as error:
            raise _refusal(self._text, f"{first_line(error)}, in {self.name}.") from None
        if meets.dtype != pl.Boolean:
            raise _refusal(self._text, "it must be true or false of a row, as Qty > 0 is.")
        return meets

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        needed = list(dict.fromkeys([*columns, *self._named.values()]))
        for part in self.given.parts_of_unit(unit, needed):
            yield functools.partial(self._filter, part, columns)

    def _filter(self, part: Part, columns: Sequence[str]) -> pl.DataFrame:
        rows = part()
        return self.picked(rows, columns).filter(self._meets(rows, self._typings))


def filtered(source: Source, text: str) -> Source:
    """Apply a condition, if the source has its headings. One of an input's other files may."""
    names = dict.fromkeys(parse_condition(text).meta.root_names())
    named = {name: header for name in names if (header := headers.find(name, source.schema))}
    return FilteredSource(source, text, named) if len(named) == len(names) else source
