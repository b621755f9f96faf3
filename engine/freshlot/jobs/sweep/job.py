"""One batch of the catalogue in, its plan in every case out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Kind
from freshlot.dates import DateLike
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.columns import CATALOGUE
from freshlot.inputs.given import Inputs
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.sweep.changes import VARIABLE, Effect, apply, as_series, forms_of
from freshlot.jobs.sweep.columns import SWEPT
from freshlot.jobs.sweep.factors import SCENARIO, factors_of
from freshlot.kernels.numerics.lanes import Ints
from freshlot.options.shared import TableLike
from freshlot.options.values import is_path
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Totals
from freshlot.storage.addresses import locate
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.faults import Faults, check
from freshlot.tables.reading.source import BATCH_ROWS
from freshlot.tables.writing.outputs import Output

SUMMED = ("daily_cost", "daily_cost_change", "daily_waste", "daily_saving")
AVERAGED = ("order_quantity", "cost_delta", "classic_extra_days")
MEASURES = (*SUMMED, *AVERAGED)


class SweepJob(CatalogueJob):
    most_kept = 2_000_000  # rows, for the percentiles

    def __init__(
        self, inputs: Inputs, vary: Mapping[str, Any], scenarios: TableLike, date: DateLike | None
    ) -> None:
        self._scenarios, doubts = scenarios, Findings()
        factors = factors_of(vary, scenarios, inputs.options, doubts)
        self.factors, sizes = factors, [len(levels) for levels in factors.values()]
        self.cases = math.prod(sizes)
        self._levels = dict(zip(factors, np.unravel_index(range(self.cases), sizes), strict=True))
        changes = [c for levels in factors.values() for level in levels.values() for c in level]
        self._varied = list(dict.fromkeys(change.column.name for change in changes))
        stated = {change.column.name for change in changes if change.effect is Effect.SET}
        layout = replace(CATALOGUE, needed=tuple(g for g in CATALOGUE.needed if not stated & {*g}))
        outputs = [*map(_label_of, factors), *self._varied, *SWEPT]
        self._planning = PlanJob(inputs, date, True, layout, outputs)
        super().__init__(self._planning.catalogue, self._planning.feeds)
        self.catalogue.table.found.update(doubts)
        self.batch_rows = BATCH_ROWS // self.cases
        known = self.catalogue.available | stated
        known |= {"daily_demand" for feed in self.feeds if feed.gives_demand}
        for change in changes:
            is_relative = change.effect in (Effect.ADD, Effect.SCALE)
            if is_relative and known.isdisjoint(forms_of(name := change.column.name)):
                raise FreshlotError(
                    f"{self.catalogue.name} has no {name} to raise or lower. "
                    f"Give whole values, or add {Advice('set', 'VALUE', name)}."
                )
        self.kept: list[pl.DataFrame] = []
        self.extremes: list[pl.DataFrame] = []

    def begin(self) -> None:
        self._planning.begin()
        self.kept_share = min(self.most_kept / max((self.catalogue.rows or 0) * self.cases, 1), 1.0)

    def require_room(self, output: Output) -> None:
        output.require_room((self.catalogue.rows or 0) * self.cases)

    def check_output(self, output: Output, partition_by: Sequence[str] = ()) -> None:
        if is_path(self._scenarios) and locate(self._scenarios).is_within(output.place):
            raise FreshlotError(f"Cannot write {output}: it is an input. Choose another output.")
        super().check_output(output, partition_by)

    def notes(self) -> list[str]:
        fixed = {"markdown_days", "spoilage_curve"} & self.catalogue.available - {*self._varied}
        if "shelf_life_days" not in self._varied or not fixed:
            return []
        return [
            f"The shelf life changes, but not {' or '.join(sorted(fixed))}. "
            "To move them together, name them in one scenario."
        ]

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        items = np.flatnonzero(~batch.faults.rejected)
        rows, cases = np.repeat(items, self.cases), np.tile(np.arange(self.cases), len(items))
        changed = self._changed(batch.take(rows), cases)
        frame, _ = self._planning(changed)
        planned = ~changed.faults.rejected
        self._reject(batch, changed.faults.frame(), rows, cases)

        figures = {name: cell.values for name, cell in changed.cells.items()}
        figures |= self.catalogue.arrays(changed)._asdict()
        labels = [
            pl.Series(_label_of(name), list(levels)).gather(self._levels[name][cases[planned]])
            for name, levels in self.factors.items()
        ]
        values = [
            as_series(name, figures[name]).filter(planned)
            for name in self._varied
            if name in figures and VARIABLE[name].kind in (Kind.NUMBER, Kind.LIST)
        ]
        first = frame.columns.index("model")
        demand = pl.Series(figures["daily_demand"][planned]).replace(0.0, None)
        as_given = pl.Series(self._cost_as_given(batch)[rows[planned]], nan_to_null=True)
        frame = pl.DataFrame([*frame[:, :first], *labels, *values, *frame[:, first:]]).with_columns(
            daily_cost_change=pl.col("daily_cost") - as_given,
            classic_extra_days=(pl.col("classic_quantity") - pl.col("optimal_quantity")) / demand,
        )
        # An item that fails in one case is left out of all, so that the cases stay comparable.
        frame = frame.filter(~batch.faults.rejected[rows[planned]])
        return frame, self._totals(frame.select(MEASURES))

    def _changed(self, batch: Batch, cases: Ints) -> Batch:
        for name, levels in self.factors.items():
            for level, changes in enumerate(levels.values()):
                chosen = (self._levels[name] == level)[cases]
                for change in changes:
                    apply(change, batch.cells, chosen, self.catalogue.days_per_year)
        for name in VARIABLE:
            if name in batch.cells and not {*forms_of(name)}.isdisjoint(self._varied):
                check(batch.cells[name], VARIABLE[name], batch.faults)
        return batch

    def _cost_as_given(self, batch: Batch) -> np.ndarray:
        """Plan the items unchanged. The cost is NaN for one that only a case completes."""
        given = replace(batch, faults=Faults(batch.given.height))
        given.faults.rejected |= batch.faults.rejected
        frame, _ = self._planning(given)
        costs = np.full(batch.given.height, np.nan)
        costs[~given.faults.rejected] = frame["daily_cost"].to_numpy()
        return costs

    def _reject(self, batch: Batch, faults: pl.DataFrame, rows: Ints, cases: Ints) -> None:
        if faults.is_empty():
            return
        places = faults["row"].to_numpy()
        _, firsts = np.unique(rows[places], return_index=True)
        faults, places = faults[firsts], places[firsts]
        names = (
            f"{name} " + pl.Series(list(levels)).gather(self._levels[name][cases[places]])
            for name, levels in self.factors.items()
        )
        reason = pl.format("with {}: {}", pl.concat_str(names, separator=", "), "reason")
        batch.faults.add(rows[places], faults["rule"], faults.select(reason).to_series())

    def _totals(self, measures: pl.DataFrame) -> Totals:
        if measures.is_empty():
            return {}
        # Seeded by the batch itself, so that the sample does not depend on the threads.
        rng = np.random.default_rng(np.float64(measures["daily_cost"].sum()).view(np.uint64))
        self.kept.append(measures.filter(rng.random(measures.height) < self.kept_share))
        self.extremes += [measures.min(), measures.max()]
        totals: Totals = {}
        for measure in MEASURES:
            by_case = measures[measure].to_numpy().reshape(-1, self.cases)
            sums = {"sum": np.nansum(by_case, axis=0), "rows": (~np.isnan(by_case)).sum(axis=0)}
            for name, levels in self.factors.items():
                for kind, values in sums.items():
                    by_level = zip(levels, np.bincount(self._levels[name], values), strict=True)
                    totals |= {(kind, measure, name, level): float(x) for level, x in by_level}
        return totals


def _label_of(factor: str) -> str:
    return factor if factor == SCENARIO else f"vary_{factor}"
