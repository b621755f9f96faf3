"""Options for one input alone, whose keys start with its name: `sales.quantity`."""

from collections.abc import Mapping
from typing import Any

from freshlot.advice import Advice
from freshlot.errors import OptionError
from freshlot.options.commands import FEEDS
from freshlot.options.definitions import as_list
from freshlot.text import in_a_list

INPUTS = ("catalogue", "join", *FEEDS)


def split_key(key: Any) -> tuple[str, Any]:
    """Give a key's input, or "" if it is for all, and the rest of it."""
    name, dot, rest = str(key).partition(".")
    name = name.replace("-", "_")
    return (name, rest) if dot and name in INPUTS else ("", key)


def flattened(option: str, pairs: Mapping[str, Any]) -> dict[str, Any]:
    """Turn `{"sales": {"sku": "Code"}}` into `{"sales.sku": "Code"}`."""
    flat = {}
    for key, value in pairs.items():
        if not isinstance(value, Mapping):
            flat[key] = value
        elif split_key(f"{key}.")[0]:
            value = value or {"": []} if option == "seen" else value  # it was seen, with none
            flat |= {f"{key}.{name}": inner for name, inner in value.items()}
        else:
            raise _no_input(f"{Advice(option)} {key}")
    return flat


def _no_input(what: str) -> OptionError:
    return OptionError(f"{what} names no input. Choose {in_a_list(INPUTS, 'or')}.")


def conditions(options: Mapping[str, Any]) -> dict[str, str]:
    """Give each input's `where`."""
    given = {key.replace("-", "_"): str(text) for key, text in options.get("where", {}).items()}
    for name in given.keys() - set(INPUTS):
        raise _no_input(f"{Advice('where')} {name}")
    return given


def pairs_for(options: Mapping[str, Any], option: str, input: str) -> dict[str, Any]:
    """Give the pairs that hold for an input. Its own come before those for all."""
    pairs = [(*split_key(key), value) for key, value in options.get(option, {}).items()]
    return {key: value for scope in ("", input) for name, key, value in pairs if name == scope}


def ignored_in(options: Mapping[str, Any], input: str) -> list[str]:
    keys = map(split_key, as_list(options.get("ignore")))
    return [key for name, key in keys if name in ("", input)]
