"""`freshlot plan`."""

import dataclasses
from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import PlanSummary

_LIMITS = {
    "shelf_life": "by the shelf life",
    "min_order": "by the case or minimum order",
    "max_order": "by the maximum order",
    "no_demand": "with no demand",
}


@options.with_flags
@click.command()
@click.argument("catalogue")
def plan(catalogue: str, output: str, **given: Any) -> None:
    """Work out how much of each item to order at a time.

    CATALOGUE has a row for each item, with at least sku, daily_demand, order_cost and
    holding_cost.

    Exit codes: 0 done, 1 no plan written, 2 wrong usage, 3 written but rows were rejected.
    """
    with terminal.working("Planning") as progress:
        summary = freshlot.plan_to_file(catalogue, output, progress=progress, **given)
    from freshlot.jobs.plan.ageless import AGELESS

    # It explains the figures, so it is printed with them.
    ageless = [note for note in summary.notes if note.endswith(AGELESS) and not options.as_json()]
    summary = dataclasses.replace(summary, notes=[n for n in summary.notes if n not in ageless])
    options.finish(summary, lambda: _print(summary, output, ageless))


def _print(summary: "PlanSummary", output: str, first: list[str]) -> None:
    for text in first:
        terminal.paragraph(text, "")
        click.echo()
    terminal.heading(f"Planned {summary.planned:,} of {count(summary.rows, 'row')}: {output}")
    if summary.planned:
        baseline = summary.daily_cost + summary.daily_saving
        share = f"{summary.daily_saving / baseline:.1%} " if baseline > 0 else ""
        rows = [
            ("Daily cost", f"{summary.daily_cost:,.2f}", "deliveries, holding, markdowns, waste"),
            ("Daily saving", f"{summary.daily_saving:,.2f}", f"{share}against the baseline"),
            ("Daily waste", f"{summary.daily_waste:,.1f}", "units"),
        ]
        terminal.print_table(rows, "lrl")
        click.echo()
        models = ", ".join(f"{name} {rows:,}" for name, rows in summary.models.items())
        limits = ", ".join(f"{n:,} {_LIMITS[name]}" for name, n in summary.limited_by.items())
        baselines = "current_order_quantity where given, else the classic EOQ"
        facts = {"Baseline": baselines, "Models": models, "Limited": limits}
        terminal.print_table([fact for fact in facts.items() if fact[1]], "ll")
    terminal.print_rejected(summary.rejected_by_reason, output)
