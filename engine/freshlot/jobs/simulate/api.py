"""`freshlot.simulate` and `freshlot.simulate_to_file`."""

import functools
import math
from typing import Unpack

from freshlot.advice import Advice
from freshlot.dates import as_date
from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.jobs.simulate.job import Experiment, SimulationJob
from freshlot.jobs.simulate.lot_sizes import LotSizeJob
from freshlot.jobs.simulate.summary import SimulationResult, SimulationSummary, summarise
from freshlot.options.commands import SimulateOptions, SimulateToFile
from freshlot.options.parsing import MOST_QUANTITIES
from freshlot.options.shared import TableLike
from freshlot.storage.addresses import FilePath

_DEFAULT_CYCLES = 100


@public("simulate")
def simulate(source: TableLike = NEEDED, **options: Unpack[SimulateOptions]) -> SimulationResult:
    """Run each item day by day under several ordering policies, on the same demand.

    That is `runs` of random demand, or the history in `sales`.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> freshlot.simulate(pl.DataFrame(milk), days=28).rows["policy"].to_list()
        ['freshlot', 'classic', 'min-max']
    """
    return SimulationResult(*_request(source, options).in_memory())


@public("simulate")
def simulate_to_file(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[SimulateToFile]
) -> SimulationSummary:
    """Do what `simulate` does, into a file.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.
        output: A .parquet, .csv or .xlsx file, or a folder that ends in `/` for a dataset.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> summary = freshlot.simulate_to_file(pl.DataFrame(milk), "days.csv", days=7, daily=True)
        >>> pl.read_csv("days.csv").height  # for three policies
        21
    """
    return _request(source, options).to_output(output, options)


def _request(source: TableLike, options: SimulateOptions) -> Request[SimulationSummary]:
    inputs = Inputs.of("simulate", source, options)
    asked = Experiment._make(options.get(name) for name in Experiment._fields)
    lot_sizes, quantities = options["lot_sizes"], list(options["quantities"])
    kind = "lot sizes" if lot_sizes else "days" if asked.daily else "policies"
    recorded = inputs.recorded(**asked._asdict(), lot_sizes=lot_sizes, quantities=quantities)
    job = _lot_size_job if lot_sizes else _policy_job
    make_job = functools.partial(job, asked=asked, quantities=quantities)
    return Request(f"simulated {kind}", recorded, inputs, make_job, summarise, SimulationSummary)


def _lot_size_job(inputs: Inputs, asked: Experiment, quantities: list[float]) -> LotSizeJob:
    switch = Advice("lot_sizes", True)
    if inputs.feeds["suppliers"]:
        raise OptionError(f"{switch} checks each item alone: leave {Advice('suppliers')} out.")
    has_history = inputs.feeds["sales"] or inputs.has_calendar()
    if has_history or asked.date or asked.days or asked.daily or asked.drop_unprofitable:
        raise OptionError(f"{switch} has steady demand and no calendar: leave those options out.")
    if len(quantities) > MOST_QUANTITIES or not all(0 < q < math.inf for q in quantities):
        raise OptionError(
            f"{Advice('quantities')} takes up to {MOST_QUANTITIES:,} numbers above 0."
        )
    return LotSizeJob(inputs, quantities, asked.runs or _DEFAULT_CYCLES, asked.seed)


def _policy_job(inputs: Inputs, asked: Experiment, quantities: list[float]) -> SimulationJob:
    if quantities:
        raise OptionError(f"{Advice('quantities')} goes with {Advice('lot_sizes', True)}.")
    if inputs.feeds["sales"] and (asked.runs or 1) > 1:
        raise OptionError(f"{Advice('runs')} is for random demand. The sales happened once.")
    return SimulationJob(inputs, asked._replace(date=as_date(asked.date) if asked.date else None))
