"""A catalogue for each type that Parquet's writers use, in a column `x` whose values are known."""

import datetime as dt
import decimal
import functools
import io
import uuid
import zoneinfo

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from helpers import PLAIN, frame

ITEMS = frame(PLAIN, PLAIN | {"sku": "b"})
NEVER, EVENING = dt.datetime(9999, 12, 31), dt.datetime(2027, 3, 1, 22, 30, 1, 5)
IN_PARIS = EVENING.replace(tzinfo=zoneinfo.ZoneInfo("Europe/Paris"))
IN_INDIA = "2027-03-02 04:00:01.000005+0530"
LONG, ONE_AND_A_HALF = (
    "123456789012345678901234567890.000000000000000000001",
    decimal.Decimal("1.5"),
)
AS_SPARK = {"use_deprecated_int96_timestamps": True, "store_schema": False}
BARE = {"store_schema": False}
ID = uuid.UUID(int=5).bytes
POINT = b"\x01\x01\0\0\0" + np.array([1.0, 2.0]).tobytes()
_SAME = object()


def saved(table, **options):
    pq.write_table(table, content := io.BytesIO(), **options)
    return content.getvalue()


def with_column(array):
    return ITEMS.to_arrow().append_column("x", array)


def _by_pyarrow(value, kind, expected=_SAME, **options):
    content = saved(with_column(pa.array([value, None], kind)), **options)
    return content, value if expected is _SAME else expected


def _by_polars(value, dtype):
    # Beside one of Polars' own types, pyarrow cannot use the stored types of the others.
    columns = {"x": pl.Series([value, None], dtype=dtype), "y": pl.lit(1, pl.Int128)}
    ITEMS.with_columns(**columns).write_parquet(content := io.BytesIO())
    return content.getvalue(), value


def _by_duckdb(value, expected, folder, options=""):
    with duckdb.connect() as database:
        database.register("items", ITEMS.to_arrow())
        query = f"SELECT *, CASE WHEN sku = 'a' THEN {value} END AS x FROM items"
        database.sql(f"COPY ({query}) TO '{folder}/d.parquet' (FORMAT parquet{options})")
    return (folder / "d.parquet").read_bytes(), expected


def _of_a_later_format():
    """JSON's number in the union of logical types is changed to one that means nothing yet."""
    content, _ = _by_pyarrow("{}", pa.json_(), **BARE)
    body, length = content[:-8], int.from_bytes(content[-8:-4], "little")
    json = b"\x4c\xcc\0\0"
    assert body.count(json) == 1
    later = body.replace(json, b"\x4c\x0c\x7e\0\0")
    return later + (length + 1).to_bytes(4, "little") + b"PAR1", b"{}"


def _encoded(value, kind, encoding):
    return _by_pyarrow(value, kind, use_dictionary=False, column_encoding={"x": encoding})


