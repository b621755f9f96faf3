"""`freshlot.reorder` and `freshlot.reorder_to_file`."""

import functools
from dataclasses import replace
from typing import Unpack

import polars as pl

from freshlot.advice import Advice
from freshlot.dates import as_date
from freshlot.errors import FreshlotError
from freshlot.inputs.config import JournalUse
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.journal.open_night import OpenNight, without
from freshlot.jobs.journal.steps import in_transaction, is_written
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.reorder.entering import enter_orders
from freshlot.jobs.reorder.facts import FACTS
from freshlot.jobs.reorder.job import Night, ReorderJob
from freshlot.jobs.reorder.morning.listing import (
    TaskList,
    by_kind,
    holds_counts,
    place_of,
    write_tasks,
)
from freshlot.jobs.reorder.morning.pages import write_pages
from freshlot.jobs.reorder.morning.valuing import TASKS
from freshlot.jobs.reorder.outlook.rows import OUTLOOK
from freshlot.jobs.reorder.outlook.table import USUAL_DAYS, Outlook, outlook_at, write_outlook
from freshlot.jobs.reorder.summary import ReorderResult, ReorderSummary, summarise
from freshlot.jobs.reorder.workbook import view_of
from freshlot.jobs.request import Request
from freshlot.options.commands import ReorderOptions, ReorderToFile
from freshlot.options.shared import TableLike
from freshlot.runners.job import Sinks
from freshlot.storage.addresses import FilePath
from freshlot.storage.locations import Location
from freshlot.storage.passwords import Passwords, keeping_passwords
from freshlot.storage.snapshots import one_snapshot
from freshlot.tables.writing.outputs import Output, of_night, output_at


@public("reorder")
def reorder(source: TableLike = NEEDED, **options: Unpack[ReorderOptions]) -> ReorderResult:
    """Work out each item's order before the trading day `date`.

    It writes nothing, and only reads a `journal`. The result has the `rows`, `tasks`, `rejected`
    and `summary`. Its `outlook` is worked out when it is first read or, with `outlook_days`, in
    the same pass.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.

    Example:
        >>> items = pl.DataFrame({"sku": "milk", "daily_demand": 10, "demand_sd": 0})
        >>> stock = pl.DataFrame({"sku": "milk", "quantity": 10})
        >>> orders = freshlot.reorder(items, stock=stock, date="2027-03-01").rows
        >>> orders.select("order_quantity", "delivery_date").row(0)  # tomorrow's demand
        (10.0, datetime.date(2027, 3, 2))
    """
    inputs, journal = Inputs.of("reorder", source, options), Journal.of(options.get("journal"))
    inputs = inputs.with_journal(journal, as_date(options["date"]))
    tasks, outlook = TaskList(options["counts"]), Outlook()
    sinks = tasks.sinks | (outlook.sinks if "outlook_days" in options else {})
    rows, rejected, summary = _request(inputs, options, sinks).in_memory()
    with keeping_passwords() as passwords:
        later = functools.partial(_outlook_of, inputs, options, rows["order_quantity"], passwords)
    return ReorderResult(
        rows, rejected, summary, tasks.table(), outlook.table if outlook.parts else later
    )


def _outlook_of(
    inputs: Inputs, options: ReorderOptions, ordered: pl.Series, passwords: Passwords
) -> pl.DataFrame:
    """Run the night again, for an outlook that was not asked for beforehand."""
    outlook = Outlook()
    with keeping_passwords(passwords), one_snapshot(as_date(options["date"])):
        rows = _request(inputs, options, outlook.sinks).in_memory()[0]
    if not rows["order_quantity"].equals(ordered):
        raise FreshlotError(
            f"The inputs have changed since these orders. Run again with {Advice('outlook_days')}."
        )
    return outlook.table()


