"""`freshlot check`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import logs, options, terminal

if TYPE_CHECKING:
    from freshlot import CheckReport


@click.command()
@click.argument("catalogue")
@options.feed_options("check")
@options.history_date_option
@options.input_options
@options.allow_rejected_option
@options.json_option
def check(catalogue: str, allow_rejected: float, as_json: bool, **given: Any) -> None:
    """Show how a catalogue is understood, and what looks wrong in it.

    Nothing is written. The exit code is the one that `plan` would give.
    """
    with terminal.working("Checking") as progress:
        report = freshlot.check(catalogue, progress=progress, **given)
    logs.warn(report.warnings)
    if as_json:
        terminal.print_json(report.as_dict())
    else:
        _print(report)
    if report.rejected and not report.planned:
        raise click.ClickException("Every row would be rejected.")
    options.exit_if_rejected(report.rejected, report.rows, allow_rejected)


def _print(report: "CheckReport") -> None:
    for file in report.inputs:
        terminal.heading(f"{file['name']}: {file['format']}")
        same = [name for name, header in file["columns"].items() if name == header]
        rows = [("read", ", ".join(same))] if same else []
        rows += [(name, f"from {h}") for name, h in file["columns"].items() if name != h]
        rows += [("not read", ", ".join(file["unread"]))] if file["unread"] else []
        terminal.print_table(rows, "ll")
        click.echo()
    terminal.heading(f"Would plan {report.planned:,} of {count(report.rows, 'row')}")
    terminal.print_table([(f"{rows:,}", model) for model, rows in report.models.items()], "rl")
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
