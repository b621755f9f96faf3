"""Some rows of a table, converted, with what has been found out about them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.findings.rules import LONGEST_EXAMPLE, MOST_EXAMPLES, Finding, Findings, Rule
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.reading.cells import Cells
from freshlot.tables.reading.faults import Faults
from freshlot.text import clipped


def finding_of(
    rule: Rule,
    file: str,
    column: str,
    shown: pl.Series,
    detail: str = "",
    ranks: pl.Series | None = None,
) -> Finding:
    """Make a finding of a text for each row. Its examples are the least, by `ranks` if given."""
    ranked = pl.DataFrame({"shown": shown}).with_columns(rank=0.0 if ranks is None else ranks)
    least = ranked.drop_nulls().unique().sort("rank", "shown").head(MOST_EXAMPLES + 1)
    examples = tuple(
        (float(rank), clipped(text, LONGEST_EXAMPLE)) for text, rank in least.iter_rows()
    )
    return Finding(rule, file, column, detail, len(shown), examples)


@dataclass
class Batch:
    given: pl.DataFrame  # as in the file
    labels: dict[str, pl.Series]
    cells: dict[str, Cells]
    faults: Faults
    unmatched: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    """For each joined file, the rows that it does not have, and a few of their keys."""
    matched: dict[str, pl.DataFrame] = field(default_factory=dict)
    """What each of the other tables says of each row, once that is known."""
    keys: dict[str, tuple[pl.Series, Any]] = field(default_factory=dict)
    """A label as it stood when it was numbered, and its numbers."""
    outputs: dict[str, pl.DataFrame] = field(default_factory=dict)
    """What a job makes of it besides its rows."""
    findings: Findings = field(default_factory=Findings)
    files: pl.Series | None = None
    """The number of each row's file, where the layout asks and there are several."""
    products: Ints | None = None
    """Each row's place in a table that is joined by sku alone, or −1."""

    def __post_init__(self) -> None:
        self.review: NDArray[np.uint32] = np.zeros(self.given.height, np.uint32)
        """Each row's reasons for a review, as the bits of `findings/review.py`."""
        self.skipped = np.zeros(self.given.height, np.bool_)
        """The rows whose status says that they do not count."""
        self.may_be_unmatched = np.zeros(self.given.height, np.bool_)
        """The rows that other tables, such as the sales, need not have."""

    def take(self, rows: Ints) -> "Batch":
        """Pick these rows' cells and standing, with nothing found out about them yet."""
        labels = {name: label.gather(rows) for name, label in self.labels.items()}
        cells = {name: column.take(rows) for name, column in self.cells.items()}
        taken = Batch(self.given[rows], labels, cells, Faults(len(rows)))
        taken.faults.rejected, taken.skipped = self.faults.rejected[rows], self.skipped[rows]
        taken.products = None if self.products is None else self.products[rows]
        return taken

    def report(
        self, rule: Rule, file: str, column: str, rows: Ints, shown: pl.Series, detail: str = ""
    ) -> None:
        """Count these rows under a rule, and mark them for review if it says so."""
        if len(rows):
            self.findings.add(finding_of(rule, file, column, shown, detail))
            self.review[rows] |= rule.review
