"""Brings a sample of the items, with all their lines, to one task that learns the chain's habits.

An item is in the sample by a hash of its key, so it is the same however the work is cut up.
"""

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.feed import ItemFeed
from freshlot.inputs.items import hashes_of
from freshlot.runners import gathering, matching
from freshlot.runners.batches import BatchJob
from freshlot.runners.exchange import Port
from freshlot.runners.gathering import Senders
from freshlot.runners.job import Arguments, Plan, Stage
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.spelling.codes import folded

SAMPLING, HABITS = "sampling", "habits"
_ROWS_AN_ITEM = 100  # between the job's limits, so that learning takes a small part of a night


def _learner(job: BatchJob) -> ItemFeed | None:
    feeds = job.feeds.by_item
    has_past = any(feed.has_past for feed in feeds)
    return next((feed for feed in feeds if feed.reads_events and has_past), None)


def _tables(job: BatchJob) -> list[int]:
    tables = enumerate(job.feeds.lines_tables)
    return [number for number, (feed, _) in tables if feed.has_events or feed.reads_events]


def _cut_buckets(job: BatchJob, plan: Plan) -> list[Arguments]:
    if not _learner(job):
        return []
    rows, (fewest, most) = sum(r["rows"] for r in plan.receipts[matching.KEYS]), job.limits.sampled
    share = min(max(rows // _ROWS_AN_ITEM, fewest), most) / max(rows, 1)
    senders = Senders.of(job, plan)
    return [(senders, plan.tasks_of(matching.KEYS), share)] * senders.buckets


def _sample(job: BatchJob, parts: list[KeyedLines], share: float) -> KeyedLines:
    if share >= 1:
        return KeyedLines.joined(parts)
    hashes = [np.zeros(part.height, np.uint16) for part in parts]
    for name in ("sku", "store") if len(job.catalogue.stores()) > 1 else ("sku",):
        # There is a part for each day's file, so one call hashes the names of them all.
        keys = [part.keys[name] for part in parts]
        names = pl.concat([key.names for key in keys], rechunk=True)
        by_name = hashes_of(folded(names.fill_null(""))).astype(np.uint16)
        for by_line, key in zip(hashes, keys, strict=True):
            by_line += by_name.take(key.numbers)
            by_name = by_name[len(key.names) :]
    rows = (np.flatnonzero(by_line <= int(share * 2**16)) for by_line in hashes)
    return KeyedLines.joined(list(map(KeyedLines.take, parts, rows)))


def _send_sample(
    job: BatchJob, port: Port, senders: Senders, key_tasks: range, share: float
) -> Receipt:
    keys = _sample(job, [matching.bucket_keys(job, port, key_tasks, keep=True)], share)
    pieces = keys.split(1)
    for place, table in enumerate(_tables(job), 1):
        parts = gathering.pieces_of(job, port, senders, table, keep=True)
        lines = _sample(job, list(parts), share)
        pieces |= {place: lines.split(1)[0]} if lines.height else {}
    port.send(SAMPLING, pieces)
    return {}


def _cut_sample(job: BatchJob, plan: Plan) -> list[Arguments]:
    return [(plan.tasks_of(SAMPLING),)] if _learner(job) else []


def _learn_habits(job: BatchJob, port: Port, senders: range) -> Receipt:
    def received(place: int, no_lines: KeyedLines) -> KeyedLines:
        pieces = port.receive(SAMPLING, SAMPLING, senders, place).values()
        return KeyedLines.joined([*map(KeyedLines.unpacked, pieces)] or [no_lines])

    index, by_feed = (
        matching.index_of(received(0, matching.no_keys(job))),
        dict[ItemFeed, list[KeyedLines]](),
    )
    for place, number in enumerate(_tables(job), 1):
        feed, table = job.feeds.lines_tables[number]
        by_feed.setdefault(feed, []).append(received(place, gathering.no_lines(feed, table)))
    for feed, lines in by_feed.items():
        if feed.reads_events:
            return {HABITS: feed.learn_habits(index, lines)}
        feed.match(index, lines, Findings())  # which are found again with all the lines
    raise AssertionError


def _take_habits(job: BatchJob, port: Port, plan: Plan) -> None:
    if feed := _learner(job):
        feed.take_habits(plan.receipts[HABITS][0][HABITS])


SAMPLING_STAGE = Stage(SAMPLING, _cut_buckets, _send_sample)
HABITS_STAGE = Stage(HABITS, _cut_sample, _learn_habits, _take_habits)
