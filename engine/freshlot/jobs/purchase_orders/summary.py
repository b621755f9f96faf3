"""What a night's purchase orders come to."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from freshlot.jobs.purchase_orders.job import LinesJob
from freshlot.jobs.results import Result, Summary
from freshlot.runners.tally import Tally

_MOST_LISTED = 1000


class PurchaseOrdersSummary(Summary, leading="date"):
    date: str | None
    """The night on which they are placed, if the orders say."""
    deliveries: int
    """Each has one purchase order."""
    lines: int
    cases: float
    value: float
    charges: float
    """With `suppliers`: what the deliveries cost besides the goods."""
    changed: int
    """The rows that a buyer changed."""
    under_review: int
    held: int
    """Those of them that `hold_review` left out."""
    review: list[dict[str, Any]]
    """The lines under review, the most money first, and up to a thousand."""
    orders: list[dict[str, Any]]
    """The first thousand, each with its totals, its `charge` and any `breach` of the terms."""


class PurchaseOrdersResult(Result[PurchaseOrdersSummary]):
    """`rows` has every ordered line, order by order."""


def dearest_first(reviewed: Sequence[pl.DataFrame]) -> pl.DataFrame:
    by = "order_value", "order_quantity"
    return pl.concat(reviewed).sort(by, descending=True, nulls_last=True, maintain_order=True)


def _listed(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return rows.head(_MOST_LISTED).cast({pl.Date: pl.String}).to_dicts()


def summarise(
    job: LinesJob, tally: Tally, deliveries: pl.DataFrame, reviewed: pl.DataFrame
) -> PurchaseOrdersSummary:
    return PurchaseOrdersSummary(
        date=max(tally.counts("night"), default=None),
        rows=tally.rows,
        rejected=tally.rejected,
        rejected_by_reason=dict(tally.rules.most_common()),
        deliveries=deliveries.height,
        lines=int(deliveries["lines"].sum()),
        cases=float(deliveries["cases"].sum()),
        value=round(float(deliveries["value"].sum()), 2),
        charges=float(deliveries["charge"].sum()),
        changed=int(tally.total("changed")),
        under_review=reviewed.height,
        held=int(reviewed["held"].sum()),
        review=_listed(reviewed),
        orders=_listed(deliveries),
        **job.remarks(tally),
    )
