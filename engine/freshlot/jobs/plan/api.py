"""`freshlot.plan` and `freshlot.plan_to_file`."""

import functools
from typing import Unpack

from freshlot.inputs.given import Inputs
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.plan.summary import PlanResult, PlanSummary, summarise
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.options.commands import PlanOptions, PlanToFile
from freshlot.options.shared import TableLike
from freshlot.storage.addresses import FilePath


@public("plan")
def plan(source: TableLike = NEEDED, **options: Unpack[PlanOptions]) -> PlanResult:
    """Find each item's best usual lot size. Bad rows are returned, and not raised.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> freshlot.plan(pl.DataFrame(milk)).rows["order_quantity"].item()  # the classic EOQ
        400.0
    """
    return PlanResult(*_request(source, options).in_memory())


@public("plan")
def plan_to_file(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[PlanToFile]
) -> PlanSummary:
    """Do what `plan` does, into a file, with memory that does not grow with the catalogue.

    Bad rows go beside it, as `plan.rejected.csv`. If this raises, an earlier output is as it was.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.
        output: A .parquet, .csv or .xlsx file, or a folder that ends in `/` for a dataset.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> freshlot.plan_to_file(pl.DataFrame(milk), "plan.csv").planned
        1
    """
    return _request(source, options).to_output(output, options)


def _request(source: TableLike, options: PlanOptions) -> Request[PlanSummary]:
    inputs = Inputs.of("plan", source, options)
    detail, date = options["detail"], options.get("date")
    recorded = inputs.recorded(date=date) | {"detail": detail}
    make_job = functools.partial(PlanJob, date=date, detail=detail)
    return Request("plan", recorded, inputs, make_job, summarise, PlanSummary)
