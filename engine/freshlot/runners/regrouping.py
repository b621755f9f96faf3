"""Brings together the rows that a job must see at once, wherever they lie in the catalogue.

They are partitioned into buckets by a hash of their group. What the job settles for each is then
partitioned by the part of the catalogue that the row is in, and reaches the job like a feed.
"""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.runners import shuffle
from freshlot.runners.exchange import read_packed, write_packed
from freshlot.runners.job import SETTLED, Job
from freshlot.runners.shuffle import Shuffle
from freshlot.runners.tasks import Task, parts_of
from freshlot.storage.workspace import Receipt, Slot
from freshlot.tables.keys.buckets import Buckets
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.source import Part, changed_meanwhile
from freshlot.threads import map_in_order

GROUPS, SETTLING = "groups", "settling"
"""The stages."""

_BUCKET_ROWS = 250_000
_UNKNOWN_SIZE_BUCKETS = 64
_HELD_BYTES = 200 * 2**20  # for each of the two exchanges: the feeds need the rest


def grouped(job: Job, given: pl.DataFrame, matched: pl.DataFrame | None = None) -> pl.DataFrame:
    """The rows that are in a group, each with its `row` among these."""
    wanted = given.select(h for h in job.catalogue.table.columns_read(()) if h in given.columns)
    columns = [*job.groups(job.catalogue.read(given)), wanted.to_struct("given")]
    columns += [] if matched is None else [matched.to_struct("matched")]
    rows = pl.DataFrame(columns).with_columns(row=pl.int_range(pl.len()))
    return rows.filter(pl.col("group").is_not_null())


