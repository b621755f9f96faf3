"""A config: options in a TOML file, for the command line and for Python.

It imports nothing heavy, as the command line reads it first.
"""

import dataclasses
import datetime
import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from freshlot.advice import Advice
from freshlot.errors import OptionError, first_line
from freshlot.options.by_input import flattened
from freshlot.options.commands import COMMANDS, FEEDS, OPTIONS, ScorecardInputs
from freshlot.options.definitions import Form, as_list
from freshlot.options.values import SpareHeader
from freshlot.storage import dated
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.passwords import without_password
from freshlot.text import suggest

_PLACEHOLDER = re.compile(r"\{(?:(?P<day>date|yesterday)(?::(?P<form>[%\w. -]+))?|earlier)\}")

_SECTIONS = COMMANDS.keys() - {"init", "night"}  # a night takes those of its steps
USUAL_SCORECARD = "scorecard.html"
USUAL_NAME, USUAL_JOURNAL, USUAL_TASKS = "freshlot.toml", "journal/", "tasks/{date}.csv"
# The first of these that a config sets is the file which makes a step the night's own.
_SENT = ["record", "output"]
_OWN_FILES = {"reorder": ["output"], "purchase-orders": _SENT, "report": ["results"]}
_OF_THE_NIGHT = {"catalogue", "currency", *ScorecardInputs.__annotations__} - {"date"}
_OF_ONE_OUTPUT = ("output", "partition_by")


@dataclasses.dataclass(frozen=True)
class JournalUse:
    """The path of a config's journal, as one command is to use it."""

    path: str
    config: "Config"
    is_named: bool
    is_trial: bool
    """Whether the command was given another file in place of the night's own."""

    def __fspath__(self) -> str:
        return self.path


