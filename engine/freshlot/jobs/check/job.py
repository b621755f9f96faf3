"""A plan's work or a night's, with a look at each row for mistaken units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.catalogue.columns import CATALOGUE, WHOLE_CATALOGUE
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.reorder.job import ReorderJob
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Totals
from freshlot.tables.reading.batch import Batch

ANY_COMMANDS_CATALOGUE = replace(
    CATALOGUE,
    columns={name: replace(c, lenient=True) for name, c in WHOLE_CATALOGUE.columns.items()}
    | CATALOGUE.columns,
)
"""What `plan` would not read is shown as understood, and doubted where it would be refused."""


class _Suspecting(CatalogueJob):
    """Adds the rows that look like unit mistakes to the totals of the job that it is mixed into."""

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        frame, totals = super().__call__(batch)  # type: ignore[safe-super]
        arrays, good = self.catalogue.arrays(batch), ~batch.faults.rejected
        with np.errstate(all="ignore"):
            for doubt, is_suspect in _doubts(arrays):
                if len(rows := np.flatnonzero(is_suspect & good)):
                    totals["doubt", doubt, str(batch.labels["sku"][int(rows[0])])] = len(rows)
        return frame, totals


class PlanCheck(_Suspecting, PlanJob):
    only_checks = True


class NightCheck(_Suspecting, ReorderJob):
    only_checks = True


def _doubts(row: CatalogueArrays) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    cost = np.where(row.unit_cost > 0, row.unit_cost, np.nan)
    holding, demand, life = row.holding_cost / cost, row.daily_demand, row.shelf_life_days
    yield "holding_cost for a day is above unit_cost. Is it a yearly figure?", holding > 1
    yield (
        "holding_cost is over 5% of unit_cost a day. Is it yearly, or holding_rate in percent?",
        (holding > 0.05) & (holding <= 1),
    )
    yield "decay_rate loses most of the stock each day. Is it in percent?", row.decay_rate >= 1
    yield "price is below unit_cost. Is the cost for a whole case?", row.price < cost
    yield "price is over 20 times unit_cost. Are both in the same unit?", row.price > 20 * cost
    yield "shelf_life_days is over ten years. Is it in hours, or a date?", life > 3660
    yield (
        "Most of the smallest order would outlast its life. Are demand and case_pack in one unit?",
        (demand > 0) & (np.fmax(row.case_pack, row.min_order_quantity) > 3 * demand * life),
    )
    yield "daily_demand is over 100,000. Is it yearly, or in grams?", demand > 100_000
