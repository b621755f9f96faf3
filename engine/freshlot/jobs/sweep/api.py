"""`freshlot.sweep` and `freshlot.sweep_to_file`."""

import functools
from collections.abc import Mapping
from typing import Unpack

from freshlot.inputs.given import Inputs
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.jobs.sweep.job import SweepJob
from freshlot.jobs.sweep.summary import SweepResult, SweepSummary, summarise
from freshlot.options.commands import SweepOptions, SweepToFile
from freshlot.options.shared import TableLike
from freshlot.options.values import table_name
from freshlot.storage.addresses import FilePath
from freshlot.tables.writing.outputs import output_at


@public("sweep")
def sweep(source: TableLike = NEEDED, **options: Unpack[SweepOptions]) -> SweepResult:
    """Plan each item in every combination of some changes.

    `scenarios` may also be a dictionary, such as `{"longer life": {"shelf_life_days": "+1"}}`.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> cases = freshlot.sweep(pl.DataFrame(milk), vary={"order_cost": [5, "+60"]}).rows
        >>> cases["order_quantity"].to_list()
        [200.0, 800.0]
    """
    return SweepResult(*_request(source, options).in_memory())


@public("sweep")
def sweep_to_file(
    source: TableLike = NEEDED, output: FilePath | None = NEEDED, **options: Unpack[SweepToFile]
) -> SweepSummary:
    """Do what `sweep` does, into a file.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.
        output: A table or a dataset. With None, only the summary is made.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> _ = freshlot.sweep_to_file(pl.DataFrame(milk), "cases.csv", vary={"order_cost": [5, 9]})
        >>> pl.read_csv("cases.csv").height
        2
    """
    request = _request(source, options)
    if output is None:
        return request.summary_alone(options.get("progress"))
    return request.straight_to(output_at(output), options)


def _request(source: TableLike, options: SweepOptions) -> Request[SweepSummary]:
    inputs, date = Inputs.of("sweep", source, options), options.get("date")
    vary, scenarios = options.get("vary") or {}, options.get("scenarios")
    is_table = scenarios is not None and not isinstance(scenarios, Mapping)
    named = table_name(scenarios) if is_table else scenarios
    recorded = inputs.recorded(vary=vary, scenarios=named, date=date)
    make_job = functools.partial(SweepJob, vary=vary, scenarios=scenarios, date=date)
    return Request("sweep", recorded, inputs, make_job, summarise, SweepSummary)
