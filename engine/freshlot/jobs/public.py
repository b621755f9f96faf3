"""What every public function does around its own work.

It takes options from a config, takes NumPy's and pandas' values, and words its advice for Python.
"""

import dataclasses
import functools
import inspect
import sys
import typing
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from freshlot.dates import as_date
from freshlot.errors import DoubtedError, FreshlotError, OptionError
from freshlot.forks import require_unforked
from freshlot.inputs.config import COUNTS, PAIRS, PATHS, SWITCHES, Config
from freshlot.inputs.registry import FEEDS
from freshlot.jobs.keywords import for_caller
from freshlot.jobs.lists import grid_of, parse_quantities
from freshlot.tables.reading.options import as_list

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _Needed:
    def __repr__(self) -> str:
        return "<needed, here or in the config>"


NEEDED: Any = _Needed()
"""The default of an argument that has none, unless a config gives it."""

_SOURCES = {"report": "results", "purchase-orders": "orders"}
_SEVERAL = {"join", *(entry.keyword for entry in FEEDS if entry.repeatable)}
_TRUE, _FALSE = ("true", "yes", "on", "1", "t", "y"), ("false", "no", "off", "0", "f", "n")


def public(
    command: str | None,
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """With no `command`, the function takes no options from a config."""

    def wrap(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        signature = inspect.signature(function)
        named, taken = list(signature.parameters.values()), set(signature.parameters)
        if command:
            (shared,) = typing.get_args(named.pop().annotation)
            taken |= shared.__annotations__.keys()

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            require_unforked()
            given = signature.bind(*args, **kwargs).arguments
            given |= given.pop("options", {})
            try:
                given = {name: _plain(name, value) for name, value in given.items()}
                if command and (config := given.pop("config", None)) is not None:
                    given = _with_config(Config(config), command, taken, given)
                for own in named:
                    if given.get(own.name, own.default) is NEEDED:
                        raise TypeError(f"{function.__name__}() needs the argument {own.name!r}")
                by_keyword: Callable[..., Returned] = function
                return _reworded(by_keyword(**given))
            except BaseException as error:
                _reword_error(error)
                raise

        return call

    return wrap


def _with_config(
    config: Config, command: str, taken: Collection[str], given: dict[str, Any]
) -> dict[str, Any]:
    """Keywords win, and a table's win name by name."""
    settings, found = config.settings(command), dict(given)
    date = given.get("date") or settings.get("date")
    source = _SOURCES.get(command, "catalogue")
    if "journal" in taken and "journal" not in given:
        own = {source if name == "source" else name: value for name, value in given.items()}
        found |= {"journal": config.journal(command, date and as_date(date), own)}
    for key, value in settings.items():
        name = "source" if key == source else key
        if name in PAIRS and name in taken:
            found[name] = value | dict(given.get(name) or {})
        elif name in taken and name not in found:
            if key in PATHS:
                paths = config.paths(key, value, date and as_date(date))
                found[name] = paths if name in _SEVERAL or len(paths) != 1 else paths[0]
            else:
                found[name] = typed(name, value, config)
    return found


def typed(name: str, value: Any, config: Config) -> Any:
    """As the command line would take it."""
    try:
        if name in SWITCHES:
            return (*_TRUE, *_FALSE).index(str(value).lower()) < len(_TRUE)
        if name == "quantities":
            return parse_quantities(str(value))
        if name == "vary":
            return grid_of(as_list(value))
        if name in COUNTS:
            return int(str(value))
        is_bare = isinstance(value, int | float | list) and name != "days_per_year"
        return (
            (list(map(str, value)) if isinstance(value, list) else str(value)) if is_bare else value
        )
    except ValueError:
        raise OptionError(f"{config.path}: {name} cannot be {value!r}") from None


def _plain(name: str, value: Any) -> Any:
    """A Series or an array is a list, and a NumPy number a number. Tables stay as they are."""
    if name in PATHS or name == "source":
        return value
    if name == "date":
        return None if value is None or (isinstance(value, str) and not value) else as_date(value)
    pandas = sys.modules.get("pandas")
    is_labelled = bool(pandas and isinstance(value, pandas.Series))
    if isinstance(value, Mapping) or (is_labelled and name in (*PAIRS, "vary")):
        return {key: _plain("", own) for key, own in value.items()}
    if isinstance(value, np.ndarray | np.generic) or is_labelled:
        return value.tolist()
    return value.to_list() if hasattr(value, "to_list") else value


def _reword_error(error: BaseException) -> None:
    if hasattr(error, "__notes__"):
        error.__notes__ = list(map(for_caller, error.__notes__))
    if isinstance(error, DoubtedError):
        error.heading, error.doubts = error.args = for_caller(error.heading), _each(error.doubts)
    elif isinstance(error, FreshlotError):
        error.args = tuple(for_caller(own) if isinstance(own, str) else own for own in error.args)


def _each(entries: list[Any]) -> list[Any]:
    return [for_caller(own) if isinstance(own, str) else own | _advice(own) for own in entries]


def _advice(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Those that may name an option, reworded."""
    texts = {name: for_caller(fields[name]) for name in ("message", "remedy") if fields.get(name)}
    lists = (name for name in ("warnings", "notes", "doubts", "inputs") if name in fields)
    return texts | {name: _each(fields[name]) for name in lists if isinstance(fields[name], list)}


def _reworded(result: Returned) -> Returned:
    if not dataclasses.is_dataclass(result) or isinstance(result, type):
        return result
    fields = vars(result)
    changes = {"summary": _reworded(fields["summary"])} if "summary" in fields else _advice(fields)
    return dataclasses.replace(result, **changes)
