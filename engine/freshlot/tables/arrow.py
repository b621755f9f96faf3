"""Between Polars columns and flat arrays, by way of their Arrow buffers and without copies."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from freshlot.kernels.encoding.numbering import Numbering, Numbers, all_numbered
from freshlot.kernels.encoding.values import INLINE_BYTES, Values
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints
from freshlot.kernels.numerics.ragged import offsets_of

NULL = "\0null"
"""Stands for a null among texts that are numbered."""
_LARGE_CHUNK = 20_000  # rows
_MOST_JOINED_EACH = 256  # bytes for each text: copying more costs more than rewriting the texts
_WORDS: dict[object, str] = {
    **{pl.Int8: "i1", pl.Int16: "i2", pl.Int32: "i4", pl.Int64: "i8"},
    **{pl.UInt8: "u1", pl.UInt16: "u2", pl.UInt32: "u4", pl.Date: "i4", pl.Float64: "i8"},
}
"""How each type's bits are read as a whole number."""


class _Capsule:
    """Shows Polars only the C interface. Given a pyarrow array, it imports much more of pyarrow."""

    def __init__(self, array: Any) -> None:
        self.__arrow_c_array__ = array.__arrow_c_array__


def allocate(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Make an empty array in Arrow's pool, which reuses memory. Fresh pages are dear."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer(pa.allocate_buffer(size), dtype).reshape(shape)


def of_array(values: NDArray[Any]) -> Any:
    """Wrap a NumPy array for Arrow, without `pa.array`, which would first import pandas."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def list_array(values: Any, offsets: Ints) -> Any:
    kind, buffers = pa.large_list(values.type), [None, pa.py_buffer(offsets)]
    return pa.Array.from_buffers(kind, len(offsets) - 1, buffers, children=[values])


def series_of(name: str, array: Any) -> pl.Series:
    return pl.Series(_Capsule(array)).alias(name)


def array_of(array: Any) -> NDArray[Any]:
    """View an Arrow array of numbers, with no nulls, as a NumPy array."""
    is_float, is_unsigned = pa.types.is_floating, pa.types.is_unsigned_integer
    kind = "f" if is_float(array.type) else "u" if is_unsigned(array.type) else "i"
    return _buffer(array, f"{kind}{array.type.byte_width}")


def _export(column: pl.Series) -> Any:
    return column.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())


def _buffer(array: Any, dtype: Any, extra: int = 0) -> NDArray[Any]:
    end = array.offset + len(array) + extra
    return np.frombuffer(array.buffers()[1] or b"", dtype, end)[array.offset :]


def _validity(array: Any) -> Codes:
    bits = np.frombuffer(array.buffers()[0], np.uint8)[array.offset // 8 :]
    skipped = array.offset % 8
    return np.unpackbits(bits, count=skipped + len(array), bitorder="little")[skipped:]


class Sparse(NamedTuple):
    values: Values  # those that are not null
    validity: Codes | None  # where there are nulls, a bit for each row that is not


def has_values(dtype: pl.DataType) -> bool:
    """Whether `values_of` takes a column of this type."""
    return type(dtype) in _WORDS or dtype in (pl.String, pl.Categorical, pl.Enum)


def values_of(column: pl.Series) -> Values:
    """View a column that has no nulls as `Values`."""
    if column.dtype in (pl.Categorical, pl.Enum):
        column = column.to_physical()
    return _sparse(column, _export(column)).values


def sparse_columns(frame: pl.DataFrame) -> list[Sparse]:
    """View each column as `Sparse`. The frame has rows, of text, dates or numbers to 64 bits."""
    (whole,) = frame.rechunk().to_arrow(compat_level=pl.CompatLevel.newest()).to_batches()
    return list(map(_sparse, frame, whole.columns))


def _sparse(column: pl.Series, array: Any) -> Sparse:
    if column.dtype == pl.String:
        if _has_spare_buffers(array):
            array = _export(column + "")
        values = _texts(array)
    else:
        words = _buffer(array, _WORDS[type(column.dtype)]).astype(np.int64, copy=False)
        values = Values.of_numbers(np.require(words, requirements="A"))
    if not array.null_count:
        return Sparse(values, None)
    if array.offset:
        bits = np.packbits(_validity(array), bitorder="little")
    else:
        bits = np.frombuffer(array.buffers()[0], np.uint8, -(-len(array) // 8))
    return Sparse(values.where(bits, len(array) - array.null_count), bits)


def _has_spare_buffers(texts: Any) -> bool:
    """Whether texts hold far more than they use, as a few rows of a long column do."""
    buffers = texts.buffers()[2:]
    return len(buffers) > 1 and sum(map(len, buffers)) > _MOST_JOINED_EACH * len(texts)


def _texts(array: Any) -> Values:
    buffers = array.buffers()[2:]
    joined = buffers[0] if len(buffers) == 1 else b"".join(buffers)
    starts = np.array([0, *itertools.accumulate(map(len, buffers))], np.int64)
    views = _buffer(array, np.dtype((np.int64, 2))).ravel()
    text = np.frombuffer(joined, np.uint8)
    return Values(np.require(views, requirements="A"), True, text, starts)


def frame_of(names: Sequence[str], figures: Floats, has_gaps: Codes) -> pl.DataFrame:
    """Make a column of each row of a matrix, with null for NaN in those that have gaps."""
    columns = []
    for row, has_nulls in zip(figures, has_gaps, strict=True):
        validity = pa.py_buffer(np.packbits(row == row, bitorder="little")) if has_nulls else None
        columns.append(pa.Array.from_buffers(pa.float64(), len(row), [validity, pa.py_buffer(row)]))
    return pl.DataFrame(_Capsule(pa.RecordBatch.from_arrays(columns, names)))


def spread(frame: pl.DataFrame, places: Ints | pl.Series, height: int) -> pl.DataFrame:
    """Put each row at its place, among so many rows that are otherwise null."""
    return frame[pl.Series(dtype=pl.UInt32).clear(height).scatter(places, np.arange(frame.height))]


def chunks_of(column: pl.Series) -> list[pl.Series]:
    """Split a column into its chunks, if they are large enough for a call each to beat a copy."""
    return column.get_chunks() if len(column) > _LARGE_CHUNK * column.n_chunks() else [column]


def floats(column: pl.Series) -> Floats:
    """Give a column of numbers or dates as floats, with NaN for null."""
    if column.dtype != pl.Float64:
        if column.null_count() or type(column.dtype) not in _WORDS:
            return floats(column.to_physical().cast(pl.Float64))
        kind = _WORDS[type(column.dtype)]
        chunks = [_buffer(_export(chunk), kind) for chunk in chunks_of(column)]
        return np.concatenate(chunks, out=allocate((len(column),), np.float64))
    if column.null_count() == len(column):
        return np.full(len(column), np.nan)
    array = _export(column)
    values = np.require(_buffer(array, np.float64), requirements="A")
    if not array.null_count:
        return values
    bits = np.subtract(_validity(array), 1, dtype=np.int64)  # all ones is a NaN
    bits |= values.view(np.int64)
    return bits.view(np.float64)


def flatten(column: pl.Series) -> tuple[pl.Series, Ints]:
    """Give a List column's values, and offsets from 0. A null list has no values."""
    if len(column) == 0:
        return column.explode(), np.zeros(1, np.int64)
    array = _export(column)
    offsets = _buffer(array, np.int64, extra=1)
    if array.null_count and ((offsets[1:] != offsets[:-1]) > _validity(array)).any():
        lengths = column.list.len().fill_null(0).to_numpy()
        return column.explode(empty_as_null=False, keep_nulls=False), offsets_of(lengths)
    values = array.values[offsets[0] : offsets[-1]]
    return pl.Series(_Capsule(values)), offsets - offsets[0] if offsets[0] else offsets


def lists_of(values: pl.Series, offsets: Ints) -> pl.Series:
    """Make a List column from its values and offsets."""
    return pl.Series(_Capsule(list_array(_export(values), offsets)))


@functools.cache
def _views(words: Sequence[str]) -> NDArray[np.uint64]:
    if any(len(word.encode()) > INLINE_BYTES for word in words):
        raise ValueError("a word does not fit in a view")
    packed = (len(w.encode()).to_bytes(4, "little") + w.encode().ljust(12, b"\0") for w in words)
    return np.frombuffer(b"".join(packed), np.uint64).reshape(-1, 2)


@functools.cache
def _numbering(words: Sequence[str]) -> Numbering:
    return all_numbered(values_of(pl.Series(words)))[0]


def codes_of(column: pl.Series, words: tuple[str, ...]) -> Codes:
    """Find each text's place among a few words: len(words) for null, one more for other text."""
    codes = np.full(len(column), len(words), np.uint8)
    if column.null_count() < len(column):
        array = _export(column)
        places = _numbering(words).find(_sparse(column, array).values)
        rows = np.flatnonzero(_validity(array).view(np.bool_)) if array.null_count else slice(None)
        codes[rows] = np.minimum(places.astype(np.uint8), len(words) + 1)  # −1 has become 255
    return codes


def leading_bytes(column: pl.Series) -> tuple[Codes, Codes]:
    """Give the first and the second byte of each text, or 0. It is quick, as a view holds them."""
    if not len(column):
        return np.zeros(0, np.uint8), np.zeros(0, np.uint8)
    pairs = np.ascontiguousarray(_buffer(_export(column), np.dtype((np.uint16, 8)))[:, 2])
    return pairs.astype(np.uint8), (pairs >> 8).astype(np.uint8)


def all_start_visibly(column: pl.Series) -> bool:
    """True only if no text is null, empty or starts with a space."""
    return not column.null_count() and bool((leading_bytes(column)[0] > ord(" ")).all())


def words_of(name: str, codes: Codes, words: tuple[str, ...]) -> pl.Series:
    """Turn codes back into their words. A code past the words is null."""
    views = allocate(codes.shape, np.complex128)  # any type of 16 bytes
    _views((*words, "")).view(np.complex128).ravel().take(codes, out=views, mode="clip")
    valid = np.packbits(codes < len(words), bitorder="little")
    buffers = [pa.py_buffer(valid), pa.py_buffer(views.view(np.uint8))]
    return series_of(name, pa.Array.from_buffers(pa.string_view(), len(codes), buffers))


def bytes_of(text: pl.Series) -> tuple[Codes, Ints]:
    """Give the UTF-8 of each text, end to end, and offsets into it. Null is empty."""
    array = text.fill_null("").rechunk().to_arrow().cast(pa.large_string())
    data = np.frombuffer(array.buffers()[2] or b"", np.uint8)
    return data, _buffer(array, np.int64, extra=1)


def distinct_of(codes: pl.Series) -> tuple[pl.Series, Numbers]:
    """Find a column's distinct values, and each row's place there. An unusual type stays whole."""
    if codes.dtype != pl.String and (codes.null_count() or not has_values(codes.dtype)):
        return codes, np.arange(len(codes), dtype=np.int32)
    table, numbers = all_numbered(filled_values(codes, NULL))
    return codes.gather(table.distinct_rows()), numbers


def filled_values(column: pl.Series, null: str) -> Values:
    return values_of(column.cast(pl.String).fill_null(null) if column.null_count() else column)
