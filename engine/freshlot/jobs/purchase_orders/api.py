"""`freshlot.purchase_orders` and `freshlot.purchase_orders_to_file`."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import polars as pl

from freshlot.dates import DateLike, as_date
from freshlot.inputs.given import Inputs
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.purchase_orders import outputs
from freshlot.jobs.purchase_orders.gathering import Gathered, names_for
from freshlot.jobs.purchase_orders.job import LinesJob
from freshlot.jobs.purchase_orders.pages import Stationery
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersResult, PurchaseOrdersSummary
from freshlot.jobs.results import Result
from freshlot.storage.addresses import FilePath
from freshlot.storage.atomic import writing
from freshlot.storage.publishing import put_in_place
from freshlot.tables.reading.options import ReadOptions, TableLike, as_list
from freshlot.tables.writing.files import TableWriter
from freshlot.threads import Progress


class PurchaseOptions(ReadOptions, total=False):
    status: Mapping[str, str]
    """`keep` or `skip`, for each status of the open orders."""
    strict: bool
    """Stop, and write nothing, if there is any doubt."""


@public("purchase-orders")
def purchase_orders(
    source: TableLike = NEEDED,
    *,
    suppliers: TableLike | None = None,
    open_orders: TableLike | Sequence[TableLike] = (),
    hold_review: bool = False,
    rename: Mapping[str, str] | None = None,
    date: DateLike | None = None,
    **options: Unpack[PurchaseOptions],
) -> PurchaseOrdersResult:
    """An order for each supplier, store and delivery date, from what `reorder` gave or wrote.

    A buyer may have changed `order_quantity` or `order_cases`. With `date`, another night's
    orders are refused. The other options are those of `freshlot purchase-orders`.
    """
    job, _ = _open(locals())
    names, gathered = names_for(job.kept, rename or {}), Gathered(job, None)
    rows = pl.concat(own.lines for own in gathered.orders()).rename(names)
    return PurchaseOrdersResult(rows, gathered.rejected, gathered.conclude())


@public("purchase-orders")
def purchase_orders_to_file(
    source: TableLike = NEEDED,
    output: FilePath | Sequence[FilePath] = NEEDED,
    *,
    suppliers: TableLike | None = None,
    open_orders: TableLike | Sequence[TableLike] = (),
    hold_review: bool = False,
    rename: Mapping[str, str] | None = None,
    date: DateLike | None = None,
    record: FilePath | None = None,
    currency: str = "",
    buyer: str = "",
    progress: Progress | None = None,
    **options: Unpack[PurchaseOptions],
) -> PurchaseOrdersSummary:
    """Like `purchase_orders`, but into one output or several.

    Each is a table (.csv, .parquet), a workbook (.xlsx), pages to print (.html), or a folder that
    ends in `/` and gets a file for each order. `record` is one more table, which is never renamed,
    for later nights' open orders. Bad rows go beside the first of them.
    """
    call, targets = dict(locals()), outputs.targets_of(record, as_list(output))
    (job, inputs), bad_rows = _open(call), outputs.rejected_at(targets[0])
    for target in (*targets, bad_rows):
        outputs.require_safe(target, [table.source for table in job.catalogue.tables])
    how = encoding_of("purchase orders", inputs.recorded(hold_review=hold_review), "snappy")
    manner = outputs.Manner(names_for(job.kept, rename or {}), Stationery(currency, buyer), how)
    gathered = Gathered(job, progress)
    failure = job.failure(gathered.tally, bad_rows)
    with contextlib.ExitStack() as cleanup:
        manners = [manner._replace(names={})] * bool(record) + [manner] * len(targets)
        writers = [
            outputs.writer_for(target, gathered.lines, own, cleanup)
            for target, own in zip(targets, manners, strict=False)
        ]
        for orders in gathered.orders():
            for target, writer in zip(targets, writers, strict=True):
                outputs.require_nothing_lost(target, orders.placed)
                writer.add(orders)
        summary, last_steps = gathered.conclude(), [bad_rows.place.remove]
        if summary.rejected:
            rejects = TableWriter(bad_rows.place, gathered.rejected.schema, how)
            cleanup.callback(rejects.close)
            rejects.write(gathered.rejected)
            rejects.finish()
            last_steps = [rejects.publish]
        for writer in () if failure else writers:
            writer.finish(gathered, summary)
            last_steps.append(writer.publish)
        with writing(targets[0]):
            put_in_place(", ".join(map(str, targets)), lambda: [step() for step in last_steps])
    if failure:
        raise failure
    return summary


def _open(call: Mapping[str, Any]) -> tuple[LinesJob, Inputs]:
    source, date = call["source"], call["date"]
    source = source.rows if isinstance(source, Result) else source
    inputs = Inputs.of("purchase-orders", {**call, "source": source}, PurchaseOptions)
    return LinesJob(inputs, as_date(date) if date else None, call["hold_review"]), inputs
