"""`freshlot report`."""

from typing import Any

import click

import freshlot
from freshlot_cli import options, terminal


@click.command()
@click.argument("results")
@options.output_option("The page: .html. It needs nothing else, and works offline.")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@options.currency_option
@click.option("--date", metavar="YYYY-MM-DD", help="The night, for the paths in a config.")
@options.read_options
@options.journal_option
def report(results: str, output: str, **given: Any) -> None:
    """Sum up a plan, a night's orders or a simulation on one page.

    RESULTS is what plan, reorder or simulate wrote.
    """
    with terminal.working("Reading") as progress:
        freshlot.report(results, output, progress=progress, **given)
    terminal.heading(f"Report: {output}")
