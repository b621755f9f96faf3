"""A column of any type, as the flat arrays that kernels read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.columns.definitions import Column, Kind, Measure
from freshlot.columns.words import word_list
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import Ragged, offsets_of
from freshlot.tables import arrow
from freshlot.tables.reading.common_type import as_float, as_text, is_list
from freshlot.tables.reading.spelling import dates, flags, lists, numbers, weekdays
from freshlot.tables.reading.spelling.numbers import Style
from freshlot.threads import cached

_LONGEST_QUOTE = 60
_LAST_PLACEHOLDER = 0  # 1970-01-01. Databases write it, or 1900 or 1753, for no date.
_NO_VALUES = np.zeros(0)


class Cells:
    """One converted column, whose `values` are Floats, Ragged or Codes, by the column's kind."""

    def __init__(self, values: Any, quote: Callable[[Ints], pl.Series]) -> None:
        self.values = values
        self.quote = quote
        """Gives the cells of some rows, as the user wrote them."""
        self.is_checked = False
        """Whether all the cells are known to keep their column's rule."""

    def take(self, places: Ints, blank: float = np.nan) -> "Cells":
        """Pick a cell for each place. A place of −1 gives the blank."""
        return Taken(self, places, blank)


class Taken(Cells):
    """Another table's cells, at a place for each row. Nothing is copied until it is read."""

    def __init__(self, source: Cells, places: Ints, blank: float) -> None:
        self.source, self.places, self._blank = source, places, blank
        self.is_checked = source.is_checked

    @cached
    def values(self) -> Any:
        whole, places = self.source.values, self.places
        missing = np.flatnonzero(places < 0) if places.min(initial=0) < 0 else places[:0]

        def taken(values: NDArray[Any], blank: float) -> NDArray[Any]:
            chosen = arrow.allocate(places.shape, values.dtype)
            if len(values):
                values.take(places, out=chosen, mode="clip")
            if len(missing):  # a column of codes cannot be given NaN, even for no rows
                chosen[missing] = blank
            return chosen

        if isinstance(whole, Ragged):
            return Ragged(whole.values, taken(whole.starts, 0), taken(whole.stops, 0))
        return taken(whole, self._blank)

    def quote(self, rows: Ints) -> pl.Series:
        places = self.places[rows]
        if (places < 0).all():
            return pl.Series([None] * len(rows), dtype=pl.String)
        return self.source.quote(np.maximum(places, 0))

    def take(self, places: Ints, blank: float = np.nan) -> Cells:
        if not len(self.places):
            return Taken(self.source, places, self._blank)
        return Taken(self.source, np.where(places < 0, -1, self.places[places]), self._blank)


def is_text(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Binary) or isinstance(dtype, pl.Categorical | pl.Enum)


def holds_text(dtype: Any) -> bool:
    return is_text(dtype.inner if is_list(dtype) else dtype)


def can_hold(dtype: Any, column: Column) -> bool:
    if dtype == pl.Null or (column.kind is Kind.LABEL and not dtype.is_nested()):
        return True
    if is_list(dtype):
        inner = dtype.inner
        return column.kind in (Kind.LIST, Kind.WEEKDAYS) and (
            inner == pl.Null or is_text(inner) or inner.is_numeric()
        )
    if dtype in (pl.Date, pl.Datetime):
        return column.kind is Kind.DATE
    if dtype == pl.Boolean:
        return column.kind is Kind.FLAG
    return bool(is_text(dtype) or dtype.is_numeric() or (column.days and dtype == pl.Duration))


def show_numbers(values: Floats) -> pl.Series:
    return pl.Series(values).cast(pl.String).str.strip_suffix(".0")


def of_numbers(values: Floats) -> Cells:
    return Cells(values, lambda rows: show_numbers(values[rows]))


def convert(given: pl.Series, column: Column, style: Style) -> Cells:
    def quote(rows: Ints) -> pl.Series:
        text = as_text(given.gather(rows)).str.head(_LONGEST_QUOTE)
        return "[" + text + "]" if is_list(given.dtype) else text

    if column.kind is Kind.CHOICE:
        return Cells(_choices(given, column.choices), quote)
    if column.kind is Kind.LIST:
        return Cells(_lists(given, column, style), quote)
    if column.kind is Kind.WEEKDAYS:
        return Cells(arrow.floats(weekdays.parse(as_text(given))), quote)
    if column.kind is Kind.FLAG:
        is_ready = given.dtype == pl.Boolean
        flag = given.cast(pl.Float64) if is_ready else flags.parse(as_text(given))
        return Cells(arrow.floats(flag), quote)
    if column.kind is Kind.DATE:
        return Cells(_dates(given, style), quote)
    return Cells(_numbers(given, column, style), quote)


