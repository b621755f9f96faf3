"""What a night's orders come to."""

import dataclasses
from collections.abc import Callable
from typing import Any

import polars as pl

from freshlot.jobs.reorder.job import ReorderJob
from freshlot.jobs.results import Result, Summary, catalogue_figures
from freshlot.runners.tally import Tally
from freshlot.threads import cached


class ReorderSummary(Summary, leading="date"):
    planned: int
    date: str
    lines: int
    """The rows with something to order, from a supplier or a warehouse."""
    cases: float
    value: float
    """The orders' value at `unit_cost`, where there is one. It leaves out the transfers."""
    expected_waste: float
    suppliers: list[dict[str, Any]]
    """Each `supplier`'s `lines`, `cases` and `value`, the largest value first. With `suppliers`,
    also its `deliveries` and their `charges`, which are 0 for one with no terms."""
    row_warnings: dict[str, int]
    """The rows that carry each warning."""
    under_review: int
    """The rows that a person should look at first."""
    review: dict[str, int]
    """The rows under review, by reason. One may have several."""
    deliveries: int
    """The deliveries that get a line tonight, from suppliers with terms."""
    charges: float
    """What those deliveries cost, besides the goods."""
    cases_added: float
    """The cases added to reach a minimum, or free delivery."""
    cases_left: float
    """The cases that were wanted, and that a maximum left behind."""
    tasks: dict[str, int] = dataclasses.field(default_factory=dict)
    """The morning's tasks by kind, if they were written."""
    task_files: list[str] = dataclasses.field(default_factory=list)
    """The task table, and any folder of the stores' pages."""
    differing: int = 0
    """With a journal: the items whose order differs from that of the run which this replaced."""
    differences: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Up to a thousand of them, each with its `change`, and its figures `_before` and now."""
    replaced: str | None = None
    """The folder in which that run is kept."""
    unwritten: list[str] = dataclasses.field(default_factory=list)
    """The outputs that could not be written, although the orders stand."""
    transfers: dict[str, Any] = dataclasses.field(default_factory=dict)
    """With a warehouse: the `warehouses` that send anything, the `lines`, `cases` and `value` of
    that, and the rows whose reason is `warehouse_short`, `kept_back` or `surplus`."""
    outlook: str | None = None
    """Where the outlook is, if it was written."""


@dataclasses.dataclass(frozen=True)
class ReorderResult(Result[ReorderSummary]):
    """`rows` is the orders, one for each good row of the catalogue."""

    tasks: pl.DataFrame
    """What each store's staff should do, the most valuable first."""
    _outlook: Callable[[], pl.DataFrame] = dataclasses.field(repr=False, compare=False)

    @cached
    def outlook(self) -> pl.DataFrame:
        """The likely orders of the coming nights, by supplier, item and delivery date."""
        return self._outlook()


def summarise(job: ReorderJob, tally: Tally) -> ReorderSummary:
    suppliers = []
    for supplier, lines in tally.counts("lines").items():
        entry: dict[str, Any] = {"supplier": supplier or None, "lines": lines}
        entry |= {name: tally.totals[name, supplier] for name in ("cases", "value")}
        if job.suppliers:
            entry["deliveries"] = int(tally.totals["deliveries", supplier])
            entry["charges"] = tally.totals["charges", supplier]
        suppliers.append(entry)
    transfers = transfer_figures(tally)
    warehouses = transfers.get("warehouses", [])
    return ReorderSummary(
        **catalogue_figures(job, tally),
        date=job.date.isoformat(),
        lines=sum(entry["lines"] for entry in suppliers),
        cases=sum(entry["cases"] for entry in suppliers),
        value=sum(e["value"] for e in suppliers if e["supplier"] not in warehouses),
        transfers=transfers,
        expected_waste=tally.total("expected_waste"),
        suppliers=sorted(suppliers, key=lambda entry: -entry["value"]),
        row_warnings=tally.counts("warning"),
        under_review=int(tally.total("under_review")),
        review=tally.counts("review"),
        **delivery_figures(tally),
    )


def transfer_figures(tally: Tally) -> dict[str, Any]:
    sums = {key[1]: amount for key, amount in tally.totals.items() if key[0] == "transfers"}
    return {"warehouses": sorted(tally.counts("warehouse")), **sums} if sums else {}


def delivery_figures(tally: Tally) -> dict[str, Any]:
    charges = (amount for key, amount in tally.totals.items() if key[0] == "charges")
    return {
        "deliveries": sum(tally.counts("deliveries").values()),
        "charges": sum(charges, 0.0),
        "cases_added": tally.total("cases_added"),
        "cases_left": tally.total("cases_left"),
    }
