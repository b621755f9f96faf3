"""`freshlot sweep`."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import MISSING, amount, count, figure, percent
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import SweepSummary

_MOST_LEVELS = 40


def _tenths(value: float | None) -> str:
    return MISSING if value is None else f"{value:z,.1f}"


_MEASURES: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "daily_cost": ("Daily cost", amount),
    "daily_cost_change": ("Change", amount),
    "daily_waste": ("Daily waste", figure),
    "order_quantity": ("Order", _tenths),
    "cost_delta": ("Cost delta", functools.partial(percent, decimals=0)),
    "classic_extra_days": ("Extra days", _tenths),
}


@options.with_flags
@click.command()
@click.argument("catalogue")
def sweep(catalogue: str, output: str | None, **given: Any) -> None:
    """Ask what if: plan the catalogue under a grid of changes.

    \b
    A waived delivery charge, or a day more of life:
      freshlot sweep catalogue.xlsx --vary order_cost=+0,0 --vary shelf_life_days=+0,+1
    """
    with terminal.working("Planning") as progress:
        summary = freshlot.sweep_to_file(catalogue, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "SweepSummary", output: str | None) -> None:
    items, cases = count(summary.planned, "item"), count(summary.cases, "case")
    terminal.heading(f"Planned {items} in {cases}{f': {output}' if output else ''}")
    if summary.planned:
        shown = {
            n: how for n, how in _MEASURES.items() if summary.percentiles[n]["mean"] is not None
        }
        rows = [
            (title, *map(show, summary.percentiles[name].values()))
            for name, (title, show) in shown.items()
        ]
        terminal.print_table(rows, "lrrrrrr", ("Of one item", *summary.percentiles["daily_cost"]))
        click.echo()
        terminal.heading("Mean by factor, with cost and waste for the whole catalogue")
        rows = []
        for factor, levels in summary.factors.items():
            for place, (level, means) in enumerate(list(levels.items())[:_MOST_LEVELS]):
                figures = (show(means[name]) for name, (_, show) in shown.items())
                rows.append(("" if place else factor, level, *figures))
            if len(levels) > _MOST_LEVELS:
                rows.append(("", f"{len(levels) - _MOST_LEVELS:,} more in --json"))
        titles = ("", "", *(title for title, _ in shown.values()))
        terminal.print_table(rows, "ll" + "r" * len(shown), titles)
        click.echo()
        change = "Change is against the catalogue as it stands. " * ("daily_cost_change" in shown)
        terminal.paragraph(
            f"{change}Cost delta is what the classic EOQ costs more than the optimum, "
            "and Extra days is how much more demand it covers."
        )
    terminal.print_rejected(summary.rejected_by_reason, output)
