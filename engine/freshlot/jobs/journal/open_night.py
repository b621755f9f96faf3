"""A night that is being written. Its steps stage their outputs, and one commit places them all."""

import contextlib
import dataclasses
import datetime
import os
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from freshlot.errors import FreshlotError, OptionError, StorageError, first_line
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.config import Config, JournalUse
from freshlot.inputs.journal.differences import listed
from freshlot.inputs.journal.entries import ITEMS_FILE, ORDERED_FILE, Entry, Journal, Sent, SentFile
from freshlot.jobs.journal import guards, replaced
from freshlot.jobs.journal.tables import EntryTable, as_ordered, write_table
from freshlot.jobs.results import OwnSummary
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.options.values import is_path
from freshlot.storage.addresses import FilePath, relative_address
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.dated import files_by_date
from freshlot.storage.locations import Location
from freshlot.storage.transaction import Transaction
from freshlot.tables.writing.outputs import Output

_KILLED = doubt(
    "killed-after-ordering",
    "The run for {example} was killed after it had ordered, so its orders count.{detail}",
    "See that they were sent.",
)
_NOT_WRITTEN = doubt(
    "not-written",
    "The orders stand without {file}. {detail}",
    "Once that is mended, freshlot purchase-orders, report or scorecard writes it. The tasks and "
    "the outlook need the night to be run again.",
)


def _killed(transaction: Transaction, journal: Location, date: datetime.date) -> list[Finding]:
    """Report a run that was killed after it had ordered, unless this reruns that very night."""
    if not (killed := transaction.recovered) or killed.label == str(date):
        return []
    late = [str(place) for place in killed.placed if not place.is_within(journal)]
    detail = f" Only now in place: {', '.join(late)}." * bool(late)
    detail += "".join(f" {error}" for error in killed.failed.values())
    return [_KILLED.found(f"{journal}/", example=killed.label, detail=detail)]


def without(summary: OwnSummary, causes: dict[str, str]) -> OwnSummary:
    """Add to a summary the outputs that could not be written, each with its cause."""
    failures = [_NOT_WRITTEN.found(file, detail=why).as_dict() for file, why in causes.items()]
    figures: dict[str, Any] = {"unwritten": list(causes), "doubts": [*summary.doubts, *failures]}
    figures["warnings"] = [*summary.warnings, *(failure["message"] for failure in failures)]
    return dataclasses.replace(summary, **figures)


