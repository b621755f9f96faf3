"""What every driver offers: some of a table's rows as Parquet, and a night's rows replaced."""

import abc
import contextlib
import datetime
import functools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple, Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from freshlot.errors import FreshlotError, StorageError
from freshlot.storage.databases.patience import Watch
from freshlot.storage.locations import Location
from freshlot.storage.passwords import hidden
from freshlot.threads import Result

NIGHT = "freshlot_night"
"""The column by which a table of results tells its nights apart."""
COMMITS = "freshlot_commits"
"""The table that names the commits of nights, for a run that did not hear how its own ended."""

_GROUP_ROWS = 135_000  # a batch, so that the copy is read a row group at a time
_WRAPPING = re.compile(
    r"(?s)^[A-Z_]+: |\[(libpq|SQLite)\] |Failed to [a-z ]+: |Failed to execute query '.*': "
    r"|(ERROR|FATAL): +|\.? ?SQLSTATE: \w+"
    r"|.*?State: \w+, Native error: -?\d+, Message: "
)


class Window(NamedTuple):
    """The rows whose `column` is empty, or from `first` to before `stop`."""

    column: str
    first: datetime.date
    stop: datetime.date | None = None


class Selection(NamedTuple):
    table: str
    """A table's name, or a query in brackets."""
    date: datetime.date | None = None
    """The night that a query's `{date}` stands for."""
    columns: Sequence[str] = ()
    window: Window | None = None
    limit: int | None = None


class NewRows(NamedTuple):
    """A night's rows for a table, as a Parquet file."""

    table: str
    shown: str
    night: datetime.date
    file: Location
    token: str | None
    """Names the commit, if it may have to be asked after."""

    def comment(self) -> str:
        """Word the mark of a table that freshlot made for such rows, and may add columns to."""
        with self.file.open_native() as handle:
            kind = pq.read_metadata(handle).metadata[b"freshlot.kind"]
        return f"Made by freshlot for its {re.sub('[^a-z ]', '', kind.decode())}"


def cause_of(error: BaseException) -> str:
    """Shorten a driver's error to the server's own words."""
    words = _WRAPPING.sub("", hidden(str(error))).strip() or type(error).__name__
    return words.splitlines()[0][:300].rstrip(". ;")


