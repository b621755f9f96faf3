"""SQLite, through ADBC. Any cell of a column may have any type, and dates are text."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import pyarrow as pa

from freshlot.errors import require_extra
from freshlot.storage.databases.connection import Window
from freshlot.storage.databases.queries import quoted
from freshlot.storage.databases.sql import Fetched, SqlConnection, column, now

# From the narrowest to the widest: each type's name, its Arrow type, and a value of it.
_TYPES = [
    ("integer", pa.int64(), "0"),
    ("real", pa.float64(), "0.5"),
    ("text", pa.string(), "''"),
    ("blob", pa.binary(), "x'00'"),
]
_ISO_DATE = "'[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]*'"
_BATCH_ROWS = 2**15


class Sqlite(SqlConnection):
    advice = "Check the file, and whether another program is writing to it"
    types: ClassVar[dict[Any, str]] = SqlConnection.types | {pa.int64(): "INTEGER"}
    listing = """
        SELECT 'main', name, 1,
            substr(sql, instr(sql, '/* ') + 3, instr(sql, ' */') - instr(sql, '/* ') - 3)
        FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"""

    def __init__(self, name: str, path: Path, writes: bool) -> None:
        require_extra("sqlite", "SQLite's tables", "adbc_driver_sqlite")
        self._path = path
        super().__init__(name, writes)

    def _open(self) -> None:
        from adbc_driver_sqlite import dbapi

        # Not `ro`, with which it could not roll back what a killed writer left.
        uri = f"{self._path.as_uri()}?mode={'rwc' if self.writes else 'rw'}"
        self._line = dbapi.connect(uri, autocommit=True)
        self._cursor = self._line.cursor(
            adbc_stmt_kwargs={"adbc.sqlite.query.batch_rows": _BATCH_ROWS}
        )
        self._execute(f"PRAGMA busy_timeout = {1000 * self.patience.lock:d}")
        self._execute(f"PRAGMA query_only = {not self.writes}")
        self._execute("BEGIN IMMEDIATE" if self.writes else "BEGIN")
        self._values("SELECT count(*) FROM sqlite_master")  # the snapshot is that of the first read
        self.version = f"snapshot at {now()}"

    def _close(self) -> None:
        self._cursor.close()
        self._line.close()

    def _mark(self, number: int) -> str:
        return "?"

    def _read(self, sql: str, values: Sequence[str] = ()) -> Any:
        return self._cursor.execute(sql, values or None).fetch_record_batch()

    def _execute(self, sql: str, values: Sequence[str] = ()) -> None:
        self._read(sql, values).read_all()

    def _describe(self, schema: Any, clause: str, values: Sequence[str]) -> list[Fetched]:
        """Find each column's widest type among all its cells, as a cast makes 0 of any word."""
        if self.writes:  # any value can go in, so the rows keep their own types
            return [Fetched(column(name), pa.null()) for name in schema.names]
        ranks = " ".join(f"WHEN '{name}' THEN {rank}" for rank, (name, *_) in enumerate(_TYPES))
        widest = (f"max(CASE typeof({_filled(name)}) {ranks} END)" for name in schema.names)
        found = self._read(f"SELECT {', '.join(widest)} FROM {clause}", values).read_all()
        types = [_TYPES[2 if (rank := cells[0].as_py()) is None else rank] for cells in found]
        pairs = zip(schema.names, types, strict=True)
        return [Fetched(_as_type(name, own[0]), own[1]) for name, own in pairs]

    def _condition(self, window: Window, kind: Any, values: list[str]) -> str:
        """Compare the dates that are spelled so as to sort, and fetch every other."""
        within = super()._condition(window, pa.date32(), values)
        return (
            within if window.stop else f"{within} OR {column(window.column)} NOT GLOB {_ISO_DATE}"
        )

    def _select(
        self, sql: str, limit: int | None, kinds: list[Any], values: list[str]
    ) -> Iterator[Any]:
        """Lead with a row of the right types, as the driver goes by the first that it sees."""
        examples = {kind: value for _, kind, value in _TYPES}
        leading = f"SELECT {', '.join(examples[kind] for kind in kinds)} UNION ALL {sql}"
        batches = super()._select(leading, None if limit is None else limit + 1, kinds, values)
        for number, batch in enumerate(batches):
            yield batch if number else batch[1:]

    def _create(self, table: str, columns: str, comment: str) -> None:
        self._execute(f"CREATE TABLE {table} (/* {comment} */ {columns})")

    def _insert(self, table: str, rows: Any) -> None:
        names = rows.schema.names
        marks = ", ".join("?" * len(names))
        sql = f"INSERT INTO {table} ({', '.join(map(quoted, names))}) VALUES ({marks})"
        for batch in rows:
            self._cursor.executemany(sql, batch)


def _filled(name: str) -> str:
    """An import leaves empty text in a column of numbers."""
    return f"NULLIF({column(name)}, '')"


def _as_type(name: str, kind: str) -> str:
    cast = f"CAST({_filled(name)} AS {kind})"
    if kind != "text":
        return cast
    # One more digit keeps the number 1.234 from passing for a thousand and more.
    is_unclear = f"typeof({column(name)}) = 'real' AND {cast} GLOB '*.[0-9][0-9][0-9]'"
    return f"CASE WHEN {is_unclear} THEN {cast} || '0' ELSE {cast} END"