class OpenNight(Journal):
    def __init__(
        self,
        journal: FilePath,
        date: datetime.date,
        force: bool,
        transaction: Transaction,
        cleanup: contextlib.ExitStack,
    ) -> None:
        super().__init__(journal)
        self.date, self.force, self._transaction, self._cleanup = date, force, transaction, cleanup
        self.config: Config | None = journal.config if isinstance(journal, JournalUse) else None
        self.earlier = self.entries.get(date)
        """The night's entry from an earlier run."""
        self.records: dict[datetime.date, Location] = {}
        """The files that `{earlier}` stands for, which are there with or without an entry."""
        self.replaces_orders = False
        self.lasting = _killed(transaction, self.folder, date)
        """What has been done to earlier nights, which stays so even if this one fails."""
        self._found = list(self.lasting)
        self._own = self.folder / str(date)
        self._outputs: list[Location] = []
        self._rejected: list[Output] = []
        self._spares: list[Location] = []
        self._unwritten: dict[Location, str] = {}
        self._watched: dict[Location, str | None] = {}
        self._sent: list[Location] = []
        self._lines: EntryTable | None = None
        self._last_delivery = ""

    def entry(self, date: datetime.date) -> Entry | None:
        """Give a night's entry, and for this night the entry as it will be once committed."""
        if date != self.date:
            return super().entry(date)
        items, ordered = (self.current(self._own / name) for name in (ITEMS_FILE, ORDERED_FILE))
        return Entry(date, self._own, *(f if f.exists() else None for f in (items, ordered)))

    def take_findings(self) -> list[Finding]:
        """Hand over the findings so far, for the next step's summary."""
        findings, self._found = self._found, []
        return findings

    def find_records(self, open_orders: Sequence[TableLike]) -> None:
        for path in filter(is_path, open_orders):
            for date, (file, *_) in (files_by_date(os.fspath(path)) or {}).items():
                with contextlib.suppress(ValueError):
                    self.records[datetime.date.fromisoformat(date)] = file

    def require_latest(self) -> None:
        self._found += guards.require_latest(self.date, [*self.entries, *self.records], self.force)

    def restore_records(self, open_orders: Sequence[TableLike], options: ReadOptions) -> None:
        for restored in guards.restore_records(self, self.date, open_orders, options):
            self.lasting.append(restored)
            self._found.append(restored)

    def stage(self, output: Output) -> Output:
        if isinstance(output.place, TableLocation):
            if self._transaction.has(output.place):
                raise OptionError(f"{output} is named for two of the night's outputs.")
            output.place.require_writable()
        self._outputs.append(output.place)
        return Output(self._transaction.stage(output.place, output.is_dataset), output.is_dataset)

    def stage_rejected(self, output: Output) -> Output:
        self._rejected.append(output)
        return self.stage(output)

    def current(self, place: Location) -> Location:
        return self._transaction.current(place)

    def watch(self, place: Location) -> None:
        """Note a file's state, so that the commit fails if a buyer saves it during the run."""
        with writing(place):
            self._watched[place] = place.state()

    @contextlib.contextmanager
    def sparing(self, place: Location) -> Iterator[None]:
        """Record a failure to write a page or a workbook, and let the orders go on without it."""
        self._spares.append(place)
        try:
            yield
        except (Exception, pl.exceptions.PanicException) as error:
            is_plain = isinstance(error, FreshlotError)
            cause = str(error) if is_plain else f"{type(error).__name__}: {first_line(error)}."
            self._unwritten[place] = cause

    def new_table(self, name: str) -> EntryTable:
        return EntryTable(self._transaction.stage(self._own / name), self._cleanup)

    def add_lines(self, lines: pl.DataFrame) -> None:
        """Enter some ordered lines. Call this once at least, and then `close_lines`."""
        self._lines = self._lines or self.new_table(ORDERED_FILE)
        self._lines.add(as_ordered(lines))
        self._last_delivery = max(self._last_delivery, str(lines["delivery_date"].max() or ""))

    def close_lines(
        self, files: Sequence[Location], record: Location | None = None, **purchases: Any
    ) -> None:
        """Enter the staged `files` that hold the lines. `purchases` are the rest of `Sent`."""
        assert self._lines
        if not self.force:
            guards.require_same_files(self.earlier, files, bool(purchases))
        self._sent = list(files)
        with writing(files[0]):
            listing = [
                SentFile(self.address_of(f), self.current(f).state(), f == record) for f in files
            ]
        self._lines.finish(Sent(bool(purchases), listing, self._last_delivery, **purchases))

    def address_of(self, place: Location) -> str:
        return relative_address(place, self.folder)

    def _prepare(self, differences: pl.DataFrame | None, is_rerun: bool) -> Location | None:
        """Make ready to commit. For a rerun, return the folder in which the earlier run is kept."""
        with writing(f"{self.folder}/"):
            if kept := replaced.next_folder(self._own) if is_rerun else None:
                staged = self._transaction.stage(kept, is_folder=True)
                replaced.keep([*self._outputs, self._own / ORDERED_FILE], staged, self.folder)
                if differences is not None:
                    write_table(staged / "differences.csv", [differences], "differences")
            for place, state in self._watched.items():
                if place.state() != state:
                    raise FreshlotError(f"{place} was changed during the run. Run the night again.")
            # A table's is the likeliest write to fail, and must do so before the orders count.
            needed = [*self._sent, self._outputs[0]]
            first = max(needed, key=lambda place: isinstance(place, TableLocation))
            self._transaction.prepare(first, str(self.date))
        return kept

    def commit(self, summary: OwnSummary) -> OwnSummary:
        is_whole_night, entry = self._transaction.has(self._own / ITEMS_FILE), self.entry(self.date)
        has_run = self.date in self.records or (self.replaces_orders and not self.earlier)
        record = self._sent[0] if has_run and self._sent and self._sent[0].exists() else None
        assert entry
        changes = replaced.lines_that_differ(self.earlier, entry, record)
        differs = changes is not None and changes.height > 0
        if not is_whole_night and (differs or changes is None):
            self.require_latest()
        has_files = changes is not None or self.replaces_orders
        is_rerun = differs or (has_files and (is_whole_night or self.force))
        try:
            kept = self._prepare(changes, is_rerun)
        except StorageError as error:  # the pages may have taken the last of the room
            if not self._give_up_spares(str(error)):
                raise
            kept = self._prepare(changes, is_rerun)
        notes = [finding.as_dict()["message"] for finding in self.take_findings()]
        figures: dict[str, Any] = {"notes": [*summary.notes, *notes]}
        figures["replaced"] = kept and f"{kept}/"
        if changes is not None:
            figures |= {"differing": changes.height, "differences": listed(changes)}
        self._unwritten |= {
            p: str(error)
            for p, error in self._transaction.commit(self._spares, self._watched).items()
        }
        causes = {str(place): why for place, why in self._unwritten.items()}
        return without(dataclasses.replace(summary, **figures), causes)

    def _give_up_spares(self, why: str) -> bool:
        written = [place for place in self._spares if place not in self._unwritten]
        for place in written:
            with writing(place):
                self.current(place).remove()
            self._unwritten[place] = why
        return bool(written)

    def show_rejected(self, error: FreshlotError) -> None:
        """Put in place the rejected rows that an error points to, although nothing is ordered."""
        for output in (o for o in self._rejected if f"See {o.place}" in str(error)):
            with contextlib.suppress(FreshlotError):
                self._transaction.place_now(output.place)
