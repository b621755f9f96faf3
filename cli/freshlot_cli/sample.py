"""`freshlot sample`."""

from pathlib import Path

import click

from freshlot_cli import options, terminal


@click.command()
@options.output_option("The catalogue: .parquet, .csv, or .xlsx for a template to fill in.")
@click.option(
    "--rows",
    type=click.IntRange(0),
    help="Store-items to make. Default: 1,000, or 8 in a workbook.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="The same seed gives the same chain.",
)
def sample(output: Path, rows: int | None, seed: int) -> None:
    """Write the catalogue of an invented chain."""
    from freshlot.samples.chain import write_catalogue

    if rows is None:
        rows = 8 if output.suffix.lower() == ".xlsx" else 1000
    with terminal.working("Writing") as progress:
        write_catalogue(output, rows, seed, progress)
    terminal.heading(f"Wrote {terminal.count(rows, 'row')}: {output}")
