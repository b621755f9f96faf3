"""`freshlot estimate`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import EstimateSummary


@options.with_flags
@click.command()
@click.argument("sales", required=False)
def estimate(sales: str | None, output: str, **given: Any) -> None:
    """Learn demand from sales, and spoilage from a waste log.

    SALES has sku, date and quantity, and perhaps store and out_of_stock. Its lines may be daily
    totals or single sales, in any order.
    """
    with terminal.working("Reading") as progress:
        summary = freshlot.estimate_to_file(sales, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "EstimateSummary", output: str) -> None:
    items, lines = count(summary.items, "item"), count(summary.rows, "line")
    when = f" before {summary.date}" if summary.date else ""
    terminal.heading(f"Estimated {items} from {lines}{when}: {output}")
    counts = [
        (summary.new, "with under a week of history"),
        (summary.out_of_range, "no longer selling: taken to be out of range, with demand 0"),
        (summary.sold_out, "with sold-out days, on which demand was above sales"),
        (summary.with_spoilage, "with a spoilage curve and a decay rate"),
    ]
    if rows := [(f"{number:,}", text) for number, text in counts if number]:
        terminal.print_table(rows, "rl")
    terminal.print_rejected(summary.rejected_by_reason, output)
