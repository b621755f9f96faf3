"""What a whole night comes to."""

import dataclasses

from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.jobs.reorder.summary import ReorderSummary


@dataclasses.dataclass(frozen=True, kw_only=True)
class NightSummary(ReorderSummary):
    """The summary of a night's orders, with the doubts of every step."""

    output: str
    """Where the orders are."""
    report: str | None
    purchase_orders: PurchaseOrdersSummary | None
    """The purchase orders' summary, or None if the config has no section for them."""
    exit_code: int = 0
    """The command's exit code: 3 if rows were rejected or missing, or something is `unwritten`."""
    scorecard: str | None = None
    """The scorecard's page, if the config has a section for it."""
