"""`freshlot night`."""

import click

from freshlot.errors import FreshlotError
from freshlot.inputs.config import Config
from freshlot.jobs import keywords
from freshlot_cli import config, options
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
@options.log_option
@click.pass_context
def night(ctx: click.Context, date: str, path: str, allow_missing_stock: bool) -> None:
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
    exit_code = 0
    for place, step in enumerate(steps):
        click.echo("\n" * bool(place), nl=False)
        try:
            with step, keywords.worded_as(keywords.config_keys):
                step.command.invoke(step)
        except click.exceptions.Exit as ending:  # rejected rows do not hold back the others
            exit_code = ending.exit_code
    ctx.exit(exit_code)
