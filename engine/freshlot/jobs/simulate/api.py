"""`freshlot.simulate` and `freshlot.simulate_to_file`."""

import dataclasses
import datetime
import functools
import math
from collections.abc import Sequence
from typing import Any, Unpack, cast

import polars as pl

from freshlot.columns import SIMULATED, WITH_INTERVAL
from freshlot.dates import as_date, date_of
from freshlot.errors import OptionError
from freshlot.inputs.options import InputOptions, recorded
from freshlot.jobs.simulate.job import Experiment, SimulationJob
from freshlot.jobs.simulate.lot_sizes import LotSizeJob
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.shop.kernel import MAX_DAYS, POLICIES
from freshlot.runners.local import run_in_memory
from freshlot.runners.request import Request
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.writing.files import encoding
from freshlot.threads import Progress, thread_count

_MAX_RUNS = 10_000
_MAX_QUANTITIES = 1000
_DEFAULT_RUNS, _DEFAULT_CYCLES = 5, 100


class SimulationOptions(InputOptions, total=False):
    sales: TableLike | None
    """Replay this history, in place of random demand."""
    date: datetime.date | str | None
    """The first day counted."""
    days: int | None
    runs: int | None
    """Of random demand; or the cycles of each lot size."""
    seed: int
    daily: bool
    """Give the first run day by day, in place of the totals."""
    drop_unprofitable: bool
    lot_sizes: bool
    """Check the lot-size models, in place of comparing policies."""
    quantities: Sequence[float]
    """The lot sizes to try. By default, the planned one."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class SimulationSummary:
    rows: int
    planned: int
    rejected: int
    runs: int
    date: str | None
    """The first day counted, in a replay of sales."""
    days: int | None
    policies: dict[str, dict[str, float | None]]
    """Each policy's result columns for the whole catalogue, and the items where it is `cheaper`."""
    models: dict[str, dict[str, float]]
    """With `lot_sizes`: each model's rows, costs, `mean_gap`, and rows `over_1_percent` apart."""
    rejected_by_reason: dict[str, int]
    warnings: list[str]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True)
class SimulationResult:
    rows: pl.DataFrame
    """One for each item and policy, or for each item and lot size."""
    rejected: pl.DataFrame
    summary: SimulationSummary


def simulate(source: TableLike, **options: Unpack[SimulationOptions]) -> SimulationResult:
    """Run each item day by day under three ordering policies, on the same demand.

    The options are those of `freshlot simulate`.
    """
    threads = thread_count(options.get("threads"))
    job = _job(source, options)
    rows, rejected, tally = run_in_memory(job, threads)
    return SimulationResult(rows, rejected, _summarise(job, tally))


def simulate_to_file(
    source: TableLike,
    output: FilePath,
    *,
    compression: str = "snappy",
    progress: Progress | None = None,
    partition_by: str | Sequence[str] = (),
    resume: bool = False,
    cluster: str | None = None,
    **options: Unpack[SimulationOptions],
) -> SimulationSummary:
    """Like `simulate`, but streamed into a file, as `plan_to_file` is."""
    kind = (
        "lot sizes" if options.get("lot_sizes") else "days" if options.get("daily") else "policies"
    )
    how = encoding(f"simulated {kind}", recorded(options, sales=options.get("sales")), compression)
    tables, make_job = [source, options.get("sales")], functools.partial(_job, source)
    request = Request(make_job, options, tables, how, _summarise, SimulationSummary)
    return request.run(output, progress, partition_by, resume, cluster)


def _within(name: str, value: int | None, least: int, most: int) -> int | None:
    if value is not None and not least <= value <= most:
        raise OptionError(f"--{name} is {value}: give a whole number from {least} to {most:,}")
    return value


def _job(source: TableLike, options: SimulationOptions) -> SimulationJob | LotSizeJob:
    own = SimulationOptions.__annotations__.keys() - InputOptions.__annotations__.keys()
    shared = cast(InputOptions, {k: v for k, v in options.items() if k not in own})
    runs = _within("runs", options.get("runs"), 1, _MAX_RUNS)
    seed = _within("seed", options.get("seed"), 0, 2**63 - 1) or 0
    quantities = list(options.get("quantities", ()))
    sales, date = options.get("sales"), options.get("date")
    daily, drop = options.get("daily", False), options.get("drop_unprofitable", False)
    if options.get("lot_sizes"):
        if sales is not None or date or options.get("days") or daily or drop:
            raise OptionError(
                "--lot-sizes has steady demand and no calendar: leave those options out."
            )
        if len(quantities) > _MAX_QUANTITIES or not all(0 < q < math.inf for q in quantities):
            raise OptionError(f"--quantities takes up to {_MAX_QUANTITIES:,} numbers above 0.")
        return LotSizeJob(source, quantities, runs or _DEFAULT_CYCLES, seed, shared)
    if quantities:
        raise OptionError("--quantities goes with --lot-sizes.")
    if sales is not None and (runs or 1) > 1:
        raise OptionError("--runs is for random demand. The sales happened once.")
    days = _within("days", options.get("days"), 1, MAX_DAYS)
    runs = runs or (1 if daily else _DEFAULT_RUNS)
    experiment = Experiment(sales, as_date(date) if date else None, days, runs, seed, daily, drop)
    return SimulationJob(source, experiment, shared)


def _policy_totals(tally: Tally, policy: str, runs: int) -> dict[str, float | None]:
    def total(name: str) -> float:
        return tally.totals.get((policy, name), 0.0)

    found: dict[str, float | None] = {"cheaper": int(total("cheaper"))}
    for name in SIMULATED:
        weight = {"fill_rate": total("demand"), "age_at_sale": total("sold")}.get(name, 1.0)
        found[name] = total(name) / weight if weight else None
        if name in WITH_INTERVAL:
            known = weight and runs > 1
            found[f"{name}_ci"] = math.sqrt(total(f"{name}_ci")) / weight if known else None
    return found


def _model_totals(tally: Tally, model: str) -> dict[str, float]:
    found = {key[1]: total for key, total in tally.totals.items() if key[0] == model}
    return found | {"mean_gap": found["mean_gap"] / found["rows"]}


def _summarise(job: SimulationJob | LotSizeJob, tally: Tally) -> SimulationSummary:
    policies, date, days = {}, None, None
    if isinstance(job, SimulationJob):
        policies = {policy: _policy_totals(tally, policy, job.runs) for policy in POLICIES}
        date = date_of(job.first).isoformat() if job.feeds else None
        days = job.days
    return SimulationSummary(
        rows=tally.rows,
        planned=tally.rows - tally.rejected,
        rejected=tally.rejected,
        runs=job.runs,
        date=date,
        days=days,
        policies=policies,
        models={m: _model_totals(tally, m) for m in MODEL_NAMES if (m, "rows") in tally.totals},
        rejected_by_reason=dict(tally.rules.most_common()),
        warnings=tally.warnings(job.catalogue) + job.warnings(),
        notes=job.catalogue.notes(),
    )
