"""A named rule about an input, and what it found. Each is declared where it is applied."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Any, NamedTuple, Self

from freshlot.advice import Advice
from freshlot.text import clipped

MOST_EXAMPLES = 5
LONGEST_EXAMPLE = 240

RULES: dict[str, "Rule"] = {}
"""The rules of the modules that have been imported, by name."""


class Level(StrEnum):
    NOTE = "note"  # the meaning is plain
    DOUBT = "doubt"  # it is not, and the run goes on with a warning
    HELD = "held"  # any order would be a guess, so the rows are rejected


class Rule(NamedTuple):
    """`text` and `remedy` may use the fields of a `Finding`, with `example` and `examples`.

    They may also name an option, as `{sales}`, or use `advice` by its key. Every rule has
    `{ignore_rule}`, `{ignore_column}`, and `{map_column}`, which reads the column as the `detail`.
    `{leave_out}` drops the rows that hold the example, from the input that is the `detail`.
    """

    name: str
    level: Level
    text: str
    remedy: str = ""
    review: int = 0
    """The bit of `review.py` that marks the orders which it touches."""
    advice: tuple[tuple[str, Advice], ...] = ()
    """Advice by the key that the texts use for it. Its parts may use the fields too."""

    def found(
        self, file: str, column: str = "", rows: int = 0, example: object = None, detail: str = ""
    ) -> "Finding":
        examples = () if example is None else ((0.0, clipped(example, LONGEST_EXAMPLE)),)
        return Finding(self, file, column, detail, rows, examples)


def _declare(rule: Rule) -> Rule:
    RULES[rule.name] = rule
    return rule


def note(name: str, text: str, remedy: str = "", review: int = 0, **advice: Advice) -> Rule:
    return _declare(Rule(name, Level.NOTE, text, remedy, review, (*advice.items(),)))


def doubt(name: str, text: str, remedy: str = "", review: int = 0, **advice: Advice) -> Rule:
    return _declare(Rule(name, Level.DOUBT, text, remedy, review, (*advice.items(),)))


def held(name: str, text: str, remedy: str, **advice: Advice) -> Rule:
    return _declare(Rule(name, Level.HELD, text, remedy, 0, (*advice.items(),)))


class _Fields(dict[str, Any]):
    def __missing__(self, option: str) -> Advice:
        return Advice(option)


def _differs(column: str, value: str) -> str:
    """Write the SQL condition that a column's cell is anything but this value."""
    return "\"{}\" IS DISTINCT FROM '{}'".format(
        column.replace('"', '""'), value.replace("'", "''")
    )


class Finding(NamedTuple):
    rule: Rule
    file: str
    column: str
    detail: str
    rows: int
    """How many rows it is about, or 0 for what is true of a whole file or column."""
    examples: tuple[tuple[float, str], ...]
    """Pairs of a rank and a text. The least are kept, so the batches' order changes nothing."""

    def as_dict(self) -> dict[str, Any]:
        """Word the finding as the record that summaries, logs and reports hold."""
        examples = [text for _, text in self.examples[:MOST_EXAMPLES]]
        first = examples[0] if examples else ""
        fields = _Fields(
            self._asdict(),
            example=first,
            examples=", ".join(examples) + " and more" * (len(self.examples) > MOST_EXAMPLES),
            ignore_rule=Advice("ignore", self.rule.name),
            ignore_column=Advice("ignore", self.column),
            map_column=Advice("map", self.column, self.detail),
            leave_out=Advice("where", _differs(self.column, first), self.detail),
        )
        for key, parts in self.rule.advice:
            filled: list[Any] = [x.format_map(fields) if isinstance(x, str) else x for x in parts]
            fields[key] = Advice(*filled)
        text, remedy = (form.format_map(fields) for form in (self.rule.text, self.rule.remedy))
        return {
            "rule": self.rule.name,
            "file": self.file,
            "column": self.column or None,
            "rows": self.rows or None,
            "example": first or None,
            "remedy": remedy or None,
            "message": f"{text} {remedy}".rstrip(),
        }


def _restored(finding: Finding) -> Finding:
    """Give a finding back the types that JSON made into lists and text."""
    rule = Rule(*finding.rule)
    advice = tuple((key, Advice(*parts)) for key, parts in rule.advice)
    rule = rule._replace(level=Level(rule.level), advice=advice)
    return finding._replace(rule=rule, examples=tuple((n, text) for n, text in finding.examples))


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
        """List the findings in a form that JSON can hold."""
        return list(self)

    @classmethod
    def from_stored(cls, stored: Iterable[Any]) -> Self:
        return cls(_restored(Finding(*fields)) for fields in stored)