class Connection(abc.ABC):
    """One transaction, which only reads unless it `writes`. Always close it."""

    advice = "Check the table, and try again"
    version = ""
    """Names the snapshot that it reads."""

    def __init__(self, name: str, writes: bool, knock: Callable[[], object] | None = None) -> None:
        self.name, self.writes, self._watch = name, writes, Watch(knock)
        self.patience = self._watch.patience
        try:
            self._take(f"Cannot open {name}", self._open, self.advice)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(Exception):  # a lost connection has rolled back by itself
            self._watch.end(self._close)

    def _take(self, failure: str, step: Callable[[], Result], advice: str = "") -> Result:
        """Take a step. A driver's error is not chained, as it may hold a password."""
        try:
            return self._watch.take(step)
        except (FreshlotError, MemoryError):
            raise
        except Exception as error:
            advice = "Check the server and the network" if self._watch.is_abandoned else advice
            text = f"{failure}: {cause_of(error)}.{f' {advice}.' * bool(advice)}"
        raise StorageError(text)

    def tables(self) -> list[str]:
        return self._take(f"Cannot list the tables of {self.name}", self._tables)

    def names(self, selection: Selection, shown: str) -> list[str] | None:
        """List a table's columns, or give None if there is no such table."""
        return self._take(f"Cannot read {shown}", lambda: self._names(selection))

    def hold_edits(self, table: str) -> None:
        """Wait for any edit of a table that is under way, and keep others out until the commit."""
        self._take(f"Cannot write to {self.name}", lambda: self._hold_edits(table))

    def _hold_edits(self, table: str) -> None:  # noqa: B027
        """Do nothing, where the transaction is the only writer or fails on a conflict."""

    def has_committed(self, table: str, token: str) -> bool:
        step = functools.partial(self._has_committed, table, token)
        return self._take(f"Cannot tell whether {self.name} has the last run's rows", step)

    def copy(self, selection: Selection, shown: str, file: BinaryIO) -> None:
        """Write some rows as Parquet, holding a row group of them at a time."""

        def write() -> None:
            names = list(selection.columns)
            schema = pa.schema(map(self._schema(selection).field, names))
            batches = () if selection.limit == 0 else self._batches(selection)
            with pq.ParquetWriter(file, schema, write_statistics=False) as writer:
                for rows in self._grouped(batches, selection.limit):
                    writer.write_table(rows.rename_columns(names).cast(schema), _GROUP_ROWS)

        self._take(f"Cannot read {shown}", write)

    def _grouped(self, batches: Iterable[Any], limit: int | None) -> Iterator[Any]:
        held, rows = list[Any](), 0
        for batch in batches:
            self._watch.hear()
            held.append(batch)
            rows += len(batch)
            while limit is None and rows >= _GROUP_ROWS:
                table = pa.Table.from_batches(held)
                yield table[:_GROUP_ROWS]
                held, rows = table[_GROUP_ROWS:].to_batches(), rows - _GROUP_ROWS
            if limit is not None and rows > limit:  # not every dialect has LIMIT
                break
        if rows:
            yield pa.Table.from_batches(held)[:limit]

    @contextlib.contextmanager
    def _rows_of(self, new: NewRows, existing: Any) -> Iterator[Any]:
        """Open a night's rows, with their night and in the types of the `existing` table."""
        with new.file.open_native() as handle:
            file = pq.ParquetFile(handle)
            fields = [*file.schema_arrow, pa.field(NIGHT, pa.date32())]
            known = {f.name: f.type for f in existing or () if f.type != pa.null()}
            schema = pa.schema(
                (f.name, known.get(f.name) or self._storable(f.type)) for f in fields
            )

            def batches() -> Iterator[Any]:
                for batch in file.iter_batches():
                    self._watch.hear()
                    night = pa.repeat(pa.scalar(new.night), len(batch))
                    columns = map(_converted, [*batch.columns, night], schema)
                    yield pa.record_batch(list(columns), schema)

            yield pa.RecordBatchReader.from_batches(schema, batches())

    def _storable(self, kind: Any) -> Any:
        """Choose one of the five types that every database has."""
        if pa.types.is_integer(kind):
            return pa.int64()
        if pa.types.is_floating(kind):
            return pa.float64()
        return kind if kind in (pa.bool_(), pa.date32()) else pa.string()

    @abc.abstractmethod
    def replace(self, nights: Sequence[NewRows]) -> None:
        """Replace these nights' rows and commit, making any table that is not there."""

    @abc.abstractmethod
    def _has_committed(self, table: str, token: str) -> bool: ...

    @abc.abstractmethod
    def _open(self) -> None: ...

    @abc.abstractmethod
    def _close(self) -> None: ...

    @abc.abstractmethod
    def _tables(self) -> list[str]: ...

    @abc.abstractmethod
    def _names(self, selection: Selection) -> list[str] | None: ...

    @abc.abstractmethod
    def _schema(self, selection: Selection) -> Any:
        """Give the Arrow schema in which the rows come."""

    @abc.abstractmethod
    def _batches(self, selection: Selection) -> Iterable[Any]: ...


def _converted(column: Any, field: Any) -> Any:
    """Convert a column, or refuse it if any cell would change, as 2.5 would among whole numbers."""
    if column.null_count == len(column):
        return pa.nulls(len(column), field.type)
    if hasattr(column, "values") and not pa.types.is_struct(column.type):
        column = pc.binary_join(column.cast(pa.list_(pa.string())), "|")
    elif column.type == pa.float32():  # so that 0.1 stays 0.1
        column = column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_date(column.type) and getattr(field.type, "tz", None):
        raise ValueError(
            f"its column {field.name} has a time zone, which could move a day. Make it a date"
        )
    is_whole = pa.types.is_decimal(field.type) and not field.type.scale
    is_text = column.type in (pa.string(), pa.large_string(), pa.string_view())
    try:
        converted = (column.cast(pa.int64()) if is_whole else column).cast(field.type)
        if is_text and field.type != pa.string() and converted.cast(column.type) != column:
            raise pa.ArrowInvalid("a code would lose its leading zeros")
    except pa.ArrowException as error:
        raise ValueError(f"its column {field.name} cannot hold the rows ({error})") from None
    return converted


def require_ours(names: Sequence[str], wanted: Sequence[str], is_ours: bool) -> None:
    """Refuse a table that would have to be altered, unless freshlot made it."""
    if (missing := [name for name in wanted if name not in names]) and not is_ours:
        raise ValueError(
            f"it has no column {', '.join(missing)}, and freshlot alters no table that it did not "
            "make for such rows. Add what is missing, or name a new table"
        )