def _numbers(given: pl.Series, column: Column, style: Style) -> Floats:
    if given.dtype == pl.Duration:
        return arrow.floats(given.dt.total_seconds(fractional=True)) / 86_400
    if is_text(given.dtype):
        text = as_text(given)
        given = numbers.parse(text, style, column.share, column.days, column.counts)
        if len(rows := (given == numbers.UNREADABLE).arg_true()):
            given = given.scatter(rows, _in_words(numbers.tidy(text.gather(rows)), column))
    elif style.in_percent or style.time_unit != "days":
        text = as_float(given).cast(pl.String)
        given = numbers.parse(text, style._replace(decimal_comma=False), column.share, column.days)
    return arrow.floats(given if given.dtype.is_integer() else as_float(given))


def _in_words(text: pl.Series, column: Column) -> pl.Series:
    """Read what is no number: a case such as 6x500 g, or a price that is "variable"."""
    unreadable = pl.repeat(numbers.UNREADABLE, len(text), eager=True)
    if column.measure is Measure.CASE_SIZE:
        counts = text.str.replace(numbers.SO_MANY_OF, "${1}${2}").cast(pl.UInt32, strict=False)
        return counts.cast(pl.Float64).fill_null(unreadable)
    if column.name in ("price", "unit_cost"):
        return unreadable.set(text.is_in(word_list("no_price")).fill_null(False), None)
    return unreadable


def _dates(given: pl.Series, style: Style) -> Floats:
    """Read days since 1970. A timestamp counts for the day that it shows, or the style's zone's."""
    if given.dtype == pl.Datetime:  # one with no zone is taken as UTC
        given = given.dt.convert_time_zone(style.time_zone) if style.time_zone else given
        given = given.dt.date()
    if given.dtype == pl.Date:
        days = arrow.floats(given)
    else:
        days = arrow.floats(dates.parse(as_text(given), style.day_first, style.time_zone))
    if np.fmin.reduce(days, initial=np.inf) > _LAST_PLACEHOLDER:
        return days
    return np.where((days <= _LAST_PLACEHOLDER) & (days != numbers.UNREADABLE), np.nan, days)


def _lists(given: pl.Series, column: Column, style: Style) -> Ragged:
    if is_text(given.dtype):
        texts, places = arrow.distinct_of(as_text(given))  # a chain's rows repeat a few lists
        distinct = _lists(lists.split(texts, style.decimal_comma), column, style)
        return Ragged.between(*distinct.take(places.astype(np.int64)).end_to_end())
    if isinstance(given.dtype, pl.Array):
        given = given.arr.to_list()
    elif not isinstance(given.dtype, pl.List):
        single = _numbers(given, column, style)
        filled = ~np.isnan(single)
        return Ragged.between(single[filled], offsets_of(filled))
    values, offsets = arrow.flatten(given)
    return Ragged.between(_numbers(values, column, style), offsets)


def _choices(given: pl.Series, words: tuple[str, ...]) -> NDArray[np.uint8]:
    text = as_text(given.fill_nan(None) if given.dtype.is_float() else given)
    codes = arrow.codes_of(text, words)
    if codes.max(initial=0) > len(words):
        codes = arrow.codes_of(numbers.tidy(text).str.strip_suffix("."), words)
    return codes


def empty(column: Column, rows: int) -> Any:
    if column.kind is Kind.CHOICE:
        return np.full(rows, len(column.choices), np.uint8)
    if column.kind is Kind.LIST:
        return Ragged.between(_NO_VALUES, np.zeros(rows + 1, np.int64))
    return np.full(rows, np.nan)


def is_empty(values: Any, column: Column) -> NDArray[np.bool_]:
    if column.kind is Kind.CHOICE:
        return np.asarray(values == len(column.choices))
    if column.kind is Kind.LIST:
        return np.asarray(values.starts == values.stops)
    is_nan: NDArray[np.bool_] = np.isnan(values)
    return is_nan | (values == 0) if column.zero_is_empty else is_nan


def take(source: Cells, places: Ints, column: Column) -> Cells:
    """Pick a cell for each place. A place of −1 gives an empty one."""
    return source.take(places, len(column.choices) if column.kind is Kind.CHOICE else np.nan)


def fill(given: Cells | None, other: Cells, places: Ints, column: Column) -> Cells:
    """Fill each empty cell of `given` from its place in `other`. A place of −1 is no match."""
    if given is None:
        return take(other, places, column)
    borrowed = is_empty(given.values, column) & (places >= 0)
    if not borrowed.any():
        return given
    theirs = take(other, places, column)
    if borrowed.all():
        return theirs

    def quote(rows: Ints) -> pl.Series:
        return theirs.quote(rows).zip_with(pl.Series(borrowed[rows]), given.quote(rows))

    choose = _choose_lists if column.kind is Kind.LIST else np.where
    return Cells(choose(borrowed, theirs.values, given.values), quote)


def _choose_lists(is_first: NDArray[np.bool_], first: Ragged, second: Ragged) -> Ragged:
    first, second = first.trimmed(), second.trimmed()
    return Ragged(
        np.concatenate([first.values, second.values]),
        np.where(is_first, first.starts, second.starts + len(first.values)),
        np.where(is_first, first.stops, second.stops + len(first.values)),
    )
