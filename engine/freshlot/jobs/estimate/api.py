"""`freshlot.estimate` and `freshlot.estimate_to_file`."""

import datetime
from typing import Unpack

import polars as pl

from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.meanings.locations import look_for_store
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.inputs.options import FeedOptions
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.estimate.job import estimate_from
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.reading.table import require_used
from freshlot.tables.writing.outputs import OutputRows, output_at
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import Progress


def estimate(
    sales: TableLike | None = None,
    *,
    waste: TableLike | None = None,
    date: datetime.date | str | None = None,
    **options: Unpack[FeedOptions],
) -> EstimateResult:
    """Each item's demand from its sales, and its spoilage from a waste log. Give one or both.

    Nothing on or after `date` is used. By default that is the day after the last sale.
    """
    return estimate_from(_open(Inputs.of("estimate", locals(), FeedOptions)), date, options, None)


def estimate_to_file(
    sales: TableLike | None,
    output: FilePath,
    *,
    waste: TableLike | None = None,
    date: datetime.date | str | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[FeedOptions],
) -> EstimateSummary:
    """Like `estimate`, but into a file, with bad lines beside it."""
    inputs = Inputs.of("estimate", locals(), FeedOptions)
    target, how = output_at(output), encoding_of("demand", inputs.recorded(), compression)
    tables = _open(inputs)
    target.refuse_unsafe(table.source for table in tables.values())
    result = estimate_from(tables, date, options, progress)
    write_results(target, iter([OutputRows(result.rows, result.rejected)]), how)
    return result.summary


def _open(inputs: Inputs) -> dict[str, LinesTable]:
    tables = {keyword: table for keyword, (table,) in inputs.open_tables().items()}
    if not tables:
        raise OptionError("Give a sales file, or a waste log with --waste, or both.")
    require_used(inputs.options, list(tables.values()))
    for table in tables.values():
        look_for_store(table, lambda: pl.Series(dtype=pl.String))  # no catalogue names any
        watch_unread(table)
    return tables
