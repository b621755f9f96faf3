"""One batch of the catalogue in, its plan out."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from freshlot.catalogue.reading import Catalogue, explain_faults
from freshlot.columns import LIMITS, MODELS, PLAN, PLAN_DETAIL
from freshlot.planning.block import Figures
from freshlot.planning.kernel import PlanArrays, plan_rows, thread_scratch
from freshlot.runners.jobs import Totals
from freshlot.tables import arrow
from freshlot.tables.options import InputOptions, TableLike
from freshlot.tables.source import Part
from freshlot.tables.table import Batch

SUMMED = ("daily_cost", "daily_saving", "daily_waste")


class PlanJob:
    def __init__(self, source: TableLike, detail: bool, options: InputOptions) -> None:
        self.detail = detail
        self.outputs = ["model", *PLAN, *(PLAN_DETAIL if detail else ())]
        self.catalogue = Catalogue(source, options, self.outputs)
        self._figures = [name for name in Figures.__annotations__ if name in self.outputs]

    def parts(self) -> Iterator[Part]:
        return self.catalogue.parts()

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        rows, arrays = batch.given.height, self.catalogue.arrays(batch)
        plan = PlanArrays(
            arrow.allocate((len(self._figures), rows), np.float64), np.empty(rows, np.uint8)
        )
        plan_rows(arrays, plan, thread_scratch(), self.detail, self.catalogue.days_per_year)
        explain_faults(arrays, batch.faults)

        columns = {
            name: pl.Series(name, figures, nan_to_null=True)
            for name, figures in zip(self._figures, plan.figures, strict=True)
        }
        columns["model"] = arrow.words_of("model", arrays.model, MODELS)
        columns["limited_by"] = arrow.words_of("limited_by", plan.limited_by, LIMITS)
        frame = pl.DataFrame([*self.catalogue.labels(batch), *map(columns.get, self.outputs)])
        models, limits = arrays.model, plan.limited_by
        if batch.faults.rejected.any():
            good = ~batch.faults.rejected
            frame, models, limits = frame.filter(good), models[good], limits[good]

        totals: Totals = {(name,): float(frame[name].sum()) for name in SUMMED}
        for title, codes, words in [("model", models, MODELS), ("limited_by", limits, LIMITS)]:
            totals |= {(title, w): int(np.count_nonzero(codes == n)) for n, w in enumerate(words)}
        return frame, totals
