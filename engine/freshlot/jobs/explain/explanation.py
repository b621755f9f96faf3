"""What `freshlot.explain` finds."""

import dataclasses
from typing import Any

from freshlot.jobs.results import Printable


@dataclasses.dataclass(frozen=True, kw_only=True)
class Explanation(Printable):
    """One item's working. For an item with no demand, the fields of its steps are empty."""

    item: dict[str, str]
    """The item's `sku` and its labels."""
    inputs: dict[str, Any]
    """The filled columns, after joins and settings, with demand and holding cost by the day."""
    plan: dict[str, Any]
    """The item's row of a plan, with the detail."""
    baseline: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The baseline's `order_quantity`, `cycle_days` and costs."""
    holding: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """One unit's cost by each `day`: `storage`, `markdown`, `loss`, `total` and `fitted`."""
    within: dict[str, list[float | None]] = dataclasses.field(default_factory=dict)
    """The smallest and largest allowed orders within `1%` and `5%` of the least cost."""
    hyperbola: dict[str, Any] | None = None
    costs: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """`daily_cost` by `quantity`."""
    stock: dict[str, list[dict[str, Any]]] = dataclasses.field(default_factory=dict)
    """`stock` by `day` through a cycle, for the `order` and the `baseline`."""
    tonight: dict[str, Any] | None = None
    """The item's row of the orders, with the known `lots` and the coming `days`."""
    forecast: dict[str, Any] | None = None
    """With sales: the recent `sales`, and the coming `days` with the parts of their forecast."""
    shelf: dict[str, Any] | None = None
    """With earlier records: the `days` of book and likely stock, and its category's habits."""
    warehouse: dict[str, Any] | None = None
    """If it comes through one: what that `can_send`, its `transfers`, and the coming `draws`."""
    markdowns: dict[str, Any] | None = None
    """With `markdown_steps`: the `lots` that may be reduced, with the `gain` of each step."""
    warnings: list[str]
    notes: list[str]
    doubts: list[dict[str, Any]]
    """Each warning as data, as in a summary."""
