"""`freshlot report`."""

from typing import Any

import click

import freshlot
from freshlot_cli import options, terminal


@options.with_flags
@click.command()
@click.argument("results")
def report(results: str, output: str, **given: Any) -> None:
    """Sum up a night's orders, a scorecard, a plan or a simulation on one page.

    RESULTS is what reorder, scorecard, plan or simulate wrote.
    """
    with terminal.working("Reading") as progress:
        freshlot.report(results, output, progress=progress, **given)
    terminal.heading(f"Report: {output}")
