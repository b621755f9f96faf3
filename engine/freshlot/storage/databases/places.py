"""A table's place. With a night, it stands in for a Parquet file that holds that night's rows."""

import contextlib
import dataclasses
import datetime
import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, BinaryIO, Self, cast

from freshlot.errors import FreshlotError, OptionError, RolledBackError, StorageError
from freshlot.storage.atomic import PendingFile, PendingOnDisk, writing
from freshlot.storage.databases.queries import is_query
from freshlot.storage.disk import DiskLocation
from freshlot.storage.locations import Location, Staging
from freshlot.text import as_unicode, clipped, for_a_file_name

if TYPE_CHECKING:  # the command line locates tables before it needs pyarrow
    from freshlot.storage.databases.connection import Connection

DATABASE_ENDINGS = (".db", ".sqlite", ".sqlite3", ".db3", ".duckdb", ".ddb")
ICEBERG = "iceberg://"
ONE_NIGHT = "table://"
"""Starts the address of one night's rows, as the journal has it: `table://DATE/TABLE`."""

_LONGEST_QUERY_SHOWN = 60


def engine_of(file: Location) -> str | None:
    """Name the database that a file on a disk is, by its first bytes."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(file, DiskLocation) and file.is_file():
            return _engine_of(file.resolved().path, file.path.stat().st_mtime_ns)
    return None


@functools.lru_cache
def _engine_of(path: Path, _changed: int) -> str | None:
    """Look only once, as to close a file drops every lock that this process has on it."""
    with path.open("rb") as file:
        start = file.read(16)
    if start[8:12] == b"DUCK" and start.endswith(b"\0\0"):  # a small version number follows
        return "DuckDB"
    return "SQLite" if start == b"SQLite format 3\0" else None


@dataclasses.dataclass(frozen=True)
class TableLocation(Location):
    database: str | Location
    """A server's address, a database's file, or a Delta table's folder."""
    table: str | None
    """A name, or a query in brackets. It is empty for a whole database, and None for Delta."""
    home: Location = dataclasses.field(compare=False)
    """The folder for the files that would lie beside it, such as its rejected rows."""
    night: datetime.date | None = None
    staging = None

    def address(self, database: str | None = None) -> str:
        return (database or os.fspath(self.database)) + f"#{self.table}" * bool(self.table)

    def __fspath__(self) -> str:
        return f"{ONE_NIGHT}{self.night}/" * bool(self.night) + self.address()

    def __str__(self) -> str:
        if not is_query(self.table or ""):
            return as_unicode(self.address())
        query = " ".join((self.table or "")[1:-1].split())
        return as_unicode(f"{os.fspath(self.database)}#({clipped(query, _LONGEST_QUERY_SHOWN)})")

    @property
    def written(self) -> PurePath:  # type: ignore[override]
        name = self.table or PurePath(self.database).stem
        return self.home.written / f"{for_a_file_name(name)}.parquet"

    def at(self, written: PurePath) -> Any:
        return self.home.at(written)

    def resolved(self) -> Self:
        if isinstance(self.database, str):
            return self
        return dataclasses.replace(self, database=self.database.resolved())

    def of_night(self, night: datetime.date, home: Location) -> Self:
        return dataclasses.replace(self, night=night, home=home)

    def is_same_table(self, other: Location) -> bool:
        if not isinstance(other, TableLocation):
            return self.table is None and other.resolved() == self.resolved().database
        mine, theirs = self.resolved(), other.resolved()
        is_alike = str(mine.table).lower() == str(theirs.table).lower()
        return is_alike and mine.database == theirs.database

    def is_within(self, folder: Location) -> bool:
        return self.is_same_table(folder)

    def matches(self, pattern: Location) -> bool:
        return False

    def staged(self, token: str) -> Any:
        """Stage the rows as a file. Its name holds wherever the shop's folder is moved to."""
        database, home = self.resolved().database, self.home.resolved()
        if isinstance(database, DiskLocation) and isinstance(home, DiskLocation):
            with contextlib.suppress(ValueError):  # they are on different drives
                database = os.path.relpath(database.path, home.path)
        name = self.address(os.fspath(database))
        hidden = self.home / f".{token}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.part"
        return dataclasses.replace(cast(Any, hidden.resolved()), staging=Staging(self, token))

    def connect(self, writes: bool = False) -> "Connection":
        """Begin a transaction. Each driver is imported only if it is used."""
        database = self.database
        if isinstance(database, str):
            if database.startswith(ICEBERG):
                raise OptionError(f"Cannot write {self}: an Iceberg table can only be read.")
            from freshlot.storage.databases import odbc, postgres

            server = odbc.Odbc if database.startswith("odbc") else postgres.Postgres
            return server(database, writes)
        if self.table is None:
            from freshlot.storage.databases.delta import Delta

            return Delta(database, writes)
        if not isinstance(database, DiskLocation):
            raise FreshlotError(f"Cannot open {database}: a database's file must be on a disk.")
        from freshlot.storage.databases import duckdb, sqlite

        path, engine = database.resolved().path, engine_of(database)
        if not (writes or path.exists()):
            raise StorageError(f"Cannot read {database}: there is no such file. Check the path.")
        with writing(database):
            path.parent.mkdir(parents=True, exist_ok=True)
        is_duckdb = engine == "DuckDB" if engine else database.suffix in (".duckdb", ".ddb")
        return (duckdb.Duckdb if is_duckdb else sqlite.Sqlite)(str(database), path, writes)

    def is_absent(self) -> bool:
        """Whether the database's file or the Delta table's folder has yet to be made."""
        with writing(self):
            return not (isinstance(self.database, str) or self.database.exists())

    def require_writable(self) -> None:
        """Refuse, before any work, a table that cannot be reached or is not for results."""
        from freshlot.storage.databases.connection import NIGHT, Selection

        if self.table == "" or is_query(self.table or ""):
            raise OptionError(f"Cannot write {self}: name a table, as in {self.database}#orders.")
        if self.is_absent():
            return
        with self.connect() as connection:
            names = connection.names(Selection(self.table or ""), str(self))
        if names is not None and NIGHT not in names:
            raise FreshlotError(
                f"Cannot write {self}: freshlot did not make that table, and it has no column "
                f"{NIGHT} to tell a night's rows by. Name a new table."
            )

    def has_committed(self, token: str) -> bool:
        if self.is_absent():
            return False
        with self.connect(writes=True) as connection:
            return connection.has_committed(self.table or "", token)

    def open(self, limit: int | None = None) -> BinaryIO:
        """Fetch the night's rows as they are now."""
        from freshlot.storage.databases.connection import NIGHT, Selection, Window

        if self.night and not self.is_absent():
            tonight = Window(NIGHT, self.night, self.night + datetime.timedelta(1))
            selection = Selection(self.table or "", window=tonight, limit=limit)
            with self.connect() as connection:
                if NIGHT in (names := connection.names(selection, str(self)) or ()):
                    file = cast(BinaryIO, tempfile.TemporaryFile())  # noqa: SIM115
                    columns = [name for name in names if name != NIGHT]
                    connection.copy(selection._replace(columns=columns), str(self), file)
                    file.seek(0)
                    return file
        raise FileNotFoundError("there is no such table of freshlot's")

    def state(self) -> str | None:
        """Stamp the night's rows, in whatever order they come. Give None if there are none."""
        import polars as pl
        import pyarrow.parquet as pq

        rows = total = 0
        with contextlib.suppress(FileNotFoundError), self.open() as file:
            for batch in pq.ParquetFile(file).iter_batches():
                hashes = pl.DataFrame(batch).hash_rows().to_numpy()
                rows, total = rows + len(batch), (total + int(hashes.sum())) % 2**64
        return f"{rows}-{total:x}" if rows else None

    def stamp(self) -> str:
        return self.state() or ""

    def exists(self) -> bool:
        import pyarrow.parquet as pq

        with contextlib.suppress(FileNotFoundError), self.open(limit=1) as file:
            return bool(pq.read_metadata(file).num_rows)
        return False

    def is_file(self) -> bool:
        return self.exists()

    def is_dir(self) -> bool:
        return False

    def replace_with(self, finished: Location) -> None:
        replace_nights([(self, finished)])

    def pending(self) -> PendingFile:
        return _PendingRows(self) if self.night else self._needs_a_file()

    def files(self) -> Iterator[tuple[str, int]]:
        return iter(())

    def glob(self) -> list[Self]:
        return []

    def _needs_a_file(self, *_: Any, **__: Any) -> Any:
        raise OptionError(f"{self} is a table, and this needs a file.")

    size = open_native = write_small = copy_to = remove = _needs_a_file
    remove_if_empty = remove_tree = _needs_a_file


