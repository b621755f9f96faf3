"""`freshlot.simulate` and `freshlot.simulate_to_file`."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

from freshlot.dates import DateLike, as_date
from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import InputOptions
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.jobs.simulate.job import Experiment, SimulationJob
from freshlot.jobs.simulate.lot_sizes import LotSizeJob
from freshlot.jobs.simulate.summary import SimulationResult, SimulationSummary, summarise
from freshlot.kernels.shop.kernel import MAX_DAYS
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.threads import Progress

_MAX_RUNS = 10_000
_MAX_QUANTITIES = 1000
_DEFAULT_RUNS, _DEFAULT_CYCLES = 5, 100


@public("simulate")
def simulate(
    source: TableLike = NEEDED,
    *,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    suppliers: TableLike | None = None,
    date: DateLike | None = None,
    days: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    daily: bool = False,
    drop_unprofitable: bool = False,
    lot_sizes: bool = False,
    quantities: Sequence[float] = (),
    **options: Unpack[InputOptions],
) -> SimulationResult:
    """Run each item day by day under three ordering policies, on the same demand.

    That is `runs` of random demand, or the history in `sales`. `date` is the first day counted.
    `daily` gives the first run day by day, in place of the totals.

    `lot_sizes` checks the lot-size models instead, over `runs` cycles of the planned order or of
    each of `quantities`. The other options are those of `freshlot simulate`.
    """
    return SimulationResult(*_request(locals()).in_memory())


@public("simulate")
def simulate_to_file(
    source: TableLike = NEEDED,
    output: FilePath = NEEDED,
    *,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    suppliers: TableLike | None = None,
    date: DateLike | None = None,
    days: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    daily: bool = False,
    drop_unprofitable: bool = False,
    lot_sizes: bool = False,
    quantities: Sequence[float] = (),
    compression: str = "snappy",
    progress: Progress | None = None,
    partition_by: str | Sequence[str] = (),
    resume: bool = False,
    cluster: str | None = None,
    **options: Unpack[InputOptions],
) -> SimulationSummary:
    """Like `simulate`, but streamed into a file, as `plan_to_file` is."""
    return _request(locals()).to_output(
        output, compression, progress, partition_by, resume, cluster
    )


class _Asked(NamedTuple):
    date: DateLike | None
    days: int | None
    runs: int | None
    seed: int
    daily: bool
    drop_unprofitable: bool
    lot_sizes: bool
    quantities: Sequence[float]


def _request(call: Mapping[str, Any]) -> Request[SimulationSummary]:
    inputs = Inputs.of("simulate", call)
    asked = _Asked._make(call[name] for name in _Asked._fields)
    asked = asked._replace(quantities=list(asked.quantities))
    kind = "lot sizes" if asked.lot_sizes else "days" if asked.daily else "policies"
    recorded, make_job = inputs.recorded(**asked._asdict()), functools.partial(_job, asked=asked)
    return Request(f"simulated {kind}", recorded, inputs, make_job, summarise, SimulationSummary)


def _within(name: str, value: int | None, least: int, most: int) -> int | None:
    if value is not None and not least <= value <= most:
        raise OptionError(f"--{name} is {value}: give a whole number from {least} to {most:,}")
    return value


def _job(inputs: Inputs, asked: _Asked) -> SimulationJob | LotSizeJob:
    runs = _within("runs", asked.runs, 1, _MAX_RUNS)
    seed = _within("seed", asked.seed, 0, 2**63 - 1) or 0
    date, daily, quantities = asked.date, asked.daily, asked.quantities
    if asked.lot_sizes:
        if inputs.feeds["suppliers"]:
            raise OptionError("--lot-sizes checks each item alone: leave --suppliers out.")
        has_history = inputs.feeds["sales"] or inputs.has_calendar()
        if has_history or date or asked.days or daily or asked.drop_unprofitable:
            raise OptionError(
                "--lot-sizes has steady demand and no calendar: leave those options out."
            )
        if len(quantities) > _MAX_QUANTITIES or not all(0 < q < math.inf for q in quantities):
            raise OptionError(f"--quantities takes up to {_MAX_QUANTITIES:,} numbers above 0.")
        return LotSizeJob(inputs, quantities, runs or _DEFAULT_CYCLES, seed)
    if quantities:
        raise OptionError("--quantities goes with --lot-sizes.")
    if inputs.feeds["sales"] and (runs or 1) > 1:
        raise OptionError("--runs is for random demand. The sales happened once.")
    days = _within("days", asked.days, 1, MAX_DAYS)
    runs = runs or (1 if daily else _DEFAULT_RUNS)
    first = as_date(date) if date else None
    return SimulationJob(
        inputs, Experiment(first, days, runs, seed, daily, asked.drop_unprofitable)
    )
