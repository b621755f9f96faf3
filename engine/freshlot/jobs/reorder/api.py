"""`freshlot.reorder` and `freshlot.reorder_to_file`."""

import dataclasses
import datetime
import functools
from collections.abc import Sequence
from typing import Any, Unpack

import polars as pl

from freshlot.dates import as_date
from freshlot.inputs.options import InputOptions, recorded, table_name
from freshlot.jobs.reorder.job import Night, ReorderJob
from freshlot.runners.local import run_in_memory
from freshlot.runners.request import Request
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike, as_list
from freshlot.tables.writing.files import encoding
from freshlot.threads import Progress, thread_count


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReorderSummary:
    date: str
    rows: int
    planned: int
    rejected: int
    lines: int
    """The rows with something to order."""
    cases: float
    value: float
    """At `unit_cost`, where there is one."""
    expected_waste: float
    suppliers: list[dict[str, Any]]
    """Each `supplier`'s `lines`, `cases` and `value`, the largest value first."""
    row_warnings: dict[str, int]
    """The rows that carry each warning."""
    rejected_by_reason: dict[str, int]
    warnings: list[str]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True)
class ReorderResult:
    rows: pl.DataFrame
    """The orders, one row for each good row of the catalogue."""
    rejected: pl.DataFrame
    summary: ReorderSummary


def reorder(
    source: TableLike,
    *,
    stock: TableLike,
    date: datetime.date | str,
    open_orders: TableLike | Sequence[TableLike] = (),
    forecast: TableLike | None = None,
    sales: TableLike | None = None,
    allow_missing_stock: bool = False,
    drop_unprofitable: bool = False,
    **options: Unpack[InputOptions],
) -> ReorderResult:
    """The order to place for each item before the trading day `date`.

    Each table is a path, or a Polars, pandas or Arrow table. The options are those of
    `freshlot reorder`.
    """
    threads = thread_count(options.get("threads"))
    night = Night(
        as_date(date),
        stock,
        as_list(open_orders),
        forecast,
        sales,
        allow_missing_stock,
        drop_unprofitable,
    )
    job = ReorderJob(source, night, options)
    rows, rejected, tally = run_in_memory(job, threads)
    return ReorderResult(rows, rejected, _summarise(job, tally))


def reorder_to_file(
    source: TableLike,
    output: FilePath,
    *,
    stock: TableLike,
    date: datetime.date | str,
    open_orders: TableLike | Sequence[TableLike] = (),
    forecast: TableLike | None = None,
    sales: TableLike | None = None,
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
    night = Night(
        as_date(date),
        stock,
        as_list(open_orders),
        forecast,
        sales,
        allow_missing_stock,
        drop_unprofitable,
    )
    own = night._asdict() | {
        "stock": table_name(stock),
        "open_orders": [table_name(table) for table in night.open_orders],
        "forecast": None if forecast is None else table_name(forecast),
        "sales": None if sales is None else table_name(sales),
    }
    how = encoding("orders", recorded(options) | own, compression)
    tables = [source, stock, *night.open_orders, forecast, sales]
    make_job = functools.partial(ReorderJob, source, night)
    request = Request(make_job, options, tables, how, _summarise, ReorderSummary)
    return request.run(output, progress, partition_by, resume, cluster)


def _summarise(job: ReorderJob, tally: Tally) -> ReorderSummary:
    suppliers: list[dict[str, Any]] = [
        {
            "supplier": supplier or None,
            "lines": lines,
            "cases": tally.totals["cases", supplier],
            "value": tally.totals["value", supplier],
        }
        for supplier, lines in tally.counts("lines").items()
    ]
    return ReorderSummary(
        date=job.date.isoformat(),
        rows=tally.rows,
        planned=tally.rows - tally.rejected,
        rejected=tally.rejected,
        lines=sum(entry["lines"] for entry in suppliers),
        cases=sum(entry["cases"] for entry in suppliers),
        value=sum(entry["value"] for entry in suppliers),
        expected_waste=tally.total("expected_waste"),
        suppliers=sorted(suppliers, key=lambda entry: -entry["value"]),
        row_warnings=tally.counts("warning"),
        rejected_by_reason=dict(tally.rules.most_common()),
        warnings=tally.warnings(job.catalogue) + job.warnings(),
        notes=job.catalogue.notes(),
    )