def replace_nights(
    moves: Sequence[tuple[TableLocation, Location]],
    token: str | None = None,
    watched: Mapping[Location, str | None] = {},
) -> None:
    """Give each of one database's tables its night's rows from a file, in one transaction.

    A table that is `watched` must still have that state, or a buyer's edit would be lost.
    """
    from freshlot.storage.databases.connection import NewRows

    nights = [NewRows(t.table or "", str(t), cast(Any, t.night), rows, token) for t, rows in moves]
    try:
        connection = moves[0][0].connect(writes=True)
    except StorageError as error:
        raise RolledBackError(str(error)) from None
    with connection:
        for table in (table for table, _ in moves if watched.get(table.resolved())):
            connection.hold_edits(table.table or "")
            if table.state() != watched[table.resolved()]:
                raise RolledBackError(f"{table} was changed during the run. Run the night again.")
        connection.replace(nights)


class _PendingRows(PendingOnDisk):
    def __init__(self, place: TableLocation) -> None:
        self._place, self._folder = place, tempfile.TemporaryDirectory(prefix="freshlot-")
        self._rows = DiskLocation.parse(self._folder.name, "") / "rows.parquet"
        super().__init__(self._rows.path, place)

    def publish(self) -> None:
        super().publish()
        self._place.replace_with(self._rows)

    def discard(self) -> None:
        super().discard()
        self._folder.cleanup()
