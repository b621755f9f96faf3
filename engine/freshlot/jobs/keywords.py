"""The engine words its advice as flags. Whoever gave keywords or a config gets it in those."""

import contextlib
import contextvars
import json
import re
import shlex
from collections.abc import Callable, Iterator
from typing import TypeAlias

from freshlot.inputs.config import KEYS, SWITCHES

_WORD = r"""(?:'[^']*'|"'")+|[^\s'"]*[^\s'".,;:)]"""  # as a shell takes it, less any full stop
_CHOICES = "day-first|month-first|point|comma|day|week|fortnight|month"
_FLAG = re.compile(
    rf"(?<![\w/'-])--(?:(?P<table>map|set|status|vary|rename) (?P<key>'[^']*'|[^\s=']+)"
    rf"=(?P<value>{_WORD})|ignore (?P<ignored>{_WORD})"
    rf"|(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w-])(?: (?P<choice>{_CHOICES})\b| FILE)?)"
)
_FOR_ONE_NIGHT = ("date", "allow_missing_stock", "force")  # they have no place in a config

Wording: TypeAlias = Callable[[re.Match[str]], str]


def _literal(word: str) -> str:
    return json.dumps("".join(shlex.split(word)) if word[0] == "'" else word, ensure_ascii=False)


def _option(found: re.Match[str]) -> str | None:
    name = found["name"].replace("-", "_")
    return name if name in KEYS else None


def flags(found: re.Match[str]) -> str:
    return found[0]


def keywords(found: re.Match[str]) -> str:
    """`--map sku='Item no'` is `map={"sku": "Item no"}`."""
    if found["table"]:
        return f"{found['table']}={{{_literal(found['key'])}: {_literal(found['value'])}}}"
    if found["ignored"]:
        return f"ignore=[{_literal(found['ignored'])}]"
    if not (name := _option(found)):
        return found[0]
    if found["choice"]:
        return f"{name}={_literal(found['choice'])}"
    return f"{name}=True" if name in SWITCHES else f"`{name}`"


def config_keys(found: re.Match[str]) -> str:
    """And there it is `sku = "Item no"` under `[map]`."""
    if found["table"]:
        key = _literal(found["key"])
        key = key[1:-1] if re.fullmatch(r'"[\w-]+"', key, re.ASCII) else key
        return f"{key} = {_literal(found['value'])} under the config's [{found['table']}]"
    if found["ignored"]:
        return f"{_literal(found['ignored'])} to the config's ignore"
    if not (name := _option(found)) or name in _FOR_ONE_NIGHT:
        return found[0]
    if found["choice"] or name in SWITCHES:
        value = _literal(found["choice"]) if found["choice"] else "true"
        return f"{found['name']} = {value} at the top of the config"
    return f"the config's {found['name']}"


_wording = contextvars.ContextVar[Wording]("wording", default=keywords)


@contextlib.contextmanager
def worded_as(wording: Wording) -> Iterator[None]:
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def for_caller(text: str) -> str:
    return _FLAG.sub(_wording.get(), text)
