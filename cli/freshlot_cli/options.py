"""Each command's flags, made from the engine's declarations, and the end of its run."""

import os
import sys
from collections.abc import Callable
from typing import Any

import click

from freshlot.advice import Advice, as_flag
from freshlot.errors import OptionError
from freshlot.jobs.exit_codes import exit_code_of
from freshlot.options.commands import COMMANDS, OPTIONS
from freshlot.options.definitions import Form, Option, declared
from freshlot.options.shared import Rejecting
from freshlot_cli import config, logs, terminal

_FOR_THE_TERMINAL = declared(Rejecting)


def with_flags(command: click.Command) -> click.Command:
    """Add a flag for each option that the command has no parameter for."""
    options, needs = COMMANDS[str(command.name)]
    present = {parameter.name for parameter in command.params}
    command.params += [
        flag(name, option, name in needs) for name, option in options.items() if name not in present
    ]
    if "map" in options:
        command.params.append(config.flag())
    return command


def flag(name: str, option: Option, required: bool = False) -> click.Option:
    is_repeated = option.repeatable or option.form is Form.PAIRS
    settings: dict[str, Any] = {"metavar": option.placeholder or option.form.value}
    if option.form is Form.SWITCH:
        settings = {"is_flag": True}
    elif option.choices:
        settings = {"type": click.Choice(option.choices)}
    elif option.form is Form.COUNT:
        settings["type"] = int
    elif name == "journal":  # a config's comes with the way to use it
        settings["type"] = click.UNPROCESSED
    if option.default not in (None, ()):
        settings |= {"default": option.default, "show_default": bool(option.default)}
    return click.Option(
        ["-o"] * (name == "output") + [as_flag(Advice(name))],
        help=option.help + " Repeatable." * is_repeated,
        required=required,
        multiple=is_repeated,
        expose_value=name not in _FOR_THE_TERMINAL,
        callback=lambda ctx, _, given: _take(ctx, name, option, given),
        **settings,
    )


def _take(ctx: click.Context, name: str, option: Option, given: Any) -> Any:
    if given is None:
        return None
    try:
        option.check(name, given)
        if option.form is Form.PAIRS:
            given = ctx.meta.get(f"{ctx.command.name}.{name}", {}) | _pairs(name, given)
        given = option.parse(given) if option.parse else given
    except OptionError:
        raise
    except ValueError as error:
        raise click.BadParameter(str(error)) from error
    if name == "threads":
        os.environ["POLARS_MAX_THREADS"] = str(given)  # read once, when Polars is imported
    if name in _FOR_THE_TERMINAL:
        ctx.meta[f"freshlot.{name}"] = given
    return given


def _pairs(name: str, given: tuple[str, ...]) -> dict[str, Any]:
    pairs: dict[str, list[str]] = {}
    for pair in given:
        key, equals, value = pair.partition("=")
        if not (equals and key.strip() and value.strip()):
            raise ValueError(f"{pair!r} is not {OPTIONS[name].placeholder}")
        pairs.setdefault(key.strip(), []).append(value)
    # Each file may have its own name for a column, but a column has one value.
    return pairs if name in ("map", "seen") else {key: values[-1] for key, values in pairs.items()}


def as_json() -> bool:
    return bool(click.get_current_context().meta["freshlot.json"])


def exit_for(summary: Any) -> None:
    ctx = click.get_current_context()
    ctx.exit(exit_code_of(summary, ctx.meta.get("freshlot.allow_rejected", 0)))


def finish(summary: Any, print_text: Callable[[], None]) -> None:
    show(summary, print_text)
    exit_for(summary)


def show(summary: Any, print_text: Callable[[], None]) -> None:
    """Log a run's warnings, and print its summary."""
    logs.remark(summary.doubts, summary.notes)
    logs.record_summary(summary.as_dict())
    try:
        if as_json():
            terminal.print_json(summary.as_dict())
        else:
            print_text()
    except OSError as error:  # the output is in place, which is what the exit code tells
        logs.give_up(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            logs.warn(f"Cannot print the summary: {error.strerror}.")
