"""Writes a night's purchase orders in every form that is wanted, in one pass over their lines."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

from freshlot.advice import Advice
from freshlot.errors import OptionError, StorageError
from freshlot.jobs.journal.open_night import OpenNight, without
from freshlot.jobs.purchase_orders import outputs
from freshlot.jobs.purchase_orders.gathering import Gathered
from freshlot.jobs.purchase_orders.job import LinesJob
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.publishing import put_in_place
from freshlot.tables.writing.files import TableWriter
from freshlot.tables.writing.outputs import Output


class Placing:
    """With no `night`, no output appears until all are complete.

    In one, each is staged, and a page or a workbook may fail if a table holds the orders too.
    """

    def __init__(
        self,
        job: LinesJob,
        targets: Sequence[Output],
        has_record: bool,
        options: outputs.WriteOptions,
        night: OpenNight | None,
    ) -> None:
        self._job, self._options, self._night = job, options, night
        self._record = targets[0] if has_record else None
        self._bad_rows = outputs.rejected_at(targets[0])
        self._spares = [t for t in targets if outputs.is_document(t)] if night else []
        self._spares *= len(self._spares) < len(targets)
        self._needed = [target for target in targets if target not in self._spares]
        self._last_steps: list[Callable[[], None]] = []
        self._sources = [table.source for table in job.catalogue.tables]
        self._tables = [t for t in targets if isinstance(t.place, TableLocation)]
        if self._tables[1:] and not night:
            raise OptionError(
                f"To write several tables in one transaction, add {Advice('journal')}."
            )
        for target in (*self._needed, self._bad_rows):
            outputs.require_safe(target, self._sources)

    def write(self, gathered: Gathered) -> PurchaseOrdersSummary:
        night, failure = self._night, self._job.failure(gathered.tally, self._bad_rows)
        with ExitStack() as cleanup:
            writers = {t: self._writer(t, gathered, cleanup) for t in self._needed}
            for target in self._spares:
                assert night
                with night.sparing(target.place):
                    outputs.require_safe(target, self._sources)
                    writers[target] = self._writer(target, gathered, cleanup)
            for orders in gathered.orders():
                for target, writer in writers.items():
                    outputs.require_nothing_lost(target, orders.placed)
                    writer.add(orders)
                if night:
                    night.add_lines(orders.lines)
            summary = gathered.conclude()
            self._write_rejected(gathered, cleanup)
            for target in () if failure else self._needed:
                writers[target].finish(gathered, summary)
                if target not in self._tables:
                    self._last_steps.append(writers[target].publish)
            tables = [] if failure else [writers[target].publish for target in self._tables]
            names, unwritten = ", ".join(map(str, self._needed)), dict[str, str]()
            put_in_place(names, lambda: unwritten.update(self._publish(tables)), bool(night))
            summary = without(summary, unwritten)
            if failure:
                raise failure
            self._needed[0].tell_of_rejected(summary.rejected, self._bad_rows)
            if night:
                self._enter(night, summary)
                for target in (spare for spare in self._spares if spare in writers):
                    with night.sparing(target.place):
                        writers[target].finish(gathered, summary)
                        writers[target].publish()
        return summary

    def _publish(self, tables: Sequence[Callable[[], None]]) -> dict[str, str]:
        """Put any table first. The orders then stand, so return the files that failed, and why."""
        files = [target for target in self._needed if target not in self._tables]
        for publish in tables:
            publish()
        try:
            with writing(next(iter(files), self._bad_rows)):
                for step in self._last_steps:
                    step()
        except StorageError as error:
            if self._night or not tables:
                raise
            return {str(target): str(error) for target in files or [self._bad_rows]}
        return {}

    def _writer(self, target: Output, gathered: Gathered, cleanup: ExitStack) -> outputs.Writer:
        options = self._options._replace(names={}) if target == self._record else self._options
        staged = self._night.stage(target) if self._night else target
        return outputs.writer_for(staged, gathered.lines, options, cleanup)

    def _write_rejected(self, gathered: Gathered, cleanup: ExitStack) -> None:
        output = self._night.stage_rejected(self._bad_rows) if self._night else self._bad_rows
        if gathered.rejected.is_empty():
            self._last_steps.append(output.place.remove)
            return
        rejects = TableWriter(output.place, gathered.rejected.schema, self._options.how)
        cleanup.callback(rejects.close)
        rejects.write(gathered.rejected)
        rejects.finish()
        self._last_steps.append(rejects.publish)

    def _enter(self, night: OpenNight, summary: PurchaseOrdersSummary) -> None:
        """Enter the lines in the journal, with the buyer's changes and the doubts about them."""
        changed, files = summary.changed, self._sources[0].files  # a dataset is not edited by hand
        doubts = [doubt for doubt in summary.doubts if changed and doubt["file"] == self._job.name]
        orders = night.address_of(files[0].final) if len(files) == 1 else None
        sent, record = [t.place for t in self._needed], self._record.place if self._record else None
        night.close_lines(
            sent, record, orders=orders, changed=changed, doubts=doubts, held=bool(summary.held)
        )
