"""What a Parquet file says of itself: its row groups, its types, and who can decode it."""

import base64
import contextlib
import os
import re
from collections.abc import Hashable, Sequence
from typing import Any, BinaryIO, cast

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from freshlot.errors import FreshlotError
from freshlot.storage.locations import Location
from freshlot.tables.reading.formats import arrow_types
from freshlot.text import as_unicode

_MAGIC, _ENCRYPTED = b"PAR1", b"PARE"
_TRAILER_BYTES = 8  # the footer's length, and the magic
_STORED_SCHEMA = b"ARROW:schema"
_NO_ZONE = pa.timestamp("us")
_POLARS_KNOWS = {"NONE", "UNKNOWN", "STRING", "ENUM", "JSON", "BSON", "UUID", "INT", "FLOAT16"}
_POLARS_KNOWS |= {"DECIMAL", "DATE", "TIME", "TIMESTAMP"}
# A page's header starts with three 32-bit fields in Thrift. A fourth is its checksum.
_HAS_CHECKSUM = re.compile(rb"(?:\x15[\x80-\xff]{0,4}[\0-\x7f]){4}")
_LONGEST_START = 24


class Footer:
    def __init__(self, path: Location) -> None:
        self._name = str(path)
        with path.open() as file:
            self._tail = self._read_tail(file)
            try:
                self._metadata = _parse(self._tail)
            except NotImplementedError:  # a type that only Polars has, such as Int128
                hidden = self._tail.replace(_STORED_SCHEMA, _STORED_SCHEMA.swapcase())
                self._metadata = _parse(hidden)
            groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
            self.lengths: list[int] = [group.num_rows for group in groups]
            # Polars passes over checksums, is not given a line to S3, and opens only Unicode names.
            name = os.fspath(path.resolved())
            self.needs_pyarrow = path.is_remote or _has_checksums(file) or as_unicode(name) != name

    def _read_tail(self, file: BinaryIO) -> bytes:
        """Read the footer, as a Parquet file that has nothing else."""
        end = file.seek(max(file.seek(0, 2) - _TRAILER_BYTES, 0))
        length, magic = int.from_bytes(file.read(4), "little"), file.read()
        if magic == _ENCRYPTED:
            raise FreshlotError(f"Cannot read {self._name}: it is encrypted. Export it without.")
        file.seek(max(end - length, 0))
        return _MAGIC + file.read(length * (magic == _MAGIC) + _TRAILER_BYTES)

    def value_of(self, key: str) -> bytes | None:
        return cast(bytes | None, (self._metadata.metadata or {}).get(key.encode()))

    def reader(self, file: Any, **options: Any) -> Any:
        return pq.ParquetFile(
            file,
            metadata=self._metadata,
            coerce_int96_timestamp_unit="us",  # nanoseconds end in 2262, and 9999 means never
            arrow_extensions_enabled=False,
            page_checksum_verification=True,
            **options,
        )

    def layout(self) -> Hashable:
        """Make a key of all that `types` and `spark_timestamps` depend on."""
        columns = str(self._metadata.schema).partition("\n")[2]
        is_counted = sum(self.lengths) == self._metadata.num_rows
        keys = _STORED_SCHEMA, _STORED_SCHEMA.swapcase()
        return columns, is_counted, *(self.value_of(key.decode()) for key in keys)

    def types(self) -> tuple[dict[str, pl.DataType], bool]:
        """Give the columns' types, and whether they are Polars' own, as for a file it knows."""
        schema = self.reader(pa.BufferReader(self._tail)).schema_arrow
        leaves = map(self._metadata.schema.column, range(self._metadata.num_columns))
        if (
            all(map(_suits_polars, leaves))
            and all(map(arrow_types.is_native, schema.types))
            and sum(self.lengths) == self._metadata.num_rows
        ):
            with contextlib.suppress(pl.exceptions.PolarsError):
                return dict(pl.scan_parquet(self._tail).collect_schema()), True
        return arrow_types.schema_of(self._zoned(schema), self._name), False

    def field_ids(self) -> dict[int, str]:
        """Give each column's header by its number in a lake's table, if it has one."""
        fields = self._metadata.schema.to_arrow_schema()
        ids = ((field.metadata or {}).get(b"PARQUET:field_id") for field in fields)
        return {int(n): name for n, name in zip(ids, fields.names, strict=True) if n is not None}

    def spark_timestamps(self) -> list[str]:
        """List the INT96 columns, which are in UTC unless a stored Arrow schema types them."""
        leaves = map(self._metadata.schema.column, range(self._metadata.num_columns))
        is_typed = self.value_of(_STORED_SCHEMA.decode())
        return [leaf.path for leaf in leaves if leaf.physical_type == "INT96" and not is_typed]

    def _zoned(self, schema: Any) -> Any:
        """Restore the zone that pyarrow stored for an INT96 timestamp, and then forgets."""
        if _NO_ZONE not in schema.types or not (stored := self.value_of(_STORED_SCHEMA.decode())):
            return schema
        meant = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
        zones = {field.name: pa.timestamp("us", getattr(field.type, "tz", None)) for field in meant}
        return pa.schema(
            field.with_type(zones.get(field.name, _NO_ZONE)) if field.type == _NO_ZONE else field
            for field in schema
        )

    def frame_of(self, batch: Any, columns: Sequence[str]) -> pl.DataFrame:
        """Check a batch that `reader` decoded, and convert it to a frame."""
        batch.validate(full=True)  # pyarrow takes any bytes for text
        if (schema := self._zoned(batch.schema)) != batch.schema:
            batch = batch.cast(schema)
        return arrow_types.frame_of(batch, columns, self._name)


def _has_checksums(file: BinaryIO) -> bool:
    """Whether the first page has a checksum. A writer gives one to every page or to none."""
    file.seek(len(_MAGIC))
    return bool(_HAS_CHECKSUM.match(file.read(_LONGEST_START)))


def _suits_polars(leaf: Any) -> bool:
    """Whether Polars can decode a column. It cuts INT96 off at 2262, and panics on an interval."""
    is_old = leaf.physical_type == "INT96" or leaf.converted_type == "INTERVAL"
    return not is_old and leaf.logical_type.type in _POLARS_KNOWS


def _parse(tail: bytes) -> Any:
    return pq.ParquetFile(pa.BufferReader(tail), arrow_extensions_enabled=False).metadata
