"""What every public function does around its own work.

It takes options from a config, takes NumPy's and pandas' values, and fills in and checks the rest.
"""

import functools
import inspect
import sys
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from freshlot.dates import as_date
from freshlot.forks import require_unforked
from freshlot.inputs.config import Config
from freshlot.options.by_input import flattened
from freshlot.options.commands import COMMANDS, OPTIONS
from freshlot.options.definitions import Form, Option
from freshlot.storage.passwords import keeping_passwords, without_password
from freshlot.storage.snapshots import one_snapshot
from freshlot.text import in_a_list, suggest

Function = TypeVar("Function", bound=Callable[..., Any])

_FOR_PYTHON = {
    "config": Option("A TOML file of options. Keywords win over it."),
    "progress": Option("Called with the rows done, and the rows in all where that is known."),
}


class _Needed:
    def __repr__(self) -> str:
        return "<needed, here or in the config>"


NEEDED: Any = _Needed()
"""The default of an argument that has none, unless a config gives it."""


def public(command: str) -> Callable[[Function], Function]:
    """Make a function public. Its `**options: Unpack[...]` gets the options that have a value."""
    options, needs = COMMANDS[command]

    def wrap(function: Function) -> Function:
        signature = inspect.signature(function)
        *arguments, rest = signature.parameters.values()
        hints = typing.get_args(rest.annotation)[0].__annotations__
        defaults = {argument.name: argument.default for argument in arguments}
        for name in hints:
            defaults[name] = NEEDED if name in needs else getattr(options.get(name), "absent", None)

        @functools.wraps(function)
        @keeping_passwords()
        def call(*args: Any, **kwargs: Any) -> Any:
            require_unforked()
            given = signature.bind(*args, **kwargs).arguments
            given |= given.pop(rest.name, {})
            for name in given.keys() - defaults.keys():
                raise TypeError(f"unknown option {name!r}.{suggest(name, defaults)}")
            given = {name: _plain(name, without_password(value)) for name, value in given.items()}
            if "config" in hints and (config := given.pop("config", None)) is not None:
                given = _with_config(Config(config), command, defaults, given)
            for name, default in defaults.items():
                if name in hints and given.get(name) is None:
                    given.pop(name, None)
                if default is not None and given.setdefault(name, default) is NEEDED:
                    raise TypeError(f"{function.__name__}() needs the argument {name!r}")
                if name in given and name in options:
                    options[name].check(name, given[name])
            with one_snapshot(as_date(date) if (date := given.get("date")) else None):
                return function(**given)

        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        keywords = [keyword(name, default=defaults[name]) for name in hints]
        vars(call)["__signature__"] = signature.replace(parameters=[*arguments, *keywords])
        call.__doc__ = _with_keywords(function.__doc__ or "", hints, options)
        return typing.cast(Function, call)

    return wrap


def _with_keywords(docstring: str, names: Iterable[str], options: Mapping[str, Option]) -> str:
    """Describe each keyword in its option's words, before a docstring's example."""
    lines = ["Keyword Args:"]
    for name in names:
        option = options.get(name) or _FOR_PYTHON.get(name) or OPTIONS[name]
        choices = f" It is {in_a_list(option.choices, 'or')}." if option.choices else ""
        lines.append(f"    {name}: {option.help}{choices}")
    about, title, example = inspect.cleandoc(docstring).partition("Example:")
    return about + "\n".join(lines) + f"\n\n{title}{example}"


def _with_config(
    config: Config, command: str, taken: Collection[str], given: dict[str, Any]
) -> dict[str, Any]:
    """Add a config's options to those given. Keywords win, and in a dictionary key by key."""
    settings, options, merged = config.settings(command), COMMANDS[command].options, dict(given)
    date = given.get("date") or settings.get("date")
    date, source = date and as_date(date), next(iter(options))
    if "journal" in taken and "journal" not in given:
        by_key = {source if name == "source" else name: value for name, value in given.items()}
        merged["journal"] = config.journal(command, date, by_key)
    for key in settings.keys() & options.keys():
        name = "source" if key == source and "source" in taken else key
        if name in taken and options[key].form is Form.PAIRS:
            merged[name] = settings[key] | dict(given.get(name) or {})
        elif name in taken and name not in merged:
            merged[name] = config.value_of(command, key, date)
    return merged


def _plain(name: str, value: Any) -> Any:
    """Turn a Series or an array into a list, and NumPy's numbers into Python's. Tables stay."""
    form = OPTIONS[name].form if name in OPTIONS else None
    if form is Form.PATH or name == "source":
        return value
    if form is Form.DATE:
        return (
            None
            if value is None or (isinstance(value, str) and not value)
            else as_date(value, name)
        )
    pandas = sys.modules.get("pandas")
    is_labelled = bool(pandas and isinstance(value, pandas.Series))
    if isinstance(value, Mapping) or (is_labelled and (form is Form.PAIRS or name == "vary")):
        pairs = {key: _plain("", item) for key, item in value.items()}
        return flattened(name, pairs) if form is Form.PAIRS and OPTIONS[name].by_input else pairs
    if isinstance(value, np.ndarray | np.generic) or is_labelled:
        return value.tolist()
    return value.to_list() if hasattr(value, "to_list") else value
