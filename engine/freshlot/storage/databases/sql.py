"""The SQL that every database shares. Each name in it is quoted, and each value is bound."""

import abc
import datetime
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import polars as pl
import pyarrow as pa

from freshlot.errors import RolledBackError, StorageError, UnsettledError
from freshlot.storage.databases.connection import (
    COMMITS,
    NIGHT,
    Connection,
    NewRows,
    Selection,
    Window,
    cause_of,
    require_ours,
)
from freshlot.storage.databases.queries import is_query, name_of, name_parts, quoted, with_dates
from freshlot.storage.digits import bare_digits
from freshlot.threads import cached


class Listed(NamedTuple):
    schema: str
    name: str
    is_visible: bool
    """Whether its name alone finds it."""
    comment: str | None = None
    is_passed_over: bool = False
    """Whether it is only a partition, or may not be read."""

    def parts(self, count: int) -> list[str]:
        return [self.schema, self.name][-count:]


class Fetched(NamedTuple):
    """How a column is fetched."""

    expression: str
    kind: Any
    convert: Callable[[Any], Any] = lambda cells: cells
    """Mends the Arrow array that the driver gives."""


class _Rows(NamedTuple):
    clause: str
    """What follows FROM."""
    values: list[str]
    columns: dict[str, Fetched]


def column(name: str) -> str:
    """Refer to a column. With no alias, some databases take an unknown name for text."""
    return f"t.{quoted(name)}"


