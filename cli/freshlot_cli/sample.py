"""`freshlot sample`."""

from pathlib import Path

import click

from freshlot_cli import options, terminal


@click.command()
@options.output_option("Where the catalogue goes.")
@click.option(
    "--rows", type=click.IntRange(0), default=1000, show_default=True, help="Store-items to make."
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="The same seed gives the same chain.",
)
def sample(output: Path, rows: int, seed: int) -> None:
    """Write the catalogue of an invented chain."""
    from freshlot.samples.chain import write_catalogue

    with terminal.working("Writing") as progress:
        write_catalogue(output, rows, seed, progress)
    terminal.heading(f"Wrote {terminal.count(rows, 'row')}: {output}")
