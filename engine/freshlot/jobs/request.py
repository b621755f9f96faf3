"""One call of a command, which both of its Python functions make, and the ways to run it."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Generic

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError, OptionError
from freshlot.inputs.given import Inputs
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.results import OwnSummary
from freshlot.options.definitions import as_list
from freshlot.options.shared import FileOptions, StagedOptions
from freshlot.options.values import is_path
from freshlot.runners.job import Job, Sinks
from freshlot.runners.local import run_for_tally, run_in_memory, run_to_output
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.databases.places import TableLocation
from freshlot.tables.reading.opening import is_kept_table
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output, output_at
from freshlot.tables.writing.views import View
from freshlot.threads import Progress, thread_count


@dataclasses.dataclass(frozen=True)
class Request(Generic[OwnSummary]):
    kind: str
    """The kind of output, for its footer."""
    recorded: Mapping[str, Any]
    inputs: Inputs
    make_job: Callable[[Inputs], Job]
    summarise: Callable[[Any, Tally], OwnSummary]
    summary_type: type[OwnSummary]
    sinks: Sinks = dataclasses.field(default_factory=dict)
    view: View | None = None
    """How its rows are laid out, if they go to a workbook."""

    @property
    def _threads(self) -> int:
        return thread_count(self.inputs.options.get("threads"))

    def _encoding(self, options: FileOptions) -> Encoding:
        return encoding_of(self.kind, self.recorded, options["compression"])._replace(
            view=self.view
        )

    def in_memory(self) -> tuple[pl.DataFrame, pl.DataFrame, OwnSummary]:
        """Run the job, and return the fields of a `Result`."""
        job = self.make_job(self.inputs)
        rows, rejected, tally = run_in_memory(job, self._threads, self.sinks)
        return rows, rejected, self.summarise(job, tally)

    def summary_alone(self, progress: Progress | None) -> OwnSummary:
        job = self.make_job(self.inputs)
        examples, tally = run_for_tally(job, self._threads, progress)
        if tally.rejected == tally.rows > 0:
            raise FreshlotError(f"Every row was rejected, such as {examples['reason'][0]}.")
        return self.summarise(job, tally)

    def straight_to(self, output: Output, options: FileOptions) -> OwnSummary:
        """Write the output in one pass, in this process."""
        job = self.make_job(self.inputs)
        how = self._encoding(options)  # with the versions that were read
        tally = run_to_output(job, self._threads, output, how, options.get("progress"), self.sinks)
        return self.summarise(job, tally)

    def to_output(self, path: FilePath | Output, options: StagedOptions) -> OwnSummary:
        """Write the output, in stages if it is a dataset or the options call for them."""
        output = path if isinstance(path, Output) else output_at(path)
        if isinstance(output.place, TableLocation):
            output.place.require_writable()
        summary = self._written_to(output, options)
        output.tell_of_rejected(summary.rejected, output.rejected)
        return summary

    def _written_to(self, output: Output, options: StagedOptions) -> OwnSummary:
        columns = list(dict.fromkeys(as_list(options["partition_by"])))
        resume, cluster = options["resume"], options.get("cluster")
        if columns and not output.is_dataset:
            raise OptionError(f"{Advice('partition_by')} needs a dataset: end the output in /.")
        if not (output.is_dataset or resume or cluster):
            return self.straight_to(output, options)

        how = self._encoding(options)
        for table in self.inputs.tables():
            if is_path(table):
                locate(table)  # refuses an unknown address, before its password can be sent
            elif table is not None and (resume or cluster):
                raise OptionError(
                    f"{'A cluster' if cluster else 'Resuming'} needs every input as a file. "
                    "Write the table in memory to one first."
                )
        from freshlot.runners.cluster import connect
        from freshlot.runners.executors import Threads
        from freshlot.runners.staged import StagedRun

        threads = self._threads
        inputs = self.inputs.on_threads(1 if cluster else threads)
        place = connect(cluster, threads) if cluster else contextlib.nullcontext(Threads(threads))
        how, summing = how._replace(partition_by=columns), (self.summarise, self.summary_type)
        with place as executor:
            staged = StagedRun(executor, output, how, options.get("progress"), *summing, self.sinks)
            has_snapshots = bool(cluster) and any(map(is_kept_table, inputs.tables()))
            return staged.run(functools.partial(self.make_job, inputs), resume, has_snapshots)
