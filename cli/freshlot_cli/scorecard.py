"""`freshlot scorecard`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.columns.scorecard import ESTIMATED, LOSSES, MONEY
from freshlot.text import count, percent, share_of
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import ScorecardSummary


@options.with_flags
@click.command()
@click.argument("catalogue")
def scorecard(catalogue: str, output: str, **given: Any) -> None:
    """Show the past weeks' margin, and what waste and empty shelves took from it.

    It needs only the item list and the sales, and each other record gives more figures. In a
    night's folder, it takes them all from the config.
    """
    with terminal.working("Scoring") as progress:
        summary = freshlot.scorecard_to_file(catalogue, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "ScorecardSummary", output: str) -> None:
    items, days = count(summary.items, "item"), count(summary.days, "day")
    terminal.heading(f"Scored {items} for the {days} before {summary.date}: {output}")
    rows = []
    for name in ("revenue", "margin", *LOSSES):
        if (total := summary.totals[name]) is None:
            rows.append((MONEY[name].title, "", f"needs {summary.missing[name]}"))
            continue
        share = share_of(total, summary.costed_revenue) if name != "revenue" else None
        notes = [f"{percent(share)} of sales"] * (share is not None)
        notes += ["estimated"] * (name in ESTIMATED)
        rows.append((MONEY[name].title, f"{total:,.2f}", ", ".join(notes)))
    terminal.print_table(rows, "lrl")
    if summary.comparison:
        click.echo()
        terminal.paragraph(
            " ".join([summary.comparison["verdict"], *summary.comparison["cautions"]]), ""
        )
    terminal.print_rejected(
        summary.rejected_by_reason, None if output.lower().endswith((".html", ".htm")) else output
    )