class SqlConnection(Connection):
    types: ClassVar[dict[Any, str]] = {
        pa.int64(): "BIGINT",
        pa.float64(): "DOUBLE PRECISION",
        pa.bool_(): "BOOLEAN",
        pa.date32(): "DATE",
        pa.string(): "TEXT",
    }
    listing: ClassVar[str]
    """A query with the fields of `Listed`."""

    @abc.abstractmethod
    def _read(self, sql: str, values: Sequence[str] = ()) -> Any:
        """Run a query, and give an Arrow reader of its rows."""

    @abc.abstractmethod
    def _execute(self, sql: str, values: Sequence[str] = ()) -> None: ...

    @abc.abstractmethod
    def _describe(self, schema: Any, clause: str, values: Sequence[str]) -> list[Fetched]:
        """Choose how to fetch each column, from the schema that the driver would give it."""

    @abc.abstractmethod
    def _insert(self, table: str, rows: Any) -> None: ...

    def _mark(self, number: int) -> str:
        """Stand for the date that is bound at this place."""
        return "CAST(? AS DATE)"

    def _commit(self) -> None:
        self._execute("COMMIT")

    def _is_refusal(self, error: Exception) -> bool:
        """Whether a commit that failed so is known to have been rolled back."""
        return True

    def _lock(self, table: str) -> None:
        """Keep another run from writing the same night at once, if the transaction does not."""

    def _readable(self, table: str) -> str:
        """Word as much of a table as this user may read."""
        return table

    def _create(self, table: str, columns: str, comment: str) -> None:
        self._execute(f"CREATE TABLE {table} ({columns})")
        self._execute(f"COMMENT ON TABLE {table} IS '{comment}'")

    def _values(self, sql: str) -> list[tuple[Any, ...]]:
        return list(zip(*(c.to_pylist() for c in self._read(sql).read_all()), strict=True))

    @cached
    def _listed(self) -> list[Listed]:
        return [Listed(*row) for row in self._values(self.listing)]

    @cached
    def _known(self) -> dict[object, _Rows]:
        return {}

    def _tables(self) -> list[str]:
        tables = (table for table in self._listed if not table.is_passed_over)
        return sorted({name_of(*table.parts(1 if table.is_visible else 2)) for table in tables})

    def _find(self, table: str) -> tuple[str, Listed | None]:
        """Quote a table's name, and look it up. Its case matters only where two differ by it."""
        for fold in (str, str.lower):
            for parts in (name_parts(table), [table]):
                for listed in self._listed:
                    own = listed.parts(len(parts))
                    is_in_reach = listed.is_visible or len(parts) > 1
                    if is_in_reach and list(map(fold, own)) == list(map(fold, parts)):
                        return quoted(*own), listed
        return quoted(*name_parts(table)), None

    def _bind(self, values: list[str], date: datetime.date) -> str:
        values.append(str(date))
        return self._mark(len(values))

    def _relation(self, selection: Selection, values: list[str]) -> tuple[str, Any]:
        """Word a table or a query, and find the schema that the driver would give its rows."""
        if is_query(table := selection.table):
            table = with_dates(table, selection.date, functools.partial(self._bind, values))
        else:
            table = self._readable(self._find(table)[0])
        schema = self._read(f"SELECT * FROM {table} t WHERE 1 = 0", values).read_all().schema
        for name in (name for name in schema.names if schema.names.count(name) > 1):
            raise ValueError(f"it has two columns named {name}. Rename or drop one")
        return f"{table} t", schema

    def _names(self, selection: Selection) -> list[str] | None:
        is_there = is_query(selection.table) or self._find(selection.table)[1]
        return self._relation(selection, [])[1].names if is_there else None

    def _rows(self, selection: Selection) -> _Rows:
        window = selection.window
        key = selection.table, selection.date, window
        if key not in self._known:
            clause, schema = self._relation(selection, values := list[str]())
            if window:
                kind = schema.field(window.column).type
                clause += f" WHERE {self._condition(window, kind, values)}"
            columns = zip(schema.names, self._describe(schema, clause, values), strict=True)
            self._known[key] = _Rows(clause, values, dict(columns))
        return self._known[key]

    def _schema(self, selection: Selection) -> Any:
        return pa.schema((name, own.kind) for name, own in self._rows(selection).columns.items())

    def _condition(self, window: Window, kind: Any, values: list[str]) -> str:
        """Word a window. Text could spell its dates in any way, and so is fetched whole."""
        if not (pa.types.is_temporal(kind) or window.column == NIGHT):
            return "1 = 1"
        day = column(window.column)
        within = f"{day} >= {self._bind(values, window.first)}"
        if window.stop:
            return f"{within} AND {day} < {self._bind(values, window.stop)}"
        return f"{within} OR {day} IS NULL"

    def _select(self, sql: str, limit: int | None, kinds: list[Any], values: list[str]) -> Any:
        return self._read(sql if limit is None else f"{sql} LIMIT {limit:d}", values)

    def _batches(self, selection: Selection) -> Iterator[Any]:
        clause, values, columns = self._rows(selection)
        wanted = [columns[name] for name in selection.columns]
        named = ", ".join(f"{own.expression} AS c{n}" for n, own in enumerate(wanted))
        sql = f"SELECT {named} FROM {clause}"
        for batch in self._select(sql, selection.limit, [own.kind for own in wanted], values):
            pairs = zip(batch.columns, wanted, strict=True)
            arrays = [own.convert(cells) for cells, own in pairs]
            yield pa.record_batch(arrays, batch.schema.names)

    def replace(self, nights: Sequence[NewRows]) -> None:
        for new in nights:
            try:
                self._take(f"Cannot write {new.shown}", functools.partial(self._fill, new))
            except StorageError as error:
                raise RolledBackError(f"{error} Its rows are as they were.", new.shown) from None
        # A step of its own, so that one which was given up cannot commit when the server wakes.
        try:
            refusal = self._take(f"Cannot commit to {self.name}", self._refusal_to_commit)
        except StorageError as error:
            raise UnsettledError(str(error)) from None
        if refusal:
            raise RolledBackError(f"Cannot commit to {self.name}: {refusal}.")

    def _refusal_to_commit(self) -> str | None:
        try:
            self._commit()
        except Exception as error:
            if not self._is_refusal(error):
                raise
            return cause_of(error)
        return None

    def _fill(self, new: NewRows) -> None:
        (table, listed), values = self._find(new.table), list[str]()
        self._lock(table)
        existing = self._schema(Selection(new.table)) if listed else None
        with self._rows_of(new, existing) as rows:
            if listed and existing:
                require_ours(existing.names, rows.schema.names, listed.comment == new.comment())
                for added in self._declared(f for f in rows.schema if f.name not in existing.names):
                    self._execute(f"ALTER TABLE {table} ADD COLUMN {added}")
                night = self._bind(values, new.night)
                self._execute(f"DELETE FROM {table} WHERE {quoted(NIGHT)} = {night}", values)
            else:
                self._create(table, ", ".join(self._declared(rows.schema)), new.comment())
                index = quoted(f"{NIGHT}_of_{name_parts(new.table)[-1]}")
                self._execute(f"CREATE INDEX {index} ON {table} ({quoted(NIGHT)})")
            self._insert(table, rows)
        if new.token:
            self._sign(new)

    def _commits(self, table: str) -> tuple[str, Listed | None]:
        """Find the table of commits, which is in the same schema."""
        return self._find(name_of(*name_parts(table)[:-1], COMMITS))

    def _sign(self, new: NewRows) -> None:
        row = pa.table({NIGHT: [new.night], "table_name": [new.table], "token": [new.token]})
        commits, listed = self._commits(new.table)
        if not listed:
            self._create(commits, ", ".join(self._declared(row.schema)), "The commits of freshlot")
            del self._listed
        self._insert(commits, row.to_reader())

    def _has_committed(self, table: str, token: str) -> bool:
        self._lock(self._find(table)[0])  # which waits for a commit that is still under way
        vars(self).pop("_listed", None)
        commits, listed = self._commits(table)
        sql = f"SELECT {column('table_name')}, {column('token')} FROM {commits} t"
        return bool(listed) and (table, token) in self._values(sql)

    def _declared(self, fields: Iterable[Any]) -> list[str]:
        return [f"{quoted(field.name)} {self.types[field.type]}" for field in fields]


def exact_numbers(numbers: Any) -> Any:
    return bare_digits(pl.Series(numbers)).to_arrow()


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