@public("reorder")
def reorder_to_file(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[ReorderToFile]
) -> ReorderSummary:
    """Do what `reorder` does, into a file. With a `journal`, the night is entered in it.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.
        output: A .parquet, .csv or .xlsx file, or a folder that ends in `/` for a dataset.

    Example:
        In `examples/chain`:

        >>> files = {"stock": "counts/2027-03-01.csv", "sales": "sales.csv"}
        >>> freshlot.reorder_to_file("items.csv", "orders.xlsx", date="2027-03-01", **files).rows
        45
    """
    inputs, tonight = Inputs.of("reorder", source, options), as_date(options["date"])
    journal = options.get("journal")
    paths = {"tasks": options.get("tasks"), "outlook": options.get("outlook")}
    if isinstance(journal, JournalUse) and journal.is_trial:  # which leaves the night's own alone
        own = {name: journal.config.path_of("reorder", name, tonight) for name in paths}
        paths = {name: path for name, path in paths.items() if path != own[name]}
    kept = journal if is_written(journal) else None
    paths = {name: of_night(path, tonight, kept) for name, path in paths.items()}
    target = output_at(output := of_night(output, tonight, kept))
    others, tasks, outlook = [output, *inputs.tables()], TaskList(options["counts"]), Outlook()
    place = place_of(path, others) if (path := paths.get("tasks")) else None
    ahead = (
        outlook_at(path, [*others, paths.get("tasks")]) if (path := paths.get("outlook")) else None
    )
    besides = (tasks.sinks if place else {}) | (outlook.sinks if ahead else {})

    def run(inputs: Inputs, target: Output, sinks: Sinks) -> ReorderSummary:
        return _request(inputs, options, {**sinks, **besides}).to_output(target, options)

    def enter(night: OpenNight) -> ReorderSummary:
        summary = enter_orders(night, inputs, target, run)
        if ahead:
            with night.sparing(ahead.place):
                write_outlook(outlook.table(), night.stage(ahead))
        if not place:
            return summary
        table, is_whole_night = tasks.table(), night is journal
        if not holds_counts(place):
            with night.sparing(place):
                write_tasks(table, night.stage(Output(place, is_dataset=False)).place)
        pages = write_pages(night, table, sorted(tasks.stores), place) if is_whole_night else None
        files = [str(place), *[f"{pages}/"] * bool(pages)]
        return replace(summary, tasks=by_kind(table), task_files=files)

    if kept is not None:
        summary = in_transaction(kept, tonight, options["force"], enter)
        return replace(summary, outlook=str(ahead) if ahead else None)
    summary = run(inputs.with_journal(Journal.of(journal), tonight), target, {})
    is_lost = (place and not (tasks.parts or place.exists())) or (
        ahead and not (outlook.parts or ahead.place.exists())
    )
    if is_lost:  # resumed when all else was complete
        return reorder_to_file(source, output, **options | {"resume": False})
    if ahead:
        summary = _with_outlook(summary, outlook, ahead)
    if not (place and tasks.parts):
        return summary
    return _with_tasks(summary, tasks.table(), place)


def _with_tasks(summary: ReorderSummary, tasks: pl.DataFrame, place: Location) -> ReorderSummary:
    """Write the tasks after the orders, which are in place and so stand if it fails."""
    try:
        if not holds_counts(place):
            write_tasks(tasks, place)
    except FreshlotError as error:
        return without(summary, {str(place): str(error)})
    return replace(summary, tasks=by_kind(tasks), task_files=[str(place)])


def _with_outlook(summary: ReorderSummary, outlook: Outlook, target: Output) -> ReorderSummary:
    """Write the outlook after the orders, which are in place and so stand if it fails."""
    try:
        if outlook.parts:
            write_outlook(outlook.table(), target)
    except FreshlotError as error:
        return without(summary, {str(target.place): str(error)})
    return replace(summary, outlook=str(target))


def _request(inputs: Inputs, options: ReorderOptions, sinks: Sinks) -> Request[ReorderSummary]:
    switches = options["allow_missing_stock"], options["drop_unprofitable"], FACTS in sinks
    night = Night(
        as_date(options["date"]), *switches, options["counts"] if TASKS in sinks else None
    )
    if OUTLOOK in sinks:
        night = night._replace(outlook_days=options.get("outlook_days") or USUAL_DAYS)
    recorded = inputs.recorded() | inputs.feed_names() | night._asdict()
    make_job = functools.partial(ReorderJob, night=night)
    return Request(
        "orders", recorded, inputs, make_job, summarise, ReorderSummary, sinks, view_of(night.date)
    )
