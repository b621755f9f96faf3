"""`freshlot.plan` and `freshlot.plan_to_file`."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from freshlot.dates import DateLike
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import InputOptions
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.plan.summary import PlanResult, PlanSummary, summarise
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.threads import Progress


@public("plan")
def plan(
    source: TableLike = NEEDED,
    *,
    detail: bool = False,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    **options: Unpack[InputOptions],
) -> PlanResult:
    """Plan a catalogue: a path, or a Polars, pandas or Arrow table.

    The options are those of `freshlot plan`, such as `set={"order_cost": 30}` or
    `map={"sku": "Item Code"}`. Bad rows are returned, not raised. A table that cannot be read
    raises `FreshlotError`.
    """
    return PlanResult(*_request(locals()).in_memory())


@public("plan")
def plan_to_file(
    source: TableLike = NEEDED,
    output: FilePath = NEEDED,
    *,
    detail: bool = False,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    partition_by: str | Sequence[str] = (),
    resume: bool = False,
    cluster: str | None = None,
    **options: Unpack[InputOptions],
) -> PlanSummary:
    """Like `plan`, but streamed into a file, with memory that does not grow with the catalogue.

    Bad rows go beside it: `plan.rejected.parquet` for `plan.parquet`. If this raises, an earlier
    output is as it was. `progress(done, total)` is called after each batch.

    An output that ends in `/` is a Parquet dataset, in folders by `partition_by`. `resume` goes on
    from a run that was stopped. `cluster` is a Dask scheduler's address, or "local".
    """
    return _request(locals()).to_output(
        output, compression, progress, partition_by, resume, cluster
    )


def _request(call: Mapping[str, Any]) -> Request[PlanSummary]:
    inputs, detail, date = Inputs.of("plan", call), call["detail"], call["date"]
    recorded = inputs.recorded(date=date) | {"detail": detail}
    make_job = functools.partial(PlanJob, date=date, detail=detail)
    return Request("plan", recorded, inputs, make_job, summarise, PlanSummary)
