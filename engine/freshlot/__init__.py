"""Order quantities for perishable goods. Only the names listed here are public."""

import importlib
from typing import TYPE_CHECKING

from freshlot.errors import FreshlotError
from freshlot.version import __version__

if TYPE_CHECKING:
    from freshlot.demand.api import EstimateResult, EstimateSummary, estimate, estimate_to_file
    from freshlot.explaining.api import explain
    from freshlot.explaining.explanation import Explanation
    from freshlot.planning.api import PlanResult, plan, plan_to_file
    from freshlot.planning.check import CheckReport, check
    from freshlot.planning.summary import PlanSummary
    from freshlot.reordering.api import ReorderResult, ReorderSummary, reorder, reorder_to_file
    from freshlot.reports.api import report
    from freshlot.simulation.api import (
        SimulationResult,
        SimulationSummary,
        simulate,
        simulate_to_file,
    )
    from freshlot.sweeping.api import SweepResult, SweepSummary, sweep, sweep_to_file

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
        "demand.api": "EstimateResult EstimateSummary estimate estimate_to_file",
        "explaining.api": "explain",
        "explaining.explanation": "Explanation",
        "planning.api": "PlanResult plan plan_to_file",
        "planning.check": "CheckReport check",
        "planning.summary": "PlanSummary",
        "reordering.api": "ReorderResult ReorderSummary reorder reorder_to_file",
        "reports.api": "report",
        "simulation.api": "SimulationResult SimulationSummary simulate simulate_to_file",
        "sweeping.api": "SweepResult SweepSummary sweep sweep_to_file",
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