def whole_groups(job: Job, pieces: Sequence[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Batches, in an order that does not depend on the catalogue's."""
    if not pieces:
        return
    rows = pl.concat(pieces, rechunk=True).sort("group", "member", "row")
    starts = _starts(rows)
    cuts = starts[np.searchsorted(starts, np.arange(0, rows.height, job.group_rows))]
    for start, stop in itertools.pairwise(np.unique([*cuts, rows.height])):
        yield rows[start:stop]


def _starts(rows: pl.DataFrame) -> NDArray[np.int64]:
    return offsets_of(rows["group"].rle().struct.field("len").cast(pl.Int64).to_numpy())


def settle(job: Job, rows: pl.DataFrame) -> pl.DataFrame:
    batch = job.catalogue.read(rows["given"].struct.unnest())
    job.feeds.apply(batch, rows["matched"].struct.unnest() if "matched" in rows.columns else None)
    return pl.DataFrame([rows["row"], job.settle(batch, _starts(rows)).to_struct(SETTLED)])


def nothing_settled(job: Job, matched: pl.DataFrame | None = None) -> pl.DataFrame:
    """It gives the types, and compiles."""
    return settle(job, grouped(job, job.catalogue.no_rows(), matched))


def settle_around(job: Job, batch: Batch) -> pl.DataFrame:
    """What is settled for a batch of one row, and for any other rows of that member."""
    group, member = job.groups(batch).row(0)

    def others(part: Part) -> pl.DataFrame:
        return grouped(job, part()).filter(pl.col("group").eq_missing(group))

    parts = itertools.chain([job.catalogue.no_rows], job.catalogue.parts() if group else ())
    rows = pl.concat(map_in_order(others, parts, job.catalogue.table.threads))
    rows = rows.sort("member", maintain_order=True).rechunk()
    return settle(job, rows).filter(rows["member"] == member)[SETTLED].struct.unnest()


def in_place(pieces: Sequence[pl.DataFrame], start: int, count: int) -> pl.DataFrame:
    """A row for each of the catalogue's from `start`, which is null if it is in no group."""
    rows = pl.concat(pieces, rechunk=True)
    places = pl.repeat(None, count, dtype=pl.UInt32, eager=True)
    places = places.scatter(rows["row"] - start, pl.int_range(rows.height, eager=True))
    return rows.select(SETTLED)[places]


def _split(rows: pl.DataFrame, partitions: NDArray[Any]) -> dict[int, pl.DataFrame]:
    pieces = rows.with_columns(partition=partitions).partition_by(
        "partition", include_key=False, as_dict=True
    )
    return {int(key[0]): piece for key, piece in pieces.items()}


def _by_bucket(rows: pl.DataFrame, start: int, buckets: int) -> dict[int, pl.DataFrame]:
    hashes = rows["group"].hash().to_numpy() >> np.uint64(32)
    return _split(rows.with_columns(pl.col("row") + start), hashes % np.uint64(buckets))


def _by_part(rows: pl.DataFrame, starts: Sequence[int]) -> dict[int, pl.DataFrame]:
    return _split(rows, np.searchsorted(starts, rows["row"].to_numpy(), "right") - 1)


def in_process(
    job: Job, threads: int, progress: Callable[[int], None]
) -> Generator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each of the job's batches, and what was settled for it. The feeds are loaded."""
    catalogue, empty, starts, done = job.catalogue, nothing_settled(job), [0], 0
    count = _UNKNOWN_SIZE_BUCKETS if catalogue.rows is None else catalogue.rows // _BUCKET_ROWS + 1

    def group(part: Part) -> tuple[int, pl.DataFrame]:
        return (given := part()).height, grouped(job, given)

    with contextlib.closing(Buckets(count, _HELD_BYTES)) as buckets:
        for height, rows in map_in_order(group, catalogue.parts(), threads):
            for bucket, piece in _by_bucket(rows, starts[-1], count).items():
                buckets.put(bucket, piece)
            starts.append(starts[-1] + height)
        batches = (rows for n in range(count) for rows in whole_groups(job, buckets.take(n)))
        with contextlib.closing(Buckets(len(starts), _HELD_BYTES)) as parts:
            for rows in map_in_order(lambda rows: settle(job, rows), batches, threads):
                for number, piece in _by_part(rows, starts).items():
                    parts.put(number, piece)
                progress(done := done + rows.height)
            buckets.close()
            for number, part in enumerate(catalogue.parts()):
                given = part()
                if starts[number + 1 : number + 2] != [starts[number] + given.height]:
                    raise changed_meanwhile(catalogue.name)
                settled = in_place([empty, *parts.take(number)], starts[number], given.height)
                size = job.batch_rows or max(given.height, 1)
                yield from zip(given.iter_slices(size), settled.iter_slices(size), strict=True)


def partition_groups(job: Job, slot: Slot, task: Task, plan: Shuffle) -> Receipt:
    matched = shuffle.matched_to_task(job, slot.run, plan.buckets, slot.number)
    buckets = plan.group_buckets
    given = pl.concat(part() for part in parts_of(job, slot.run, task))
    if given.height != task.rows:
        raise changed_meanwhile(job.catalogue.name)
    write_packed(slot, _by_bucket(grouped(job, given, matched), task.start, buckets), buckets)
    return {}


def settle_bucket(job: Job, slot: Slot, plan: Shuffle) -> Receipt:
    pieces, settled = read_packed(slot.run, GROUPS, range(len(plan.starts)), slot.number), []
    for rows in whole_groups(job, pieces):
        job.require_running()
        settled.append(settle(job, rows))
    write_packed(
        slot, _by_part(pl.concat(settled), plan.starts) if settled else {}, len(plan.starts)
    )
    return {}


def matched_to_task(job: Job, slot: Slot, task: Task, plan: Shuffle) -> pl.DataFrame | None:
    """What the feeds say of each of the task's rows, and what was settled for it."""
    matched = shuffle.matched_to_task(job, slot.run, plan.buckets, slot.number)
    if not job.regroups:
        return matched
    pieces = read_packed(slot.run, SETTLING, range(plan.group_buckets), slot.number)
    pieces = pieces or [nothing_settled(job, shuffle.matched_to_nothing(job))]
    settled = in_place(pieces, task.start, task.rows)
    return settled if matched is None else matched.hstack(settled)
