"""What a night's purchase orders come to."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import polars as pl

from freshlot.inputs.journal.differences import listed
from freshlot.jobs.purchase_orders.job import LinesJob
from freshlot.jobs.results import Result, Summary
from freshlot.runners.tally import Tally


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
    outputs: list[str] = dataclasses.field(default_factory=list)
    """The files that were asked for, the record first."""
    changes: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Up to a thousand of a buyer's, as `differences` are, each with any `check` that it fails."""
    differing: int = 0
    """With a journal: the items whose order differs from that of the run which this replaced."""
    differences: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Up to a thousand of them, each with its `change`, and its figures `_before` and now."""
    replaced: str | None = None
    """The folder in which that run is kept."""
    unwritten: list[str] = dataclasses.field(default_factory=list)
    """The outputs that could not be written, although the orders stand."""


class PurchaseOrdersResult(Result[PurchaseOrdersSummary]):
    """`rows` has every ordered line, order by order."""


def dearest_first(reviewed: Sequence[pl.DataFrame]) -> pl.DataFrame:
    by = "order_value", "order_quantity"
    return pl.concat(reviewed).sort(by, descending=True, nulls_last=True, maintain_order=True)


def summarise(
    job: LinesJob,
    tally: Tally,
    deliveries: pl.DataFrame,
    reviewed: pl.DataFrame,
    changes: pl.DataFrame | None,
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
        changed=changes.height if changes is not None else 0,
        changes=listed(changes) if changes is not None else [],
        under_review=reviewed.height,
        held=int(reviewed["held"].sum()),
        review=listed(reviewed),
        orders=listed(deliveries),
        **job.remarks(tally),
    )
