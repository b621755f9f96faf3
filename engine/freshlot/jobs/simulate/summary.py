"""What a simulation comes to."""

import math

from freshlot.dates import date_of
from freshlot.jobs.results import Result, Summary, catalogue_figures
from freshlot.jobs.simulate.columns import SIMULATED, WITH_INTERVAL
from freshlot.jobs.simulate.job import SimulationJob
from freshlot.jobs.simulate.lot_sizes import LotSizeJob
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.runners.tally import Tally
from freshlot.text import share_of


class SimulationSummary(Summary):
    planned: int
    runs: int
    date: str | None
    """The first day counted, in a replay of sales."""
    days: int | None
    policies: dict[str, dict[str, float | None]]
    """Each policy's result columns for the whole catalogue, and the items where it is `cheaper`."""
    models: dict[str, dict[str, float]]
    """With `lot_sizes`: each model's rows, costs, `mean_gap`, and rows `over_1_percent` apart."""


class SimulationResult(Result[SimulationSummary]):
    """`rows` has one for each item and policy, or for each item and lot size."""


def _policy_totals(tally: Tally, policy: str, runs: int) -> dict[str, float | None]:
    def total(name: str) -> float:
        return tally.totals.get((policy, name), 0.0)

    totals: dict[str, float | None] = {"cheaper": int(total("cheaper"))}
    for name in SIMULATED:
        weight = {"fill_rate": total("demand"), "age_at_sale": total("sold")}.get(name, 1.0)
        totals[name] = share_of(total(name), weight)
        if name in WITH_INTERVAL:
            interval = math.sqrt(total(f"{name}_ci")) if runs > 1 else None
            totals[f"{name}_ci"] = share_of(interval, weight)
    return totals


def _model_totals(tally: Tally, model: str) -> dict[str, float]:
    totals = {key[1]: total for key, total in tally.totals.items() if key[0] == model}
    return totals | {"mean_gap": totals["mean_gap"] / totals["rows"]}


def summarise(job: SimulationJob | LotSizeJob, tally: Tally) -> SimulationSummary:
    policies, date, days = {}, None, None
    if isinstance(job, SimulationJob):
        policies = {policy: _policy_totals(tally, policy, job.runs) for policy in job.policies}
        date = date_of(job.first).isoformat() if job.replays else None
        days = job.days
    return SimulationSummary(
        **catalogue_figures(job, tally),
        runs=job.runs,
        date=date,
        days=days,
        policies=policies,
        models={m: _model_totals(tally, m) for m in MODEL_NAMES if (m, "rows") in tally.totals},
    )
