"""`freshlot.plan` and `freshlot.plan_to_file`."""

import datetime
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import polars as pl

from freshlot.inputs.feeds.sales import open_sales
from freshlot.inputs.options import InputOptions, recorded
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.plan.summary import PlanSummary
from freshlot.runners.local import run_in_memory
from freshlot.runners.request import Request
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.writing.files import encoding
from freshlot.threads import Progress, thread_count


@dataclass(frozen=True)
class PlanResult:
    rows: pl.DataFrame
    """The plan, in the catalogue's order."""
    rejected: pl.DataFrame
    """The bad rows as given, with `row` (from 1) and `reason`."""
    summary: PlanSummary


def plan(
    source: TableLike,
    *,
    detail: bool = False,
    sales: TableLike | None = None,
    date: datetime.date | str | None = None,
    **options: Unpack[InputOptions],
) -> PlanResult:
    """Plan a catalogue: a path, or a Polars, pandas or Arrow table.

    The options are those of `freshlot plan`, such as `set={"order_cost": 30}` or
    `map={"sku": "Item Code"}`. Bad rows are returned, not raised. A table that cannot be read
    raises `FreshlotError`.
    """
    threads = thread_count(options.get("threads"))
    job = _job(source, detail, sales, date, options)
    rows, rejected, tally = run_in_memory(job, threads)
    return PlanResult(rows, rejected, _summarise(job, tally))


def plan_to_file(
    source: TableLike,
    output: FilePath,
    *,
    detail: bool = False,
    sales: TableLike | None = None,
    date: datetime.date | str | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    partition_by: str | Sequence[str] = (),
    resume: bool = False,
    cluster: str | None = None,
    **options: Unpack[InputOptions],
) -> PlanSummary:
    """Like `plan`, but streamed into a file, with memory that does not grow with the catalogue.

    Bad rows go beside it: `plan.rejected.parquet` for `plan.parquet`. If this raises, an earlier
    output is as it was. `progress(done, total)` is called after each batch.

    An output that ends in `/` is a Parquet dataset, in folders by `partition_by`. `resume` goes on
    from a run that was stopped. `cluster` is a Dask scheduler's address, or "local".
    """
    own = {"detail": detail} | ({"date": date} if date else {})
    how = encoding("plan", recorded(options, sales=sales) | own, compression)
    make_job = functools.partial(_job, source, detail, sales, date)
    request = Request(make_job, options, [source, sales], how, _summarise, PlanSummary)
    return request.run(output, progress, partition_by, resume, cluster)


def _job(
    source: TableLike,
    detail: bool,
    sales: TableLike | None,
    date: datetime.date | str | None,
    options: InputOptions,
) -> PlanJob:
    return PlanJob(source, detail, options, open_sales(sales, date, options))


def _summarise(job: PlanJob, tally: Tally) -> PlanSummary:
    return PlanSummary(
        rows=tally.rows,
        planned=tally.rows - tally.rejected,
        rejected=tally.rejected,
        models=tally.counts("model"),
        limited_by=tally.counts("limited_by"),
        daily_cost=tally.total("daily_cost"),
        daily_saving=tally.total("daily_saving"),
        daily_waste=tally.total("daily_waste"),
        rejected_by_reason=dict(tally.rules.most_common()),
        warnings=tally.warnings(job.catalogue) + job.warnings(),
        notes=job.catalogue.notes(),
    )
