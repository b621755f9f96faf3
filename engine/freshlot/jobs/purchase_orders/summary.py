"""What a night's purchase orders come to."""

import dataclasses
from typing import Any

import polars as pl

from freshlot.jobs.results import Result, Summary


class PurchaseOrdersSummary(Summary, leading="date"):
    date: str | None
    """The night on which they are placed, if the orders say."""
    deliveries: int
    """The deliveries, each of which has one purchase order or transfer."""
    lines: int
    cases: float
    value: float
    """That of the purchase orders, without the transfers."""
    charges: float
    """With `suppliers`: what the deliveries cost besides the goods."""
    changed: int
    """The rows that a buyer changed."""
    under_review: int
    held: int
    """The lines under review that `hold_review` left out."""
    review: list[dict[str, Any]]
    """The lines under review, the most money at risk first, and up to a thousand."""
    orders: list[dict[str, Any]]
    """The first thousand orders, each with its totals, `charge` and any `breach` of the terms."""
    outputs: list[str] = dataclasses.field(default_factory=list)
    """The files that were asked for, the record first."""
    changes: list[dict[str, Any]]
    """Up to a thousand of a buyer's changes, like `differences`, with any `check` that fails."""
    differing: int = 0
    """With a journal: the items whose order differs from that of the run which this replaced."""
    differences: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Up to a thousand of them, each with its `change`, and its figures `_before` and now."""
    replaced: str | None = None
    """The folder in which that run is kept."""
    unwritten: list[str] = dataclasses.field(default_factory=list)
    """The outputs that could not be written, although the orders stand."""
    transfers: int = 0
    """The deliveries that are from a warehouse to a store."""
    transfer_value: float = 0.0


@dataclasses.dataclass(frozen=True)
class PurchaseOrdersResult(Result[PurchaseOrdersSummary]):
    """`rows` has every ordered line, order by order."""

    picking_list: pl.DataFrame
    """The lines that a warehouse sends, item by item."""
