"""`freshlot forecast`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import count
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import ForecastSummary


@options.with_flags
@click.command()
@click.argument("sales")
def forecast(sales: str, output: str, **given: Any) -> None:
    """Forecast each item's demand, day by day.

    SALES has sku, date and quantity, and perhaps store, category, out_of_stock, promotion, price
    and discount.
    """
    with terminal.working("Reading") as progress:
        summary = freshlot.forecast_to_file(sales, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary, output))


def _print(summary: "ForecastSummary", output: str) -> None:
    items, days = count(summary.items, "item"), count(summary.days, "day")
    terminal.heading(f"Forecast {items} for {days} from {summary.date}: {output}")
    rows = [(f"{summary.quantity:,.0f}", "units in all"), (f"{summary.rows:,}", "sales lines read")]
    terminal.print_table(rows, "rl")
    terminal.print_rejected(summary.rejected_by_reason, output)
