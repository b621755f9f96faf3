"""Runs a job straight through on this process's threads, into memory or into files."""

import contextlib
from collections.abc import Generator

import polars as pl

from freshlot.runners import regrouping
from freshlot.runners.job import Job, KeepFacts, Outcome, run_batch
from freshlot.runners.tally import Tally
from freshlot.tables.reading.table import require_unchanged
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, OutputRows
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import Progress, map_in_order

_EXAMPLES = 5
_LAST_PASS = 4  # one part in this many of a settled row's work is still to do


def outcomes_of(
    job: Job, threads: int, tally: Tally, progress: Progress | None = None
) -> Generator[Outcome]:
    job.load()
    # A run on no rows gives the outputs' types, and compiles where Ctrl-C can reach it.
    yield run_batch(job, job.catalogue.no_rows())
    ahead = 0

    def count_settled(rows: int) -> None:
        nonlocal ahead
        ahead = rows - rows // _LAST_PASS
        if progress:
            progress(ahead, job.catalogue.rows)

    if job.regroups:
        batches = regrouping.in_process(job, threads, count_settled)
        outcomes = map_in_order(lambda batch: run_batch(job, *batch), batches, threads)
    else:
        parts = job.batches(job.catalogue.parts())
        outcomes = map_in_order(lambda part: run_batch(job, part()), parts, threads)
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            yield outcome.after(tally.rows, job.catalogue)
            tally.add(outcome.tally)
            if progress:
                progress(max(tally.rows, ahead), job.catalogue.rows)
    require_unchanged(job.catalogue.tables)
    job.enforce(tally)


def run_in_memory(job: Job, threads: int) -> tuple[pl.DataFrame, pl.DataFrame, Tally]:
    tally = Tally()
    outcomes = list(outcomes_of(job, threads, tally))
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
    job: Job,
    threads: int,
    output: Output,
    how: Encoding,
    progress: Progress | None,
    keep_facts: KeepFacts | None = None,
) -> Tally:
    job.check_output(output)
    tally = Tally()
    how = how._replace(doubts=lambda: job.remarks(tally)["doubts"])

    def rows_of(outcome: Outcome) -> OutputRows:
        if keep_facts and outcome.facts is not None:
            keep_facts(outcome.facts)
        return OutputRows(outcome.rows, outcome.rejected)

    with contextlib.closing(outcomes_of(job, threads, tally, progress)) as outcomes:
        write_results(
            output, map(rows_of, outcomes), how, lambda: job.failure(tally, output.rejected)
        )
    return tally
