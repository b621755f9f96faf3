"""The steps of a run in stages that need the job, and so are taken where the job is."""

import contextvars
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.kernels.ahead import expect
from freshlot.runners.exchange import WorkspacePort
from freshlot.runners.job import Arguments, Job, Plan, Stage, keep_freed_memory
from freshlot.runners.tally import Tally
from freshlot.runners.tasks import Task
from freshlot.storage.addresses import WORKING_FOLDER
from freshlot.storage.locations import Location
from freshlot.storage.snapshots import SNAPSHOTS, Snapshots
from freshlot.storage.workspace import Receipt, Slot, require_visible
from freshlot.tables.reading.source import changed_meanwhile, reading
from freshlot.tables.writing import datasets, partitions
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, OutputRows
from freshlot.tables.writing.streaming import out_of_sight
from freshlot.threads import Result

PARTS, COMPACTION = "parts", "scraps"
"""The last stages, by the names that users' JSON logs have."""


def open_job(
    make: Callable[[], Job], working_folder: str, claim: Location, saved: Snapshots
) -> Job:
    require_visible(claim)
    context = contextvars.copy_context()
    context.run(WORKING_FOLDER.set, working_folder)
    context.run(SNAPSHOTS.set, saved)
    context.run((job := context.run(make)).fetch)
    expect(job.kernels(), job.tables[0].threads)  # once, for all the workers that share a cache
    return job


def inputs(job: Job) -> list[dict[str, Any]]:
    """Describe each table's files as they were when it was opened."""
    tables = []
    for source in (table.source for table in job.tables):
        stamped = zip(source.files, source.stamps, strict=True)
        files = [{"path": str(file.resolved()), "stamp": stamp} for file, stamp in stamped]
        version = {"version": source.version} if source.version else {}
        tables.append({"name": source.name, "sheet": source.sheet, "files": files, **version})
    return tables


def require_unchanged(job: Job, before: Sequence[Mapping[str, Any]]) -> None:
    """Check the inputs by their first stamps, as a job lost with a worker was opened again."""
    for table, recorded in zip(job.tables, before, strict=True):
        table.source.require_unchanged([file["stamp"] for file in recorded["files"]])


def tasks_of(job: Job, stage: Stage, plan: Plan) -> list[Arguments]:
    return list(stage.tasks(job, plan))


def parts_of(job: Job, plan: Plan, output: Output, partition_by: Sequence[str]) -> list[Arguments]:
    """Check the output and cut the parts. This compiles, for all workers that share a cache."""
    job.require_room(output)
    partitions.require_partitionable(partition_by, job.no_outcome().rows.schema)
    return list(job.parts(plan))


def perform(job: Job, claim: Location, work: Callable[..., Receipt], slot: Slot, *more: Any) -> Any:
    require_visible(claim)
    keep_freed_memory()
    return slot.sign(work(job, WorkspacePort(slot), *more))


def write_part(
    job: Job, port: WorkspacePort, arguments: Arguments, parts: int, how: Encoding
) -> Receipt:
    tally, deferred = Tally(), dict[int, pl.DataFrame]()
    outputs: dict[str, list[pl.DataFrame]] = {name: [] for name in job.outputs}
    task = arguments[0] if isinstance(arguments[0], Task) else None

    def results() -> Iterator[OutputRows]:
        for batch in job.outcomes(port, *arguments):
            job.require_running()
            outcome = job.placed(batch(), (task.start if task else 0) + tally.rows)
            tally.add(outcome.tally)
            for name, rows in outcome.outputs.items():
                outputs[name].append(rows)
            yield OutputRows(outcome.rows, outcome.rejected)
        if task and tally.rows != task.rows:
            raise changed_meanwhile(job.name)

    to_write: Iterable[OutputRows] = results()
    if how.partition_by:
        rows, rejected = map(pl.concat, zip(*to_write, strict=True))
        rows, deferred = partitions.defer_small_partitions(rows, how.partition_by, parts)
        to_write = [OutputRows(rows, rejected)]
    if deferred:
        port.send(COMPACTION, deferred)
    written = datasets.write_part(port.slot, to_write, how, not port.number)
    for name, frames in outputs.items():
        port.send(name, {0: pl.concat(frames)})
    return written | {"tally": tally.as_stored(), "groups": sorted(deferred)}


def compact(job: Job, port: WorkspacePort, group: int, parts: list[int], how: Encoding) -> Receipt:
    """Write one file for each folder, from the rows that these parts deferred."""
    rows = pl.concat([*port.receive(PARTS, COMPACTION, parts, group).values()])
    return datasets.write_part(port.slot, [OutputRows(rows)], how, is_first=False)


def join_parts(
    job: Job, run: Location, receipts: list[Receipt], target: Output, how: Encoding, tally: Tally
) -> None:
    """Join the parts' files, for an output that is one file."""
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
    job: Job, tally: Tally, output: Output, summarise: Callable[[Any, Tally], Result]
) -> tuple[Result, FreshlotError | None]:
    job.enforce(tally)
    return summarise(job, tally), job.failure(tally, output.rejected)
