"""Brings the catalogue's keys to the buckets, and what the feeds say of each back to its part."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.items import ItemIndex, keys_as_text
from freshlot.runners import gathering, tasks
from freshlot.runners.batches import ANSWERS, BatchJob
from freshlot.runners.exchange import Port
from freshlot.runners.gathering import Senders
from freshlot.runners.job import Arguments, Plan, Stage
from freshlot.runners.tasks import Task
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.pieces import KeyedLines, split_frame

KEYS, BUCKETS = "keys", "buckets"


def _cut_keys(job: BatchJob, plan: Plan) -> Iterator[Arguments]:
    buckets = gathering.count_buckets(job, plan)
    return ((task, buckets) for task in job.catalogue_tasks(plan, job.catalogue.key_columns))


def _send_keys(job: BatchJob, port: Port, task: Task, buckets: int) -> Receipt:
    parts = tasks.parts_of(job, port, task, job.catalogue.key_columns)
    keys = KeyedLines.joined([job.catalogue.keys(part()) for part in parts])
    keys.figures.update(part=np.full(keys.height, port.number), row=np.arange(keys.height))
    port.send(KEYS, keys.narrowed().split(buckets))
    return {"rows": keys.height}


def _cut_buckets(job: BatchJob, plan: Plan) -> list[Arguments]:
    senders = Senders.of(job, plan)
    return [(senders, plan.tasks_of(KEYS))] * senders.buckets


def no_keys(job: BatchJob) -> KeyedLines:
    keys = job.catalogue.keys(job.catalogue.no_rows())
    keys.figures.update(part=np.arange(0), row=np.arange(0))
    return keys


def bucket_keys(job: BatchJob, port: Port, key_tasks: range, keep: bool = False) -> KeyedLines:
    pieces = port.receive(KEYS, KEYS, key_tasks, port.number, keep).values()
    return KeyedLines.joined([*map(KeyedLines.unpacked, pieces)] or [no_keys(job)])


def index_of(keys: KeyedLines) -> ItemIndex:
    return ItemIndex(keys_as_text(keys.keys).hstack(pl.DataFrame(keys.figures)))


def _match(
    job: BatchJob, keys: KeyedLines, lines: Iterator[Sequence[Any]]
) -> tuple[pl.DataFrame, list[Receipt]]:
    """Match lines to keys. The frame has `row`, and each feed's records under its title."""
    index, columns, receipts = index_of(keys), [pl.Series("row", keys.figures["row"], pl.Int64)], []
    for feed, feed_lines in zip(job.feeds.by_item, lines, strict=True):
        matched, facts = feed.match(index, feed_lines, findings := Findings())
        columns += [matched.to_struct(feed.title)] if matched.width else []
        receipts.append({"facts": facts, "findings": findings.as_stored()})
    return pl.DataFrame(columns), receipts


def _match_bucket(job: BatchJob, port: Port, senders: Senders, key_tasks: range) -> Receipt:
    keys = bucket_keys(job, port, key_tasks)
    lines = (gathering.bucket_lines(job, port, senders, feed) for feed in job.feeds.by_item)
    matched, receipts = _match(job, keys, lines)
    port.send(ANSWERS, split_frame(matched, keys.figures["part"]))
    return {"feeds": receipts}


def _merge_matches(job: BatchJob, port: Port, plan: Plan) -> None:
    for place, feed in enumerate(job.feeds.by_item):
        receipts = [receipt["feeds"][place] for receipt in plan.receipts[BUCKETS]]
        for receipt in receipts:
            feed.found.update(Findings.from_stored(receipt["findings"]))
        feed.merge_matches([receipt["facts"] for receipt in receipts])
    job.begin()


def no_matches(job: BatchJob) -> pl.DataFrame:
    feeds = job.feeds.by_item
    lines = ([gathering.no_lines(feed, table) for table in feed.tables] for feed in feeds)
    return _match(job, no_keys(job), lines)[0]


KEYS_STAGE = Stage(KEYS, _cut_keys, _send_keys)


def buckets_stage(job: BatchJob) -> Stage:
    effort = 2 * gathering.count_lines(job)  # learning takes about twice as long as reading
    return Stage(BUCKETS, _cut_buckets, _match_bucket, _merge_matches, effort)
