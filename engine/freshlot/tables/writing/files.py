"""Streams frames into a file, while the next ones are computed."""

import contextlib
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import copy_context
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import polars as pl
from polars.io.plugins import register_io_source

from freshlot.columns.definitions import Layout
from freshlot.errors import FreshlotError, OptionError
from freshlot.storage.atomic import write_error
from freshlot.storage.locations import Location
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.filler import FORMULA_START, MAX_SHEET_ROWS
from freshlot.tables.writing.doubts import footer_of
from freshlot.tables.writing.parquet.writer import can_write, write_parquet
from freshlot.tables.writing.views import View
from freshlot.threads import thread_count

_MOST_ENCODERS = 16  # each holds a row group, and so many outrun any disk


class Encoding(NamedTuple):
    compression: str = "snappy"
    footer: Mapping[str, str] = {}
    number_formats: Mapping[str, str] = {}
    """A workbook's formats for the columns that do not show two decimals."""
    template: Layout | None = None
    """For a workbook to be filled in: the columns that its help describes."""
    doubts: Callable[[], list[dict[str, Any]]] = list
    """Gives the run's doubts, once every row is written."""
    partition_by: Sequence[str] = ()
    view: View | None = None


Frames: TypeAlias = Iterator[pl.DataFrame]
Sink: TypeAlias = Callable[[Frames, pl.Schema, BinaryIO, Encoding], None]


def _sink_parquet(frames: Frames, schema: pl.Schema, file: BinaryIO, how: Encoding) -> None:
    def footer() -> dict[str, str]:
        return {**how.footer, **footer_of(how.doubts())}

    if can_write(schema):
        threads = min(thread_count(None), _MOST_ENCODERS)
        write_parquet(frames, schema, file, how.compression, footer, threads)
        return
    codec: Any = how.compression
    query = register_io_source(lambda *_: frames, schema=schema)
    query.sink_parquet(file, compression=codec, statistics=False, metadata=lambda _: footer())


def _sink_text(
    separator: str, frames: Frames, schema: pl.Schema, file: BinaryIO, how: Encoding
) -> None:
    for place, frame in enumerate(itertools.chain([schema.to_frame()], frames)):
        file.write(delimited(frame, separator, not place))


def delimited(frame: pl.DataFrame, separator: str, has_header: bool) -> bytes:
    names = _guard(pl.Series(frame.columns))
    columns = [c if c.dtype.is_numeric() else _guard(as_text(c)) for c in frame]
    safe = pl.DataFrame(dict(zip(names, columns, strict=True)))
    return safe.write_csv(separator=separator, include_header=has_header).encode()


def _guard(text: pl.Series) -> pl.Series:
    """Put an apostrophe before any text that a spreadsheet would run as a formula."""
    return text.str.replace(f"^({FORMULA_START})", "'${1}")


def _sink_workbook(frames: Frames, schema: pl.Schema, file: BinaryIO, how: Encoding) -> None:
    from freshlot.tables.writing.spreadsheet import write_workbook

    write_workbook(frames, schema, file, how.footer, how.number_formats, how.template, how.view)


_SINKS: dict[str, Sink] = {
    ".parquet": _sink_parquet,
    ".pq": _sink_parquet,
    ".csv": functools.partial(_sink_text, ","),
    ".tsv": functools.partial(_sink_text, "\t"),
    ".xlsx": _sink_workbook,
}
ENDINGS = tuple(_SINKS)


def require_writable(path: Location, rows: int | None = None) -> None:
    """Refuse, before any work, an output that could not be written."""
    if path.suffix not in _SINKS:
        raise OptionError(
            f"Cannot tell the format of {path}: end it in .parquet, .csv or .xlsx, "
            "or in / for a dataset."
        )
    if path.suffix == ".xlsx" and (rows or 0) > MAX_SHEET_ROWS:
        raise FreshlotError(
            f"Cannot write {path}: a sheet holds {MAX_SHEET_ROWS:,} rows, and there are {rows:,}. "
            "Write .parquet or .csv."
        )


class TableWriter:
    """Writes one file. Call `write` for each frame, `finish`, and `publish`. Always `close` it."""

    def __init__(self, path: Location, schema: pl.Schema, how: Encoding) -> None:
        self._path, self._pending, self._rows = path, path.pending(), 0
        self._frames: queue.Queue[pl.DataFrame | None] = queue.Queue(maxsize=1)
        self._error: BaseException | None = None
        self._ended = threading.Event()
        # A sink pulls its rows, so it gets a thread of its own to wait in.
        arguments = self._run, schema, how
        threading.Thread(target=copy_context().run, args=arguments, daemon=True).start()

    def _run(self, schema: pl.Schema, how: Encoding) -> None:
        def frames() -> Frames:
            while (frame := self._frames.get()) is not None:
                yield frame
                self._pending.start_syncing()

        try:
            _SINKS[self._path.suffix](frames(), schema, self._pending.file, how)
        except BaseException as error:
            self._error = error
        finally:
            self._ended.set()

    def _send(self, frame: pl.DataFrame | None) -> None:
        while not self._ended.is_set():
            with contextlib.suppress(queue.Full):
                return self._frames.put(frame, timeout=0.05)

    def _raise_error(self) -> None:
        if isinstance(self._error, KeyboardInterrupt | FreshlotError):
            raise self._error
        if self._error:
            raise write_error(self._path, self._error) from self._error

    def write(self, frame: pl.DataFrame) -> None:
        self._rows += frame.height
        require_writable(self._path, self._rows)
        if frame.height:
            self._send(frame)
        self._raise_error()

    def _end(self) -> None:
        self._send(None)
        self._ended.wait()
        if self._frames.empty():  # a failed sink may leave its source waiting
            self._frames.put(None)

    def finish(self) -> None:
        self._end()
        self._raise_error()
        self._pending.sync()

    def publish(self) -> None:
        self._pending.publish()

    def close(self) -> None:
        try:
            self._end()
        finally:
            self._pending.discard()
