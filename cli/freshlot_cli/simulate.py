"""`freshlot simulate`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import SimulationSummary

_LINES = [
    ("Daily cost", "daily_cost", ",.2f"),
    ("  deliveries", "daily_order_cost", ",.2f"),
    ("  holding", "daily_holding_cost", ",.2f"),
    ("  markdowns", "daily_markdown_cost", ",.2f"),
    ("  waste", "daily_waste_cost", ",.2f"),
    ("  lost sales", "daily_lost_sale_cost", ",.2f"),
    ("More than freshlot", "daily_excess_cost", ",.2f"),
    ("Fill rate", "fill_rate", ".1%"),
    ("Units wasted", "wasted", ",.0f"),
    ("Units marked down", "marked_down", ",.0f"),
    ("Deliveries", "deliveries", ",.0f"),
    ("Days old at sale", "age_at_sale", ".2f"),
    ("Items cheaper than freshlot", "cheaper", ",.0f"),
]


@options.with_flags
@click.command()
@click.argument("catalogue")
def simulate(catalogue: str, output: str, **given: Any) -> None:
    """Compare freshlot with the classic EOQ and a min-max rule, day by day.

    Every policy meets the same demand: random, or with --sales the real history, of which each
    night sees only the days before it.
    """
    with terminal.working("Simulating") as progress:
        summary = freshlot.simulate_to_file(catalogue, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "SimulationSummary", output: str) -> None:
    items = count(summary.planned, "item")
    if summary.days is None:
        terminal.heading(f"Simulated {summary.runs:,} order cycles of {items}: {output}")
        _print_models(summary.models)
    else:
        runs = f"in {count(summary.runs, 'run')} of random demand"
        demand = f"of sales from {summary.date}" if summary.date else runs
        terminal.heading(f"Simulated {items} over {summary.days:,} days {demand}: {output}")
        _print_policies(summary.policies)
        if summary.runs > 1:
            click.echo("\n  ± gives the 95% confidence interval.")
    terminal.print_rejected(summary.rejected_by_reason, output)


def _print_policies(policies: dict[str, dict[str, float | None]]) -> None:
    def cell(policy: str, name: str, style: str) -> str:
        value, interval = policies[policy][name], policies[policy].get(f"{name}_ci")
        if value is None or (policy == "freshlot" and name in ("daily_excess_cost", "cheaper")):
            return ""
        return f"{value:{style}}" + ("" if interval is None else f" ± {interval:{style}}")

    rows = [(title, *(cell(p, name, style) for p in policies)) for title, name, style in _LINES]
    terminal.print_table(rows, "l" + "r" * len(policies), ("", *policies))


def _print_models(models: dict[str, dict[str, float]]) -> None:
    rows = [
        (
            model,
            f"{totals['rows']:,}",
            f"{totals['predicted_daily_cost']:,.2f}",
            f"{totals['simulated_daily_cost']:,.2f}",
            f"{totals['mean_gap']:.2%}",
            f"{totals['over_1_percent']:,}",
        )
        for model, totals in models.items()
    ]
    titles = "Model", "Lot sizes", "Predicted", "Simulated", "Mean gap", "Gaps over 1%"
    terminal.print_table(rows, "lrrrrr", titles)
