"""The steps of a run in stages that need the job, and so are taken where the job is."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.runners import regrouping, shuffle, tasks
from freshlot.runners.exchange import read_packed, write_packed
from freshlot.runners.job import Job, run_batch
from freshlot.runners.shuffle import Shuffle
from freshlot.runners.tally import Tally
from freshlot.runners.tasks import FEWEST_ROWS, Task
from freshlot.storage.addresses import relative_to
from freshlot.storage.locations import Location
from freshlot.storage.workspace import Receipt, Slot, require_visible
from freshlot.tables.reading.source import changed_meanwhile, reading
from freshlot.tables.writing import datasets, partitions
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, OutputRows
from freshlot.tables.writing.streaming import out_of_sight

Summary = TypeVar("Summary")

UNPACK, PARTS, COMPACTION = "unpack", "parts", "scraps"
"""The stages, by the names that users' JSON logs have. Those of the shuffle precede the parts."""

_TASKS = 32  # at least, where there are rows enough: a kill then loses little
_MOST_TASKS = 10_000
_SHUFFLE_TASKS, _SHUFFLE_ROWS = 8, 2_000_000
_BUCKETS, _BUCKET_ROWS = 8, 4_000_000
_GROUP_BUCKET_ROWS = 300_000


class Schedule(NamedTuple):
    parts: list[Task]
    keys: list[Task]
    lines: list[Task]
    shuffle: Shuffle


def open_job(make: Callable[[], Job], working_folder: str, claim: Location) -> Job:
    require_visible(claim)
    with relative_to(working_folder):
        job = make()
    tasks.packed_files(job)  # reads the footers once, for every worker
    return job


def check_output(job: Job, output: Output, partition_by: Sequence[str]) -> None:
    job.check_output(output)
    partitions.require_columns(partition_by, ["sku", *job.catalogue.output_names])


def inputs(job: Job) -> list[dict[str, Any]]:
    """Each table's files as they were when it was opened."""
    return [
        {
            "name": source.name,
            "sheet": source.sheet,
            "files": [
                {"path": str(file.resolved()), "stamp": stamp}
                for file, stamp in zip(source.files, source.stamps, strict=True)
            ],
        }
        for source in (table.source for table in job.catalogue.tables)
    ]


def require_unchanged(job: Job, before: Sequence[Mapping[str, Any]]) -> None:
    """By the first job's stamps, as a job that was lost with a worker has been opened again."""
    for table, recorded in zip(job.catalogue.tables, before, strict=True):
        table.source.require_unchanged([file["stamp"] for file in recorded["files"]])


