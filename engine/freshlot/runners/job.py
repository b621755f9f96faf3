"""Runs a job in this process, into memory or into files. Every row comes out, in one of two."""

import abc
import contextlib
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue.reading import Catalogue, rejected_rows
from freshlot.inputs.feed import Feed
from freshlot.tables.reading.source import Part, finer
from freshlot.tables.reading.table import Batch
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, Results, write_results
from freshlot.threads import map_in_order

Progress: TypeAlias = Callable[[int, int | None], None]
"""Called with the rows done, and the rows in all where that is known."""

_EXAMPLES = 5

Totals: TypeAlias = dict[tuple[str, ...], float]


class Job(abc.ABC):
    """Making one opens its tables. The runners do the rest."""

    catalogue: Catalogue
    feeds: Sequence[Feed] = ()
    batch_rows: int | None = None
    """For work that takes much longer than reading does."""
    task_rows = 1_000_000
    """The most in one part of a dataset: a few seconds' work."""
    is_stopped = False

    def load(self) -> None:
        """Hold the feeds in this process."""
        for feed in self.feeds:
            feed.load(self.catalogue)
        self.begin()

    def begin(self) -> None:  # noqa: B027
        """Called once the feeds have been read through."""

    def require_running(self) -> None:
        """Ends a thread's long task once nobody waits for it."""
        if self.is_stopped:
            raise FreshlotError("The run was stopped.")

    def batches(self, parts: Iterable[Part]) -> Iterable[Part]:
        return finer(parts, self.batch_rows) if self.batch_rows else parts

    def warnings(self) -> list[str]:
        return [warning for feed in self.feeds for warning in feed.warnings()]

    @abc.abstractmethod
    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        """The output for a batch's good rows, and sums for the summary. Adds to its faults."""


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


class Outcome(NamedTuple):
    rows: pl.DataFrame
    rejected: pl.DataFrame
    tally: Tally

    def after(self, rows: int) -> "Outcome":
        """With its rejected rows numbered as they are when so many come before."""
        if self.rejected.is_empty():
            return self
        return self._replace(rejected=self.rejected.with_columns(self.rejected["row"] + rows))


def run_batch(job: Job, given: pl.DataFrame, matched: pl.DataFrame | None = None) -> Outcome:
    """The one function through which every row goes, on a thread or on a worker."""
    batch = job.catalogue.read(given)
    batch.matched = matched
    rows, totals = job(batch)
    rejected, rules = rejected_rows(batch)
    tally = Tally(batch.given.height, rejected.height, totals=totals)
    if len(rules):
        tally.rules.update(dict(rules.value_counts().sort("rule").iter_rows()))
    for file, (missed, keys) in batch.unmatched.items():
        tally.unmatched[file], tally.unmatched_keys[file] = missed, keys
    return Outcome(rows, rejected, tally)


def _outcomes(
    job: Job, threads: int, tally: Tally, progress: Progress | None = None
) -> Generator[Outcome]:
    job.load()
    # A run on no rows gives the outputs' types, and compiles where Ctrl-C can reach it.
    yield run_batch(job, job.catalogue.no_rows())
    parts = job.batches(job.catalogue.parts())
    outcomes = map_in_order(lambda part: run_batch(job, part()), parts, threads)
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            yield outcome.after(tally.rows)
            tally.add(outcome.tally)
            if progress:
                progress(tally.rows, job.catalogue.rows)


def run_in_memory(job: Job, threads: int) -> tuple[pl.DataFrame, pl.DataFrame, Tally]:
    tally = Tally()
    outcomes = list(_outcomes(job, threads, tally))
    rows = pl.concat([outcome.rows for outcome in outcomes], rechunk=False)
    return rows, pl.concat([outcome.rejected for outcome in outcomes]), tally


def run_for_tally(job: Job, threads: int, progress: Progress | None) -> tuple[pl.DataFrame, Tally]:
    """Keep nothing but the sums, and the first few rejected rows."""
    tally, examples = Tally(), list[pl.DataFrame]()
    for outcome in _outcomes(job, threads, tally, progress):
        if sum(frame.height for frame in examples) < _EXAMPLES:
            examples.append(outcome.rejected.head(_EXAMPLES))
    return pl.concat(examples).head(_EXAMPLES), tally


def run_to_output(
    job: Job, threads: int, output: Output, how: Encoding, progress: Progress | None
) -> Tally:
    output.require_room(job.catalogue.rows)
    output.refuse_unsafe(table.source for table in job.catalogue.tables)
    tally = Tally()
    with contextlib.closing(_outcomes(job, threads, tally, progress)) as outcomes:
        results: Iterator[Results] = (Results(own.rows, own.rejected) for own in outcomes)
        write_results(output, results, how, lambda: tally.failure(job.catalogue, output))
    return tally
