"""DuckDB, through its own driver."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from freshlot.errors import require_extra
from freshlot.storage.databases.queries import quoted
from freshlot.storage.databases.sql import Fetched, SqlConnection, column, now

_BATCH_ROWS = 2**16
_PAUSE_SECONDS = 0.2


class Duckdb(SqlConnection):
    advice = "Check the file, and whether another program has it open"
    listing = """
        SELECT table_schema, table_name, table_schema = current_schema(), table_comment
        FROM information_schema.tables WHERE table_catalog = current_database()"""

    def __init__(self, name: str, path: Path, writes: bool) -> None:
        require_extra("duckdb", "DuckDB's tables", "duckdb")
        self._path = path
        super().__init__(name, writes)

    def _open(self) -> None:
        self._line = self._connect()
        self._execute("SET TimeZone = 'UTC'")  # or the orders would depend on the machine's
        self._execute("SET enable_progress_bar = false")
        self._execute("BEGIN" if self.writes else "BEGIN TRANSACTION READ ONLY")
        self.version = f"snapshot at {now()}"

    def _connect(self) -> Any:
        """Wait for the file, which one program's writing locks against every other."""
        import duckdb

        deadline, read_only = time.monotonic() + self.patience.lock, not self.writes
        while True:
            try:
                return duckdb.connect(self._path, read_only=read_only)
            except duckdb.ConnectionException:  # the calling program has it open to write
                if not read_only:
                    raise
                read_only = False
            except duckdb.IOException as error:
                if "lock" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(_PAUSE_SECONDS)

    def _close(self) -> None:
        self._line.close()

    def _read(self, sql: str, values: Sequence[str] = ()) -> Any:
        return self._line.sql(sql, params=values or None).to_arrow_reader(_BATCH_ROWS)

    def _execute(self, sql: str, values: Sequence[str] = ()) -> None:
        self._line.execute(sql, values)

    def _describe(self, schema: Any, clause: str, values: Sequence[str]) -> list[Fetched]:
        return list(map(_fetched, schema))

    def _insert(self, table: str, rows: Any) -> None:
        names = ", ".join(map(quoted, rows.schema.names))
        for batch in rows:
            self._line.register("freshlot_rows", batch)
            self._execute(f"INSERT INTO {table} ({names}) SELECT * FROM freshlot_rows")


def _fetched(field: Any) -> Fetched:
    kind, cells = field.type, column(field.name)
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return Fetched(f"CASE WHEN isfinite({cells}) THEN {cells} END", kind)
    if pa.types.is_interval(kind) or pa.types.is_union(kind) or pa.types.is_dictionary(kind):
        return Fetched(f"CAST({cells} AS TEXT)", pa.string())
    return Fetched(cells, kind)
