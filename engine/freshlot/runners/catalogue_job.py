"""The stages of a job over a catalogue. With no lines and no groups, it is a plain stream."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Feeds
from freshlot.runners import gathering, matching, regrouping, sampling, tasks
from freshlot.runners.batches import BatchJob
from freshlot.runners.exchange import Port
from freshlot.runners.job import Arguments, Extent, Outcome, Plan, Stage
from freshlot.runners.tally import Tally
from freshlot.tables.reading.source import Part, finer
from freshlot.tables.reading.table import Table
from freshlot.tables.writing.outputs import Output
from freshlot.tables.writing.partitions import require_columns

_ROW_EFFORT, _GROUPED_EFFORT = 300, 600  # for an order, in lines


class CatalogueJob(BatchJob):
    def __init__(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self.catalogue, self.feeds, self.keyed_rows = catalogue, feeds, catalogue.rows or 0
        self.name, self.tables, self.caution = catalogue.name, catalogue.tables, catalogue.caution

    def cut_tables(self) -> list[tuple[Table, Sequence[str]]]:
        return [*super().cut_tables(), (self.catalogue.table, self.catalogue.kept_headers)]

    def feed_stages(self) -> list[Stage]:
        is_list = self.catalogue.item_list is not None
        lines = gathering.lines_stage(self, _meet_lines, is_list)
        if not self.feeds.by_item:
            return [lines]
        # An item list has no keys until the lines have shown each store's range.
        sending = [lines, matching.KEYS_STAGE] if is_list else [matching.KEYS_STAGE, lines]
        pooling = sampling.SAMPLING_STAGE, gathering.pooling_stage(self), sampling.HABITS_STAGE
        return [*sending, *pooling, matching.buckets_stage(self)]

    def regrouping_stages(self) -> list[Stage]:
        effort = _GROUPED_EFFORT * (self.catalogue.table.rows or 0)
        later = (regrouping.stages(number, effort) for number in range(len(self.regroupings())))
        return [*itertools.chain.from_iterable(later)]

    def stages(self) -> list[Stage]:
        return [*self.feed_stages(), *self.regrouping_stages()]

    def extent(self) -> Extent:
        rows = self.catalogue.table.rows
        return rows, rows, _ROW_EFFORT * (rows or 0)

    def parts(self, plan: Plan) -> Iterator[Arguments]:
        answers = regrouping.answers(self, plan, len(self.regroupings()))
        return ((task, answers) for task in self.catalogue_tasks(plan))

    def outcomes(self, port: Port, *arguments: Any) -> Iterator[Callable[[], Outcome]]:
        task, answers = arguments
        if answers:
            parts = self.answered(port, task, answers, keep=False)
        else:
            parts = tasks.parts_of(self, port, task)
            parts = finer(parts, self.batch_rows) if self.batch_rows else parts
        return (functools.partial(self._run_part, part) for part in parts)

    def _run_part(self, part: Part) -> Outcome:
        return self.run_batch(part())

    def no_outcome(self) -> Outcome:
        return self.run_batch(regrouping.no_rows(self, len(self.regroupings())))

    def placed(self, outcome: Outcome, rows_before: int) -> Outcome:
        if outcome.rejected.is_empty():
            return outcome
        numbers = self.catalogue.rows_as_given(outcome.rejected["row"] + rows_before)
        return outcome._replace(rejected=outcome.rejected.with_columns(numbers))

    def require_room(self, output: Output) -> None:
        output.require_room(self.catalogue.rows)

    def check_output(self, output: Output, partition_by: Sequence[str] = ()) -> None:
        super().check_output(output)
        require_columns(partition_by, ["sku", *self.catalogue.output_names])

    def findings(self, tally: Tally) -> list[Finding]:
        return [*self.catalogue.findings(), *tally.findings(self.name), *self.feeds.findings()]

    def failure(self, tally: Tally, rejected: Output) -> FreshlotError | None:
        if not 0 < tally.rejected == tally.rows:
            return None
        return FreshlotError(
            f"Every row of {self.name} was rejected, most often for this: "
            f"{tally.rules.most_common(1)[0][0]}. See {rejected}."
            + "".join(f" {warning}" for warning in self.remarks(tally)["warnings"])
        )


def _meet_lines(job: CatalogueJob, port: Port, plan: Plan) -> None:
    if job.catalogue.item_list:
        job.catalogue.narrow(gathering.sightings(job, port, plan))
    for feed in job.feeds:
        feed.meet_items(job.catalogue)
    gathering.merge_totals(job, port, plan)
    if not job.feeds.by_item:
        job.begin()
