"""What a command does to one batch. Every row comes out, as a result or as rejected."""

import abc
import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding
from freshlot.findings.telling import Remarks
from freshlot.inputs.catalogue.reading import Catalogue, rejected_rows
from freshlot.inputs.feed import Feeds
from freshlot.kernels.numerics.lanes import Ints
from freshlot.runners.tally import Tally, Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.source import Part, finer
from freshlot.tables.writing.outputs import Output

SETTLED = "settled"
FACTS = "\0facts"
"""A job's rows may have this column of records. It goes to the journal, and not to the output."""
KeepFacts: TypeAlias = Callable[[pl.DataFrame], None]
_LARGEST_BLOCK = 16 * 2**20  # that glibc is to keep


class Job(abc.ABC):
    """Making one opens its tables. The runners do the rest."""

    catalogue: Catalogue
    feeds: Feeds
    batch_rows: int | None = None
    """For work that takes much longer than reading does."""
    task_rows = 1_000_000
    """The most in one part of a dataset: a few seconds' work."""
    group_rows = 32_768
    """As `batch_rows`, for `settle`. A larger group stays whole."""
    is_stopped = False

    def load(self) -> None:
        """Hold the feeds in this process."""
        self.feeds.load(self.catalogue)
        self.begin()

    def begin(self) -> None:  # noqa: B027
        """Called once the feeds have been read through."""

    def require_running(self) -> None:
        """Ends a thread's long task once nobody waits for it."""
        if self.is_stopped:
            raise FreshlotError("The run was stopped.")

    def batches(self, parts: Iterable[Part]) -> Iterable[Part]:
        return finer(parts, self.batch_rows) if self.batch_rows else parts

    @property
    def regroups(self) -> bool:
        """Whether some rows depend on others. Each then gets what `settle` gave, as `SETTLED`."""
        return False

    def groups(self, batch: Batch) -> pl.DataFrame:
        """Each row's `group`, or null, and the `member` that it is in it. The feeds are not in."""
        raise NotImplementedError

    def settle(self, batch: Batch, starts: Ints) -> pl.DataFrame:
        """A row for each of a batch of whole groups. Group g is from starts[g] to the next."""
        raise NotImplementedError

    def check_output(self, output: Output) -> None:
        """Refuse, before any work, one that could not be written or would harm an input."""
        output.require_room(self.catalogue.rows)
        output.refuse_unsafe(table.source for table in self.catalogue.tables)

    def findings(self, tally: Tally) -> list[Finding]:
        """All that there is to say, once every row is in the tally."""
        catalogue = self.catalogue
        return [*catalogue.findings(), *tally.findings(catalogue.name), *self.feeds.findings()]

    def remarks(self, tally: Tally) -> Remarks:
        return self.catalogue.caution.remarks(self.findings(tally))

    def enforce(self, tally: Tally) -> None:
        """Stop for `--strict`. That waits for the last row, so that every doubt is told at once."""
        self.catalogue.caution.enforce(self.findings(tally))

    def failure(self, tally: Tally, rejected: Output) -> FreshlotError | None:
        if not 0 < tally.rejected == tally.rows:
            return None
        return FreshlotError(
            f"Every row of {self.catalogue.name} was rejected, most often for this: "
            f"{tally.rules.most_common(1)[0][0]}. See {rejected}."
            + "".join(f" {warning}" for warning in self.remarks(tally)["warnings"])
        )

    @abc.abstractmethod
    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        """The output for a batch's good rows, and sums for the summary. Adds to its faults."""


class Outcome(NamedTuple):
    rows: pl.DataFrame
    rejected: pl.DataFrame
    tally: Tally
    facts: pl.DataFrame | None = None

    def after(self, rows: int, catalogue: Catalogue) -> "Outcome":
        """With its rejected rows numbered as they are when so many come before."""
        if self.rejected.is_empty():
            return self
        numbers = catalogue.rows_as_given(self.rejected["row"] + rows)
        return self._replace(rejected=self.rejected.with_columns(numbers))


@functools.cache
def _keep_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, and the next pays to have them again.

    It keeps up to twice the largest block that has been freed, so this frees one, untouched.
    """
    bytes(_LARGEST_BLOCK)


def run_batch(job: Job, given: pl.DataFrame, matched: pl.DataFrame | None = None) -> Outcome:
    """The one function through which every row goes, on a thread or on a worker."""
    _keep_freed_memory()
    batch = job.catalogue.read(given)
    job.feeds.apply(batch, matched)
    rows, totals = job(batch)
    rejected, rules = rejected_rows(batch)
    tally = Tally(batch.given.height, rejected.height, totals=totals, found=batch.findings)
    if len(rules):
        tally.rules.update(dict(rules.value_counts().sort("rule").iter_rows()))
    for file, (missed, keys) in batch.unmatched.items():
        tally.unmatched[file], tally.unmatched_keys[file] = missed, keys
    facts = rows.drop_in_place(FACTS).struct.unnest() if FACTS in rows.columns else None
    return Outcome(rows, rejected, tally, facts)
