"""`freshlot.reorder` and `freshlot.reorder_to_file`."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from freshlot.dates import DateLike, as_date
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import InputOptions
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.reorder.job import Night, ReorderJob
from freshlot.jobs.reorder.summary import ReorderResult, ReorderSummary, summarise
from freshlot.jobs.request import Request
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.threads import Progress


@public("reorder")
def reorder(
    source: TableLike = NEEDED,
    *,
    stock: TableLike = NEEDED,
    date: DateLike = NEEDED,
    open_orders: TableLike | Sequence[TableLike] = (),
    forecast: TableLike | None = None,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    suppliers: TableLike | None = None,
    allow_missing_stock: bool = False,
    drop_unprofitable: bool = False,
    **options: Unpack[InputOptions],
) -> ReorderResult:
    """The order to place for each item before the trading day `date`.

    Each table is a path, or a Polars, pandas or Arrow table. The options are those of
    `freshlot reorder`.
    """
    return ReorderResult(*_request(locals()).in_memory())


@public("reorder")
def reorder_to_file(
    source: TableLike = NEEDED,
    output: FilePath = NEEDED,
    *,
    stock: TableLike = NEEDED,
    date: DateLike = NEEDED,
    open_orders: TableLike | Sequence[TableLike] = (),
    forecast: TableLike | None = None,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    suppliers: TableLike | None = None,
    allow_missing_stock: bool = False,
    drop_unprofitable: bool = False,
    compression: str = "snappy",
    progress: Progress | None = None,
    partition_by: str | Sequence[str] = (),
    resume: bool = False,
    cluster: str | None = None,
    **options: Unpack[InputOptions],
) -> ReorderSummary:
    """Like `reorder`, but streamed into a file, as `plan_to_file` is."""
    return _request(locals()).to_output(
        output, compression, progress, partition_by, resume, cluster
    )


def _request(call: Mapping[str, Any]) -> Request[ReorderSummary]:
    inputs = Inputs.of("reorder", call)
    night = Night(as_date(call["date"]), call["allow_missing_stock"], call["drop_unprofitable"])
    recorded = inputs.recorded() | inputs.feed_names() | night._asdict()
    make_job = functools.partial(ReorderJob, night=night)
    return Request("orders", recorded, inputs, make_job, summarise, ReorderSummary)
