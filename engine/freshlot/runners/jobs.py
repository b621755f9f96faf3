"""Runs a job over a catalogue, into memory or into files. Every row comes out, in one of two."""

import contextlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias

import polars as pl

from freshlot.catalogue.reading import Catalogue, rejected_rows
from freshlot.errors import FreshlotError
from freshlot.runners.threads import map_in_order
from freshlot.tables.atomic import refuse_unsafe, writing
from freshlot.tables.source import Part
from freshlot.tables.table import Batch
from freshlot.tables.writing import Encoding, TableWriter, require_writable

Progress: TypeAlias = Callable[[int, int | None], None]
"""Called with the rows done, and the rows in all where that is known."""

_EXAMPLES = 5

Totals: TypeAlias = dict[tuple[str, ...], float]


class Job(Protocol):
    catalogue: Catalogue

    def parts(self) -> Iterator[Part]:
        """The catalogue, in parts of a size that suits the work."""

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        """The output for a batch's good rows, and sums for the summary. Adds to its faults."""


class _Outcome(NamedTuple):
    size: int
    rows: pl.DataFrame
    rejected: pl.DataFrame
    rules: dict[str, int]
    totals: Totals
    unmatched: dict[str, tuple[int, list[str]]]


@dataclass
class Tally:
    rows: int = 0
    rejected: int = 0
    rules: Counter[str] = field(default_factory=Counter)
    totals: Totals = field(default_factory=dict)
    unmatched: Counter[str] = field(default_factory=Counter)
    unmatched_keys: dict[str, list[str]] = field(default_factory=dict)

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


def _run_part(job: Job, part: Part) -> _Outcome:
    batch = job.catalogue.read(part())
    rows, totals = job(batch)
    rejected, rules = rejected_rows(batch)
    counts = dict(rules.value_counts().sort("rule").iter_rows()) if len(rules) else {}
    return _Outcome(batch.given.height, rows, rejected, counts, totals, batch.unmatched)


def _outcomes(job: Job, threads: int, tally: Tally) -> Generator[_Outcome]:
    outcomes = map_in_order(lambda part: _run_part(job, part), job.parts(), threads)
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            rejected = outcome.rejected
            if rejected.height:
                rejected = rejected.with_columns(rejected["row"] + tally.rows)
            tally.rows += outcome.size
            tally.rejected += rejected.height
            tally.rules.update(outcome.rules)
            for key, amount in outcome.totals.items():
                tally.totals[key] = tally.totals.get(key, 0) + amount
            for file, (rows, keys) in outcome.unmatched.items():
                tally.unmatched[file] += rows
                tally.unmatched_keys.setdefault(file, keys)
            yield outcome._replace(rejected=rejected)


def _rehearse(job: Job) -> _Outcome:
    """Run on no rows. That gives the outputs' types, and compiles where Ctrl-C can reach it."""
    return _run_part(job, job.catalogue.no_rows)


def run_in_memory(job: Job, threads: int) -> tuple[pl.DataFrame, pl.DataFrame, Tally]:
    tally = Tally()
    outcomes = [_rehearse(job), *_outcomes(job, threads, tally)]
    rows = pl.concat([outcome.rows for outcome in outcomes], rechunk=False)
    return rows, pl.concat([outcome.rejected for outcome in outcomes]), tally


def run_for_tally(job: Job, threads: int, progress: Progress | None) -> tuple[pl.DataFrame, Tally]:
    """Keep nothing but the sums, and the first few rejected rows."""
    tally, examples = Tally(), [_rehearse(job).rejected]
    for outcome in _outcomes(job, threads, tally):
        if sum(frame.height for frame in examples) < _EXAMPLES:
            examples.append(outcome.rejected.head(_EXAMPLES))
        if progress:
            progress(tally.rows, job.catalogue.rows)
    return pl.concat(examples).head(_EXAMPLES), tally


def rejected_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}.rejected{output.suffix}")


def run_to_file(
    job: Job, threads: int, output: Path, how: Encoding, progress: Progress | None
) -> Tally:
    require_writable(output, job.catalogue.rows)
    rejects_at = rejected_path(output)
    for path in (output, rejects_at):
        refuse_unsafe(path, (table.source for table in job.catalogue.tables))
    tally, empty = Tally(), _rehearse(job)
    with contextlib.ExitStack() as cleanup:

        def open_writer(path: Path, like: pl.DataFrame) -> TableWriter:
            return cleanup.enter_context(contextlib.closing(TableWriter(path, like.schema, how)))

        writer, rejects = open_writer(output, empty.rows), None
        outcomes = _outcomes(job, threads, tally)
        for outcome in cleanup.enter_context(contextlib.closing(outcomes)):
            writer.write(outcome.rows)
            if outcome.rejected.height:
                rejects = rejects or open_writer(rejects_at, empty.rejected)
                rejects.write(outcome.rejected)
            if progress:
                progress(tally.rows, job.catalogue.rows)

        # Both files are complete before either is in place.
        writer.finish()
        if rejects:
            rejects.finish()
            rejects.publish()
            if tally.rejected == tally.rows:
                raise FreshlotError(
                    f"Every row of {job.catalogue.name} was rejected, most often for this: "
                    f"{tally.rules.most_common(1)[0][0]}. See {rejects_at}."
                    + "".join(f" {warning}" for warning in tally.warnings(job.catalogue))
                )
        writer.publish()
        if not rejects:
            with writing(rejects_at):
                rejects_at.unlink(missing_ok=True)
    return tally
