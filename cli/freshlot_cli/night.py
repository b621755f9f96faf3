"""`freshlot night`."""

import contextlib
from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.errors import OptionError
from freshlot.inputs.config import USUAL_NAME, Config
from freshlot_cli import options, purchase_orders, reorder, terminal

if TYPE_CHECKING:
    from freshlot import NightSummary


def _take_settings(ctx: click.Context, option: click.Parameter, path: str) -> str:
    """Take the config's settings for the terminal. The library reads the rest, and checks them."""
    with contextlib.suppress(OptionError):
        settings = Config(path).settings("reorder")
        ctx.default_map = {
            n: settings[n] for n in ("json", "log_format", "threads") if n in settings
        }
    return path


@options.with_flags
@click.command()
@click.option(
    "--config",
    "path",
    default=USUAL_NAME,
    show_default=True,
    is_eager=True,
    callback=_take_settings,
    metavar="FILE.toml",
    help="As freshlot init writes it.",
)
def night(date: str, path: str, **given: Any) -> None:
    """Order, and write the purchase orders and the report, as a config sets them up.

    It is one transaction, and is entered in the journal.

    Exit codes: 0 ordered, 1 nothing ordered, 2 wrong usage, 3 ordered but rows were rejected or
    a page could not be written, 4 the storage was lost while committing: run it again.
    """
    with terminal.working("Ordering") as progress:
        summary = freshlot.night(path, date=date, progress=progress, **given)
    options.show(summary, lambda: _print(summary))
    click.get_current_context().exit(summary.exit_code)


def _print(summary: "NightSummary") -> None:
    reorder.print_orders(summary, summary.output)
    if summary.purchase_orders:
        click.echo()
        purchase_orders.print_purchases(summary.purchase_orders)
    terminal.print_replaced(summary)
    if summary.report:
        click.echo()
        terminal.heading(f"Report: {summary.report}")
    if summary.scorecard:
        terminal.heading(f"Scorecard: {summary.scorecard}")
