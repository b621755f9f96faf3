"""Runs a job as stages of tasks, each of which leaves its work in the output's workspace.

This is what writes a dataset, resumes, and runs on a cluster. It handles no rows itself.
"""

import contextlib
import dataclasses
import functools
import itertools
import logging
from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from freshlot.advice import Advice
from freshlot.errors import ClusterError, FreshlotError, StorageError
from freshlot.runners import steps
from freshlot.runners.cluster import Cluster
from freshlot.runners.exchange import WorkspacePort
from freshlot.runners.executors import Threads
from freshlot.runners.job import Job, Plan, Sinks
from freshlot.runners.progress import Meter
from freshlot.runners.resuming import has_finished, run_to_resume
from freshlot.runners.tally import Tally
from freshlot.runners.tasks import UNPACK
from freshlot.runners.worker import identity
from freshlot.storage.atomic import writing
from freshlot.storage.snapshots import snapshots
from freshlot.storage.workspace import Receipt, Slot, Workspace
from freshlot.tables.writing import datasets
from freshlot.tables.writing.doubts import doubts_kept, keep_doubts
from freshlot.tables.writing.files import Encoding
from freshlot.tables.writing.outputs import Output
from freshlot.threads import Progress

Summary = TypeVar("Summary")

_FEWEST_TASKS = 8
_log = logging.getLogger("freshlot")


