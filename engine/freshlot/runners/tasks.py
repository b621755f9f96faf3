"""Cuts tables into tasks that any process can read. The cuts depend on the tables alone."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from freshlot.runners.job import Job
from freshlot.storage.locations import Location
from freshlot.storage.workspace import Receipt, Slot
from freshlot.tables.reading.source import BATCH_ROWS, Part, reading
from freshlot.tables.reading.table import Table

_LARGEST_GROUP = 2_500_000
FEWEST_ROWS = 16_384
"""Below this, a task of reading costs more than it shares out."""


class Piece(NamedTuple):
    """Rows of one of a table's files, or of a block that `unpack` made of it."""

    file: int
    rows: range
    block: str | None = None


class Task(NamedTuple):
    table: int
    start: int  # the table's rows before these
    pieces: list[Piece]

    @property
    def rows(self) -> int:
        return sum(len(piece.rows) for piece in self.pieces)


def tables_of(job: Job) -> list[Table]:
    """Those that are cut: the catalogue, and then the lines by item. Others travel whole."""
    return [job.catalogue.table, *(table for feed in job.feeds.by_item for table in feed.tables)]


def _more_columns(job: Job, table: int) -> Sequence[str]:
    return () if table else job.catalogue.kept_headers


def _row_groups(table: Table, file: int) -> list[int] | None:
    groups = None if table.source.is_sheet else table.source.row_groups(file)
    return groups if groups is not None and max(groups, default=0) <= _LARGEST_GROUP else None


def _files(table: Table) -> range:
    return range(len(table.source.files) or 1)


def packed_files(job: Job) -> list[tuple[int, int]]:
    """The table and file of those that can be read only from their start, such as CSV."""
    return [
        (number, file)
        for number, table in enumerate(tables_of(job))
        for file in _files(table)
        if _row_groups(table, file) is None
    ]


def unpack(job: Job, slot: Slot, table: int, file: int) -> Receipt:
    """Copy a file into blocks of Arrow."""
    blocks, held = list[tuple[str, int]](), list[pl.DataFrame]()
    parts = tables_of(job)[table].parts_of_file(file, _more_columns(job, table))
    for frame in itertools.chain((part() for part in parts), [None]):
        job.require_running()
        held += [] if frame is None else [frame]
        if (rows := sum(map(len, held))) >= (1 if frame is None else BATCH_ROWS // 2):
            with slot.create(len(blocks)) as target:
                target.write(
                    pl.concat(held, how="diagonal").write_ipc(None, compression="lz4").getbuffer()
                )
            blocks.append((slot.name(len(blocks)), rows))
            held = []
    return {"blocks": blocks}


def pieces_of(job: Job, table: int, unpacked: Mapping[tuple[int, int], Receipt]) -> list[Piece]:
    own, pieces = tables_of(job)[table], list[Piece]()
    for file in _files(own):
        if (groups := _row_groups(own, file)) is None:
            pieces += [Piece(file, range(n), name) for name, n in unpacked[table, file]["blocks"]]
        else:
            ends = itertools.accumulate(groups, initial=0)
            pieces += [Piece(file, range(*span)) for span in itertools.pairwise(ends)]
    return [piece for piece in pieces if piece.rows]


def split(pieces: Sequence[Piece], rows: int) -> list[Piece]:
    """Pieces of at most so many rows. Each decodes its row group, so this suits only slow work."""
    found = []
    for piece in pieces:
        size = math.ceil(len(piece.rows) / math.ceil(len(piece.rows) / rows))
        starts = range(0, len(piece.rows), size)
        found += [piece._replace(rows=piece.rows[start : start + size]) for start in starts]
    return found


def gather(table: int, pieces: Sequence[Piece], rows: int) -> list[Task]:
    """Tasks of up to so many rows, or of one larger piece. There is at least one."""
    tasks, filled = [Task(table, 0, [])], 0
    for piece in pieces:
        if filled and filled + len(piece.rows) > rows:
            tasks.append(Task(table, tasks[-1].start + filled, []))
            filled = 0
        own, filled = tasks[-1].pieces, filled + len(piece.rows)
        if own and (own[-1].file, own[-1].block) == (piece.file, piece.block):
            piece = piece._replace(rows=range(own.pop().rows.start, piece.rows.stop))
        own.append(piece)
    return tasks


def parts_of(
    job: Job, run: Location, task: Task, only: Sequence[str] | None = None
) -> Iterator[Part]:
    """One part at least. They may have `only` these columns."""
    table, more = tables_of(job)[task.table], _more_columns(job, task.table)
    if not task.pieces:
        yield functools.partial(table.no_rows, more)
    columns = [table.headers[name] for name in only or () if name in table.headers]
    for piece in task.pieces:
        if piece.block:
            yield functools.partial(_read_block, run / piece.block, piece.rows)
        else:
            wanted = columns or table.columns_read(more)
            yield from table.source.parts_of_file(piece.file, wanted, piece.rows)


def _read_block(block: Location, rows: range) -> pl.DataFrame:
    with reading(block, "Arrow"):
        return pl.read_ipc(block.read_bytes()).slice(rows.start, len(rows))
