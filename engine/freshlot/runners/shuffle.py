"""Brings each item's stock, orders and sales to the task that has its catalogue row.

The catalogue's keys and the feeds' lines are each read once, and partitioned into buckets by a
hash of the sku. A bucket then has all that is known of its products, and partitions that by task.
Everything goes by way of the workspace, so it outlives a worker and a kill.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.inputs.feed import ItemFeed
from freshlot.runners.exchange import read_partition, write_partitioned
from freshlot.runners.job import Job
from freshlot.runners.tasks import Task, parts_of, tables_of
from freshlot.storage.locations import Location
from freshlot.storage.workspace import Receipt, Slot
from freshlot.tables.reading.source import reading
from freshlot.tables.reading.spelling.codes import folded_hashes

KEYS, LINES, POOLING, BUCKETS = "keys", "lines", "pooling", "buckets"
"""The stages."""

_SUMS = "sums"


class Shuffle(NamedTuple):
    buckets: int
    key_tasks: int
    line_tables: list[int]
    """The table of each task of lines."""
    starts: list[int]
    """The first row of each task of the catalogue."""
    group_buckets: int
    """For `regrouping.py`; or 0, if the job has no groups."""


def _partition_by_key(slot: Slot, frame: pl.DataFrame, buckets: int) -> None:
    # Keys that differ in case or leading zeros may be one item, so they share a bucket.
    hashes = folded_hashes(frame["sku"])
    write_partitioned(
        slot, frame, ((hashes >> np.uint64(32)) % np.uint64(buckets)).astype(np.int64), buckets
    )


def partition_keys(job: Job, slot: Slot, task: Task, buckets: int) -> Receipt:
    parts = parts_of(job, slot.run, task, only=job.catalogue.key_columns)
    keys = pl.concat(job.catalogue.keys(part()) for part in parts)
    _partition_by_key(slot, keys.with_columns(row=np.arange(keys.height) + task.start), buckets)
    return {"stores": keys["store"].unique().head(2).to_list() if "store" in keys.columns else []}


def _feed_of(job: Job, table: int) -> ItemFeed:
    return next(feed for feed in job.feeds.by_item if tables_of(job)[table] in feed.tables)


def partition_lines(job: Job, slot: Slot, task: Task, buckets: int) -> Receipt:
    feed = _feed_of(job, task.table)
    table = next(own for own in feed.tables if own is tables_of(job)[task.table])
    start, frames, facts = task.start, [], []
    for part in parts_of(job, slot.run, task):
        job.require_running()
        lines, found = feed.lines(table, given := part(), start)
        frames.append(lines)
        facts.append(found)
        start += given.height
    lines = pl.concat(frames)
    if (sums := feed.sums(lines)) is not None:
        _write_sums(slot, _SUMS, sums)
    _partition_by_key(slot, lines, buckets)
    return {"facts": facts}


def _write_sums(slot: Slot, name: str, sums: pl.DataFrame) -> None:
    with slot.create(name) as file:
        file.write(sums.write_ipc(None, compression="lz4").getbuffer())


def _sums(run: Location, stage: str, numbers: Iterable[int], name: str) -> Iterator[pl.DataFrame]:
    for path in (Slot(run, stage, number).file(name) for number in numbers):
        with reading(path, "Arrow"):
            yield pl.read_ipc(path.read_bytes())


def admit(job: Job, key_receipts: Sequence[Receipt]) -> None:
    for feed in job.feeds.by_item:
        feed.admit(len({store for receipt in key_receipts for store in receipt["stores"]}))


def settle(job: Job, run: Location, shuffle: Shuffle, receipts: Sequence[Receipt]) -> None:
    for feed in job.feeds.by_item:
        own = [n for n, table in enumerate(shuffle.line_tables) if _feed_of(job, table) is feed]
        facts = [f for n in own for f in receipts[n]["facts"]]
        feed.settle(job.catalogue, _sums(run, LINES, own, _SUMS), facts)


def _lines_of(slot: Slot, shuffle: Shuffle, table: int) -> pl.DataFrame:
    numbers = [n for n, own in enumerate(shuffle.line_tables) if own == table]
    return read_partition(slot.run, LINES, numbers, slot.number)


def borrowers(job: Job) -> list[int]:
    return [place for place, feed in enumerate(job.feeds.by_item) if feed.borrows]


def survey_bucket(job: Job, slot: Slot, shuffle: Shuffle) -> Receipt:
    for place in borrowers(job):
        feed = job.feeds.by_item[place]
        lines = [_lines_of(slot, shuffle, tables_of(job).index(table)) for table in feed.tables]
        _write_sums(slot, f"{_SUMS}{place}", feed.survey(lines))
    return {}


def pool(job: Job, run: Location, shuffle: Shuffle) -> None:
    for place in borrowers(job):
        job.feeds.by_item[place].pool(
            _sums(run, POOLING, range(shuffle.buckets), f"{_SUMS}{place}")
        )


def match_bucket(job: Job, slot: Slot, shuffle: Shuffle) -> Receipt:
    keys = read_partition(slot.run, KEYS, range(shuffle.key_tasks), slot.number)
    lines = (_lines_of(slot, shuffle, table) for table in range(1, len(tables_of(job))))
    matched, facts = job.feeds.match(keys.drop("row"), lines)
    places = np.searchsorted(shuffle.starts, keys["row"].to_numpy(), "right") - 1
    write_partitioned(slot, matched.with_columns(keys["row"]), places, len(shuffle.starts))
    return {"facts": facts}


def conclude(job: Job, receipts: Sequence[Receipt]) -> None:
    for place, feed in enumerate(job.feeds.by_item):
        feed.conclude([receipt["facts"][place] for receipt in receipts])


def matched_to_task(job: Job, run: Location, buckets: int, task: int) -> pl.DataFrame | None:
    """A row for each of the task's, if the job has such feeds."""
    if not job.feeds.by_item:
        return None
    return read_partition(run, BUCKETS, range(buckets), task).sort("row").drop("row")


def matched_to_nothing(job: Job) -> pl.DataFrame | None:
    if not job.feeds.by_item:
        return None
    lines = (f.lines(t, t.no_rows(), 0)[0] for f in job.feeds.by_item for t in f.tables)
    return job.feeds.match(job.catalogue.keys(job.catalogue.no_rows()), lines)[0]
