"""Rows as pieces, one for each bucket of a hash of their key."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.encoding.sorting import gathered, sorted_by
from freshlot.tables import arrow
from freshlot.tables.keys.coded import Coded
from freshlot.tables.reading.spelling.codes import folded

Piece: TypeAlias = Any
"""A frame, or the bytes that `pack_columns` gave."""
Column: TypeAlias = Any
"""A NumPy array, or a Polars Series for what may be null or text."""
_FRAME = b"F"
LZ4 = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
ONE_THREAD = pa.ipc.IpcReadOptions(use_threads=False)


def bucket_of(keys: pl.Series, buckets: int) -> Numbers:
    """Hash each key to a bucket, alike in any process that has this version of Polars."""
    return np.array((keys.hash().to_numpy() >> np.uint64(32)) % np.uint64(buckets), np.int32)


def as_bytes(piece: Piece) -> bytes:
    """Turn a piece into bytes to store. A frame has a mark after the end of its Arrow stream."""
    if isinstance(piece, bytes):
        return piece
    return b"".join([piece.write_ipc_stream(None).getbuffer(), _FRAME])


def from_bytes(stored: bytes) -> Piece:
    return pl.read_ipc_stream(stored) if stored.endswith(_FRAME) else stored


def split_frame(rows: pl.DataFrame, partitions: NDArray[Any]) -> dict[int, pl.DataFrame]:
    """Split rows into a piece for each partition that has any."""
    sorting = sorted_by(partitions.astype(np.int32), int(partitions.max(initial=0)) + 1)
    if (partitions[1:] < partitions[:-1]).any():
        rows = rows[sorting.order()]
    offsets = sorting.offsets.tolist()
    return {n: rows[offsets[n] : offsets[n + 1]] for n in np.flatnonzero(np.diff(offsets)).tolist()}


def pack_columns(columns: Mapping[str, Column]) -> bytes:
    """Pack columns of any lengths as one row of lists, which costs far less than a frame."""
    fields, lists = [], []
    oldest = pl.CompatLevel.oldest()  # as views would bring all their column's text
    for name, column in columns.items():
        is_series = isinstance(column, pl.Series)
        values = column.to_arrow(compat_level=oldest) if is_series else arrow.of_array(column)
        lists.append(whole := arrow.list_array(values, np.array([0, len(values)], np.int64)))
        fields.append(pa.field(name, whole.type, metadata={"series": ""} if is_series else None))
    row, sink = pa.RecordBatch.from_arrays(lists, schema=pa.schema(fields)), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, row.schema, options=LZ4) as stream:
        stream.write_batch(row)
    return bytes(sink.getvalue())


def unpack_columns(piece: Piece) -> dict[str, Column]:
    row = pa.ipc.open_stream(piece, options=ONE_THREAD).read_next_batch()
    columns = zip(row.schema, (cell.values for cell in row.columns), strict=True)
    return {
        field.name: arrow.series_of(field.name, array) if field.metadata else arrow.array_of(array)
        for field, array in columns
    }


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Cast values to the smallest type that is exact, if all are whole and not too large."""
    least, most = values.min(initial=0), values.max(initial=0)
    if not -(2**31) <= least <= most < 2**31:
        return values
    small = values.astype(np.min_scalar_type(int(min(least, -most - 1) if least < 0 else most)))
    return small if values.dtype.kind != "f" or (small == values).all() else values


def _joined(columns: Sequence[Column]) -> Column:
    if isinstance(columns[0], pl.Series):
        return pl.concat(columns, rechunk=True)
    dtype = np.result_type(*{column.dtype for column in columns})
    return np.concatenate(columns, out=arrow.allocate((sum(map(len, columns)),), dtype))


class KeyedLines(NamedTuple):
    """Lines with a `sku`, and perhaps a `store`, on their way to the bucket of their product."""

    keys: dict[str, Coded]
    figures: dict[str, Column]

    @classmethod
    def joined(cls, parts: Sequence["KeyedLines"]) -> Self:
        """Join one part or more, end to end."""
        keys = {name: Coded.joined([p.keys[name] for p in parts]) for name in parts[0].keys}
        return cls(keys, {n: _joined([p.figures[n] for p in parts]) for n in parts[0].figures})

    @classmethod
    def unpacked(cls, piece: Piece) -> Self:
        columns = unpack_columns(piece)
        names = [name for name in columns if f"{name} numbers" in columns]
        return cls({n: Coded(columns.pop(n), columns.pop(f"{n} numbers")) for n in names}, columns)

    @property
    def height(self) -> int:
        return len(self.keys["sku"].numbers)

    def take(self, rows: NDArray[Any]) -> Self:
        """Pick lines by their places."""
        keys = {name: key.take(rows) for name, key in self.keys.items()}
        return type(self)(keys, {name: column[rows] for name, column in self.figures.items()})

    def narrowed(self) -> Self:
        small = {n: narrowed(x) for n, x in self.figures.items() if isinstance(x, np.ndarray)}
        return self._replace(figures=self.figures | small)

    def split(self, buckets: int) -> dict[int, Piece]:
        """Split the lines by bucket. A piece keeps their order, and names only its own skus."""
        skus, numbers = self.keys["sku"]
        # Codes that differ in case or leading zeros may be one item, so they share a bucket.
        homes = bucket_of(folded(skus.fill_null("")), buckets)
        names = sorted_by(homes.copy(), buckets)
        skus, local = skus.gather(names.order()), narrowed(names.places - names.offsets[homes])
        lines = sorted_by(_taken(homes, numbers), buckets)
        others = {f"{n} numbers": narrowed(k.numbers) for n, k in self.keys.items() if n != "sku"}
        columns = {"sku numbers": _taken(local, numbers)} | others | self.figures
        del others  # so that each column is freed as its sorted copy replaces it
        has_series = any(isinstance(column, pl.Series) for column in columns.values())
        order = lines.order() if has_series else slice(None)
        for name, column in columns.items():
            if isinstance(column, pl.Series):
                columns[name] = column[order]
            else:
                columns[name] = lines.arrange(column, arrow.allocate(column.shape, column.dtype))
        texts, pieces = {name: key.names for name, key in self.keys.items()}, {}
        for n in np.flatnonzero(np.diff(lines.offsets)).tolist():
            texts["sku"] = skus[names.offsets[n] : names.offsets[n + 1]]
            span = slice(lines.offsets[n], lines.offsets[n + 1])
            pieces[n] = pack_columns(texts | {name: x[span] for name, x in columns.items()})
        return pieces


def _taken(values: NDArray[Any], places: Numbers) -> NDArray[Any]:
    return gathered(values, places, arrow.allocate(places.shape, values.dtype))
