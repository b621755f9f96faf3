"""One snapshot of each table, for every pass, step and worker of a run, and after `--resume`.

A lake's table is pinned to a version. A database forgets its old states, so what is needed of it is
copied in one transaction. Either way the answer is remembered, and whoever asks again gets that.
"""

import contextlib
import contextvars
import datetime
import json
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.databases.queries import is_query
from freshlot.storage.locations import Location
from freshlot.threads import cached

if TYPE_CHECKING:
    from freshlot.storage.databases.connection import Connection, Selection

_INDEX = "index.json"
_FOOTER_KEY = "freshlot.snapshots"
_log = logging.getLogger("freshlot")


class Snapshots:
    def __init__(self, date: datetime.date | None = None, saved: Location | None = None) -> None:
        """A worker's are `saved` in a folder, and it connects to no database."""
        self.date, self._saved = date, saved
        self.versions: dict[str, str] = {}
        """The version of each table that was read, by its name."""
        self._known: dict[str, Any] = {}
        self._copies: dict[str, list[dict[str, Any]]] = {}
        self._connections: dict[object, Connection] = {}
        self._is_held = False

    @cached
    def _temporary(self) -> tempfile.TemporaryDirectory[str]:
        with writing(tempfile.gettempdir()):
            return tempfile.TemporaryDirectory(prefix="freshlot-", ignore_cleanup_errors=True)

    def _place_of(self, name: str) -> Location:
        return (self._saved or locate(self._temporary.name)) / name

    def new_file(self) -> Path:
        """Name a file that lasts as long as the run."""
        return Path(self._temporary.name, f"{os.urandom(8).hex()}.part")

    def known(self, key: str) -> Any:
        return self._known.get(key)

    def remember(self, key: str, find: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = find()
        return self._known[key]

    def record(self, name: str, version: str) -> None:
        if self.versions.get(name) != version:
            figures = {"event": "snapshot", "table": name, "version": version}
            _log.debug(f"Reading {name}: {version}.", extra={"figures": figures})
        self.versions[name] = version

    def footer(self) -> dict[str, str]:
        return {_FOOTER_KEY: json.dumps(self.versions)} if self.versions else {}

    @contextlib.contextmanager
    def connection(self, place: TableLocation) -> Iterator["Connection"]:
        """Give the transaction that all of a database's tables are read in."""
        if self._saved:
            raise FreshlotError(f"A worker found no copy of {place} in {self._saved}.")
        if (database := place.resolved().database) not in self._connections:
            self._connections[database] = place.connect()
        try:
            yield self._connections[database]
        except BaseException:  # which may have ended the transaction
            self._connections.pop(database).close()
            raise

    def selection(self, place: TableLocation) -> "Selection":
        from freshlot.storage.databases.connection import Selection

        return Selection(table := place.table or "", self.date if is_query(table) else None)

    def names(self, place: TableLocation) -> list[str] | None:
        """List a table's columns, or give None if there is no such table."""
        selection = self.selection(place)

        def look() -> list[str] | None:
            if place.is_absent():
                return None
            with self.connection(place) as connection:
                return connection.names(selection, str(place))

        return cast(list[str] | None, self.remember(f"{place.address()} {selection.date}", look))

    def copy(self, place: TableLocation, selection: "Selection") -> tuple[Location, str]:
        """Give a Parquet file with these rows and at least these columns, and their version."""
        copies = self._copies.setdefault(f"{place.address()} {selection._replace(columns=())}", [])
        wanted = set(selection.columns)
        if not (found := next((copy for copy in copies if wanted <= {*copy["columns"]}), None)):
            file = self.new_file()
            with self.connection(place) as connection, writing(file), file.open("wb") as rows:
                connection.copy(selection, str(place), rows)
            found = {"columns": sorted(wanted), "file": file.name, "version": connection.version}
            copies.append(found)
        return self._place_of(found["file"]), found["version"]

    def release(self) -> None:
        """End the transactions, which may hold up a database's writers."""
        while self._connections and not self._is_held:
            self._connections.popitem()[1].close()

    @contextlib.contextmanager
    def held(self, is_so: bool) -> Iterator[None]:
        """Keep the transactions open, for a later step that may need more of the same tables."""
        self._is_held = is_so
        try:
            yield
        finally:
            self._is_held = False
            self.release()

    def _files(self) -> set[str]:
        return {copy["file"] for copies in self._copies.values() for copy in copies}

    def save(self, folder: Location) -> "Snapshots":
        """Put them where workers and a resumed run will find them. Return those for the workers."""
        with writing(folder):
            there = {name for name, _ in folder.files()}
            for name in self._files() - there:
                (folder / name).copy_from(self._place_of(name))
            if self._known or there:
                (folder / _INDEX).write_bytes(json.dumps([self._known, self._copies]).encode())
            for name in there - {_INDEX} - self._files():
                (folder / name).remove()
        saved = Snapshots(self.date, folder)
        saved._known, saved._copies = self._known, self._copies
        return saved

    def restore(self, folder: Location) -> None:
        with writing(folder):
            if (folder / _INDEX).is_file():
                self._known, self._copies = json.loads((folder / _INDEX).read_bytes())
                for name in self._files():
                    self._place_of(name).copy_from(folder / name)

    def close(self) -> None:
        self.release()
        if "_temporary" in vars(self):
            self._temporary.cleanup()


SNAPSHOTS = contextvars.ContextVar[Snapshots]("snapshots")


def snapshots() -> Snapshots:
    """Give those of the call that is under way."""
    return SNAPSHOTS.get(None) or Snapshots()


@contextlib.contextmanager
def one_snapshot(date: datetime.date | None) -> Iterator[None]:
    """Read each table once during a call. A call within another shares its snapshots."""
    with contextlib.ExitStack() as cleanup:
        if not (current := SNAPSHOTS.get(None)):
            current = cleanup.enter_context(contextlib.closing(Snapshots()))
            cleanup.callback(SNAPSHOTS.reset, SNAPSHOTS.set(current))
        current.date = date or current.date
        yield
