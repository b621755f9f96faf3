"""What a command declares to the runners: its stages, its parts, and its outputs."""

import abc
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding
from freshlot.findings.telling import Caution, Remarks
from freshlot.inputs.feed import Feeds
from freshlot.kernels.ahead import Kernels
from freshlot.runners.exchange import Port
from freshlot.runners.tally import Tally
from freshlot.storage.snapshots import snapshots
from freshlot.storage.workspace import Receipt
from freshlot.tables.reading.table import Table
from freshlot.tables.writing.outputs import Output

_LARGEST_BLOCK = 16 * 2**20  # that glibc is to keep
Arguments: TypeAlias = tuple[Any, ...]
Extent: TypeAlias = tuple[int | None, int | None, float]
Sinks: TypeAlias = Mapping[str, Callable[[pl.DataFrame], None]]
"""What takes each of a job's named `outputs`, a frame at a time and in order."""


class Limits(NamedTuple):
    """How work is cut up."""

    fewest_rows: int = 16_384
    """A task of fewer rows costs more than it shares out."""
    most_lines: int = 4_000_000
    """The most lines in a task of reading or in a bucket, so that each takes about 200 MB."""
    most_grouped: int = 100_000
    """The most rows in a bucket of groups, which have all that the feeds say of them."""
    largest_group: int = 2_500_000
    """A file with more rows than this in one row group is first copied into blocks."""
    sampled: tuple[int, int] = (1_500, 8_000)
    """The fewest and most items that tell a chain's habits. No other limit moves a result."""
    held_bytes: int = 600 * 2**20
    """The memory for the exchange in a run in one process. The rest waits in a temporary file."""


class Plan(NamedTuple):
    """What a stage's tasks are cut by."""

    fewest_rows: int
    fewest_tasks: int
    """A stage has at least so many tasks, where there are rows enough."""
    receipts: dict[str, list[Receipt]]
    """The receipts of each stage so far, by its name."""

    def tasks_of(self, stage: str) -> range:
        return range(len(self.receipts.get(stage, ())))


class Stage(NamedTuple):
    """A set of like tasks. Each function takes the job first, and is called where the job is."""

    name: str
    tasks: Callable[[Any, Plan], Iterable[Arguments]]
    work: Callable[..., Receipt]
    """Takes a `Port`, and a task's arguments. Doing it twice gives the same pieces."""
    merge: Callable[[Any, Port, Plan], None] | None = None
    """Changes the job by what all the tasks found."""
    effort: float = 0.0
    """The stage's rough cost, in units of the time that it takes to read a line."""


class Outcome(NamedTuple):
    rows: pl.DataFrame
    rejected: pl.DataFrame
    tally: Tally
    outputs: Mapping[str, pl.DataFrame] = {}


class Job(abc.ABC):
    """Making one opens its tables. A runner takes its `stages` in turn, and then its `parts`."""

    name: str
    feeds: Feeds
    tables: Sequence[Table]
    caution: Caution
    outputs: Sequence[str] = ()
    """The tables that it makes besides its rows."""
    keyed_rows = 0
    """The catalogue's rows that join the feeds' lines in buckets, if known at the start."""
    limits = Limits()
    is_stopped = False

    def kernels(self) -> Kernels:
        """List the large kernels that it will call, so that a first run compiles them at once."""
        return [kernel for feed in self.feeds for kernel in feed.kernels]

    @abc.abstractmethod
    def stages(self) -> list[Stage]: ...

    def begin(self) -> None:  # noqa: B027
        """Called once the feeds have been read through."""

    @abc.abstractmethod
    def parts(self, plan: Plan) -> Iterable[Arguments]:
        """Cut the last stage into tasks, one at least, in the output's order."""

    @abc.abstractmethod
    def outcomes(self, port: Port, *arguments: Any) -> Iterator[Callable[[], Outcome]]:
        """Give a part's batches, one at least, which threads may work on at once."""

    @abc.abstractmethod
    def no_outcome(self) -> Outcome:
        """Run on no rows, which gives the outputs' types and compiles the kernels."""

    def placed(self, outcome: Outcome, rows_before: int) -> Outcome:
        """Number the outcome's rejected rows as in the user's file."""
        return outcome

    @abc.abstractmethod
    def extent(self) -> Extent:
        """Give the rows that progress counts, those that the parts will, and their effort."""

    def cut_tables(self) -> list[tuple[Table, Sequence[str]]]:
        """List the tables that no process holds whole, each with any more columns to read."""
        return [(table, ()) for _, table in self.feeds.lines_tables]

    def fetch(self) -> None:
        """Copy what is still needed of any database, and let its writers go on."""
        for table, _ in self.cut_tables():
            table.fetch()
        snapshots().release()

    def require_running(self) -> None:
        """Ends a thread's long task once nobody waits for it."""
        if self.is_stopped:
            raise FreshlotError("The run was stopped.")

    @abc.abstractmethod
    def require_room(self, output: Output) -> None:
        """Refuse an output too small for the rows known so far. It is asked again once all are."""

    def check_output(self, output: Output, partition_by: Sequence[str] = ()) -> None:
        """Refuse, before any work, an output that could not be written or would harm an input."""
        self.require_room(output)
        output.refuse_unsafe(table.source for table in self.tables)

    @abc.abstractmethod
    def findings(self, tally: Tally) -> list[Finding]:
        """Gather the run's findings, once every row is in the tally."""

    def remarks(self, tally: Tally) -> Remarks:
        return self.caution.remarks(self.findings(tally))

    def enforce(self, tally: Tally) -> None:
        """Stop for `--strict`. That waits for the last row, so that every doubt is told at once."""
        self.caution.enforce(self.findings(tally))

    def failure(self, tally: Tally, rejected: Output) -> FreshlotError | None:
        return None


@functools.cache
def keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, which is slow to undo.

    It keeps up to twice the largest block that has been freed, so this frees one, untouched.
    """
    bytes(_LARGEST_BLOCK)
