"""`freshlot.forecast` and `freshlot.forecast_to_file`."""

import functools
from typing import Any, Unpack

from freshlot.inputs.given import Inputs
from freshlot.jobs.forecast.job import ForecastJob
from freshlot.jobs.forecast.summary import ForecastResult, ForecastSummary, summarise
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.options.commands import ForecastOptions, ForecastToFile
from freshlot.options.shared import TableLike
from freshlot.storage.addresses import FilePath


@public("forecast")
def forecast(sales: TableLike = NEEDED, **options: Unpack[ForecastOptions]) -> ForecastResult:
    """Forecast each item's demand, with its standard deviation, for each of `days` from `date`.

    Args:
        sales: The sales, as a path or a Polars, pandas or Arrow table.

    Example:
        In `examples/chain`:

        >>> week = freshlot.forecast("sales.csv", date="2027-03-01", days=7).rows
        >>> week.columns, week.height
        (['store', 'sku', 'date', 'quantity', 'sd'], 315)
    """
    return ForecastResult(*_request(sales, options).in_memory())


@public("forecast")
def forecast_to_file(
    sales: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[ForecastToFile]
) -> ForecastSummary:
    """Do what `forecast` does, into a file, with any bad lines beside it.

    Args:
        sales: The sales, as a path or a Polars, pandas or Arrow table.
        output: A .parquet, .csv or .xlsx file, or a folder that ends in `/` for a dataset.

    Example:
        In `examples/chain`:

        >>> summary = freshlot.forecast_to_file("sales.csv", "forecast.csv", days=2)
        >>> pl.read_csv("forecast.csv").height
        90
    """
    return _request(sales, options).to_output(output, options)


def _request(sales: TableLike, options: ForecastOptions) -> Request[ForecastSummary]:
    inputs = Inputs.of("forecast", None, {**options, "sales": sales})
    asked: dict[str, Any] = {name: options.get(name) for name in ("date", "days", "detail")}
    recorded, make_job = inputs.recorded(**asked), functools.partial(ForecastJob, **asked)
    return Request("forecast", recorded, inputs, make_job, summarise, ForecastSummary)
