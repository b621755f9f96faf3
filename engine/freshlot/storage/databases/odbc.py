"""Any database that has an ODBC driver, through arrow-odbc."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any, ClassVar

import pyarrow as pa
import pyarrow.compute as pc

from freshlot.errors import require_extra
from freshlot.storage.databases.queries import name_parts, quoted
from freshlot.storage.databases.sql import (
    Fetched,
    Listed,
    SqlConnection,
    column,
    exact_numbers,
    now,
)
from freshlot.storage.passwords import secrets_of

PASSWORD = "FRESHLOT_ODBC_PASSWORD"
_LONGEST_TEXT = 2**16  # bytes. A driver needs a bound, and a longer cell is an error.
_BATCH_BYTES = 2**25
_INSERTED_ROWS = 1000
_IN_UTC, _ZONED = pa.timestamp("us", "UTC"), r"^[0-9]{4}-.*:[0-9.]+[+-][0-9:]+ *$"
# Standard SQL, of which each server knows some. SQL Server knows only the last.
_TO_READ = (
    "ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "READ ONLY",
    "ISOLATION LEVEL REPEATABLE READ",
)


class Odbc(SqlConnection):
    advice = f"Check the connection and the server. A password comes from {PASSWORD}"
    types: ClassVar[dict[Any, str]] = SqlConnection.types | {pa.string(): "VARCHAR(2000)"}
    listing = """
        SELECT table_schema, table_name, 1 FROM INFORMATION_SCHEMA.TABLES
        WHERE lower(table_schema) NOT IN ('information_schema', 'pg_catalog', 'sys')"""

    _has_listing = True

    def __init__(self, address: str, writes: bool) -> None:
        require_extra("odbc", "ODBC connections", "arrow_odbc")
        given, secrets = address.removeprefix("odbc://"), secrets_of(address)
        # Without the last, PostgreSQL's driver holds every row at once. Others pass it over.
        settings = [given if "=" in given else f"DSN={given}", *map("=".join, secrets.items())]
        self._settings = ";".join([*settings, "UseDeclareFetch=1", "Fetch=10000;"])
        self._password = None if secrets else os.environ.get(PASSWORD)
        super().__init__(address, writes, self._connect)

    def _connect(self) -> Any:
        import arrow_odbc

        seconds = self.patience.connecting
        return arrow_odbc.connect(
            self._settings, None, self._password, login_timeout_sec=seconds, autocommit=False
        )

    def _open(self) -> None:
        import arrow_odbc

        self._line = self._connect()
        try:
            _ = self._listed
        except arrow_odbc.Error:  # Oracle and Db2 have no such listing
            self._has_listing = False
        for how in () if self.writes else _TO_READ:
            self._line.rollback()
            with contextlib.suppress(arrow_odbc.Error):
                self._execute(f"SET TRANSACTION {how}")
                break
        self.version = f"snapshot at {now()}"

    def _close(self) -> None:
        line = vars(self).pop("_line")  # it is closed once nothing holds it
        line.rollback()

    def _find(self, table: str) -> tuple[str, Listed | None]:
        """Leave it to the server whether a table is there to read, if it lists none."""
        if self._has_listing:
            return super()._find(table)
        return quoted(*name_parts(table)), Listed("", table, True)

    def _read(self, sql: str, values: Sequence[str] = ()) -> Any:
        reader = self._line.read_arrow_batches(
            sql,
            parameters=values or None,
            max_bytes_per_batch=_BATCH_BYTES,
            max_text_size=_LONGEST_TEXT,
            max_binary_size=_LONGEST_TEXT,
            map_schema=_with_exact_numbers,
            fetch_concurrently=False,
        )
        return pa.RecordBatchReader.from_batches(reader.schema, reader)

    def _select(self, sql: str, limit: int | None, kinds: list[Any], values: list[str]) -> Any:
        return self._read(sql, values)  # the dialects share no LIMIT, so the reader stops

    def _execute(self, sql: str, values: Sequence[str] = ()) -> None:
        self._line.execute(sql, values or None)

    def _describe(self, schema: Any, clause: str, values: Sequence[str]) -> list[Fetched]:
        def fetched(field: Any) -> Fetched:
            cells, text = column(field.name), f"CAST({column(field.name)} AS CHAR(64))"
            if field.type == pa.string():  # which may be padded to its column's width
                return Fetched(cells, field.type, exact_numbers if field.metadata else _unpadded)
            if pa.types.is_timestamp(field.type) and has_zone(text):
                return Fetched(text, _IN_UTC, _instants)
            return Fetched(cells, field.type)

        def has_zone(text: str) -> bool:
            """ODBC's timestamps drop their zone, which their text still shows."""
            stamps = f"(SELECT {text} AS stamp FROM {clause}) s"
            rows = self._read(f"SELECT stamp FROM {stamps} WHERE stamp IS NOT NULL", values)
            first = next(iter(rows), None)
            return bool(first and pc.any(pc.match_substring_regex(first[0], _ZONED)).as_py())

        return list(map(fetched, schema))

    def _storable(self, kind: Any) -> Any:
        return pa.int64() if kind == pa.bool_() else super()._storable(kind)

    def _commit(self) -> None:
        self._line.commit()

    def _is_refusal(self, error: Exception) -> bool:
        return "State: 23" in str(error) or "State: 40" in str(error)  # a constraint, a rollback

    def _create(self, table: str, columns: str, comment: str) -> None:
        self._execute(f"CREATE TABLE {table} ({columns})")

    def _insert(self, table: str, rows: Any) -> None:
        schema = pa.schema(field.with_name(quoted(field.name)) for field in rows.schema)
        batches = (batch.rename_columns(schema.names) for batch in rows)
        reader = pa.RecordBatchReader.from_batches(schema, batches)
        self._line.insert_into_table(reader, table, _INSERTED_ROWS)


def _with_exact_numbers(schema: Any) -> Any:
    """Fetch decimals as text, as a driver may guess their scale from the first rows."""
    return pa.schema(
        pa.field(field.name, pa.string(), metadata={"exact": ""})
        if pa.types.is_decimal(field.type)
        else field.with_nullable(True)
        for field in schema
    )


def _unpadded(text: Any) -> Any:
    return pc.utf8_rtrim(text, " ")


def _instants(text: Any) -> Any:
    is_finite = pc.match_substring_regex(text, _ZONED)
    return pc.if_else(is_finite, _unpadded(text), None).cast(_IN_UTC)
