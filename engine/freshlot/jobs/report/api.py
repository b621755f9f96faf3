"""`freshlot.report`."""

from typing import Any, Unpack

import polars as pl

from freshlot.inputs.config import JournalUse
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.reorder.edits.changes import changes_in, doubts_about, night_of
from freshlot.jobs.reorder.edits.reading import reopen
from freshlot.jobs.report import orders, plans, sections, simulations
from freshlot.jobs.report.digest import digest
from freshlot.jobs.report.rejected import read_rejected, rejected_beside
from freshlot.jobs.report.results import ORDERS, PLAN, SCORECARD, SIMULATION, Results
from freshlot.jobs.report.scorecards import page as scorecards
from freshlot.jobs.report.scorecards.rows import answers_of, period_of
from freshlot.jobs.results import Result
from freshlot.options.commands import ReportOptions
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.options.values import caution_of, is_path
from freshlot.pages.saving import PAGES, require_savable, save
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.source import reading
from freshlot.tables.writing.doubts import doubts_of
from freshlot.tables.writing.outputs import of_night, refuse_unsafe
from freshlot.text import Money, clipped, count, currency_sign

_PAGES = {PLAN: plans, ORDERS: orders, SIMULATION: simulations}
"""Each module has the `QUESTIONS` to ask of the rows, and makes a `document` of the answers."""


@public("report")
def report(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[ReportOptions]
) -> None:
    """Write one page, which needs no other file, on orders, a scorecard, a plan or a simulation.

    Args:
        source: Their result, or the path of their table.
        output: The page, as .html.

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> freshlot.report(freshlot.plan(pl.DataFrame(milk)), "plan.html", title="Lot sizes")
        >>> "Lot sizes" in Path("plan.html").read_text()
        True
    """
    journal, title = options.get("journal"), options.get("title")
    require_savable(path := locate(output), PAGES)
    labels, rejects, doubts = [], None, []
    source = of_night(source, snapshots().date, journal)
    if is_path(source):
        labels.append((place := locate(source)).name)
        rejects = rejected_beside(place)
    elif isinstance(source, Result):
        source, rejects, doubts = source.rows, source.rejected, source.summary.doubts
    results = Results(source, options)
    if is_path(source):
        with reading(place, "a table"):
            doubts = doubts_of(place, results.table.source)
    refuse_unsafe(path, [results.table.source])
    rejected = read_rejected(rejects, ReadOptions(threads=options.get("threads")))
    money, progress = Money(currency_sign(options["currency"])), options.get("progress")
    if results.kind == SCORECARD:
        period, labels = period_of(results), []
        document = scorecards.document(
            answers_of(results, period, progress), period, rejected, money
        )
        parts = [*document.sections, *[sections.doubts(doubts)] * bool(doubts)]
    else:
        page = _PAGES[results.kind]
        answers, changes = digest(results, page.QUESTIONS, progress), None
        document = page.document(results, answers, rejected, money)
        if results.kind == ORDERS:
            is_fresh = is_path(source) and place.staging
            is_trial = isinstance(journal, JournalUse) and journal.is_trial
            kept = None if is_fresh or is_trial else Journal.of(journal)
            if kept or answers.totals["changed"]:
                changes, more = _changes(results, kept, options)
                doubts = [*doubts, *more]
            lead = orders.for_a_person(answers, rejected, len(doubts))
            document = document._replace(lead=f"{lead} {document.lead}")
        parts = [sections.held_back(rejected.held_back)] if rejected.held_back else []
        parts += [sections.doubts(doubts)] if doubts else []
        parts += [orders.changed_by_hand(changes)] if changes is not None and changes.height else []
        parts += document.sections
    results.table.source.require_unchanged()
    document = document._replace(sections=parts)
    if doubts:
        labels.insert(0, count(len(doubts), "doubt"))
    if number := rejected.rules.total() + rejected.held_back.total():
        labels.insert(0, f"{count(number, 'row')} rejected")
    subtitle = " · ".join([document.subtitle, *map(clipped, labels)])
    save(document._replace(title=clipped(title or document.title), subtitle=subtitle), path)


def _changes(
    results: Results, journal: Journal | None, options: ReadOptions
) -> tuple[pl.DataFrame, list[dict[str, Any]]]:
    """Find a buyer's changes and the doubts about them, with those of the purchase orders."""
    table = reopen(results.table.source, options)[0]
    entry = journal.entry(date) if journal and (date := night_of(table)) else None
    changes = changes_in(table, entry)
    doubts = caution_of(options).remarks(doubts_about(changes, table.name))["doubts"]
    earlier = entry.sent.doubts if changes.height and entry and entry.sent else []
    return changes, list({doubt["rule"]: doubt for doubt in (*earlier, *doubts)}.values())
