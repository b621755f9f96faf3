"""`freshlot.purchase_orders` and `freshlot.purchase_orders_to_file`."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import polars as pl

from freshlot.dates import DateLike, as_date
from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Entry, Journal
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.journal.guards import require_files_unchanged
from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.journal.steps import in_transaction, is_written
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.purchase_orders import outputs
from freshlot.jobs.purchase_orders.gathering import Gathered, names_for
from freshlot.jobs.purchase_orders.job import LinesJob
from freshlot.jobs.purchase_orders.pages import Stationery
from freshlot.jobs.purchase_orders.placing import Placing
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersResult, PurchaseOrdersSummary
from freshlot.jobs.reorder.edits.changes import night_of
from freshlot.jobs.reorder.edits.reading import reopen
from freshlot.jobs.report.nightly import write_report
from freshlot.jobs.results import Result
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading.options import ReadOptions, TableLike, as_list, is_path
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
    calendar: TableLike | Sequence[TableLike] = (),
    journal: FilePath | None = None,
    **options: Unpack[PurchaseOptions],
) -> PurchaseOrdersResult:
    """An order for each supplier, store and delivery date, from what `reorder` gave or wrote.

    A buyer may have changed `order_quantity` or `order_cases`. With `date`, another night's
    orders are refused. The other options are those of `freshlot purchase-orders`.
    """
    call = dict(locals())
    job, _, entry = _open(call, Journal.of(journal), _night_of(call))
    names, gathered = names_for(job.kept, rename or {}), Gathered(job, None, entry)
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
    calendar: TableLike | Sequence[TableLike] = (),
    journal: FilePath | None = None,
    force: bool = False,
    **options: Unpack[PurchaseOptions],
) -> PurchaseOrdersSummary:
    """Like `purchase_orders`, but into one output or several.

    Each is a table (.csv, .parquet), a workbook (.xlsx), pages to print (.html), or a folder that
    ends in `/` and gets a file for each order. `record` is one more table, which is never renamed,
    for later nights' open orders. Bad rows go beside the first of them.

    With a `journal`, the lines are entered in it as ordered, and `force` is as for `night`.
    """
    call, targets = dict(locals()), outputs.targets_of(record, as_list(output))

    def write(night: OpenNight | None) -> PurchaseOrdersSummary:
        job, inputs, entry = _open(call, night or Journal.of(journal), tonight)
        how = encoding_of("purchase orders", inputs.recorded(hold_review=hold_review), "snappy")
        manner = outputs.Manner(names_for(job.kept, rename or {}), Stationery(currency, buyer), how)
        placing = Placing(job, targets, bool(record), manner, night)
        summary = placing.write(Gathered(job, progress, entry))
        return dataclasses.replace(summary, outputs=list(map(str, targets)))

    def enter(night: OpenNight) -> PurchaseOrdersSummary:
        night.find_records(as_list(open_orders))
        if not night.force:
            require_files_unchanged(night.earlier, options)
        summary = write(night)
        write_report(night, source, progress)
        return summary

    tonight = _night_of(call)
    if journal is None or not is_written(journal):
        return write(None)
    if not tonight:
        raise OptionError("The orders have no order_date, so the journal needs --date.")
    return in_transaction(journal, tonight, force, enter)


def _inputs(call: Mapping[str, Any]) -> Inputs:
    source = call["source"].rows if isinstance(call["source"], Result) else call["source"]
    return Inputs.of("purchase-orders", {**call, "source": source}, PurchaseOptions)


def _night_of(call: Mapping[str, Any]) -> datetime.date | None:
    """Only a journal needs it before the orders are read."""
    if call["date"] or call["journal"] is None:
        return as_date(call["date"]) if call["date"] else None
    inputs = _inputs(call)
    return night_of(reopen(inputs.catalogue, inputs.options)[0])


def _open(
    call: Mapping[str, Any], journal: Journal | None, date: datetime.date | None
) -> tuple[LinesJob, Inputs, Entry | None]:
    """With the entry against which a buyer's changes are found."""
    inputs, entry = _inputs(call), journal.entry(date) if journal and date else None
    if isinstance(journal, OpenNight):
        inputs = dataclasses.replace(inputs, found=journal.take_findings())
        if is_path(inputs.catalogue) and (own := journal.current(locate(inputs.catalogue))).staging:
            # Nobody has seen these yet, so there is no change to find, and no date was moved.
            feeds, entry = {**inputs.feeds, "calendar": []}, None
            inputs = dataclasses.replace(inputs, catalogue=own, feeds=feeds)
    inputs = inputs.with_journal(journal, date, orders=False) if date else inputs
    return LinesJob(inputs, date, call["hold_review"]), inputs, entry
