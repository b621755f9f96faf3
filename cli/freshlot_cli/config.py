"""`--config`: options from a TOML file. Flags win over it."""

import os
from typing import Any

import click

from freshlot.errors import first_line
from freshlot.storage.addresses import locate
from freshlot.storage.locations import Location
from freshlot.text import suggest

FILE = "FILE"
"""The metavar of a parameter that is a path. In the config, it is relative to the config."""

NOT_A_PATH = click.UNPROCESSED
"""The type of an argument that is no path. The others are."""

_PAIRS = ("set", "map", "status")
_OWN_NAME = {"as_json": "json"}


def load(ctx: click.Context, option: click.Parameter, given: str | None) -> None:
    if given is None:
        return
    import tomllib  # most runs have no config, and start sooner without it

    path = locate(given)
    try:
        settings = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise click.BadParameter(f"cannot read {path}: {first_line(error)}") from error
    commands = ctx.find_root().command.commands  # type: ignore[attr-defined]
    sections = {
        name: settings.pop(name) for name in commands if isinstance(settings.get(name), dict)
    }
    # One file may serve several commands, so its top level may hold what only another takes.
    known = {name for command in commands.values() for name in _parameters(command)}
    own, defaults = _parameters(ctx.command), dict[str, Any]()
    for section, allowed in [(settings, known), (sections.get(ctx.command.name, {}), own.keys())]:
        for key, value in section.items():
            name = key.replace("-", "_")
            if name not in allowed:
                hint = suggest(name, allowed)
                raise click.BadParameter(f"{path} has the unknown option {key!r}.{hint}")
            if name in _PAIRS:
                if not isinstance(value, dict):
                    raise click.BadParameter(f"{path}: write {key} as a table, under [{key}]")
                ctx.meta.setdefault(name, {}).update(value)
            elif name in own:
                defaults[str(own[name].name)] = _value(own[name], value, path)
    ctx.default_map = defaults


def _parameters(command: click.Command) -> dict[str, click.Parameter]:
    named = {_OWN_NAME.get(str(p.name), str(p.name)): p for p in command.params}
    return {name: parameter for name, parameter in named.items() if name != "config"}


def _value(parameter: click.Parameter, value: Any, config: Location) -> Any:
    values = value if isinstance(value, list) else [value]
    if isinstance(value, dict) or (isinstance(value, list) and not parameter.multiple):
        raise click.BadParameter(f"{config}: {parameter.name} takes one value")
    texts = [str(item) for item in values]
    is_argument = isinstance(parameter, click.Argument)
    if parameter.metavar == FILE or (is_argument and parameter.type is not NOT_A_PATH):
        texts = [_beside(config, text) for text in texts]
    return texts if parameter.multiple else texts[0]


def _beside(config: Location, text: str) -> str:
    if "://" in text or text.startswith(("/", "~")):
        return text
    return str(config.parent / text) + "/" * text.endswith(("/", os.sep))
