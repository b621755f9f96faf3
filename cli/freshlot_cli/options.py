"""The options that commands share."""

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from freshlot.errors import OptionError
from freshlot.inputs.registry import PERIODS, feeds_of
from freshlot.jobs.exit_codes import exit_code_of, parse_share
from freshlot_cli import config, logs, terminal

Command = TypeVar("Command", bound=Callable[..., Any])


def pairs_of(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    pairs: dict[str, list[str]] = {}
    for pair in given:
        name, equals, value = pair.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise click.BadParameter(f"{pair!r} is not {option.metavar}")
        pairs.setdefault(name.strip(), []).append(value)
    # Each file may have its own name for a column, but a column has one value.
    chosen = pairs if option.name == "map" else {name: values[-1] for name, values in pairs.items()}
    return {**ctx.meta.get(f"{ctx.command.name}.{option.name}", {}), **chosen}


def _share(ctx: click.Context, option: click.Parameter, given: str) -> float:
    try:
        return parse_share(given)
    except OptionError as error:
        raise click.BadParameter(str(error)) from error


def _threads(ctx: click.Context, option: click.Parameter, threads: int | None) -> int | None:
    if threads:
        os.environ["POLARS_MAX_THREADS"] = str(threads)  # read once, when Polars is imported
    return threads


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def output_option(
    help: str, required: bool = True, multiple: bool = False
) -> Callable[[Command], Command]:
    return click.option(
        "-o",
        "--output",
        required=required,
        multiple=multiple,
        metavar=config.FILE,
        help=help,
    )


log_option = click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    expose_value=False,
    callback=logs.choose,
    help="With json, every line on standard error is one JSON object.",
)

threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    callback=_threads,
    help="Default: the cores that the process may use. Results never depend on it.",
)

strict_option = click.option(
    "--strict", is_flag=True, help="Write nothing, and exit 1, if there is any doubt."
)

read_options = _together(
    click.option(
        "--map",
        multiple=True,
        metavar="COLUMN=THEIRS",
        callback=pairs_of,
        help="Your own name for a column. Repeatable.",
    ),
    click.option(
        "--sheet",
        multiple=True,
        metavar="NAME",
        help="The sheet to read. For one file alone, write FILE#NAME.",
    ),
    click.option("--encoding", metavar="NAME", help="For text that is not Unicode: cp1252, say."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="For numbers, such as 1,234, that the file does not settle.",
    ),
    click.option(
        "--date-order",
        type=click.Choice(["day-first", "month-first"]),
        help="For dates, such as 01/03/2027, that the file does not settle.",
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="COLUMN",
        help="Leave a column unread and unmentioned, or accept a rule by its name. Repeatable.",
    ),
    threads_option,
    click.option(
        "--config",
        metavar="FILE.toml",
        is_eager=True,
        expose_value=False,
        callback=config.load,
        help="Take options from this file. Flags win over it.",
    ),
    log_option,
)

doubt_options = _together(
    click.option(
        "--status",
        multiple=True,
        metavar="VALUE=keep|skip",
        callback=pairs_of,
        help="Whether rows with this status count. Repeatable.",
    ),
    click.option(
        "--time-zone",
        metavar="ZONE",
        help="The stores' zone, such as Europe/Paris, for timestamps that carry another.",
    ),
    strict_option,
)

meaning_options = _together(
    doubt_options,
    click.option(
        "--set",
        multiple=True,
        metavar="COLUMN=VALUE",
        callback=pairs_of,
        help="A value for a missing column and for empty cells. Repeatable.",
    ),
)

input_options = _together(
    meaning_options,
    click.option(
        "--join",
        multiple=True,
        metavar=config.FILE,
        help="More columns for the same items, by sku, store, category or supplier. Repeatable.",
    ),
    click.option(
        "--keep",
        multiple=True,
        metavar="COLUMN",
        help="Copy another input column to the output. Repeatable.",
    ),
    click.option(
        "--all-items",
        is_flag=True,
        help="With an item list that has no store: give each store all of it, sold there or not.",
    ),
    click.option(
        "--days-per-year",
        type=float,
        default=365,
        show_default=True,
        metavar="N",
        help="For the yearly columns.",
    ),
    read_options,
)


