"""Gathers the feeds' lines by product.

Each is read once, and sent to a bucket by a hash of its sku. A bucket then has all that is known of
its products, in every store.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from freshlot.findings.rules import MOST_EXAMPLES, Findings
from freshlot.inputs.catalogue.ranges import Sightings, sightings_in
from freshlot.inputs.feed import ItemFeed
from freshlot.inputs.items import KEY_NAMES
from freshlot.inputs.lines import BAD_LINES, LinesTable
from freshlot.runners import tasks
from freshlot.runners.exchange import Port
from freshlot.runners.job import Arguments, Job, Plan, Stage
from freshlot.runners.tasks import Task
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.coded import Vocabulary
from freshlot.tables.keys.pieces import KeyedLines, Piece
from freshlot.tables.reading.batch import finding_of
from freshlot.tables.reading.source import BATCH_ROWS

LINES, POOLING = "lines", "pooling"
_TOTALS, _SIGHTINGS = "totals", "sightings"
_UNCOUNTED_ROWS = 1_000_000  # what a table is taken to have, if that is not known until it is read
_BATCH_LINES = 2 * BATCH_ROWS  # lines are narrow, and so quick that a batch's own cost shows
_UNFOLDED_ROWS = 1_500_000


def count_lines(job: Job) -> int:
    counts = (table.rows for _, table in job.feeds.lines_tables)
    return sum(_UNCOUNTED_ROWS if rows is None else rows for rows in counts)


def line_tasks(job: Job, plan: Plan) -> Iterator[Task]:
    size = tasks.share(count_lines(job), plan.fewest_tasks, plan.fewest_rows, job.limits.most_lines)
    for number, (_, table) in enumerate(job.feeds.lines_tables):
        if (stretches := tasks.stretches_of(job, plan, number)) is not None:
            yield from tasks.gather(number, stretches, size)
        else:  # a text's part may hold two batches, and a small file's far less than one
            each = min((table.rows or size) // table.source.units + 1, 2 * BATCH_ROWS)
            yield from tasks.streamed(number, table.parts(), max(size // each, 1))


def count_buckets(job: Job, plan: Plan) -> int:
    rows = count_lines(job) + job.keyed_rows
    size = tasks.share(rows, plan.fewest_tasks, plan.fewest_rows, job.limits.most_lines)
    return max(round(rows / size), 1)


def _cut_lines(job: Job, plan: Plan, sights: bool) -> Iterator[Arguments]:
    buckets = count_buckets(job, plan)
    return ((task, buckets, sights) for task in line_tasks(job, plan))


def _read_lines(job: Job, port: Port, task: Task, buckets: int, sights: bool) -> Receipt:
    (feed, table), findings = job.feeds.lines_tables[task.table], Findings()
    vocabularies = {name: Vocabulary() for name in KEY_NAMES}
    parts, rows, bad, examples = [], 0, 0, list[tuple[int, str]]()
    for given in tasks.coalesced(tasks.parts_of(job, port, task), _BATCH_LINES):
        job.require_running()
        lines = feed.read(table, batch := table.convert(given, None, vocabularies))
        if "row" in lines.figures:
            lines.figures["row"] += rows
        parts.append(lines.narrowed())
        findings.update(batch.findings)
        if feed.sets_bad_lines_aside and batch.faults.rejected.any():
            faults = batch.faults.frame().select(pl.col("row") + rows, "reason")
            bad, examples = bad + faults.height, [*examples, *faults.head(MOST_EXAMPLES).rows()]
        rows += given.height
    lines = KeyedLines.joined(parts)
    del parts
    if sights and feed.shows_range and "store" in table.headers:
        port.send(_SIGHTINGS, {0: sightings_in(lines)})
    port.send(LINES, lines.split(buckets))
    if feed.folds:
        totals = feed.add_up(lines)
        port.send(_TOTALS, dict(enumerate(totals[name] for name in feed.folds)))
    share = rows / max(count_lines(job), 1)
    counts = {"table": task.table, "rows": rows, "bad": bad, "share": share}
    return counts | {"examples": examples[:MOST_EXAMPLES], "findings": findings.as_stored()}


def starts_of(plan: Plan, table: int) -> dict[int, int]:
    """Map each task that read this table to the number of the table's rows before its own."""
    receipts = enumerate(plan.receipts[LINES])
    rows = {task: receipt["rows"] for task, receipt in receipts if receipt["table"] == table}
    return dict(zip(rows, itertools.accumulate(rows.values(), initial=0), strict=False))


def sightings(job: Job, port: Port, plan: Plan) -> Sightings:
    seen = Sightings()
    for number, (feed, table) in enumerate(job.feeds.lines_tables):
        if feed.shows_range and "store" in table.headers:
            are_numbers = table.source.schema[table.headers["store"]].is_integer()
            for task in starts_of(plan, number):
                seen.add(number, port.receive(LINES, _SIGHTINGS, [task], 0)[task], are_numbers)
            seen.shows_demand |= feed.gives_demand
    return seen


