"""Order quantities for perishable goods. Only the names listed here are public."""

import importlib
from typing import TYPE_CHECKING

from freshlot.errors import FreshlotError
from freshlot.version import __version__

if TYPE_CHECKING:
    from freshlot.jobs.check.api import CheckReport, check
    from freshlot.jobs.estimate.api import (
        EstimateResult,
        EstimateSummary,
        estimate,
        estimate_to_file,
    )
    from freshlot.jobs.explain.api import explain
    from freshlot.jobs.explain.explanation import Explanation
    from freshlot.jobs.plan.api import PlanResult, plan, plan_to_file
    from freshlot.jobs.plan.summary import PlanSummary
    from freshlot.jobs.reorder.api import ReorderResult, ReorderSummary, reorder, reorder_to_file
    from freshlot.jobs.report.api import report
    from freshlot.jobs.simulate.api import (
        SimulationResult,
        SimulationSummary,
        simulate,
        simulate_to_file,
    )
    from freshlot.jobs.sweep.api import SweepResult, SweepSummary, sweep, sweep_to_file

__all__ = [
    "CheckReport",
    "EstimateResult",
    "EstimateSummary",
    "Explanation",
    "FreshlotError",
    "PlanResult",
    "PlanSummary",
    "ReorderResult",
    "ReorderSummary",
    "SimulationResult",
    "SimulationSummary",
    "SweepResult",
    "SweepSummary",
    "__version__",
    "check",
    "estimate",
    "estimate_to_file",
    "explain",
    "plan",
    "plan_to_file",
    "reorder",
    "reorder_to_file",
    "report",
    "simulate",
    "simulate_to_file",
    "sweep",
    "sweep_to_file",
]

# Loaded on first use, so that `freshlot --help` does not wait for Polars.
_HOMES = {
    name: module
    for module, names in {
        "jobs.estimate.api": "EstimateResult EstimateSummary estimate estimate_to_file",
        "jobs.explain.api": "explain",
        "jobs.explain.explanation": "Explanation",
        "jobs.plan.api": "PlanResult plan plan_to_file",
        "jobs.check.api": "CheckReport check",
        "jobs.plan.summary": "PlanSummary",
        "jobs.reorder.api": "ReorderResult ReorderSummary reorder reorder_to_file",
        "jobs.report.api": "report",
        "jobs.simulate.api": "SimulationResult SimulationSummary simulate simulate_to_file",
        "jobs.sweep.api": "SweepResult SweepSummary sweep sweep_to_file",
    }.items()
    for name in names.split()
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'freshlot' has no attribute {name!r}")
        return getattr(importlib.import_module(f"freshlot.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
