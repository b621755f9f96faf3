"""The headings that the terminal, the workbook and the page share."""

from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.text import count, exact


def title_of(summary: PurchaseOrdersSummary) -> str:
    night = f" on {summary.date}" if summary.date else ""
    orders = count(summary.deliveries - summary.transfers, "purchase order")
    return orders + f" and {count(summary.transfers, 'transfer')}" * bool(summary.transfers) + night


def notices_of(summary: PurchaseOrdersSummary) -> list[str]:
    return [*summary.warnings, *(f"Rejected: {rule}" for rule in summary.rejected_by_reason)]


def quantity_in(quantity: float, unit: str | None) -> str:
    return f"{exact(quantity)} {unit or ''}".rstrip()


def to_review(summary: PurchaseOrdersSummary) -> str:
    state = "under review, left out" if summary.held else "to review before sending"
    return f"{count(summary.under_review, 'line')} {state}"
