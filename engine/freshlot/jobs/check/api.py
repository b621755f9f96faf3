"""`freshlot.check`: what a run would understand, reject, and be misled by."""

import dataclasses
import datetime
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.given import Inputs
from freshlot.inputs.options import InputOptions
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.results import Printable
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.runners.local import run_for_tally
from freshlot.runners.tally import Totals
from freshlot.tables.reading.options import TableLike
from freshlot.tables.reading.table import Batch, Table
from freshlot.threads import Progress


@dataclasses.dataclass(frozen=True, kw_only=True)
class CheckReport(Printable):
    inputs: list[dict[str, Any]]
    """For each file: its `name`, `format`, `columns` (freshlot's name to its own) and `unread`."""
    rows: int
    planned: int
    rejected: int
    models: dict[str, int]
    rejected_by_reason: dict[str, int]
    rejected_examples: list[dict[str, Any]]
    """The first few, each with `row` and `reason`."""
    unmatched: list[dict[str, Any]]
    """For each joined file that lacks some rows: its `name`, the `rows`, and a few `keys`."""
    suspicious: list[dict[str, Any]]
    """Values that look like unit mistakes: the `doubt`, the `rows`, and one such `sku`."""
    warnings: list[str]


def check(
    source: TableLike,
    *,
    sales: TableLike | None = None,
    date: datetime.date | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[InputOptions],
) -> CheckReport:
    """Read and plan a catalogue as `plan` would, and report on it. Nothing is written."""
    job = _CheckJob(Inputs.of("check", locals()), date, detail=False)
    examples, tally = run_for_tally(job, job.catalogue.table.threads, progress)
    suspicious: dict[str, dict[str, Any]] = {}
    for (title, *key), rows in tally.totals.items():
        if title == "doubt":
            entry = suspicious.setdefault(key[0], {"doubt": key[0], "rows": 0, "sku": key[1]})
            entry["rows"] += int(rows)
    return CheckReport(
        inputs=[_describe(table) for table in job.catalogue.tables],
        rows=tally.rows,
        planned=tally.rows - tally.rejected,
        rejected=tally.rejected,
        models=tally.counts("model"),
        rejected_by_reason=dict(tally.rules.most_common()),
        rejected_examples=examples.select("row", "reason").to_dicts(),
        unmatched=[
            {"name": name, "rows": rows, "keys": tally.unmatched_keys[name]}
            for name, rows in tally.unmatched.items()
        ],
        suspicious=list(suspicious.values()),
        warnings=[*job.catalogue.warnings(), *job.feeds.warnings()],
    )


def _describe(table: Table) -> dict[str, Any]:
    commas = any(style.decimal_comma for style in table.styles.values())
    return {
        "name": table.name,
        "format": table.source.format + ", decimal commas" * commas,
        "columns": dict(table.headers),
        "unread": [
            header for header in table.source.schema if header not in table.headers.values()
        ],
    }


class _CheckJob(PlanJob):
    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        plan, totals = super().__call__(batch)
        with np.errstate(all="ignore"):
            for doubt, found in _doubts(self.catalogue.arrays(batch)):
                if len(rows := np.flatnonzero(found & ~batch.faults.rejected)):
                    totals["doubt", doubt, str(batch.labels["sku"][int(rows[0])])] = len(rows)
        return plan, totals


def _doubts(row: CatalogueArrays) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    cost = np.where(row.unit_cost > 0, row.unit_cost, np.nan)
    holding = row.holding_cost / cost
    yield "holding_cost for a day is above unit_cost. Is it a yearly figure?", holding > 1
    yield (
        "holding_cost is over 5% of unit_cost a day. Is it yearly, or holding_rate in percent?",
        (holding > 0.05) & (holding <= 1),
    )
    yield "decay_rate loses most of the stock each day. Is it in percent?", row.decay_rate >= 1
    yield "price is below unit_cost. Is the cost for a whole case?", row.price < cost
    yield "price is over 20 times unit_cost. Are both in the same unit?", row.price > 20 * cost
    yield (
        "shelf_life_days is over ten years. Is it in hours, or a date?",
        row.shelf_life_days > 3660,
    )
    smallest = np.fmax(row.case_pack, row.min_order_quantity)
    yield (
        "Most of the smallest order would outlast its life. Are demand and case_pack in one unit?",
        (row.daily_demand > 0) & (smallest > 3 * row.daily_demand * row.shelf_life_days),
    )
    yield "daily_demand is over 100,000. Is it yearly, or in grams?", row.daily_demand > 100_000