class Config:
    def __init__(self, path: FilePath) -> None:
        import tomllib  # most runs have no config, and start sooner without it

        self.path = locate(path)
        try:
            self._shared = tomllib.loads(self.path.read_bytes().decode("utf-8-sig"))
        except (OSError, ValueError, RecursionError) as error:
            raise OptionError(f"cannot read {self.path}: {first_line(error)}") from error
        self._shared = without_password(self._with_queries(self._shared))
        self.sections: dict[str, dict[str, Any]] = {}
        for key in [key for key, value in self._shared.items() if isinstance(value, dict)]:
            if (command := key.replace("_", "-")) in _SECTIONS:
                self.sections[command] = self._shared.pop(key)

    def _with_queries(self, value: Any, key: str = "") -> Any:
        """Write each input that is a query as its address, which has the query in brackets."""
        if isinstance(value, list):
            return [self._with_queries(item, key) for item in value]
        if not isinstance(value, dict):
            return value
        option = OPTIONS.get(key.replace("-", "_"))
        if key not in _SECTIONS and option and option.form is not Form.PATH:
            return value
        if not (option and "query" in value):
            return {name: self._with_queries(inner, name) for name, inner in value.items()}
        if value.keys() != {"database", "query"} or {*map(type, value.values())} != {str}:
            raise OptionError(
                f'{self.path}: write {key} = {{ database = "ADDRESS", query = "SELECT ..." }}.'
            )
        return f"{value['database']}#({value['query'].strip()})"

    def settings(self, command: str, own: Collection[str] = OPTIONS) -> dict[str, Any]:
        """Read a command's `own` options, by keyword. The top level may hold others' too."""
        values: dict[str, Any] = {}
        for section, allowed in [
            (self._inherited(command), OPTIONS),
            (self.sections.get(command, {}), own),
        ]:
            for key, value in section.items():
                if (name := key.replace("-", "_")) not in allowed:
                    hint = suggest(name, allowed)
                    raise OptionError(f"{self.path} has the unknown option {key!r}.{hint}")
                if OPTIONS[name].form is Form.PAIRS:
                    if not isinstance(value, dict):
                        raise OptionError(f"{self.path}: write {key} as a table, under [{key}]")
                    value = flattened(name, value) if OPTIONS[name].by_input else value
                    value = values.get(name, {}) | value
                if name in own:
                    values[name] = value
        sections = self._shared, *self.sections.values()
        given = {key.replace("-", "_") for section in sections for key in section}
        if "map" in values and given.intersection(FEEDS).difference(COMMANDS[command].feeds):
            mapped = values["map"].items()
            values["map"] = {name: [*map(SpareHeader, as_list(theirs))] for name, theirs in mapped}
        return values

    def _inherited(self, command: str) -> dict[str, Any]:
        """Give the top level. A scorecard has the night's inputs wherever they are, and no more."""
        if command != "scorecard":
            return self._shared
        keys: dict[str, Any] = {}
        for section in (
            self._shared,
            *(self.sections.get(name, {}) for name in ("report", "reorder")),
        ):
            for key, value in section.items():
                name, is_table = key.replace("-", "_"), isinstance(keys.get(key), dict)
                if name in _OF_THE_NIGHT or (
                    section is self._shared and name not in _OF_ONE_OUTPUT
                ):
                    keys[key] = keys[key] | value if is_table and isinstance(value, dict) else value
        return keys

    def paths(self, name: str, value: Any, date: datetime.date | None) -> list[str]:
        """Resolve a setting's paths from the config's folder, with the night's date filled in."""
        return [self._resolved(name, str(path), date) for path in as_list(value)]

    def _resolved(self, name: str, text: str, date: datetime.date | None) -> str:
        """A query stays as it is, as its dates are bound when it is run."""
        path, mark, query = text.partition("#(") if text.endswith(")") else (text, "", "")
        path = self._beside(self._dated(name, path, date))
        if "{earlier}" in text and not mark and isinstance(locate(path), TableLocation):
            raise OptionError(f"{self.path} has {name} = {text}. A table needs no {{earlier}}.")
        return path + mark + query

    def tables_written(self, date: datetime.date) -> list[str]:
        """List the paths of the night's own outputs that a later night may read."""
        keys = ("reorder", "output"), ("reorder", "tasks"), *(("purchase-orders", k) for k in _SENT)
        return [p for c, k in keys for p in self.paths(k, self.settings(c).get(k, []), date)]

    def value_of(self, command: str, name: str, date: datetime.date | None = None) -> Any:
        """A setting, as the keyword of that name takes it."""
        option, given = COMMANDS[command].options[name], self.settings(command)[name]
        if option.form is Form.PATH:
            paths = self.paths(name, given, date)
            return paths if option.repeatable or len(paths) != 1 else paths[0]
        try:
            return given if option.form is Form.PAIRS else option.from_config(given)
        except ValueError as error:
            raise OptionError(f"{self.path}: {name} cannot be {given!r}: {error}") from None

    def path_of(self, command: str, name: str, date: datetime.date | None) -> str | None:
        return next(iter(self.paths(name, self.settings(command).get(name, []), date)), None)

    def journal(
        self, command: str, date: datetime.date | None, given: Mapping[str, Any]
    ) -> JournalUse:
        """Find the command's journal. `given` has the options that came as flags or keywords."""
        path = self.path_of(command, "journal", date) or self.path_of("reorder", "journal", date)
        settings, is_trial = self.settings(command), False
        key = next((name for name in _OWN_FILES.get(command, ()) if name in settings), None)
        if key and key in given:
            try:
                ours = {locate(file).resolved() for file in self.paths(key, settings[key], date)}
                is_trial = ours.isdisjoint(locate(file).resolved() for file in as_list(given[key]))
            except (OptionError, TypeError):  # the path needs a date, or a table was given
                is_trial = True
        return JournalUse(path or self._beside(USUAL_JOURNAL), self, bool(path), is_trial)

    def _dated(self, name: str, text: str, date: datetime.date | None) -> str:
        def filled(match: re.Match[str]) -> str:
            if date is None:
                raise OptionError(f"{self.path} has {name} = {text}, which needs {Advice('date')}.")
            if not match["day"]:
                return dated.before(date)
            is_earlier = match["day"] == "yesterday" and date > datetime.date.min
            return format(date - datetime.timedelta(is_earlier), match["form"] or "")

        return _PLACEHOLDER.sub(filled, text)

    def _beside(self, text: str) -> str:
        if "://" in text or text.startswith(("/", "~")):
            return text
        return os.fspath(self.path.parent / text) + "/" * text.endswith(("/", os.sep))
