"""A column of any type, as the flat arrays that kernels read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.columns.definitions import Column, Kind
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import Ragged, offsets_of, places_in
from freshlot.tables import arrow
from freshlot.tables.reading.common_type import as_float, as_text, is_list
from freshlot.tables.reading.spelling import dates, flags, lists, numbers, weekdays
from freshlot.tables.reading.spelling.numbers import Style

_LONGEST_QUOTE = 60
_LAST_PLACEHOLDER = 0  # 1970-01-01. Databases write it, or 1900 or 1753, for no date.


class Cells(NamedTuple):
    values: Any  # Floats, Ragged or Codes, by the column's kind
    quote: Callable[[Ints], pl.Series]  # the cells of some rows as the user wrote them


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
        given = numbers.parse(as_text(given), style, column.share, column.days, column.counts)
    elif style.in_percent or style.time_unit != "days":
        text = as_float(given).cast(pl.String)
        given = numbers.parse(text, style._replace(decimal_comma=False), column.share, column.days)
    return arrow.floats(as_float(given))


def _dates(given: pl.Series, style: Style) -> Floats:
    """Days since 1970. A timestamp counts for the day that it shows, or for the style's zone's."""
    if given.dtype in (pl.Date, pl.Datetime):
        if style.time_zone and getattr(given.dtype, "time_zone", None):
            given = given.dt.convert_time_zone(style.time_zone)
        days = arrow.floats(given.dt.date().cast(pl.Int32).cast(pl.Float64))
    else:
        days = arrow.floats(dates.parse(as_text(given), style.day_first, style.time_zone))
    if np.fmin.reduce(days, initial=np.inf) > _LAST_PLACEHOLDER:
        return days
    return np.where((days <= _LAST_PLACEHOLDER) & (days != numbers.UNREADABLE), np.nan, days)


def _lists(given: pl.Series, column: Column, style: Style) -> Ragged:
    if is_text(given.dtype):
        given = lists.split(as_text(given), style.decimal_comma)
    elif isinstance(given.dtype, pl.Array):
        given = given.arr.to_list()
    elif not isinstance(given.dtype, pl.List):
        single = _numbers(given, column, style)
        filled = ~np.isnan(single)
        return Ragged(single[filled], offsets_of(filled))
    values, offsets = arrow.flatten(given)
    return Ragged(_numbers(values, column, style), offsets)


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
        return Ragged(np.zeros(0), np.zeros(rows + 1, np.int64))
    return np.full(rows, np.nan)


def is_empty(values: Any, column: Column) -> NDArray[np.bool_]:
    if column.kind is Kind.CHOICE:
        return np.asarray(values == len(column.choices))
    if column.kind is Kind.LIST:
        return np.asarray(values.offsets[1:] == values.offsets[:-1])
    return np.asarray(
        np.isnan(values) | (values == 0) if column.zero_is_empty else np.isnan(values)
    )


def fill(own: Cells | None, other: Cells, places: Ints, column: Column) -> Cells:
    """Fill each empty cell of `own` from its place in `other`. A place of −1 is no match."""
    values = empty(column, len(places)) if own is None else own.values
    borrowed = places >= 0 if own is None else is_empty(values, column) & (places >= 0)
    if not borrowed.any():
        return own or Cells(values, lambda rows: pl.Series([None] * len(rows), dtype=pl.String))

    def quote(rows: Ints) -> pl.Series:
        theirs = other.quote(np.maximum(places[rows], 0))
        return theirs.zip_with(pl.Series(borrowed[rows]), own.quote(rows)) if own else theirs

    if column.kind is not Kind.LIST:
        return Cells(np.where(borrowed, other.values[places], values), quote)
    return Cells(_fill_lists(values, other.values, places, borrowed), quote)


def _fill_lists(own: Ragged, other: Ragged, places: Ints, borrowed: NDArray[np.bool_]) -> Ragged:
    starts = other.offsets[places[borrowed]]
    taken = other.offsets[places[borrowed] + 1] - starts
    lengths = np.diff(own.offsets)
    lengths[borrowed] = taken
    offsets = offsets_of(lengths)
    values, is_borrowed = np.empty(offsets[-1]), np.repeat(borrowed, lengths)
    values[is_borrowed] = other.values[places_in(starts, taken)]
    values[~is_borrowed] = own.values
    return Ragged(values, offsets)