def feed_options(command: str, besides: str | None = None) -> Callable[[Command], Command]:
    """A flag for each feed that the command takes, `besides` one that is its argument."""
    holidays = click.option(
        "--holidays",
        metavar="COUNTRY[-REGION]",
        help="Add public holidays as events, such as GB-SCT or US. They close nothing.",
    )
    return _together(
        *(
            click.option(
                f"--{entry.keyword.replace('_', '-')}",
                required=command in entry.needed_by,
                multiple=entry.repeatable,
                metavar=config.FILE,
                help=entry.help_in.get(command, entry.help) + " Repeatable." * entry.repeatable,
            )
            for entry in feeds_of(command)
            if entry.keyword != besides
        ),
        *(
            click.option(
                f"--{entry.keyword}-period",
                type=click.Choice(PERIODS),
                help=f"What a row of the {entry.keyword} covers. Default: as its dates suggest.",
            )
            for entry in feeds_of(command)
            if entry.has_periods
        ),
        *(
            holidays
            for entry in feeds_of(command)
            if entry.made_by == "holidays" and command != "purchase-orders"
        ),
    )


history_date_option = click.option(
    "--date", metavar="YYYY-MM-DD", help="Use no sales from this day on."
)


def night_options(required: bool) -> Callable[[Command], Command]:
    return _together(
        click.option(
            "--date",
            required=required,
            metavar="YYYY-MM-DD",
            help="The trading day about to start.",
        ),
        click.option(
            "--drop-unprofitable",
            is_flag=True,
            help="Order nothing of items that cannot make money.",
        ),
    )


allow_missing_stock_option = click.option(
    "--allow-missing-stock",
    is_flag=True,
    help="Go on although most of a store's items have no stock row.",
)

journal_option = click.option(
    "--journal",
    metavar="DIR",
    type=click.UNPROCESSED,  # a config's comes with the way to use it
    help="The folder with an entry for each night. Default: the config's.",
)

force_option = click.option(
    "--force",
    is_flag=True,
    help="Replace a night that a buyer changed or a later one built on, and restore a lost record.",
)

currency_option = click.option(
    "--currency", default="", metavar="SIGN", help="Put before amounts on a page, such as €."
)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the summary as one JSON object."
)

allow_rejected_option = click.option(
    "--allow-rejected",
    default="0",
    metavar="SHARE",
    callback=_share,
    help="Exit 0 although up to this share of rows, such as 1%, is rejected.",
)

compression_option = click.option(
    "--compression",
    type=click.Choice(["snappy", "zstd", "gzip", "uncompressed"]),
    default="snappy",
    show_default=True,
    help="For Parquet output.",
)

scale_options = _together(
    click.option(
        "--partition-by",
        multiple=True,
        metavar="COLUMN",
        help="Give a dataset a folder for each value, such as store=12/. Repeatable.",
    ),
    click.option("--resume", is_flag=True, help="Go on from a run that was stopped."),
    click.option(
        "--cluster",
        metavar="ADDRESS",
        help="Run on Dask: tcp://HOST:PORT, or local for a worker on each core.",
    ),
)


def finish(summary: Any, as_json: bool, allowed: float, print_text: Callable[[], None]) -> None:
    show(summary, as_json, print_text)
    click.get_current_context().exit(exit_code_of(summary, allowed))


def show(summary: Any, as_json: bool, print_text: Callable[[], None]) -> None:
    """A run's warnings and its summary."""
    logs.remark(summary.doubts, summary.notes)
    logs.record_summary(summary.as_dict())
    try:
        if as_json:
            terminal.print_json(summary.as_dict())
        else:
            print_text()
    except OSError as error:  # the output is in place, which is what the exit code tells
        logs.give_up(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            logs.warn(f"Cannot print the summary: {error.strerror}.")
