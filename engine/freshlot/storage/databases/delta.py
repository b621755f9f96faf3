"""A Delta table that holds nights' results, through `deltalake`."""

import functools
import os
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from freshlot.errors import require_extra
from freshlot.storage.databases.connection import (
    NIGHT,
    Connection,
    NewRows,
    Selection,
    Window,
    require_ours,
)
from freshlot.storage.databases.queries import quoted
from freshlot.storage.lakes import DELTA_LOG
from freshlot.storage.locations import Location
from freshlot.storage.s3_connection import configured_endpoint

_WRITER = "freshlot"  # the name under which the log keeps its last commit's token


def _storage(folder: Location) -> dict[str, str] | None:
    """Point `deltalake` at the S3 that everything else uses."""
    if not (folder.is_remote and (endpoint := configured_endpoint())):
        return None
    return {"aws_endpoint_url": endpoint, "allow_http": str(endpoint.startswith("http:")).lower()}


def open_table(folder: Location, version: int | None = None) -> Any:
    require_extra("delta", "Delta tables", "deltalake")
    from deltalake import DeltaTable

    return DeltaTable(os.fspath(folder.resolved()), version, _storage(folder))


def version_of(table: Any) -> str:
    """Name a table's version. One that is made anew counts from 0 again, but has another id."""
    return f"version {table.version()} of {table.metadata().id}"


def predicate(window: Window) -> str:
    """Word a window. `deltalake` binds no values, but these are dates, and nobody's text."""
    day = quoted(window.column)
    rest = f"AND {day} < '{window.stop}'" if window.stop else f"OR {day} IS NULL"
    return f"{day} >= '{window.first}' {rest}"


class Delta(Connection):
    def __init__(self, folder: Location, writes: bool) -> None:
        require_extra("delta", "Delta tables", "deltalake")
        self._folder = folder
        super().__init__(str(folder), writes)

    def _open(self) -> None:
        self._table = open_table(self._folder) if (self._folder / DELTA_LOG).is_dir() else None
        self.version = version_of(self._table) if self._table else ""

    def _close(self) -> None:
        self._table = None

    def _tables(self) -> list[str]:
        return []

    def _names(self, selection: Selection) -> list[str] | None:
        return self._schema(selection).names if self._table else None

    def _schema(self, selection: Selection) -> Any:
        return pa.schema(self._table.schema().to_arrow()) if self._table else None

    def _batches(self, selection: Selection) -> Iterator[Any]:
        assert self._table
        where = predicate(selection.window) if selection.window else None
        rows = self._table.scan(list(selection.columns), where)
        yield from pa.RecordBatchReader.from_stream(rows)

    def replace(self, nights: Sequence[NewRows]) -> None:
        (new,) = nights
        self._take(f"Cannot write {self.name}", lambda: self._write(new))

    def _has_committed(self, table: str, token: str) -> bool:
        return bool(self._table and self._table.transaction_version(_WRITER) == int(token, 16))

    def _write(self, new: NewRows) -> None:
        from deltalake import CommitProperties, Transaction, write_deltalake

        existing, tonight = self._schema(Selection("")), f"{NIGHT} = '{new.night}'"
        signed = [Transaction(_WRITER, int(new.token, 16))] if new.token else []
        write: Any = functools.partial(
            write_deltalake, commit_properties=CommitProperties(app_transactions=signed)
        )
        with self._rows_of(new, existing) as rows:
            if not self._table:
                uri, storage = os.fspath(self._folder.resolved()), _storage(self._folder)
                write(
                    uri,
                    rows,
                    partition_by=NIGHT,
                    description=new.comment(),
                    storage_options=storage,
                )
                return
            names, is_ours = rows.schema.names, self._table.metadata().description == new.comment()
            require_ours(existing.names, names, is_ours)
            merges = None if set(names) == set(existing.names) else "merge"
            write(self._table, rows, mode="overwrite", predicate=tonight, schema_mode=merges)
