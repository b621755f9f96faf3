"""`freshlot.forecast` and `freshlot.forecast_to_file`."""

from collections.abc import Sequence
from typing import Unpack

import polars as pl

from freshlot.dates import DateLike
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import FeedOptions
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.estimate.records import Records
from freshlot.jobs.forecast.job import Forecasting
from freshlot.jobs.forecast.summary import ForecastResult, ForecastSummary
from freshlot.jobs.public import NEEDED, public
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.writing.outputs import OutputRows, output_at
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import Progress


@public("forecast")
def forecast(
    sales: TableLike = NEEDED,
    *,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    days: int = 28,
    detail: bool = False,
    **options: Unpack[FeedOptions],
) -> ForecastResult:
    """Each item's expected demand, and its standard deviation, on each of `days` from `date`.

    No sale on or after `date` is used. By default that is the day after the last sale. `detail`
    adds the level, and the factors on it.
    """
    records = Records(Inputs.of("forecast", locals(), FeedOptions), date)
    made = Forecasting(records, days, detail, None)
    return ForecastResult(pl.concat(made.batches()), made.rejected, made.summary)


@public("forecast")
def forecast_to_file(
    sales: TableLike = NEEDED,
    output: FilePath = NEEDED,
    *,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    days: int = 28,
    detail: bool = False,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[FeedOptions],
) -> ForecastSummary:
    """Like `forecast`, but into a file, with bad lines beside it."""
    inputs = Inputs.of("forecast", locals(), FeedOptions)
    recorded = inputs.recorded(date=date, days=days, detail=detail)
    target, records = output_at(output), Records(inputs, date)
    how = encoding_of("forecast", recorded, compression)
    target.refuse_unsafe(table.source for table in records.tables)
    made = Forecasting(records, days, detail, progress)
    target.require_room(made.summary.items * days)
    results = (
        OutputRows(rows, made.rejected.clear() if place else made.rejected)
        for place, rows in enumerate(made.batches())
    )
    write_results(target, results, how)
    return made.summary
