"""`freshlot night`."""

import click

import freshlot
from freshlot.errors import FreshlotError
from freshlot.inputs.config import Config
from freshlot.jobs import keywords
from freshlot.storage.addresses import locate
from freshlot.text import count
from freshlot_cli import config, options, terminal
from freshlot_cli.purchase_orders import purchase_orders
from freshlot_cli.reorder import reorder
from freshlot_cli.report import report


@click.command()
@click.option("--date", required=True, metavar="YYYY-MM-DD", help="The trading day about to start.")
@click.option(
    "--config",
    "path",
    default=config.USUAL_NAME,
    show_default=True,
    metavar="FILE.toml",
    help="As freshlot init writes it.",
)
@options.allow_missing_stock_option
@click.option(
    "--force", is_flag=True, help="Replace the night's orders even if a buyer changed them."
)
@options.log_option
@click.pass_context
def night(ctx: click.Context, date: str, path: str, allow_missing_stock: bool, force: bool) -> None:
    """Run reorder, purchase-orders and report, as a config sets them up.

    The last two are run if the config has a section for them.

    Exit codes: 0 done, 1 a step failed, 2 wrong usage, 3 written but rows were rejected.
    """
    try:
        sections = Config(path).sections
    except FreshlotError as error:
        error.args = (f"{error}. To write one, run freshlot init.",)
        raise
    later = [step for step in (purchase_orders, report) if step.name in sections]
    # All are parsed first, so that a slip in the last section does not leave half a night.
    flags = {reorder: ["--allow-missing-stock"] * allow_missing_stock}
    steps = [
        step.make_context(
            step.name, ["--config", path, "--date", date, *flags.get(step, [])], ctx.parent
        )
        for step in (reorder, *later)
    ]
    if not force:
        _require_no_changes(steps[0].params["output"], date)
    exit_code = 0
    for place, step in enumerate(steps):
        click.echo("\n" * bool(place), nl=False)
        try:
            with step, keywords.worded_as(keywords.config_keys):
                step.command.invoke(step)
        except click.exceptions.Exit as ending:  # rejected rows do not hold back the others
            exit_code = ending.exit_code
    ctx.exit(exit_code)


def _require_no_changes(orders: str, date: str) -> None:
    if not locate(orders).is_file():
        return
    try:
        with terminal.working("Reading"):
            before = freshlot.purchase_orders(orders, date=date).summary
    except FreshlotError:  # they are another night's, or no orders at all
        return
    if rows := before.changed + before.rejected:
        raise FreshlotError(
            f"{orders} has {count(rows, 'row')} changed by hand, which a new run would replace. "
            "To send it as it is, run freshlot purchase-orders. To order anew, keep a copy and "
            "add --force."
        )