@functools.cache
def catalogues(folder):
    """By name: the file, and the first value of `x`. The second is null."""
    us, wide = pa.timestamp("us"), pa.decimal256(76, 38)
    india = pa.timestamp("us", "+05:30")
    integers = [getattr(pa, f"{u}int{n}")() for u in ("", "u") for n in (8, 16, 32, 64)]
    return {
        **{str(own): _by_pyarrow(np.iinfo(str(own)).max, own) for own in integers},
        **{str(own): _by_pyarrow(1.5, own) for own in (pa.float16(), pa.float32(), pa.float64())},
        **{
            str(own): _by_pyarrow(ONE_AND_A_HALF, own)
            for own in (pa.decimal32(5, 2), pa.decimal128(38, 9), pa.decimal256(20, 2))
        },
        "decimal as integer": _by_pyarrow(
            ONE_AND_A_HALF, pa.decimal128(9, 2), store_decimal_as_integer=True
        ),
        "BIGNUMERIC": _by_pyarrow(decimal.Decimal(LONG), wide, LONG, **BARE),
        "BIGNUMERIC of 0": _by_pyarrow(0, wide, "0"),
        "list of BIGNUMERIC": _by_pyarrow([2], pa.list_(wide), ["2." + "0" * 38]),
        "boolean": _by_pyarrow(True, pa.bool_()),
        "null": _by_pyarrow(None, pa.null()),
        "string view": _by_pyarrow("é", pa.string_view()),
        "dictionary": _by_pyarrow("é", pa.dictionary(pa.int32(), pa.string())),
        "fixed bytes": _by_pyarrow(b"abc", pa.binary(3)),
        "date": _by_pyarrow(NEVER.date(), pa.date32()),
        "date64": _by_pyarrow(NEVER.date(), pa.date64(), NEVER),
        "time": _by_pyarrow(dt.time(1, 2), pa.time32("s")),
        "duration": _by_pyarrow(dt.timedelta(3), pa.duration("s")),
        "seconds": _by_pyarrow(NEVER, pa.timestamp("s")),
        "nanoseconds": _by_pyarrow(EVENING, pa.timestamp("ns")),
        "zone": _by_pyarrow(IN_PARIS, pa.timestamp("us", "Europe/Paris")),
        "whole offset": _by_pyarrow(IN_PARIS, pa.timestamp("us", "+01:00")),
        "offset": _by_pyarrow(EVENING, india, IN_INDIA),
        "offset in a struct": _by_pyarrow({"a": EVENING}, pa.struct({"a": india}), {"a": IN_INDIA}),
        "INT96": _by_pyarrow(NEVER, us, **AS_SPARK),
        "INT96 of the year 1": _by_pyarrow(dt.datetime.min, us, **AS_SPARK),
        "list of INT96": _by_pyarrow([NEVER], pa.list_(us), **AS_SPARK),
        "INT96 with a zone": _by_pyarrow(
            IN_PARIS, pa.timestamp("us", "Europe/Paris"), flavor="spark"
        ),
        "INT96 with an offset": _by_pyarrow(EVENING, india, IN_INDIA, flavor="spark"),
        "JSON": _by_pyarrow("{}", pa.json_()),
        "bare JSON": _by_pyarrow("{}", pa.json_(), b"{}", **BARE),
        "UUID": _by_pyarrow(ID, pa.uuid()),
        "bare UUID": _by_pyarrow(ID, pa.uuid(), **BARE),
        "bool8": _by_pyarrow(1, pa.bool8()),
        "list view": _by_pyarrow([1.0, 2.0], pa.list_view(pa.float64())),
        "struct": _by_pyarrow({"a": 1}, None),
        "struct of bytes": _by_pyarrow({"a": b"\xff"}, None),
        "map": _by_pyarrow({"a": 1}, pa.map_(pa.string(), pa.int64())),
        "unknown": _of_a_later_format(),
        "checksums": _by_pyarrow(1, None, write_page_checksum=True),
        "pages of version 2": _by_pyarrow([1], None, data_page_version="2.0"),
        **{own: _by_pyarrow(1, None, compression=own) for own in ("gzip", "brotli", "lz4", "none")},
        "delta integers": _encoded(1, None, "DELTA_BINARY_PACKED"),
        "delta text": _encoded("é", None, "DELTA_BYTE_ARRAY"),
        "delta decimals": _encoded(ONE_AND_A_HALF, pa.decimal128(30, 2), "DELTA_BYTE_ARRAY"),
        "split floats": _encoded(1.5, None, "BYTE_STREAM_SPLIT"),
        "split halves": _encoded(1.5, pa.float16(), "BYTE_STREAM_SPLIT"),
        "split decimals": _encoded(ONE_AND_A_HALF, pa.decimal128(30, 2), "BYTE_STREAM_SPLIT"),
        "Int128": _by_polars(-(2**100) - 1, pl.Int128),
        "UInt128": _by_polars(2**127 + 1, pl.UInt128),
        "list of Int128": _by_polars([2**100], pl.List(pl.Int128)),
        "struct of Int128": _by_polars({"a": 2**100}, pl.Struct({"a": pl.Int128})),
        "map of Int128": _by_polars({"a": 2**100}, pl.Map(pl.String, pl.Int128)),
        "Polars' array": _by_polars([1, 2], pl.Array(pl.Int64, 2)),
        "Polars' enum": _by_polars("b", pl.Enum(["a", "b"])),
        "Polars' duration": _by_polars(dt.timedelta(3), pl.Duration("ms")),
        "Polars' zone": _by_polars(IN_PARIS, pl.Datetime("us", "Europe/Paris")),
        "interval": _by_duckdb("INTERVAL 3 DAY", np.array([0, 3, 0], "<u4").tobytes(), folder),
        "geometry": _by_duckdb(
            "'POINT(1 2)'::GEOMETRY", POINT, folder, ", GEOPARQUET_VERSION 'V2'"
        ),
    }
