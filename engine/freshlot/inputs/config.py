"""A config: options in a TOML file, for the command line and for Python.

It imports nothing heavy, as the command line reads it first.
"""

import dataclasses
import datetime
import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from freshlot.errors import OptionError, first_line
from freshlot.inputs.registry import FEEDS
from freshlot.storage import dated
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading.options import SpareHeader, as_list
from freshlot.text import suggest


def _names(text: str) -> set[str]:
    return set(text.split())


COMMANDS = _names(
    "check estimate explain forecast plan purchase-orders reorder report sample simulate sweep"
)
PATHS = _names("catalogue results orders output record join scenarios journal")
PATHS |= {entry.keyword for entry in FEEDS}
PAIRS = _names("set map status rename")
SWITCHES = _names(
    "all_items allow_missing_stock daily detail drop_unprofitable force hold_review json "
    "lot_sizes resume strict"
)
COUNTS = _names("days rows runs seed threads")
_TEXTS = _names(
    "allow_rejected buyer cluster compression currency date date_order days_per_year decimal "
    "encoding holidays ignore keep log_format partition_by quantities sheet sku store time_zone "
    "title vary"
)
_TEXTS |= {f"{entry.keyword}_period" for entry in FEEDS if entry.has_periods}
KEYS = PATHS | PAIRS | SWITCHES | COUNTS | _TEXTS

_PLACEHOLDER = re.compile(r"\{(?:(?P<day>date|yesterday)(?::(?P<form>[%\w. -]+))?|earlier)\}")

USUAL_NAME, USUAL_JOURNAL = "freshlot.toml", "journal/"
# The first of these that a config sets is the file which makes a step the night's own.
_OWN_FILES = {"reorder": ["output"], "purchase-orders": ["record", "output"], "report": ["results"]}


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
        self.sections: dict[str, dict[str, Any]] = {}
        for key in [key for key, value in self._shared.items() if isinstance(value, dict)]:
            if (command := key.replace("_", "-")) in COMMANDS:
                self.sections[command] = self._shared.pop(key)

    def settings(self, command: str, own: Collection[str] = KEYS) -> dict[str, Any]:
        """The command's `own`, by keyword. The top level may hold what only another takes."""
        found: dict[str, Any] = {}
        for section, allowed in [(self._shared, KEYS), (self.sections.get(command, {}), own)]:
            for key, value in section.items():
                if (name := key.replace("-", "_")) not in allowed:
                    hint = suggest(name, allowed)
                    raise OptionError(f"{self.path} has the unknown option {key!r}.{hint}")
                if name in PAIRS:
                    if not isinstance(value, dict):
                        raise OptionError(f"{self.path}: write {key} as a table, under [{key}]")
                    value = found.get(name, {}) | value
                if name in own:
                    found[name] = value
        if "map" in found and any(
            command not in e.commands and self._gives(e.keyword) for e in FEEDS
        ):
            found["map"] = {
                name: [SpareHeader(own) for own in as_list(theirs)]
                for name, theirs in found["map"].items()
            }
        return found

    def _gives(self, feed: str) -> bool:
        sections = self._shared, *self.sections.values()
        return any(key.replace("-", "_") == feed for section in sections for key in section)

    def paths(self, name: str, value: Any, date: datetime.date | None) -> list[str]:
        """From the config's folder, with the night's date filled in."""
        texts = [str(own) for own in (value if isinstance(value, list) else [value])]
        return [self._beside(self._dated(name, text, date)) for text in texts]

    def path_of(self, command: str, name: str, date: datetime.date | None) -> str | None:
        return next(iter(self.paths(name, self.settings(command).get(name, []), date)), None)

    def journal(
        self, command: str, date: datetime.date | None, given: Mapping[str, Any]
    ) -> JournalUse:
        """`given` has the options that came as flags or keywords."""
        path = self.path_of(command, "journal", date) or self.path_of("reorder", "journal", date)
        settings, is_trial = self.settings(command), False
        key = next((name for name in _OWN_FILES.get(command, ()) if name in settings), None)
        if key and key in given:
            try:
                ours = {locate(own).resolved() for own in self.paths(key, settings[key], date)}
                is_trial = ours.isdisjoint(locate(own).resolved() for own in as_list(given[key]))
            except (OptionError, TypeError):  # the path needs a date, or a table was given
                is_trial = True
        return JournalUse(path or self._beside(USUAL_JOURNAL), self, bool(path), is_trial)

    def _dated(self, name: str, text: str, date: datetime.date | None) -> str:
        def filled(found: re.Match[str]) -> str:
            if date is None:
                raise OptionError(f"{self.path} has {name} = {text}, which needs --date.")
            if not found["day"]:
                return dated.before(date)
            is_earlier = found["day"] == "yesterday" and date > datetime.date.min
            return format(date - datetime.timedelta(is_earlier), found["form"] or "")

        return _PLACEHOLDER.sub(filled, text)

    def _beside(self, text: str) -> str:
        if "://" in text or text.startswith(("/", "~")):
            return text
        return os.fspath(self.path.parent / text) + "/" * text.endswith(("/", os.sep))
