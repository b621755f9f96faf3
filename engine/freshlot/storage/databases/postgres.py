"""PostgreSQL, through ADBC."""

import functools
import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote, urlencode

import pyarrow as pa

from freshlot.errors import require_extra
from freshlot.storage.databases.patience import PATIENCE
from freshlot.storage.databases.queries import quoted
from freshlot.storage.databases.sql import Fetched, SqlConnection, column, exact_numbers, now
from freshlot.storage.passwords import secrets_of

_AS_THEY_ARE = {"bool", "int2", "int4", "int8", "float4", "float8", "text", "varchar", "bytea"}
_MAY_BE_INFINITE = {"date", "timestamp", "timestamptz"}
_MOST_DIGITS = 18  # that a bigint always holds
_LOST = ("08", "57")  # the classes of SQLSTATE for a broken connection and a server that stops
_BATCH_BYTES = 2**22
_GRANTED = """
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped
        AND NOT has_table_privilege(attrelid, 'SELECT')
        AND has_column_privilege(attrelid, attnum, 'SELECT')"""


class Postgres(SqlConnection):
    advice = "Check the address and the server. A password comes from PGPASSWORD or from ~/.pgpass"
    listing = """
        SELECT nspname::text, relname::text, pg_table_is_visible(c.oid),
            obj_description(c.oid, 'pg_class'),
            relispartition OR NOT has_schema_privilege(n.oid, 'USAGE')
                OR NOT has_any_column_privilege(c.oid, 'SELECT')
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'"""

    def __init__(self, address: str, writes: bool) -> None:
        require_extra("postgres", "PostgreSQL's tables", "adbc_driver_postgresql")
        from adbc_driver_postgresql import dbapi

        connect = functools.partial(dbapi.connect, _uri(address), autocommit=True)
        self._connect = connect
        super().__init__(address, writes, lambda: connect().close())

    def _open(self) -> None:
        self._line = self._connect()
        self._cursor = self._line.cursor(
            adbc_stmt_kwargs={"adbc.postgresql.batch_size_hint_bytes": _BATCH_BYTES}
        )
        self._execute("BEGIN" if self.writes else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        self._execute(f"SET LOCAL lock_timeout = '{self.patience.lock:d}s'")
        # The transaction waits while files are opened, or a night is worked out.
        self._execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        self._execute("SET LOCAL extra_float_digits = 3")
        ((snapshot,),) = self._values("SELECT txid_current_snapshot()::text")
        self.version = f"snapshot {snapshot} at {now()}"

    def _close(self) -> None:
        self._cursor.close()
        self._line.close()

    def _mark(self, number: int) -> str:
        """Bind by way of a setting: with a parameter, the driver would hold every row at once."""
        return f"CAST(current_setting('freshlot.date_{number}') AS DATE)"

    def _set(self, values: Sequence[str]) -> None:
        for number, value in enumerate(values, 1):
            self._call(f"set_config('freshlot.date_{number}', $1, true)", value)

    def _call(self, function: str, value: str) -> Any:
        return self._cursor.execute(f"SELECT {function}::text", [value]).fetchall()[0][0]

    def _read(self, sql: str, values: Sequence[str] = ()) -> Any:
        self._set(values)
        return self._cursor.execute(sql).fetch_record_batch()

    def _execute(self, sql: str, values: Sequence[str] = ()) -> None:
        self._set(values)
        self._cursor.adbc_statement.set_sql_query(sql)
        self._cursor.adbc_statement.execute_update()

    def _describe(self, schema: Any, clause: str, values: Sequence[str]) -> list[Fetched]:
        return list(map(_fetched, schema))

    def _is_refusal(self, error: Exception) -> bool:
        return bool(state := getattr(error, "sqlstate", "")) and not state.startswith(_LOST)

    def _lock(self, table: str) -> None:
        self._call("pg_advisory_xact_lock(hashtext($1))", table)

    def _hold_edits(self, table: str) -> None:
        self._execute(f"LOCK TABLE {self._find(table)[0]} IN SHARE ROW EXCLUSIVE MODE")

    def _readable(self, table: str) -> str:
        columns = self._call(f"({_GRANTED})", table)
        return f"(SELECT {columns} FROM {table})" if columns else table

    def _insert(self, table: str, rows: Any) -> None:
        """Go by way of a temporary table, as the driver's COPY needs the very types of its own."""
        schema = self._read(f"SELECT * FROM {table} LIMIT 0").read_all().schema
        names = rows.schema.names
        casts = (f"{quoted(name)}::{quoted(_type_of(schema.field(name)))}" for name in names)
        self._cursor.adbc_ingest("freshlot_rows", rows, temporary=True)
        self._execute(
            f"INSERT INTO {table} ({', '.join(map(quoted, names))}) "
            f"SELECT {', '.join(casts)} FROM pg_temp.freshlot_rows"
        )
        self._execute("DROP TABLE pg_temp.freshlot_rows")


def _uri(address: str) -> str:
    """Add the password, and limits on waiting unless the address or the environment has its own."""
    seconds = PATIENCE.get().lock
    settings: dict[str, object] = {
        "fallback_application_name": "freshlot",
        "client_encoding": "UTF8",
        "keepalives_idle": seconds // 2 or 1,
        "keepalives_interval": seconds // 6 or 1,
        "keepalives_count": 3,
    }
    if "PGCONNECT_TIMEOUT" not in os.environ:
        settings["connect_timeout"] = PATIENCE.get().connecting
    base, _, own = address.partition("?")
    added = urlencode(settings | secrets_of(address), quote_via=quote)
    return f"{base}?{added}{'&' * bool(own)}{own}"  # libpq takes the last of each


def _type_of(field: Any) -> str:
    return str(field.metadata[b"POSTGRESQL:type"].decode())


def _fetched(field: Any) -> Fetched:
    kind, cells = _type_of(field), column(field.name)
    if kind in _AS_THEY_ARE:
        return Fetched(cells, field.type)
    if kind in _MAY_BE_INFINITE:
        return Fetched(f"CASE WHEN isfinite({cells}) THEN {cells} END", field.type)
    if kind == "money":  # the driver would give its cents
        return Fetched(f"{cells}::numeric::float8", pa.float64())
    if kind.startswith("_"):
        return Fetched(f"array_to_string({cells}, '|', 'null')", pa.string())
    if kind == "numeric" and (modifier := int(field.metadata.get(b"POSTGRESQL:typmod", -1))) > 0:
        digits, scale = divmod(modifier - 4, 2**16)
        if scale:
            return Fetched(f"{cells}::float8", pa.float64())
        if digits <= _MOST_DIGITS:
            return Fetched(f"{cells}::int8", pa.int64())
    if kind == "numeric":
        return Fetched(f"{cells}::text", pa.string(), exact_numbers)
    return Fetched(f"{cells}::text", pa.string())
