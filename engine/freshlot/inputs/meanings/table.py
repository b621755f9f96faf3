"""A table as an input: rows that do not count are marked, and unread columns are watched."""

from collections.abc import Callable, Collection
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.columns.definitions import Layout, Measure, word_set
from freshlot.columns.measures import UNIT_WORDS
from freshlot.findings import review
from freshlot.findings.rules import Rule, doubt, note
from freshlot.inputs.meanings.statuses import DROPPED, Statuses, Verdict
from freshlot.kernels.numerics.lanes import Codes, Floats
from freshlot.options.by_input import pairs_for
from freshlot.options.definitions import as_list
from freshlot.options.shared import FeedOptions, TableLike
from freshlot.tables.reading import headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import of_numbers
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import Table

SKIPPED = note("skipped-status", "{file}: {rows:,} row(s) do not count, as {column} is {examples}.")
UNKNOWN_STATUS = doubt(
    "unknown-status",
    "{file}: {rows:,} row(s) have {column} {examples}, which is not known, and were taken to "
    "count.",
    "Add {count_them} or {skip_them}.",
    review.UNKNOWN_STATUS,
    count_them=Advice("status", "keep", "{example}"),
    skip_them=Advice("status", "skip", "{example}"),
)
_NOT_UNITS = doubt(
    "not-units",
    "{file}: {column} was read as {detail}, in units, but its header says money or packs.",
    "Convert it, or take that {map} out. If it is right, add {ignore_rule}.",
)
_OTHER_MEASURES = word_set("value, boxes, cartons, crates, trays, packs, pallets, dozens")

Watch: TypeAlias = Callable[["InputTable", Batch, pl.Series], None]
"""Looks at an unread column's cells in each batch. It is pickled, so it is no closure."""


def _is_no_count(header: str, converts: bool) -> bool:
    words = headers.words(header)
    others = _OTHER_MEASURES - UNIT_WORDS if converts else _OTHER_MEASURES
    return (words != ["value"] and not others.isdisjoint(words)) or headers.names_a_currency(header)


class InputTable(Table):
    def __init__(self, table: TableLike, layout: Layout, options: FeedOptions) -> None:
        super().__init__(table, layout, options)
        status = layout.columns.get("status")
        told = pairs_for(options, "status", layout.input)
        self.statuses = Statuses(status, told) if status else None
        self.main = next((c for c in layout.columns.values() if c.words("conflicts")), None)
        """The column that the table is about, such as the stock's quantity."""
        seen = pairs_for(options, "seen", layout.input)
        self.seen = {header: set(map(str, as_list(seen[header]))) for header in seen} or None
        """The unread columns that `init` asked about, with their codes, if it saw this input."""
        for name, header in self.headers.items():  # only --map can have chosen such a header
            column = layout.columns[name]
            if column.measure is Measure.COUNT and _is_no_count(header, column is self.main):
                self.found.add(_NOT_UNITS.found(self.name, header, detail=name))
        self._watches: list[tuple[str, Watch]] = []

    def watch(self, header: str, look: Watch | None) -> None:
        """Have an unread column come with each part."""
        self._watches += [(header, look)] if look else []
        self.watched = list(dict.fromkeys([*self.watched, header]))

    def convert(self, given: pl.DataFrame, only: Collection[str] | None = None) -> Batch:
        batch = super().convert(given, only)
        if only is not None:
            return batch
        if "status" in batch.labels:
            status = batch.labels.pop("status").alias(self.headers["status"])
            self.report(batch, UNKNOWN_STATUS, status, self.judge(batch, status) == Verdict.UNKNOWN)
        for header, look in reversed(self._watches):  # the last may skip rows that others doubt
            look(self, batch, given.get_column(header))
        return batch

    def amounts(self, batch: Batch) -> Floats:
        """Give the main column's values, or 1 for each row if there is none."""
        amounts = batch.cells.get(self.main.name) if self.main else None
        return np.ones(batch.given.height) if amounts is None else np.asarray(amounts.values)

    def judge(self, batch: Batch, cells: pl.Series, is_status: bool = True) -> Codes:
        """Skip rows by these words or, if they may be no status, by those that `--status` names.

        Returns the verdicts on the rows that have a quantity.
        """
        assert self.statuses
        verdicts, amounts = self.statuses.of(cells), self.amounts(batch)
        # A return that is below 0 is taken off. One above may be the sale that was refunded.
        verdicts[(verdicts == Verdict.RETURN) & ~(amounts > 0)] = Verdict.KEEP
        dropped = (Verdict.TOLD_TO_SKIP, *(DROPPED if is_status else ()))
        self.skip(batch, cells, np.isin(verdicts, dropped))
        if is_status and self.main and (is_moved := verdicts == Verdict.MOVEMENT).any():
            # A void line below 0 reverses a sale, and waste that is written so does not.
            batch.cells[self.main.name] = of_numbers(np.where(is_moved, 0.0, amounts))
        return np.where(amounts == 0, np.uint8(Verdict.BLANK), verdicts)

    def skip(self, batch: Batch, cells: pl.Series, chosen: NDArray[np.bool_]) -> None:
        self.report(batch, SKIPPED, cells, chosen)
        batch.skipped |= chosen

    def report(
        self, batch: Batch, rule: Rule, cells: pl.Series, rows: NDArray[np.bool_], detail: str = ""
    ) -> None:
        """Report those of the `rows` that count, with their cells as the examples."""
        if len(places := np.flatnonzero(rows & ~batch.skipped)):
            batch.report(rule, self.name, cells.name, places, as_text(cells.gather(places)), detail)
