"""The counts and sums of a run, added up from batch to batch."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import polars as pl

from freshlot.findings.rules import Finding, Findings, doubt

Totals: TypeAlias = dict[tuple[str, ...], float]

_NO_MATCH = doubt(
    "unmatched-rows",
    "{file} has no match for {rows:,} of {detail} rows, such as {example}.",
    "If that is as it should be, add {ignore_rule}.",
)
NO_ROWS = doubt("no-rows", "{file} has no rows.", "Export it again.")


@dataclass
class Tally:
    rows: int = 0
    rejected: int = 0
    rules: Counter[str] = field(default_factory=Counter)
    totals: Totals = field(default_factory=dict)
    unmatched: Counter[str] = field(default_factory=Counter)
    unmatched_keys: dict[str, list[str]] = field(default_factory=dict)
    found: Findings = field(default_factory=Findings)

    @classmethod
    def of_rules(cls, rows: int, rules: pl.Series) -> Self:
        """Start a tally of so many rows, given the rule that each rejected one broke."""
        counts = dict(rules.value_counts().sort("rule").iter_rows()) if len(rules) else {}
        return cls(rows, len(rules), Counter(counts))

    def add(self, later: "Tally") -> None:
        self.rows, self.rejected = self.rows + later.rows, self.rejected + later.rejected
        self.rules.update(later.rules)
        self.unmatched.update(later.unmatched)
        self.found.update(later.found)
        self.unmatched_keys = later.unmatched_keys | self.unmatched_keys
        for key, amount in later.totals.items():
            self.totals[key] = self.totals.get(key, 0) + amount

    def as_stored(self) -> dict[str, Any]:
        return vars(self) | {"totals": list(self.totals.items()), "found": self.found.as_stored()}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        tally = cls(**stored)
        tally.rules, tally.unmatched = Counter(tally.rules), Counter(tally.unmatched)
        tally.totals = {tuple(key): amount for key, amount in stored["totals"]}
        tally.found = Findings.from_stored(stored["found"])
        return tally

    def findings(self, catalogue: str) -> list[Finding]:
        unmatched = [
            _NO_MATCH.found(file, "", rows, self.unmatched_keys[file][0], f"{self.rows:,}")
            for file, rows in sorted(self.unmatched.items())
        ]
        return [*unmatched, *self.found, *[NO_ROWS.found(catalogue)] * (not self.rows)]

    def total(self, name: str) -> float:
        return self.totals.get((name,), 0.0)

    def counts(self, name: str) -> dict[str, int]:
        """Give the totals keyed (name, something) that are not 0, by that something."""
        return {key[1]: int(n) for key, n in self.totals.items() if key[0] == name and n}
