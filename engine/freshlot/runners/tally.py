"""The counts and sums of a run, added up from batch to batch."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.tables.writing.outputs import Output

Totals: TypeAlias = dict[tuple[str, ...], float]


@dataclass
class Tally:
    rows: int = 0
    rejected: int = 0
    rules: Counter[str] = field(default_factory=Counter)
    totals: Totals = field(default_factory=dict)
    unmatched: Counter[str] = field(default_factory=Counter)
    unmatched_keys: dict[str, list[str]] = field(default_factory=dict)

    def add(self, later: "Tally") -> None:
        self.rows, self.rejected = self.rows + later.rows, self.rejected + later.rejected
        self.rules.update(later.rules)
        self.unmatched.update(later.unmatched)
        self.unmatched_keys = later.unmatched_keys | self.unmatched_keys
        for key, amount in later.totals.items():
            self.totals[key] = self.totals.get(key, 0) + amount

    def as_stored(self) -> dict[str, Any]:
        return vars(self) | {"totals": list(self.totals.items())}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        tally = cls(**stored)
        tally.rules, tally.unmatched = Counter(tally.rules), Counter(tally.unmatched)
        tally.totals = {tuple(key): amount for key, amount in stored["totals"]}
        return tally

    def warnings(self, catalogue: Catalogue) -> list[str]:
        found = list(catalogue.warnings())
        for file, rows in self.unmatched.items():
            example = self.unmatched_keys[file][0]
            found.append(
                f"{file} has no match for {rows:,} of {self.rows:,} rows, such as {example}."
            )
        return found if self.rows else [*found, f"{catalogue.name} has no rows."]

    def total(self, name: str) -> float:
        return self.totals.get((name,), 0.0)

    def counts(self, name: str) -> dict[str, int]:
        """The totals keyed (name, something) that are not 0."""
        return {key[1]: int(n) for key, n in self.totals.items() if key[0] == name and n}

    def failure(self, catalogue: Catalogue, output: Output) -> FreshlotError | None:
        if not 0 < self.rejected == self.rows:
            return None
        return FreshlotError(
            f"Every row of {catalogue.name} was rejected, most often for this: "
            f"{self.rules.most_common(1)[0][0]}. See {output.rejected}."
            + "".join(f" {warning}" for warning in self.warnings(catalogue))
        )
