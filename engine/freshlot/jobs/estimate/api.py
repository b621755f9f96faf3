"""`freshlot.estimate` and `freshlot.estimate_to_file`."""

from collections.abc import Sequence
from typing import Unpack

from freshlot.dates import DateLike
from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import FeedOptions
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.estimate.job import estimate_from
from freshlot.jobs.estimate.records import Records
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
from freshlot.jobs.public import NEEDED, public
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.writing.outputs import OutputRows, output_at
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import Progress


@public("estimate")
def estimate(
    sales: TableLike | None = None,
    *,
    waste: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    **options: Unpack[FeedOptions],
) -> EstimateResult:
    """Each item's demand from its sales, and its spoilage from a waste log. Give one or both.

    Nothing on or after `date` is used. By default that is the day after the last sale.
    """
    return estimate_from(_open(Inputs.of("estimate", locals(), FeedOptions), date), None)


@public("estimate")
def estimate_to_file(
    sales: TableLike | None = NEEDED,
    output: FilePath = NEEDED,
    *,
    waste: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[FeedOptions],
) -> EstimateSummary:
    """Like `estimate`, but into a file, with bad lines beside it."""
    inputs = Inputs.of("estimate", locals(), FeedOptions)
    target, how = output_at(output), encoding_of("demand", inputs.recorded(), compression)
    records = _open(inputs, date)
    target.refuse_unsafe(table.source for table in records.tables)
    result = estimate_from(records, progress)
    write_results(target, iter([OutputRows(result.rows, result.rejected)]), how)
    return result.summary


def _open(inputs: Inputs, date: DateLike | None) -> Records:
    if not (inputs.feeds["sales"] or inputs.feeds["waste"]):
        raise OptionError("Give a sales file, or a waste log with --waste, or both.")
    if inputs.has_calendar() and not inputs.feeds["sales"]:
        raise OptionError("A calendar says nothing of spoilage: give sales too, or leave it out.")
    return Records(inputs, date)
