"""`freshlot sample`."""

import click

from freshlot.text import count
from freshlot_cli import options, terminal


@options.with_flags
@click.command()
@click.option("--stock", metavar="FILE", help="Write its stock too.")
@click.option("--open-orders", metavar="FILE", help="And its open orders.")
@click.option("--sales", metavar="FILE", help="And twelve weeks of sales.")
@click.option(
    "--calendar", metavar="FILE", help="And a calendar, whose past days show in those sales."
)
@click.option("--suppliers", metavar="FILE", help="And its suppliers' terms.")
@click.option(
    "--warehouse",
    metavar="[NAME]",
    is_flag=False,
    flag_value="depot",
    help="Send the items that keep through a warehouse, by default depot.",
)
@click.option("--date", default="2027-03-01", show_default=True, help="The morning of that stock.")
def sample(
    output: str,
    rows: int | None,
    seed: int,
    stock: str | None,
    open_orders: str | None,
    sales: str | None,
    calendar: str | None,
    suppliers: str | None,
    warehouse: str | None,
    date: str,
) -> None:
    """Write the catalogue of an invented chain."""
    if rows is None:
        rows = 8 if output.lower().endswith(".xlsx") else 1000
    with terminal.working("Writing") as progress:
        from freshlot.jobs.sample.chain import write_chain

        written = write_chain(
            output,
            stock,
            open_orders,
            sales,
            calendar,
            suppliers,
            rows,
            seed,
            date,
            progress,
            warehouse,
        )
    for path, written_rows in written.items():
        terminal.heading(f"Wrote {count(written_rows, 'row')}: {path}")
