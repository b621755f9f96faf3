"""Brings together the rows that a job must see at once, wherever they lie in the catalogue.

They go to buckets by a hash of their group. What is solved for each goes back to the row's part.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.runners import matching
from freshlot.runners.batches import ANSWERS, MATCHED, Answers, BatchJob, Regrouping, with_matched
from freshlot.runners.exchange import Port
from freshlot.runners.job import Arguments, Plan, Stage
from freshlot.runners.tasks import Task
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.pieces import bucket_of, split_frame
from freshlot.tables.reading.source import pick

_FEWEST_BUCKETS = 32  # where there are rows enough, as groups differ much in size


def _stage_names(number: int) -> tuple[str, str]:
    ending = f" {number + 1}" * bool(number)
    return f"groups{ending}", f"settling{ending}"


def answers(job: BatchJob, plan: Plan, regroupings: int) -> list[Answers]:
    """List the stages that answer for the feeds, and for the first so many regroupings."""
    sources: dict[str, Any] = {matching.BUCKETS: matching.no_matches} if job.feeds.by_item else {}
    for number in range(regroupings):
        sources[_stage_names(number)[1]] = functools.partial(_nothing_solved, number=number)
    return [Answers(stage, plan.tasks_of(stage), empty) for stage, empty in sources.items()]


def no_rows(job: BatchJob, regroupings: int) -> pl.DataFrame:
    """Make an empty part, with the columns that it has after so many regroupings."""
    if regroupings not in job.empty_parts:
        if regroupings:
            solved = _nothing_solved(job, regroupings - 1).drop("row")
            given = with_matched(no_rows(job, regroupings - 1), solved.get_columns())
        else:
            matches = matching.no_matches(job).drop("row") if job.feeds.by_item else pl.DataFrame()
            given = with_matched(job.catalogue.no_rows(), matches.get_columns())
        job.empty_parts = {**job.empty_parts, regroupings: given}
    return job.empty_parts[regroupings]


def _nothing_solved(job: BatchJob, number: int) -> pl.DataFrame:
    regrouping = job.regroupings()[number]
    return solve(job, regrouping, grouped(job, regrouping, no_rows(job, number)))


def grouped(job: BatchJob, regrouping: Regrouping, given: pl.DataFrame) -> pl.DataFrame:
    """Pick the rows that are in a group, each with its `row` in `given`."""
    names = [n for n in (*job.catalogue.table.columns_read(), MATCHED) if n in given.columns]
    rows = regrouping.groups(job.catalogue.read(given))
    rows = rows.hstack([pick(given, names).to_struct("given")])
    return rows.with_columns(row=pl.int_range(pl.len())).drop_nulls("group")


def _starts(rows: pl.DataFrame) -> NDArray[np.int64]:
    return offsets_of(rows["group"].rle().struct.field("len").cast(pl.Int64).to_numpy())


def solve(job: BatchJob, regrouping: Regrouping, rows: pl.DataFrame) -> pl.DataFrame:
    """Solve rows that make up whole groups, and that are sorted by group."""
    solved = regrouping.solve(job.read(rows["given"].struct.unnest()), _starts(rows))
    return pl.DataFrame([rows["row"], solved.to_struct(regrouping.name)])


def _cut_groups(job: BatchJob, plan: Plan, number: int) -> Iterator[Arguments]:
    if not job.regroupings()[number].is_needed:
        return iter(())
    rows = job.catalogue.rows or _FEWEST_BUCKETS * plan.fewest_rows
    size = job.regroupings()[number].batch_rows
    most = max(_FEWEST_BUCKETS, plan.fewest_tasks, rows // job.limits.most_grouped)
    buckets = min(2 * rows // size + 1, most)
    earlier = answers(job, plan, number)
    return ((task, number, earlier, buckets) for task in job.catalogue_tasks(plan))


def _send_groups(
    job: BatchJob, port: Port, task: Task, number: int, earlier: Sequence[Answers], buckets: int
) -> Receipt:
    regrouping, start, pieces = job.regroupings()[number], 0, dict[int, list[pl.DataFrame]]()
    for part in job.answered(port, task, earlier, keep=True):
        rows = grouped(job, regrouping, given := part())
        rows = rows.with_columns(pl.col("row") + start, part=port.number)
        start = start + given.height
        for bucket, piece in split_frame(rows, bucket_of(rows["group"], buckets)).items():
            pieces.setdefault(bucket, []).append(piece)
    port.send("rows", {bucket: pl.concat(held, rechunk=False) for bucket, held in pieces.items()})
    return {"buckets": buckets}


def _cut_solving(job: BatchJob, plan: Plan, number: int) -> list[Arguments]:
    if not job.regroupings()[number].is_needed:
        return []
    no_rows(job, number + 1)  # compiles, once for all the workers that share a cache
    stage = _stage_names(number)[0]
    return [(number, plan.tasks_of(stage))] * int(plan.receipts[stage][0]["buckets"])


def _solve_bucket(job: BatchJob, port: Port, number: int, parts: range) -> Receipt:
    regrouping = job.regroupings()[number]
    pieces = port.receive(_stage_names(number)[0], "rows", parts, port.number)
    if not pieces:
        port.send(ANSWERS, {})
        return {}
    # In an order that does not depend on the catalogue's, so that no sum does.
    rows = pl.concat([*pieces.values()], rechunk=False).sort("group", "member", "part", "row")
    starts, solved = _starts(rows), []
    cuts = starts[np.searchsorted(starts, np.arange(0, rows.height, regrouping.batch_rows))]
    for start, stop in itertools.pairwise(np.unique([*cuts, rows.height])):
        job.require_running()
        solved.append(solve(job, regrouping, rows[start:stop]))
    solution = pl.concat(solved).with_columns(rows["part"]).sort("part", "row")
    port.send(ANSWERS, split_frame(solution.drop("part"), solution["part"].to_numpy()))
    return {}


def stages(number: int, effort: float) -> list[Stage]:
    sending, solving = _stage_names(number)
    return [
        Stage(sending, functools.partial(_cut_groups, number=number), _send_groups),
        Stage(solving, functools.partial(_cut_solving, number=number), _solve_bucket, None, effort),
    ]
