"""What a job over a catalogue does to one batch. Each row is a result, or is rejected."""

import abc
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.reading import Catalogue, rejected_rows
from freshlot.kernels.numerics.lanes import Ints
from freshlot.runners import tasks
from freshlot.runners.exchange import Port
from freshlot.runners.job import Job, Outcome, Plan
from freshlot.runners.tally import Tally, Totals
from freshlot.runners.tasks import Task
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.source import BATCH_ROWS, Part, changed_meanwhile

ANSWERS = "answers"
"""The output of a stage that says something of the catalogue's rows."""
MATCHED = "\0matched"
"""A part's column of records, with what each feed and each regrouping says of a row."""
_FEWEST_PARTS = 32  # where there are rows enough: a kill then loses little


class Regrouping(NamedTuple):
    """Rows that must be seen at once. What is solved for each is then in `batch.matched[name]`."""

    name: str
    groups: Callable[[Batch], pl.DataFrame]
    """Gives each row's `group`, or null, and its `member` there. The feeds are not applied."""
    solve: Callable[[Batch, Ints], pl.DataFrame]
    """Gives a row for each row of some whole groups. Group g runs from starts[g] to the next."""
    batch_rows: int
    """The rows to solve at once. A larger group stays whole."""
    is_needed: bool = True
    """Whether any row is in a group. That may be known only once the feeds have been read."""


class Answers(NamedTuple):
    """A stage whose tasks have each said something of some of a part's rows."""

    stage: str
    tasks: range
    no_rows: Callable[["BatchJob"], pl.DataFrame]


class BatchJob(Job):
    catalogue: Catalogue
    batch_rows: int | None = None
    """A smaller size of batch, for work that takes much longer than reading does."""
    task_rows = 1_000_000
    """The most rows in one part of a dataset: a few seconds' work."""
    empty_parts: Mapping[int, pl.DataFrame] = {}
    """What `regrouping.no_rows` has made, as each takes as long as a small batch."""

    def regroupings(self) -> list[Regrouping]:
        """List the job's regroupings in order. Each gets what the earlier ones solved."""
        return []

    @abc.abstractmethod
    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        """Compute the output for a batch's good rows, and sums for the summary.

        It adds to the batch's faults, and fills in the batch's `outputs`.
        """

    def read(self, given: pl.DataFrame) -> Batch:
        """Check a part of the catalogue, and apply the feeds to it."""
        given = given.clone()
        matched = given.drop_in_place(MATCHED).struct.unnest() if MATCHED in given.columns else ()
        batch = self.catalogue.read(given)
        batch.matched = {column.name: column.struct.unnest() for column in matched}
        self.feeds.apply(batch)
        return batch

    def run_batch(self, given: pl.DataFrame) -> Outcome:
        """The one function through which every row goes, on a thread or on a worker."""
        rows, totals = self(batch := self.read(given))
        rejected, rules = rejected_rows(batch)
        tally = Tally.of_rules(batch.given.height, rules)
        tally.totals, tally.found = totals, batch.findings
        for file, (missed, keys) in batch.unmatched.items():
            tally.unmatched[file], tally.unmatched_keys[file] = missed, keys
        return Outcome(rows, rejected, tally, {name: batch.outputs[name] for name in self.outputs})

    def catalogue_tasks(self, plan: Plan, only: Sequence[str] | None = None) -> Iterator[Task]:
        """Cut the catalogue alike for every stage. A streamed part may have `only` some columns."""
        number, table = len(self.feeds.lines_tables), self.catalogue.table
        if not tasks.is_in_workspace(plan):
            parts = table.parts_of(only) if only else self.catalogue.parts()
            return tasks.streamed(number, parts, 1)
        stretches = tasks.stretches_of(self, plan, number) or []
        rows = sum(len(stretch.rows) for stretch in stretches)
        least = min(self.batch_rows or plan.fewest_rows, plan.fewest_rows)
        size = tasks.share(rows, _FEWEST_PARTS, least, self.task_rows)
        stretches = tasks.split(stretches, size) if self.batch_rows else stretches
        return iter(tasks.gather(number, stretches, size))

    def answered(
        self, port: Port, task: Task, answers: Sequence[Answers], keep: bool
    ) -> Iterator[Part]:
        """Give the task's rows in batches, with what these stages said of them as `MATCHED`."""
        given = pl.concat([part() for part in tasks.parts_of(self, port, task)], how="diagonal")
        by_stage = [
            [*port.receive(stage, ANSWERS, senders, port.number, keep).values()] or [no_rows(self)]
            for stage, senders, no_rows in answers
        ]
        last_rows = (piece["row"][-1] for pieces in by_stage for piece in pieces if piece.height)
        if max(last_rows, default=-1) >= given.height:
            raise changed_meanwhile(self.name)

        def batch(start: int) -> pl.DataFrame:
            rows = range(start, min(start + size, given.height))
            columns = [column for pieces in by_stage for column in _in_place(pieces, rows)]
            return with_matched(given[rows.start : rows.stop], columns)

        size = self.batch_rows or BATCH_ROWS
        return (functools.partial(batch, start) for start in range(0, given.height or 1, size))


def _in_place(pieces: Sequence[pl.DataFrame], rows: range) -> pl.DataFrame:
    """Line up the pieces, each sorted by `row`, with these rows. A row that none has is null."""

    def within(piece: pl.DataFrame) -> pl.DataFrame:
        start, stop = np.searchsorted(piece["row"].to_numpy(), [rows.start, rows.stop])
        return piece[start:stop]

    said = pl.concat(map(within, pieces), rechunk=False)
    places = said.drop_in_place("row") - rows.start
    return arrow.spread(said, places, len(rows))


def with_matched(given: pl.DataFrame, columns: Sequence[pl.Series]) -> pl.DataFrame:
    """Add these columns to the part's `MATCHED` records."""
    earlier = given[MATCHED].struct.unnest().get_columns() if MATCHED in given.columns else []
    matched = pl.DataFrame([*earlier, *columns])
    return given.with_columns(matched.to_struct(MATCHED)) if matched.width else given
