"""Runs a job on this process's threads, into memory or into files."""

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence, Sized
from typing import Any, Self

import polars as pl

from freshlot.kernels.ahead import expect
from freshlot.runners.exchange import Port, SpoolPort
from freshlot.runners.job import Job, Outcome, Plan, Sinks, Stage, keep_freed_memory
from freshlot.runners.progress import Meter
from freshlot.runners.tally import Tally
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.spool import Spool
from freshlot.tables.reading.table import require_unchanged
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, OutputRows
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import Progress, map_in_order

_EXAMPLES = 5
_TASKS_A_THREAD = 4  # so that the last to finish leaves the others idle only briefly
_LARGER_TASKS = 8  # times a workspace's, as nothing is kept that small ones would save


class LocalRun:
    """A run on this process's threads. Entering it takes the job's stages."""

    def __init__(
        self, job: Job, threads: int, stages: Sequence[Stage], progress: Progress | None = None
    ) -> None:
        job.fetch()
        expect(job.kernels(), threads)  # on this thread, where Ctrl-C can reach it
        self._job, self._threads, self._stages = job, threads, stages
        self._spool = Spool(job.limits.held_bytes)
        self.meter = Meter(progress, stages, job.extent())
        self.plan = Plan(_LARGER_TASKS * job.limits.fewest_rows, _TASKS_A_THREAD * threads, {})

    def __enter__(self) -> Self:
        keep_freed_memory()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(self._spool.close)
            for stage in self._stages:
                self.take(stage)
            cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def port(self, number: int, stage: str = "") -> Port:
        return SpoolPort(self._spool, stage, number)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[Any]:
        return map_in_order(function, tasks, self._threads, self._stop)

    def _stop(self) -> None:
        self._job.is_stopped = True

    def take(self, stage: Stage) -> None:
        def work(task: tuple[int, Any]) -> Receipt:
            return stage.work(job, self.port(task[0], stage.name), *task[1])

        job, receipts = self._job, list[Receipt]()
        tasks = stage.tasks(job, self.plan)
        count = len(tasks) if isinstance(tasks, Sized) else 0
        with contextlib.closing(self.map(work, enumerate(tasks))) as results:
            for receipt in results:
                receipts.append(receipt)
                self.meter.count_tasks(stage, receipt, tasks=count)
        self.plan.receipts[stage.name] = receipts
        if stage.merge:
            stage.merge(job, self.port(0), self.plan)
            self.meter.extent = job.extent()

    def batches(self) -> Iterator[Callable[[], Outcome]]:
        for number, arguments in enumerate(self._job.parts(self.plan)):
            yield from self._job.outcomes(self.port(number), *arguments)


def outcomes_of(
    job: Job, threads: int, tally: Tally, progress: Progress | None = None
) -> Generator[Outcome]:
    with LocalRun(job, threads, job.stages(), progress) as run:
        yield job.no_outcome()  # which compiles where Ctrl-C can reach it
        with contextlib.closing(run.map(operator.call, run.batches())) as outcomes:
            for outcome in outcomes:
                yield job.placed(outcome, tally.rows)
                tally.add(outcome.tally)
                run.meter.count_rows(tally.rows)
    require_unchanged(job.tables)
    job.enforce(tally)


def run_in_memory(job: Job, threads: int, sinks: Sinks) -> tuple[pl.DataFrame, pl.DataFrame, Tally]:
    tally = Tally()
    outcomes = list(outcomes_of(job, threads, tally))
    for name, outcome in itertools.product(sinks, outcomes):
        sinks[name](outcome.outputs[name])
    rows = pl.concat([outcome.rows for outcome in outcomes], rechunk=False)
    return rows, pl.concat([outcome.rejected for outcome in outcomes]), tally


def run_for_tally(job: Job, threads: int, progress: Progress | None) -> tuple[pl.DataFrame, Tally]:
    """Keep nothing but the sums, and the first few rejected rows."""
    tally, examples = Tally(), list[pl.DataFrame]()
    for outcome in outcomes_of(job, threads, tally, progress):
        if sum(frame.height for frame in examples) < _EXAMPLES:
            examples.append(outcome.rejected.head(_EXAMPLES))
    return pl.concat(examples).head(_EXAMPLES), tally


def run_to_output(
    job: Job, threads: int, output: Output, how: Encoding, progress: Progress | None, sinks: Sinks
) -> Tally:
    job.check_output(output)
    tally = Tally()
    how = how._replace(doubts=lambda: job.remarks(tally)["doubts"])

    def rows_of(outcome: Outcome) -> OutputRows:
        if not tally.rows:
            job.require_room(output)
        for name, rows in outcome.outputs.items():
            sinks[name](rows)
        return OutputRows(outcome.rows, outcome.rejected)

    with contextlib.closing(outcomes_of(job, threads, tally, progress)) as outcomes:
        verdict = functools.partial(job.failure, tally, output.rejected)
        write_results(output, map(rows_of, outcomes), how, verdict)
    return tally