def _tables_of(job: Job, feed: ItemFeed) -> list[int]:
    return [number for number, (owner, _) in enumerate(job.feeds.lines_tables) if owner is feed]


def _folded(pieces: Iterable[Piece], fold: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """Add up the pieces as they come, to bound the memory."""
    held: list[pl.DataFrame] = []
    for piece in pieces:
        held.append(piece)
        if sum(map(len, held[1:])) > len(held[0]) + _UNFOLDED_ROWS:
            held = [fold(pl.concat(held))]
    return fold(pl.concat(held))


def merge_totals(job: Job, port: Port, plan: Plan) -> None:
    for feed in job.feeds.by_item:
        tables = _tables_of(job, feed)
        starts = {task: row for table in tables for task, row in starts_of(plan, table).items()}
        for task, start in starts.items():
            receipt = plan.receipts[LINES][task]
            feed.found.update(Findings.from_stored(receipt["findings"]))
            if receipt["bad"]:
                rows, reasons = map(pl.Series, zip(*receipt["examples"], strict=True))
                shown = "row " + (rows + start + 1).cast(pl.String) + ": " + reasons
                finding = finding_of(BAD_LINES, feed.name, "", shown, ranks=rows + start + 1)
                feed.found.add(finding._replace(rows=receipt["bad"]))
        totals = {
            name: _folded((port.receive(LINES, _TOTALS, [n], place)[n] for n in starts), fold)
            for place, (name, fold) in enumerate(feed.folds.items())
        }
        feed.merge_totals(totals)


def lines_stage(job: Job, merge: Callable[[Any, Port, Plan], None], sights: bool = False) -> Stage:
    """Make the stage that reads the lines. With `sights`, it finds what `sightings` needs too."""
    cut = functools.partial(_cut_lines, sights=sights)
    return Stage(LINES, cut, _read_lines, merge, count_lines(job))


class Senders(NamedTuple):
    """What a bucket's task needs to know of the stage that read the lines."""

    buckets: int
    starts: list[dict[int, int]]
    """What `starts_of` gives for each table."""

    @classmethod
    def of(cls, job: Job, plan: Plan) -> "Senders":
        starts = [starts_of(plan, number) for number in range(len(job.feeds.lines_tables))]
        return cls(count_buckets(job, plan), starts)


def no_lines(feed: ItemFeed, table: LinesTable) -> KeyedLines:
    return KeyedLines.joined([feed.read(table, table.convert(table.no_rows()))])


def pieces_of(
    job: Job, port: Port, senders: Senders, table: int, keep: bool = False
) -> Iterator[KeyedLines]:
    """Give this bucket's lines of one table in the table's order, as one piece or more."""
    starts = senders.starts[table]
    pieces = port.receive(LINES, LINES, starts, port.number, keep)
    if not pieces:
        yield no_lines(*job.feeds.lines_tables[table])
    for task, piece in pieces.items():
        lines = KeyedLines.unpacked(piece)
        if "row" in lines.figures:
            lines.figures["row"] = lines.figures["row"] + np.int64(starts[task])
        yield lines


def _lines_of(job: Job, port: Port, senders: Senders, table: int) -> KeyedLines:
    return KeyedLines.joined([*pieces_of(job, port, senders, table)])


def bucket_lines(job: Job, port: Port, senders: Senders, feed: ItemFeed) -> list[Any]:
    """Collect each table's lines for `ItemFeed.match`, or what `collect_effects` made of them."""
    if feed.needs_pooled_effects:
        return [*port.receive(POOLING, feed.title, [port.number], 0).values()]
    return [_lines_of(job, port, senders, table) for table in _tables_of(job, feed)]


def _pooled_feeds(job: Job) -> list[ItemFeed]:
    return [feed for feed in job.feeds.by_item if feed.needs_pooled_effects]


def _cut_pooling(job: Job, plan: Plan) -> list[Arguments]:
    senders = Senders.of(job, plan)
    return [(senders,)] * senders.buckets if _pooled_feeds(job) else []


def _collect_effects(job: Job, port: Port, senders: Senders) -> Receipt:
    for feed in _pooled_feeds(job):
        (table,) = _tables_of(job, feed)
        kept_and_sums = feed.collect_effects(_lines_of(job, port, senders, table))
        port.send(feed.title, dict(enumerate(kept_and_sums)))
    return {}


def _pool_effects(job: Job, port: Port, plan: Plan) -> None:
    for feed in _pooled_feeds(job):
        pieces = (port.receive(POOLING, feed.title, [n], 1)[n] for n in plan.tasks_of(POOLING))
        feed.pool_effects(pieces)


def pooling_stage(job: Job) -> Stage:
    return Stage(POOLING, _cut_pooling, _collect_effects, _pool_effects, count_lines(job))
