"""`freshlot.estimate` and `freshlot.estimate_to_file`."""

import functools
from typing import Unpack

from freshlot.inputs.given import Inputs
from freshlot.jobs.estimate.job import EstimateJob
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary, summarise
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.options.commands import EstimateOptions, EstimateToFile
from freshlot.options.shared import TableLike
from freshlot.storage.addresses import FilePath


@public("estimate")
def estimate(sales: TableLike | None = None, **options: Unpack[EstimateOptions]) -> EstimateResult:
    """Learn each item's demand from its sales, and its spoilage from a waste log, or both.

    Args:
        sales: The sales, as a path or a Polars, pandas or Arrow table.

    Example:
        In `examples/chain`:

        >>> demand = freshlot.estimate("sales.csv", date="2027-03-01").rows
        >>> demand.columns[:4]
        ['sku', 'store', 'daily_demand', 'demand_sd']
    """
    return EstimateResult(*_request(sales, options).in_memory())


@public("estimate")
def estimate_to_file(
    sales: TableLike | None = NEEDED, output: FilePath = NEEDED, **options: Unpack[EstimateToFile]
) -> EstimateSummary:
    """Do what `estimate` does, into a file, with any bad lines beside it.

    Args:
        sales: The sales, as a path or a Polars, pandas or Arrow table.
        output: A .parquet, .csv or .xlsx file, or a folder that ends in `/` for a dataset.

    Example:
        In `examples/chain`:

        >>> summary = freshlot.estimate_to_file("sales.csv", "demand.parquet")
        >>> pl.read_parquet("demand.parquet").height
        45
    """
    return _request(sales, options).to_output(output, options)


def _request(sales: TableLike, options: EstimateOptions) -> Request[EstimateSummary]:
    inputs, date = Inputs.of("estimate", None, {**options, "sales": sales}), options.get("date")
    recorded, make_job = inputs.recorded(date=date), functools.partial(EstimateJob, date=date)
    return Request("demand", recorded, inputs, make_job, summarise, EstimateSummary)
