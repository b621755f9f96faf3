"""`freshlot.check`: what a run would understand, reject, and be misled by."""

import dataclasses
import datetime
from typing import Any, Unpack

from freshlot.dates import as_date
from freshlot.findings.rules import Finding, note
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.check.job import ANY_COMMANDS_CATALOGUE, NightCheck, PlanCheck
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.reorder.job import Night
from freshlot.jobs.reorder.summary import delivery_figures, transfer_figures
from freshlot.jobs.results import Printable, catalogue_figures
from freshlot.options.commands import COMMANDS, CheckOptions
from freshlot.options.shared import InputOptions, TableLike
from freshlot.options.values import caution_of
from freshlot.runners.local import run_for_tally
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.table import Table

_TODAY = note("no-date", "With no {date}, the night is taken to be the one before {example}.")


@dataclasses.dataclass(frozen=True, kw_only=True)
class CheckReport(Printable):
    inputs: list[dict[str, Any]]
    """For each file: its `name`, `format`, `columns` (freshlot's name to its own), `unread`, and
    the `notes` and `warnings` that are about it."""
    rows: int
    planned: int
    rejected: int
    models: dict[str, int]
    rejected_by_reason: dict[str, int]
    rejected_examples: list[dict[str, Any]]
    """The first few, each with `row` and `reason`."""
    unmatched: list[dict[str, Any]]
    """For each joined file that lacks some rows: its `name`, the `rows`, and a few `keys`."""
    suspicious: list[dict[str, Any]]
    """Values that look like unit mistakes: the `doubt`, the `rows`, and one such `sku`."""
    warnings: list[str]
    notes: list[str]
    doubts: list[dict[str, Any]]
    """Each warning as data, as in a summary."""
    date: str | None
    """The night that was checked, if it was one."""
    review: dict[str, int]
    """For a night: the rows that would be under review, by reason."""
    deliveries: dict[str, float]
    """With `suppliers`: the night's `deliveries`, `charges`, `cases_added` and `cases_left`."""
    transfers: dict[str, Any]
    """With a warehouse: what it would send, as in the summary of `reorder`."""


@public("check")
def check(source: TableLike = NEEDED, **options: Unpack[CheckOptions]) -> CheckReport:
    """Do what `plan` would or, given a night's files, what `reorder` would, and write nothing.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.

    Example:
        In `examples/chain`:

        >>> files = {"stock": "counts/2027-03-01.csv", "sales": "sales.csv"}
        >>> report = freshlot.check("items.csv", date="2027-03-01", **files)
        >>> report.rows, report.rejected
        (45, 0)
    """
    inputs, findings = Inputs.of("check", source, options), list[Finding]()
    date, journal = options.get("date"), options.get("journal")
    job: NightCheck | PlanCheck
    if inputs.has_feeds_besides(COMMANDS["plan"].feeds):
        switches = options["allow_missing_stock"], options["drop_unprofitable"]
        night = Night(as_date(date or datetime.date.today()), *switches)
        snapshots().date = night.date
        job = NightCheck(inputs.with_journal(Journal.of(journal), night.date), night)
        findings += [_TODAY.found(job.catalogue.name, example=night.date)] * (not date)
    else:
        job = PlanCheck(inputs, date, detail=False, layout=ANY_COMMANDS_CATALOGUE)
    examples, tally = run_for_tally(job, job.catalogue.table.threads, options.get("progress"))
    findings += job.findings(tally)
    suspicious: dict[str, dict[str, Any]] = {}
    for (title, *key), rows in tally.totals.items():
        if title == "doubt":
            entry = suspicious.setdefault(key[0], {"doubt": key[0], "rows": 0, "sku": key[1]})
            entry["rows"] += int(rows)
    figures: dict[str, Any] = {**catalogue_figures(job, tally), **job.caution.remarks(findings)}
    return CheckReport(
        **figures,
        inputs=[_describe(table, findings, options) for table in job.catalogue.tables],
        models=tally.counts("model"),
        rejected_examples=examples.select("row", "reason").to_dicts(),
        unmatched=[
            {"name": name, "rows": rows, "keys": tally.unmatched_keys[name]}
            for name, rows in tally.unmatched.items()
        ],
        suspicious=list(suspicious.values()),
        date=job.date.isoformat() if isinstance(job, NightCheck) else None,
        review=tally.counts("review"),
        deliveries=delivery_figures(tally) if inputs.feeds["suppliers"] else {},
        transfers=transfer_figures(tally),
    )


def _describe(table: Table, findings: list[Finding], options: InputOptions) -> dict[str, Any]:
    names = {table.name, *map(str, table.source.files)}
    about = [f for f in findings if names & {f.file, *f.file.split(" and ")}]
    remarks = caution_of(options).remarks(f for f in about if f.rule.name != "column-names")
    commas = any(style.decimal_comma for style in table.styles.values())
    return {
        "name": table.name,
        "format": table.source.format + ", decimal commas" * commas,
        "columns": dict(table.headers),
        "unread": table.unread(),
        "notes": remarks["notes"],
        "warnings": remarks["warnings"],
    }
