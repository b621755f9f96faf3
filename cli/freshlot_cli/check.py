"""`freshlot check`."""

import sys
from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.advice import as_flag, worded, worded_for_a_config
from freshlot.findings.telling import refusal
from freshlot.text import count
from freshlot_cli import config, logs, options, terminal

if TYPE_CHECKING:
    from freshlot import CheckReport


@options.with_flags
@click.command()
@click.argument("catalogue")
def check(catalogue: str, strict: bool, **given: Any) -> None:
    """Show how a catalogue, or a whole night's files, are understood, and what looks wrong.

    Nothing is written. The exit code is the one that `plan` would give or, with --stock, `reorder`.
    """
    is_for_nights = click.get_current_context().meta.get(config.IS_USUAL)  # which take no flags
    wording = worded_for_a_config() if is_for_nights else worded(as_flag)
    with terminal.working("Checking") as progress, wording:
        report = freshlot.check(catalogue, progress=progress, **given)
    if options.as_json() or logs.is_json() or not (sys.stdout.isatty() and sys.stderr.isatty()):
        logs.remark(report.doubts)  # a terminal would show them twice
    if options.as_json():
        terminal.print_json(report.as_dict())
    else:
        _print(report)
    if strict and report.doubts:
        raise click.ClickException(refusal(report.doubts).heading)
    if report.rejected and not report.planned:
        raise click.ClickException("Every row would be rejected.")
    options.exit_for(report)


def _print(report: "CheckReport") -> None:
    for file in report.inputs:
        terminal.heading(f"{file['name']}: {file['format']}")
        same = [name for name, header in file["columns"].items() if name == header]
        rows = [("read", ", ".join(same))] if same else []
        rows += [(name, f"from {h}") for name, h in file["columns"].items() if name != h]
        rows += [("not read", ", ".join(file["unread"]))] if file["unread"] else []
        for title, key in [("note", "notes"), ("doubt", "warnings")]:
            rows += [(title, text.removeprefix(f"{file['name']}: ")) for text in file[key]]
        terminal.print_table(rows, "ll")
        click.echo()
    rows_done = f"{report.planned:,} of {count(report.rows, 'row')}"
    night = f"Would work out the order on {report.date} for {rows_done}"
    terminal.heading(night if report.date else f"Would plan {rows_done}")
    terminal.print_table([(f"{rows:,}", model) for model, rows in report.models.items()], "rl")
    if shared := report.deliveries:
        click.echo()
        deliveries, charges = shared["deliveries"], shared["charges"]
        drops = f"{deliveries:,} {'delivery' if deliveries == 1 else 'deliveries'}"
        terminal.heading(f"Would take {drops} on suppliers' terms, charged {charges:,.2f}")
        terminal.print_limits(shared["cases_added"], shared["cases_left"])
    if sent := report.transfers:
        click.echo()
        senders = ", ".join(sent["warehouses"]) or "a warehouse"
        terminal.heading(f"Would send {count(sent['lines'], 'line')} from {senders} to the stores")
        terminal.print_sharing(sent)
    terminal.print_counts(report.review, "Would be under review")
    terminal.print_counts(report.rejected_by_reason, f"Would reject {report.rejected:,}")
    examples = [(f"row {row['row']:,}", row["reason"]) for row in report.rejected_examples]
    unmatched = [
        (
            f"{file['rows']:,}",
            f"not in {file['name']}, such as {'; '.join(dict.fromkeys(file['keys']))}",
        )
        for file in report.unmatched
    ]
    doubts = [(f"{d['rows']:,}", f"{d['doubt']} See sku {d['sku']}.") for d in report.suspicious]
    for title, lines in [
        ("The first of them", examples),
        ("Unmatched", unmatched),
        ("Worth a look", doubts),
    ]:
        if lines:
            click.echo()
            terminal.heading(title)
            terminal.print_table(lines, "rl")