@dataclasses.dataclass
class StagedRun(Generic[Summary]):
    executor: Threads | Cluster
    output: Output
    how: Encoding
    progress: Progress | None
    summarise: Callable[[Any, Tally], Summary]
    summary_type: Callable[..., Summary]
    sinks: Sinks

    def _open(self, make: Callable[[], Job], resume: bool, has_snapshots: bool) -> None:
        """Open the job. Any snapshots are taken here, so that no worker needs a password."""
        workspace, taken = self._workspace, snapshots()
        if resume and workspace.unfinished():
            taken.restore(workspace.snapshots)
        opening = functools.partial(steps.open_job, make, str(Path.cwd()), workspace.claim.file)
        if isinstance(self.executor, Threads):
            self.executor.open(functools.partial(opening, taken))
            taken.save(workspace.snapshots)
        else:
            if has_snapshots:
                opening(taken)
            self.executor.open(functools.partial(opening, taken.save(workspace.snapshots)))
        self.how = self.how._replace(footer={**self.how.footer, **taken.footer()})

    def run(self, make: Callable[[], Job], resume: bool, has_snapshots: bool = False) -> Summary:
        self._steps_kept = 0
        with Workspace(self.output.place, self.output) as self._workspace:
            self._open(make, resume, has_snapshots)
            call = self.executor.call
            call(methodcaller("check_output", self.output, self.how.partition_by))
            about = datasets.about(self.how) | {"engine": identity(), "inputs": call(steps.inputs)}
            if resume and (manifest := has_finished(self._workspace, self.output, about)):
                _log.info(f"{self.output} is already complete, from the same inputs and options.")
                return self.summary_type(**manifest["summary"])
            resumed = run_to_resume(self._workspace, self.output, about) if resume else None
            self._workspace.start(about, resumed)
            try:
                return self._publish(self._compute(), about)
            except BaseException as error:
                if not self._workspace.is_spent and self._has_done_work():
                    error.add_note(
                        f"The work done is kept in {self._workspace.folder}: add "
                        f"{Advice('resume', True)} to go on."
                    )
                raise

    def _has_done_work(self) -> bool:
        """Whether a step has ended, perhaps unheard. Storage knows, if it still answers."""
        with contextlib.suppress(OSError):
            return bool(self._steps_kept) or self._workspace.holds_steps()
        return False

    def _compute(self) -> list[Receipt]:
        call, stages = self.executor.call, [UNPACK, *self.executor.call(methodcaller("stages"))]
        plan = Plan(call(attrgetter("limits")).fewest_rows, _FEWEST_TASKS, {})
        meter = Meter(self.progress, stages, call(methodcaller("extent")))
        for stage in stages:
            tasks = call(steps.tasks_of, stage, plan)
            count = functools.partial(meter.count_tasks, stage, tasks=len(tasks))
            plan.receipts[stage.name] = self._stage(stage.name, stage.work, tasks, count)
            if stage.merge:
                with self._judging_inputs():
                    self.executor.update(stage.merge, self._port(), plan)
        with self._judging_inputs():
            tasks = call(steps.parts_of, plan, self.output, self.how.partition_by)
        meter.extent, rows = call(methodcaller("extent")), 0

        def count_rows(*receipts: Receipt) -> None:
            nonlocal rows
            meter.count_rows(rows := rows + sum(part["tally"]["rows"] for part in receipts))

        calls = [(task, len(tasks), self.how) for task in tasks]
        parts = self._stage(steps.PARTS, steps.write_part, calls, count_rows)
        groups: dict[int, list[int]] = {}
        for number, receipt in enumerate(parts):
            for group in receipt["groups"]:
                groups.setdefault(group, []).append(number)
        compactions = [(*group, self.how) for group in sorted(groups.items())]
        return parts + self._stage(steps.COMPACTION, steps.compact, compactions, lambda *_: None)

    def _port(self) -> WorkspacePort:
        """Make a port for reading what the stages have left in the workspace."""
        return WorkspacePort(Slot(self._workspace.run, "", 0))

    @contextlib.contextmanager
    def _judging_inputs(self) -> Iterator[None]:
        """Drop the work on a refusal of the inputs, as resuming would only be refused again."""
        try:
            yield
        except FreshlotError as error:
            if not isinstance(error, ClusterError | StorageError):
                self._workspace.spend()
            raise

    def _stage(
        self, stage: str, step: Callable[..., Receipt], calls: list[Any], count: Callable[..., None]
    ) -> list[Receipt]:
        if not calls:
            return []
        workspace, claim = self._workspace, self._workspace.claim.file
        done = workspace.receipts(stage)
        self._steps_kept += len(done)
        _announce(stage, len(done), len(calls))
        count(*done.values())
        left = [number for number in range(len(calls)) if number not in done]
        work = [(claim, step, Slot(workspace.run, stage, n), *calls[n]) for n in left]
        are_light = stage == steps.PARTS and not self.how.partition_by
        with contextlib.closing(self.executor.map(steps.perform, work, are_light)) as results:
            for place, receipt in results:
                done[left[place]] = receipt
                self._steps_kept += 1
                count(receipt)
        return [done[number] for number in range(len(calls))]

    def _publish(self, receipts: list[Receipt], about: Mapping[str, Any]) -> Summary:
        tally, parts = Tally(), [n for n, receipt in enumerate(receipts) if "tally" in receipt]
        for part in parts:
            tally.add(Tally.from_stored(receipts[part]["tally"]))
        with self._judging_inputs():
            summary, failure = self.executor.call(steps.finish, tally, self.output, self.summarise)
            self.executor.call(steps.require_unchanged, about["inputs"])
        for name, part in itertools.product(self.sinks, parts):
            self.sinks[name](self._port().receive(steps.PARTS, name, [part], 0)[part])
        if self.output.is_dataset:
            about = {**about, "counts": {"rows": tally.rows}, "summary": summary.as_dict()}
            publish = functools.partial(datasets.publish, self._workspace, self.output, receipts)
            self.output.put_in_place(lambda: publish(about, only_rejected=bool(failure)))
        else:
            self._publish_files(receipts, tally, only_rejected=bool(failure))
        if failure:
            raise failure
        return cast(Summary, summary)

    def _publish_files(self, receipts: list[Receipt], tally: Tally, only_rejected: bool) -> None:
        workspace, output = self._workspace, self.output
        joined = Output(workspace.run / output.place.name, is_dataset=False)
        self.executor.call(steps.join_parts, workspace.run, receipts, joined, self.how, tally)

        def replace() -> None:
            workspace.claim.require_held()
            with writing(output):
                if tally.rejected:
                    output.rejected.place.replace_with(joined.rejected.place)
                if not only_rejected:
                    output.place.replace_with(joined.place)
                    keep_doubts(output.place, doubts_kept(joined.place))
                if not tally.rejected:
                    output.rejected.place.remove()
            workspace.spend()

        output.put_in_place(replace)


def _announce(stage: str, done: int, total: int) -> None:
    figures = {"figures": {"event": "stage", "stage": stage, "done": done, "total": total}}
    if done and stage == steps.PARTS:
        _log.info(f"Resuming: {done:,} of {total:,} parts are done.", extra=figures)
    else:
        _log.debug(f"Stage {stage}: {done:,} of {total:,} tasks are done.", extra=figures)
