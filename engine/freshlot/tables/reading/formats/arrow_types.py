"""Arrow's columns as Polars columns. Polars lacks some of Arrow's types, and panics on meeting one.

Such a column becomes text where text loses nothing. Any other is in the way only if it is read.
"""

import functools
from collections.abc import Sequence
from typing import Any

import polars as pl
import pyarrow as pa

from freshlot.errors import FreshlotError, UnsupportedError
from freshlot.storage.digits import bare_digits

_MOST_DIGITS = 38  # in one of Polars' decimals
_TEXT = pa.large_string()


def _counterpart(kind: Any) -> Any:
    """Choose the nearest type that Polars has. Raise NotImplementedError if it has none."""
    if pa.types.is_timestamp(kind) and kind.tz:
        return _zoned(kind)
    if pa.types.is_decimal256(kind):
        return _TEXT if kind.precision > _MOST_DIGITS else pa.decimal128(kind.precision, kind.scale)
    if pa.types.is_interval(kind) or pa.types.is_union(kind) or pa.types.is_run_end_encoded(kind):
        raise NotImplementedError
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_dictionary(kind):
        stored = kind.value_type if pa.types.is_dictionary(kind) else kind.storage_type
        return kind if (usable := _counterpart(stored)) == stored else usable
    fields = [kind.field(place) for place in range(kind.num_fields)]
    if any(_is_list_view(field.type) for field in fields):
        raise NotImplementedError
    converted = [field.with_type(_counterpart(field.type)) for field in fields]
    if converted == fields and not _is_list_view(kind):
        return kind
    return pa.struct(converted) if pa.types.is_struct(kind) else pa.large_list(converted[0])


def _is_list_view(kind: Any) -> bool:
    return bool(pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind))


@functools.lru_cache
def _zoned(kind: Any) -> Any:
    """Choose a timestamp's type: text for an offset such as +05:30, which Polars cannot take."""
    try:
        pl.Series(dtype=pl.Datetime("ms", "UTC")).dt.convert_time_zone(kind.tz)
    except pl.exceptions.PolarsError:
        try:
            return pa.array([0], kind).cast(_TEXT).type
        except pa.ArrowInvalid:
            raise NotImplementedError from None
    return kind


def is_native(kind: Any) -> bool:
    """Whether Polars takes an Arrow type as it is."""
    try:
        return bool(_counterpart(kind) == kind)
    except NotImplementedError:
        return False


def schema_of(schema: Any, name: str) -> dict[str, pl.DataType]:
    types: dict[str, pl.DataType] = {}
    for field in schema:
        if field.name in types:
            raise FreshlotError(f"{name} has two columns named {field.name}. Rename or drop one.")
        try:
            types |= pl.Schema(pa.schema([field.with_type(_counterpart(field.type))]))
        except NotImplementedError:  # no column that freshlot knows may be a struct
            types[field.name] = pl.Struct({str(field.type): pl.Null})
    return types


def frame_of(batch: Any, columns: Sequence[str], name: str) -> pl.DataFrame:
    """Convert a record batch or a table to a frame, with the types that `schema_of` gives."""
    batch = batch.select(list(columns))
    if all(map(is_native, batch.schema.types)):
        return pl.DataFrame(batch)
    converted = {}
    for header in columns:
        try:
            converted[header] = column_of(batch[header])
        except NotImplementedError:
            raise UnsupportedError(
                f"Cannot read the column {header} of {name}: freshlot does not know its type, "
                f"{batch[header].type}. Convert it, or leave it out."
            ) from None
    return pl.DataFrame(converted)


def column_of(array: Any) -> pl.Series:
    kind = _counterpart(array.type)
    if _is_list_view(array.type):
        return _list_of(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    column = pl.Series(array if kind == array.type else array.cast(kind))
    return bare_digits(column) if kind == _TEXT and pa.types.is_decimal(array.type) else column


def _list_of(views: Any) -> pl.Series:
    """Convert list views by hand, as pyarrow's own cast gives offsets that are out of order."""
    ends = pl.Series(views.value_lengths()).cast(pl.Int64).fill_null(0).cum_sum()
    offsets = pl.concat([pl.Series([0]), ends]).rechunk().to_arrow()
    return column_of(pa.LargeListArray.from_arrays(offsets, views.flatten(), mask=views.is_null()))
