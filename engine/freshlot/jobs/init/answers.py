"""What `init` has guessed or asked about each input's columns, and its text in the config."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from freshlot.jobs.init.choosing import Choice
from freshlot.jobs.init.unread import look_at_unread
from freshlot.text import clipped, in_a_list

_ABOUT_WHERE = """\
# To read only some of an input's rows, write a SQL condition on its own headings.
[where]
# sales = '''"Line type" = 'Sale' AND "Qty" > 0'''"""
_ABOUT_SEEN = """\
# Each input's unread columns that change nothing, with their codes. A night doubts a new code, and
# a new column that could matter."""


def _section(role: str) -> str:
    return role.replace("_", "-")


class Answers:
    def __init__(self, choice: Choice) -> None:
        by_role = itertools.groupby(choice.guesses, lambda guess: _section(guess.reading.role))
        self._guesses = {section: list(guesses) for section, guesses in by_role}
        self._seen: dict[str, dict[str, list[str]]] = {}
        self.questions = list(self._about_guesses())
        for reading in (reading for reading in choice.chosen if reading.table.statuses):
            seen = look_at_unread(reading.table, section := _section(reading.role))
            self._seen[section] = self._seen.get(section, {}) | seen.codes
            self.questions += seen.questions

    def _about_guesses(self) -> Iterator[str]:
        for section, guesses in self._guesses.items():
            taken, offered = (
                in_a_list(
                    [f"{g.header} for {g.name}" for g in guesses if g.is_taken == is_so], "and"
                )
                for is_so in (True, False)
            )
            yield (
                f"{guesses[0].reading.table.name} has headings that are not known."
                + f" The best guesses are taken: {taken}." * bool(taken)
                + f" These are less sure, and are not read: {offered}." * bool(offered)
                + f" Check them under [map.{section}]."
            )

    def tables(self, toml: Callable[[Any], str]) -> Iterator[str]:
        for section, guesses in self._guesses.items():
            lines = (
                f"{'# ' * (not g.is_taken)}{g.name} = {toml(g.header)}"
                f"  # {toml(clipped(g.example))}"
                for g in guesses
            )
            yield "\n".join(
                ["# These are guesses, each with one of its cells.", f"[map.{section}]", *lines]
            )
        yield _ABOUT_WHERE
        seen = [_ABOUT_SEEN]
        for section, codes in self._seen.items():
            seen += [f"[seen.{section}]", *(f"{toml(h)} = {toml(codes[h])}" for h in codes)]
        yield "\n".join(seen)
