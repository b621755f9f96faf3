"""A column of any type, as the flat arrays that kernels read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.columns import MODELS, Column, Kind
from freshlot.numerics.lanes import Floats, Ints, Ragged
from freshlot.tables import arrow

UNREADABLE = -np.inf
"""Stands for a cell that is not a number. It breaks every rule, so its row is rejected."""

_LONGEST_QUOTE = 60


class Cells(NamedTuple):
    values: Any  # Floats, Ragged or Codes, by the column's kind
    quote: Callable[[Ints], pl.Series]  # the cells of some rows as the user wrote them


def is_text(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Binary) or isinstance(dtype, pl.Categorical | pl.Enum)


def can_hold(dtype: pl.DataType, kind: Kind) -> bool:
    if kind is Kind.LABEL or dtype == pl.Null:
        return True
    if isinstance(dtype, pl.List | pl.Array):
        return kind is Kind.LIST and can_hold(dtype.inner, Kind.NUMBER)  # type: ignore[arg-type]
    return is_text(dtype) or dtype.is_numeric()


def as_text(given: pl.Series) -> pl.Series:
    if isinstance(given.dtype, pl.List | pl.Array):
        items = given.cast(pl.List(pl.String)).list.eval(pl.element().fill_null("null"))
        return "[" + items.list.join(", ") + "]"
    return given.cast(pl.String, strict=False)


def show_numbers(values: Floats) -> pl.Series:
    return pl.Series(values).cast(pl.String).str.strip_suffix(".0")


def convert(given: pl.Series, column: Column) -> Cells:
    def quote(rows: Ints) -> pl.Series:
        return as_text(given.gather(rows)).str.head(_LONGEST_QUOTE)

    if column.kind is Kind.MODEL:
        return Cells(_models(given), quote)
    if column.kind is Kind.LIST:
        return Cells(_lists(given), quote)
    return Cells(_numbers(given), quote)


def _numbers(given: pl.Series) -> Floats:
    if is_text(given.dtype):
        text = as_text(given).str.strip_chars().replace("", None)
        numbers = text.cast(pl.Float64, strict=False)
        unreadable = numbers.is_null() & given.is_not_null() & text.is_not_null()
        return np.where(unreadable.to_numpy(), UNREADABLE, arrow.floats(numbers))
    if given.dtype == pl.Float32:
        given = given.cast(pl.String)  # 0.1, not 0.10000000149
    return arrow.floats(given.cast(pl.Float64))


def _lists(given: pl.Series) -> Ragged:
    if is_text(given.dtype):
        text = as_text(given).str.strip_chars("[] ").replace("", None)
        given = text.str.replace_all("[|;]", ",").str.split(",")
    elif isinstance(given.dtype, pl.Array):
        given = given.arr.to_list()
    elif not isinstance(given.dtype, pl.List):
        numbers = _numbers(given)
        filled = ~np.isnan(numbers)
        return Ragged(numbers[filled], arrow.offsets_of(filled))
    values, offsets = arrow.flatten(given)
    return Ragged(_numbers(values), offsets)


def _models(given: pl.Series) -> NDArray[np.uint8]:
    text = as_text(given.fill_nan(None) if given.dtype.is_float() else given)
    codes = arrow.codes_of(text, MODELS)
    if codes.max(initial=0) > len(MODELS):
        codes = arrow.codes_of(text.str.strip_chars().str.to_lowercase().replace("", None), MODELS)
    return codes


def empty(column: Column, rows: int) -> Any:
    if column.kind is Kind.MODEL:
        return np.full(rows, len(MODELS), np.uint8)
    if column.kind is Kind.LIST:
        return Ragged(np.zeros(0), np.zeros(rows + 1, np.int64))
    return np.full(rows, np.nan)


def is_empty(values: Any, column: Column) -> NDArray[np.bool_]:
    if column.kind is Kind.MODEL:
        return np.asarray(values == len(MODELS))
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
    offsets, taken_offsets = arrow.offsets_of(lengths), arrow.offsets_of(taken)
    sources = np.repeat(starts - taken_offsets[:-1], taken) + np.arange(taken_offsets[-1])
    values, is_borrowed = np.empty(offsets[-1]), np.repeat(borrowed, lengths)
    values[is_borrowed] = other.values[sources]
    values[~is_borrowed] = own.values
    return Ragged(values, offsets)