def _share(rows: int, tasks: int, least: int, most: int) -> int:
    return max(min(max(rows // tasks, least), most), -(-rows // _MOST_TASKS))


def schedule_of(job: Job, unpacked: Mapping[tuple[int, int], Receipt]) -> Schedule:
    pieces = [tasks.pieces_of(job, n, unpacked) for n in range(len(tasks.tables_of(job)))]
    rows = [sum(len(piece.rows) for piece in own) for own in pieces]
    least = min(job.batch_rows or FEWEST_ROWS, FEWEST_ROWS)
    size = _share(rows[0], _TASKS, least, job.task_rows)
    parts = tasks.gather(0, tasks.split(pieces[0], size) if job.batch_rows else pieces[0], size)
    keys, *lines = (
        tasks.gather(n, own, _share(rows[n], _SHUFFLE_TASKS, FEWEST_ROWS, _SHUFFLE_ROWS))
        for n, own in enumerate(pieces)
    )
    buckets = max(round(sum(rows) / _share(sum(rows), _BUCKETS, FEWEST_ROWS, _BUCKET_ROWS)), 1)
    line_tasks = [task for own in lines for task in own]
    groups = job.regroups * min(len(parts), max(_TASKS, rows[0] // _GROUP_BUCKET_ROWS))
    starts = [task.start for task in parts]
    plan = Shuffle(buckets, len(keys), [task.table for task in line_tasks], starts, groups)
    return Schedule(parts, keys, line_tasks, plan)


def perform(job: Job, claim: Location, step: Callable[..., Receipt], slot: Slot, *more: Any) -> Any:
    require_visible(claim)
    return slot.sign(step(job, slot, *more))


def begin(job: Job) -> None:
    job.begin()


def rehearse(job: Job, partition_by: Sequence[str]) -> None:
    """Run on no rows. That compiles, once for all the workers that share a cache."""
    matched = shuffle.matched_to_nothing(job)
    if job.regroups:
        regrouping.nothing_settled(job, matched)
    schema = run_batch(job, job.catalogue.no_rows(), matched).rows.schema
    partitions.require_partitionable(partition_by, schema)


def write_part(
    job: Job, slot: Slot, task: Task, plan: Shuffle, partition_by: Sequence[str], how: Encoding
) -> Receipt:
    matched = regrouping.matched_to_task(job, slot, task, plan)
    tally, deferred, facts = Tally(), dict[int, pl.DataFrame](), list[pl.DataFrame]()

    def results() -> Iterator[OutputRows]:
        parts = tasks.parts_of(job, slot.run, task)
        for part in job.batches(parts) if task.rows else parts:
            job.require_running()
            given = part()
            own = None if matched is None else matched.slice(tally.rows, given.height)
            outcome = run_batch(job, given, own).after(task.start + tally.rows, job.catalogue)
            tally.add(outcome.tally)
            facts.extend([] if outcome.facts is None else [outcome.facts])
            yield OutputRows(outcome.rows, outcome.rejected)
        if tally.rows != task.rows:
            raise changed_meanwhile(job.catalogue.name)

    to_write: Iterable[OutputRows] = results()
    if partition_by:
        rows, rejected = map(pl.concat, zip(*to_write, strict=True))
        rows, deferred = partitions.defer_small_partitions(rows, partition_by, len(plan.starts))
        to_write = [OutputRows(rows, rejected)]
    if deferred:
        write_packed(slot, deferred, len(plan.starts))
    written = datasets.write_part(slot, to_write, partition_by, how, not slot.number)
    if facts:
        with slot.create("facts") as file:
            file.write(pl.concat(facts).write_ipc(None, compression="lz4").getbuffer())
        written["facts"] = slot.name("facts")
    return written | {"tally": tally.as_stored(), "groups": sorted(deferred)}


def facts_in(run: Location, receipts: Sequence[Receipt]) -> Iterator[pl.DataFrame]:
    for path in (run / receipt["facts"] for receipt in receipts if "facts" in receipt):
        with reading(path, "Arrow IPC"):
            facts = pl.read_ipc(path.read_bytes())
        yield facts


def compact(
    job: Job, slot: Slot, group: int, parts: list[int], partition_by: Sequence[str], how: Encoding
) -> Receipt:
    """One file for each folder, from what these parts deferred."""
    rows = pl.concat(read_packed(slot.run, PARTS, parts, group))
    return datasets.write_part(slot, [OutputRows(rows)], partition_by, how, False)


def join_parts(
    job: Job,
    run: Location,
    receipts: Sequence[Receipt],
    target: Output,
    how: Encoding,
    tally: Tally,
) -> None:
    """For an output that is one file."""
    how = how._replace(doubts=lambda: job.remarks(tally)["doubts"])

    def read(files: Sequence[tuple[str, str, int]]) -> Iterator[pl.DataFrame]:
        for path in (run / staged for _, staged, _ in files):
            with reading(path, "Parquet"):
                yield pl.read_parquet(path.read_bytes())

    def results() -> Iterator[OutputRows]:
        empty = next(read(receipts[0]["written"])).clear()
        for receipt in receipts:
            yield from map(OutputRows, read(receipt["written"]))
            yield from (OutputRows(empty, rejected) for rejected in read(receipt["bad"]))

    with out_of_sight(target, results(), how) as publish:
        publish()  # into the workspace, so the run can still be stopped


def finish(
    job: Job, tally: Tally, output: Output, summarise: Callable[[Any, Tally], Summary]
) -> tuple[Summary, FreshlotError | None]:
    job.enforce(tally)
    return summarise(job, tally), job.failure(tally, output.rejected)
