"""Order quantities for perishable goods. Only the names listed here are public.

The functions' examples take `freshlot`, `pathlib.Path` and `polars as pl` to be imported.
"""

import importlib
import re
from typing import TYPE_CHECKING

from freshlot import forks as _forks  # noqa: F401 (it must see a fork before the first call too)
from freshlot.errors import FreshlotError, UnsettledError
from freshlot.version import __version__

if TYPE_CHECKING:
    from freshlot.jobs.check.api import CheckReport, check
    from freshlot.jobs.estimate.api import estimate, estimate_to_file
    from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
    from freshlot.jobs.explain.api import explain
    from freshlot.jobs.explain.explanation import Explanation
    from freshlot.jobs.forecast.api import forecast, forecast_to_file
    from freshlot.jobs.forecast.summary import ForecastResult, ForecastSummary
    from freshlot.jobs.init.api import InitResult, init
    from freshlot.jobs.night.api import night
    from freshlot.jobs.night.summary import NightSummary
    from freshlot.jobs.plan.api import plan, plan_to_file
    from freshlot.jobs.plan.summary import PlanResult, PlanSummary
    from freshlot.jobs.purchase_orders.api import purchase_orders, purchase_orders_to_file
    from freshlot.jobs.purchase_orders.summary import PurchaseOrdersResult, PurchaseOrdersSummary
    from freshlot.jobs.reorder.api import reorder, reorder_to_file
    from freshlot.jobs.reorder.summary import ReorderResult, ReorderSummary
    from freshlot.jobs.report.api import report
    from freshlot.jobs.scorecard.api import scorecard, scorecard_to_file
    from freshlot.jobs.scorecard.summary import ScorecardResult, ScorecardSummary
    from freshlot.jobs.simulate.api import simulate, simulate_to_file
    from freshlot.jobs.simulate.summary import SimulationResult, SimulationSummary
    from freshlot.jobs.sweep.api import sweep, sweep_to_file
    from freshlot.jobs.sweep.summary import SweepResult, SweepSummary

__all__ = [
    "CheckReport",
    "EstimateResult",
    "EstimateSummary",
    "Explanation",
    "ForecastResult",
    "ForecastSummary",
    "FreshlotError",
    "InitResult",
    "NightSummary",
    "PlanResult",
    "PlanSummary",
    "PurchaseOrdersResult",
    "PurchaseOrdersSummary",
    "ReorderResult",
    "ReorderSummary",
    "ScorecardResult",
    "ScorecardSummary",
    "SimulationResult",
    "SimulationSummary",
    "SweepResult",
    "SweepSummary",
    "UnsettledError",
    "__version__",
    "check",
    "estimate",
    "estimate_to_file",
    "explain",
    "forecast",
    "forecast_to_file",
    "init",
    "night",
    "plan",
    "plan_to_file",
    "purchase_orders",
    "purchase_orders_to_file",
    "reorder",
    "reorder_to_file",
    "report",
    "scorecard",
    "scorecard_to_file",
    "simulate",
    "simulate_to_file",
    "sweep",
    "sweep_to_file",
]

_FOLDERS = {"Explanation": "explain", "PurchaseOrders": "purchase_orders", "Simulation": "simulate"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Load a name from its command's `api.py` on first use, so that help needs no Polars."""
        if name not in __all__:
            raise AttributeError(f"module 'freshlot' has no attribute {name!r}")
        stem = re.sub("(_to_file|Report|Result|Summary)$", "", name)
        command = _FOLDERS.get(stem, stem.lower())
        return getattr(importlib.import_module(f"freshlot.jobs.{command}.api"), name)

    def __dir__() -> list[str]:
        return __all__
