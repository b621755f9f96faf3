"""What a plan comes to."""

import dataclasses
from typing import Any


@dataclasses.dataclass(frozen=True, kw_only=True)
class PlanSummary:
    rows: int
    planned: int
    rejected: int
    models: dict[str, int]
    """Planned rows, by model."""
    limited_by: dict[str, int]
    """Planned rows, by what holds the order back."""
    daily_cost: float
    daily_saving: float
    daily_waste: float
    rejected_by_reason: dict[str, int]
    """The commonest reason first."""
    warnings: list[str]
    notes: list[str]
    """The column names that were matched by spelling or by a synonym."""

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
