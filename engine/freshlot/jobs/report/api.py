"""`freshlot.report`."""

from typing import Unpack

from freshlot.forks import require_unforked
from freshlot.jobs.report import orders, plans, sections, simulations
from freshlot.jobs.report.digest import digest
from freshlot.jobs.report.rejected import read_rejected
from freshlot.jobs.report.results import ORDERS, PLAN, SIMULATION, Results
from freshlot.pages.saving import PAGES, require_savable, save
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading.options import ReadOptions, TableLike, is_path, refuse_unknown
from freshlot.tables.reading.source import reading
from freshlot.tables.writing.doubts import doubts_of
from freshlot.tables.writing.outputs import Output, refuse_unsafe
from freshlot.text import Money, clipped, count
from freshlot.threads import Progress

_KINDS = {
    PLAN: (plans.QUESTIONS, plans.document),
    ORDERS: (orders.QUESTIONS, orders.document),
    SIMULATION: (simulations.QUESTIONS, simulations.document),
}


def report(
    source: TableLike,
    output: FilePath,
    *,
    title: str | None = None,
    currency: str = "",
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> None:
    """Write one self-contained page on what `plan`, `reorder` or `simulate` gave or wrote."""
    require_unforked()
    refuse_unknown(options, ReadOptions)
    require_savable(path := locate(output), PAGES)
    labels, rejects, doubts = [], None, []
    if is_path(source):
        labels.append((place := locate(source)).name)
        with reading(place, "a table"):
            beside = Output(place.resolved(), place.is_dir()).rejected.place
            rejects = str(beside) if beside.exists() else None
    elif hasattr(source, "summary") and hasattr(source, "rejected"):
        source, rejects, doubts = source.rows, source.rejected, source.summary.doubts
    results = Results(source, options)
    if is_path(source):
        with reading(place, "a table"):
            doubts = doubts_of(place, results.table.source)
    refuse_unsafe(path, [results.table.source])
    questions, document_of = _KINDS[results.kind]
    rejected = read_rejected(rejects, ReadOptions(threads=options.get("threads")))
    sign = clipped(currency, 8) + "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
    money = Money(sign)
    document = document_of(results, digest(results, questions, progress), rejected, money)
    results.table.source.require_unchanged()
    if doubts:
        labels.insert(0, count(len(doubts), "doubt"))
        document = document._replace(sections=[sections.doubts(doubts), *document.sections])
    if number := rejected.rules.total():
        labels.insert(0, f"{count(number, 'row')} rejected")
    subtitle = " · ".join([document.subtitle, *map(clipped, labels)])
    save(document._replace(title=clipped(title or document.title), subtitle=subtitle), path)
