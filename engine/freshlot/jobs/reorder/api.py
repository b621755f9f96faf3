"""`freshlot.reorder` and `freshlot.reorder_to_file`."""

import functools
from dataclasses import replace
from typing import Unpack

from freshlot.dates import as_date
from freshlot.inputs.config import JournalUse
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.journal.open_night import OpenNight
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
from freshlot.jobs.reorder.summary import ReorderResult, ReorderSummary, summarise
from freshlot.jobs.reorder.workbook import view_of
from freshlot.jobs.request import Request
from freshlot.options.commands import ReorderOptions, ReorderToFile
from freshlot.options.shared import TableLike
from freshlot.runners.job import Sinks
from freshlot.storage.addresses import FilePath
from freshlot.tables.writing.outputs import Output, output_at


@public("reorder")
def reorder(source: TableLike = NEEDED, **options: Unpack[ReorderOptions]) -> ReorderResult:
    """The order to place for each item before the trading day `date`.

    Each table is a path, or a Polars, pandas or Arrow table. The options are those of
    `freshlot reorder`. A `journal` is only read, since nothing is written.
    """
    inputs, journal = Inputs.of("reorder", source, options), Journal.of(options.get("journal"))
    inputs = inputs.with_journal(journal, as_date(options["date"]))
    tasks = TaskList(options["counts"])
    return ReorderResult(*_request(inputs, options, tasks.sinks).in_memory(), tasks.table())


@public("reorder")
def reorder_to_file(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[ReorderToFile]
) -> ReorderSummary:
    """Like `reorder`, but streamed into a file, as `plan_to_file` is.

    With a `journal`, the night is entered in it, and `force` is as for `night`. `tasks` is a file
    for the morning's tasks.
    """
    inputs, target = Inputs.of("reorder", source, options), output_at(output)
    tonight, journal = as_date(options["date"]), options.get("journal")

    path, tasks = options.get("tasks"), TaskList(options["counts"])
    if isinstance(journal, JournalUse) and journal.is_trial:  # which leaves the night's own alone
        path = None if path == journal.config.path_of("reorder", "tasks", tonight) else path
    place = place_of(path, [output, *inputs.tables()]) if path else None

    def run(inputs: Inputs, target: Output, sinks: Sinks) -> ReorderSummary:
        sinks = {**sinks, **tasks.sinks} if place else sinks
        return _request(inputs, options, sinks).to_output(target, options)

    def enter(night: OpenNight) -> ReorderSummary:
        summary = enter_orders(night, inputs, target, run)
        if not place:
            return summary
        table, is_whole_night = tasks.table(), night is journal
        if not holds_counts(place):
            with night.sparing(place):
                write_tasks(table, night.stage(Output(place, is_dataset=False)).place)
        pages = write_pages(night, table, sorted(tasks.stores), place) if is_whole_night else None
        files = [str(place), *[f"{pages}/"] * bool(pages)]
        return replace(summary, tasks=by_kind(table), task_files=files)

    if journal is not None and is_written(journal):
        return in_transaction(journal, tonight, options["force"], enter)
    summary = run(inputs.with_journal(Journal.of(journal), tonight), target, {})
    if place and not (tasks.parts or place.exists()):  # resumed when all else was complete
        return reorder_to_file(source, output, **options | {"resume": False})
    if not (place and tasks.parts):
        return summary
    table = tasks.table()
    if not holds_counts(place):
        write_tasks(table, place)
    return replace(summary, tasks=by_kind(table), task_files=[str(place)])


def _request(inputs: Inputs, options: ReorderOptions, sinks: Sinks) -> Request[ReorderSummary]:
    switches = options["allow_missing_stock"], options["drop_unprofitable"], FACTS in sinks
    night = Night(
        as_date(options["date"]), *switches, options["counts"] if TASKS in sinks else None
    )
    recorded = inputs.recorded() | inputs.feed_names() | night._asdict()
    make_job = functools.partial(ReorderJob, night=night)
    return Request(
        "orders", recorded, inputs, make_job, summarise, ReorderSummary, sinks, view_of(night.date)
    )
