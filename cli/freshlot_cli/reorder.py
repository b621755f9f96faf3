"""`freshlot reorder`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import ReorderSummary

_MOST_SUPPLIERS = 12


@options.with_flags
@click.command()
@click.argument("catalogue")
def reorder(catalogue: str, output: str, **given: Any) -> None:
    """Work out tonight's order for every store and item.

    Exit codes: 0 done, 1 no orders written, 2 wrong usage, 3 written but rows were rejected.
    """
    with terminal.working("Ordering") as progress:
        summary = freshlot.reorder_to_file(catalogue, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "ReorderSummary", output: str) -> None:
    print_orders(summary, output)
    terminal.print_replaced(summary)


def print_orders(summary: "ReorderSummary", output: str) -> None:
    def line(name: str, entries: list[dict[str, Any]]) -> tuple[str, ...]:
        lines, cases, value = (sum(e[key] for e in entries) for key in ("lines", "cases", "value"))
        cells = name, f"{lines:,}", f"{cases:,.0f}", f"{value:,.2f}"
        if not summary.deliveries:
            return cells
        drops, charges = (sum(e[key] for e in entries) for key in ("deliveries", "charges"))
        return *cells, *((f"{drops:,}", f"{charges:,.2f}") if drops else ("", ""))

    items = count(summary.planned, "item")
    terminal.heading(f"Ordered {summary.lines:,} of {items} on {summary.date}: {output}")
    warehouses = summary.transfers.get("warehouses", [])
    suppliers = [entry for entry in summary.suppliers if entry["supplier"] not in warehouses]
    senders = [entry for entry in summary.suppliers if entry["supplier"] in warehouses]
    rows = [
        line(entry["supplier"] or "no supplier", [entry]) for entry in suppliers[:_MOST_SUPPLIERS]
    ]
    if others := suppliers[_MOST_SUPPLIERS:]:
        rows.append(line(f"{len(others):,} more", others))
    if len(suppliers) > 1:
        rows.append(line("Total", suppliers))
    rows += [line(f"Sent from {entry['supplier']}", [entry]) for entry in senders[:_MOST_SUPPLIERS]]
    if rows:
        titles = ("Supplier", "Lines", "Cases", "Value", "Deliveries", "Charges")[: len(rows[0])]
        terminal.print_table(rows, "l".ljust(len(titles), "r"), titles)
    terminal.print_limits(summary.cases_added, summary.cases_left)
    terminal.print_sharing(summary.transfers)
    terminal.print_counts(summary.review, f"{count(summary.under_review, 'row')} to review")
    terminal.print_counts(summary.row_warnings, "Rows with a warning")
    if summary.task_files:
        files = " and ".join(summary.task_files)
        terminal.print_counts(summary.tasks, f"Tasks for the stores: {files}")
    if summary.outlook and summary.outlook.rstrip("/") not in summary.unwritten:
        terminal.heading(f"The outlook for suppliers: {summary.outlook}")
    terminal.print_rejected(summary.rejected_by_reason, output)
