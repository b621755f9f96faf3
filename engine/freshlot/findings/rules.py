"""A named rule about an input, and what it found. Each is declared where it is applied."""

import shlex
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Any, NamedTuple, Self

from freshlot.text import clipped

MOST_EXAMPLES = 5
LONGEST_EXAMPLE = 240

RULES: dict[str, "Rule"] = {}
"""By name. Those of the modules that have been imported."""


class Level(StrEnum):
    NOTE = "note"  # the meaning is plain
    DOUBT = "doubt"  # it is not, and the run goes on with a warning
    HELD = "held"  # any order would be a guess, so the rows are rejected


class Rule(NamedTuple):
    """`text` and `remedy` may use the fields of a `Finding`, with `example` and `examples`.

    `flag` is the column, and `value` the example, quoted for a shell.
    """

    name: str
    level: Level
    text: str
    remedy: str = ""
    review: int = 0
    """The bit of `review.py` that marks the orders which it touches."""

    def found(
        self, file: str, column: str = "", rows: int = 0, example: object = None, detail: str = ""
    ) -> "Finding":
        examples = () if example is None else ((0.0, clipped(example, LONGEST_EXAMPLE)),)
        return Finding(self, file, column, detail, rows, examples)


def _declare(rule: Rule) -> Rule:
    RULES[rule.name] = rule
    return rule


def note(name: str, text: str, remedy: str = "") -> Rule:
    return _declare(Rule(name, Level.NOTE, text, remedy))


def doubt(name: str, text: str, remedy: str = "", review: int = 0) -> Rule:
    return _declare(Rule(name, Level.DOUBT, text, remedy, review))


def held(name: str, text: str, remedy: str) -> Rule:
    return _declare(Rule(name, Level.HELD, text, remedy))


class Finding(NamedTuple):
    rule: Rule
    file: str
    column: str
    detail: str
    rows: int
    """Or 0, for what is true of a whole file or column."""
    examples: tuple[tuple[float, str], ...]
    """Each after its rank. The least are kept, so the batches' order changes nothing."""

    def as_dict(self) -> dict[str, Any]:
        """As summaries, logs and reports have it."""
        examples = [text for _, text in self.examples[:MOST_EXAMPLES]]
        first = examples[0] if examples else ""
        fields = self._asdict() | {
            "example": first,
            "examples": ", ".join(examples) + " and more" * (len(self.examples) > MOST_EXAMPLES),
            "flag": shlex.quote(self.column),
            "value": shlex.quote(first),
        }
        text, remedy = (own.format_map(fields) for own in (self.rule.text, self.rule.remedy))
        return {
            "rule": self.rule.name,
            "file": self.file,
            "column": self.column or None,
            "rows": self.rows or None,
            "example": first or None,
            "remedy": remedy or None,
            "message": f"{text} {remedy}".rstrip(),
        }


class Findings:
    """Adds up what one rule found in one column, over any number of batches."""

    def __init__(self, found: Iterable[Finding] = ()) -> None:
        self._found: dict[tuple[str, ...], Finding] = {}
        self.update(found)

    def add(self, finding: Finding) -> None:
        key = finding.rule.name, finding.file, finding.column, finding.detail
        rows, examples = finding.rows, set(finding.examples)
        if earlier := self._found.get(key):
            rows, examples = rows + earlier.rows, examples | set(earlier.examples)
        least = tuple(sorted(examples)[: MOST_EXAMPLES + 1])
        self._found[key] = finding._replace(rows=rows, examples=least)

    def update(self, found: Iterable[Finding]) -> None:
        for finding in found:
            self.add(finding)

    def __iter__(self) -> Iterator[Finding]:
        return (self._found[key] for key in sorted(self._found))

    def as_stored(self) -> list[Any]:
        """In a form that JSON can hold."""
        return list(self)

    @classmethod
    def from_stored(cls, stored: Iterable[Any]) -> Self:
        return cls(
            Finding(
                Rule(name, Level(level), *wording),
                file,
                column,
                detail,
                rows,
                tuple((rank, text) for rank, text in examples),
            )
            for (name, level, *wording), file, column, detail, rows, examples in stored
        )
