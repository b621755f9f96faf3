"""Chooses how `plan`, `reorder` and `simulate` run, by their output and options."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from freshlot.errors import OptionError
from freshlot.runners.job import Job
from freshlot.runners.local import run_to_output
from freshlot.runners.tally import Tally
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading.options import TableLike, as_list, is_path
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import output_at
from freshlot.threads import Progress, thread_count

Summary = TypeVar("Summary")


@dataclasses.dataclass(frozen=True)
class Request(Generic[Summary]):
    make_job: Callable[[Any], Job]
    """Given the options."""
    options: Mapping[str, Any]
    tables: Sequence[TableLike | None]
    """Every input but the joined ones."""
    how: Encoding
    summarise: Callable[[Any, Tally], Summary]
    summary_type: Callable[..., Summary]

    def run(
        self,
        path: FilePath,
        progress: Progress | None,
        partition_by: str | Sequence[str],
        resume: bool,
        cluster: str | None,
    ) -> Summary:
        threads, output = thread_count(self.options.get("threads")), output_at(path)
        columns = list(dict.fromkeys(as_list(partition_by)))
        if columns and not output.is_dataset:
            raise OptionError("--partition-by needs a dataset: end the output in /.")
        if not (output.is_dataset or resume or cluster):
            job = self.make_job(self.options)
            return self.summarise(job, run_to_output(job, threads, output, self.how, progress))

        for table in (*self.tables, *as_list(self.options.get("join"))):
            if is_path(table):
                locate(table)  # refuses a password before it can be sent or stored
            elif table is not None and (resume or cluster):
                raise OptionError(
                    f"{'A cluster' if cluster else 'Resuming'} needs every input as a file. "
                    "Write the table in memory to one first."
                )
        from freshlot.runners.cluster import connect
        from freshlot.runners.executors import Threads
        from freshlot.runners.staged import StagedRun

        options = {**self.options, "threads": 1 if cluster else threads}
        place = connect(cluster, threads) if cluster else contextlib.nullcontext(Threads(threads))
        with place as executor:
            staged = StagedRun(
                executor, output, self.how, columns, progress, self.summarise, self.summary_type
            )
            return staged.run(functools.partial(self.make_job, options), resume)
