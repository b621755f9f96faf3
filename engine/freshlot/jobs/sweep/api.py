"""`freshlot.sweep` and `freshlot.sweep_to_file`."""

import dataclasses
import datetime
from collections.abc import Mapping
from typing import Any, Unpack, cast

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.inputs.feeds.sales import open_sales
from freshlot.inputs.options import InputOptions, recorded
from freshlot.jobs.sweep.factors import factors_of
from freshlot.jobs.sweep.job import MEASURES, SUMMED, SweepJob
from freshlot.runners.local import run_for_tally, run_in_memory, run_to_output
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading.options import TableLike, is_path
from freshlot.tables.writing.files import encoding
from freshlot.tables.writing.outputs import output_at
from freshlot.threads import Progress, thread_count


class SweepOptions(InputOptions, total=False):
    vary: Mapping[str, Any]
    """Each column's values: `{"order_cost": [0, 10], "price": ["-20%", "+0"]}`."""
    scenarios: TableLike | None
    """A TOML file, a table, or `{"longer life": {"shelf_life_days": "+1"}}`."""
    sales: TableLike | None
    date: datetime.date | str | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class SweepSummary:
    rows: int
    """Of the catalogue."""
    planned: int
    rejected: int
    cases: int
    """For each item."""
    percentiles: dict[str, dict[str, float | None]]
    """Each measure's `mean`, `min`, `25%`, `50%`, `75%` and `max`, over items and cases."""
    factors: dict[str, dict[str, dict[str, float | None]]]
    """By factor and value, each measure's mean. The `daily_` ones are for the whole catalogue."""
    rejected_by_reason: dict[str, int]
    warnings: list[str]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True)
class SweepResult:
    rows: pl.DataFrame
    """One for each item and case."""
    rejected: pl.DataFrame
    summary: SweepSummary


def sweep(source: TableLike, **options: Unpack[SweepOptions]) -> SweepResult:
    """Plan each item in every combination of changes. The options are `freshlot sweep`'s."""
    job = _job(source, options)
    rows, rejected, tally = run_in_memory(job, thread_count(options.get("threads")))
    return SweepResult(rows, rejected, _summarise(job, tally))


def sweep_to_file(
    source: TableLike,
    output: FilePath | None,
    *,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[SweepOptions],
) -> SweepSummary:
    """Like `sweep`, but streamed as `plan_to_file` is. With no output, no row is kept."""
    threads, scenarios = thread_count(options.get("threads")), options.get("scenarios")
    if output is None:
        job = _job(source, options)
        examples, tally = run_for_tally(job, threads, progress)
        if tally.rejected == tally.rows > 0:
            raise FreshlotError(f"Every row was rejected, such as {examples['reason'][0]}.")
        return _summarise(job, tally)
    target = output_at(output)
    tables = {"sales": options.get("sales")}
    if not isinstance(scenarios, Mapping):
        tables["scenarios"] = scenarios
    how = encoding("sweep", recorded(options, **tables), compression)
    job = _job(source, options)
    if is_path(scenarios) and locate(scenarios).is_within(target.place):
        raise FreshlotError(f"Cannot write {target}: it is an input. Choose another output.")
    target.require_room((job.catalogue.rows or 0) * job.cases)
    return _summarise(job, run_to_output(job, threads, target, how, progress))


def _job(source: TableLike, options: SweepOptions) -> SweepJob:
    own = SweepOptions.__annotations__.keys() - InputOptions.__annotations__.keys()
    shared = cast(InputOptions, {k: v for k, v in options.items() if k not in own})
    doubts: list[str] = []
    factors = factors_of(options.get("vary", {}), options.get("scenarios"), shared, doubts)
    sales = open_sales(options.get("sales"), options.get("date"), shared)
    job = SweepJob(source, factors, shared, sales)
    job.catalogue.table.warnings += doubts
    return job


def _summarise(job: SweepJob, tally: Tally) -> SweepSummary:
    planned = tally.rows - tally.rejected

    def mean(measure: str, factor: str, *levels: str) -> float | None:
        total, rows = (
            sum(tally.totals.get((kind, measure, factor, level), 0.0) for level in levels)
            for kind in ("sum", "rows")
        )
        return total / rows if rows else None

    def of_level(measure: str, factor: str, level: str) -> float | None:
        if measure not in SUMMED:
            return mean(measure, factor, level)
        cases = job.cases // len(job.factors[factor])
        is_whole = tally.totals.get(("rows", measure, factor, level)) == planned * cases
        return tally.totals["sum", measure, factor, level] / cases if is_whole else None

    percentiles: dict[str, dict[str, Any]] = {}
    if planned:
        kept, ends, first = pl.concat(job.kept), pl.concat(job.extremes), next(iter(job.factors))
        for name in MEASURES:
            middle = {f"{q:.0%}": kept[name].quantile(q, "linear") for q in (0.25, 0.5, 0.75)}
            average = mean(name, first, *job.factors[first])
            percentiles[name] = {"mean": average, "min": ends[name].min(), **middle}
            percentiles[name]["max"] = ends[name].max()
    sampled = f"The quartiles are those of a random {job.kept_share:.1%} of the rows."
    return SweepSummary(
        rows=tally.rows,
        planned=planned,
        rejected=tally.rejected,
        cases=job.cases,
        percentiles=percentiles,
        factors={
            factor: {level: {m: of_level(m, factor, level) for m in MEASURES} for level in levels}
            for factor, levels in job.factors.items()
        },
        rejected_by_reason=dict(tally.rules.most_common()),
        warnings=tally.warnings(job.catalogue) + job.warnings(),
        notes=job.catalogue.notes() + job.notes() + [sampled] * (job.kept_share < 1),
    )
