"""`freshlot.purchase_orders` and `freshlot.purchase_orders_to_file`."""

import dataclasses
import datetime
from collections.abc import Sequence
from typing import Unpack

import polars as pl

from freshlot.advice import Advice
from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.dates import as_date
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
from freshlot.jobs.purchase_orders.placing import Placing
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersResult, PurchaseOrdersSummary
from freshlot.jobs.purchase_orders.transfers import picking_list
from freshlot.jobs.reorder.edits.changes import night_of
from freshlot.jobs.reorder.edits.reading import reopen
from freshlot.jobs.report.nightly import write_report
from freshlot.jobs.results import Result
from freshlot.options.commands import PurchaseOptions, PurchaseToFile
from freshlot.options.definitions import as_list
from freshlot.options.shared import TableLike
from freshlot.options.values import is_path
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.snapshots import snapshots
from freshlot.tables.writing.outputs import of_night


@public("purchase-orders")
def purchase_orders(
    source: TableLike = NEEDED, **options: Unpack[PurchaseOptions]
) -> PurchaseOrdersResult:
    """Make an order for each supplier, store and delivery date, with any buyer's changes.

    Args:
        source: The orders, as a path, a table or the result of `reorder`.

    Example:
        In `examples/chain`:

        >>> files = {"stock": "counts/2027-03-01.csv", "sales": "sales.csv"}
        >>> orders = freshlot.reorder("items.csv", date="2027-03-01", **files)
        >>> freshlot.purchase_orders(orders).rows.columns[:3]
        ['order_number', 'supplier', 'store']
    """
    given, journal = _inputs(source, options), Journal.of(options.get("journal"))
    job, _, entry = _open(given, journal, _night_of(given, options), options["hold_review"])
    names, gathered = names_for(job.kept, options.get("rename") or {}), Gathered(job, None, entry)
    rows = pl.concat(orders.lines for orders in gathered.orders())
    picks = picking_list(rows if job.has_warehouse else rows.select(PURCHASE_COLUMNS))
    return PurchaseOrdersResult(rows.rename(names), gathered.rejected, gathered.conclude(), picks)


@public("purchase-orders")
def purchase_orders_to_file(
    source: TableLike = NEEDED,
    output: FilePath | Sequence[FilePath] = NEEDED,
    **options: Unpack[PurchaseToFile],
) -> PurchaseOrdersSummary:
    """Do what `purchase_orders` does, into one output or several. Bad rows go beside the first.

    Args:
        source: The orders, as a path, a table or the result of `reorder`.
        output: A table, a workbook, pages to print (.html), a folder, or a list of these.

    Example:
        In `examples/chain`:

        >>> files = {"stock": "counts/2027-03-01.csv", "sales": "sales.csv"}
        >>> orders = freshlot.reorder("items.csv", date="2027-03-01", **files)
        >>> sent = freshlot.purchase_orders_to_file(orders, "erp.csv", rename={"sku": "ItemNo"})
        >>> pl.read_csv("erp.csv").columns[4]
        'ItemNo'
    """
    journal, progress = options.get("journal"), options.get("progress")
    given, hold_review = _inputs(source, options), options["hold_review"]
    tonight, kept = _night_of(given, options), journal if is_written(journal) else None
    record, *others = (
        of_night(p, tonight, kept) for p in (options.get("record"), *as_list(output))
    )
    targets = outputs.targets_of(record, others)

    def write(night: OpenNight | None) -> PurchaseOrdersSummary:
        job, inputs, entry = _open(given, night or Journal.of(journal), tonight, hold_review)
        how = encoding_of("purchase orders", inputs.recorded(hold_review=hold_review), "snappy")
        names = names_for(job.kept, options.get("rename") or {})
        writing = outputs.WriteOptions(names, options["currency"], options["buyer"], how)
        placing = Placing(job, targets, bool(record), writing, night)
        summary = placing.write(Gathered(job, progress, entry))
        return dataclasses.replace(summary, outputs=list(map(str, targets)))

    def enter(night: OpenNight) -> PurchaseOrdersSummary:
        night.find_records(given.feeds["open_orders"])
        if not night.force:
            require_files_unchanged(night.earlier, options)
        summary = write(night)
        write_report(night, source, progress)
        return summary

    if kept is None:
        return write(None)
    if not tonight:
        raise OptionError(f"The orders have no order_date, so the journal needs {Advice('date')}.")
    return in_transaction(kept, tonight, options["force"], enter)


def _inputs(source: TableLike, options: PurchaseOptions) -> Inputs:
    rows = source.rows if isinstance(source, Result) else source
    rows = of_night(rows, snapshots().date, options.get("journal"))
    return Inputs.of("purchase-orders", rows, options)


def _night_of(inputs: Inputs, options: PurchaseOptions) -> datetime.date | None:
    """Find the night's date. The orders are read for it only where a journal needs it first."""
    if date := options.get("date"):
        return as_date(date)
    return night_of(reopen(inputs.catalogue, inputs.options)[0]) if "journal" in options else None


def _open(
    inputs: Inputs, journal: Journal | None, date: datetime.date | None, hold_review: bool
) -> tuple[LinesJob, Inputs, Entry | None]:
    """Open the orders, and find the journal's entry against which a buyer's changes show."""
    snapshots().date = date
    entry = journal.entry(date) if journal and date else None
    if isinstance(journal, OpenNight):
        inputs = dataclasses.replace(inputs, found=journal.take_findings())
        if is_path(inputs.catalogue) and (now := journal.current(locate(inputs.catalogue))).staging:
            # Nobody has seen these yet, so there is no change to find, and no date was moved.
            feeds, entry = {**inputs.feeds, "calendar": []}, None
            inputs = dataclasses.replace(inputs, catalogue=now, feeds=feeds)
    inputs = inputs.with_journal(journal, date, orders=False) if date else inputs
    return LinesJob(inputs, date, hold_review), inputs, entry
