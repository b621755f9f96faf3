"""Where results go: a file or a dataset, with the rejected rows beside it."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import polars as pl

from freshlot.errors import FreshlotError, OptionError
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.atomic import writing
from freshlot.storage.locations import Location
from freshlot.storage.publishing import put_in_place
from freshlot.storage.replacing import require_replaceable
from freshlot.storage.workspace import Slot, Workspace
from freshlot.tables.reading.source import Source
from freshlot.tables.writing import datasets
from freshlot.tables.writing.files import ENDINGS, Encoding, TableWriter, require_writable

_PART_ROWS = 1_000_000


@dataclasses.dataclass(frozen=True)
class Output:
    place: Location
    is_dataset: bool

    def __str__(self) -> str:
        return f"{self.place}{'/' * self.is_dataset}"

    @property
    def rejected(self) -> "Output":
        written = self.place.written
        name = f"{written.stem}.rejected{written.suffix}"
        name = f"{written.name}.rejected" if self.is_dataset else name
        return Output(self.place.parent / name, self.is_dataset)

    def require_room(self, rows: int | None) -> None:
        if not self.is_dataset:
            require_writable(self.place, rows)

    def refuse_unsafe(self, inputs: Iterable[Source]) -> None:
        sources = list(inputs)
        for output in (self, self.rejected):
            if not self.is_dataset:
                refuse_unsafe(output.place, sources)
                continue
            for source in sources:
                is_inside = any(file.is_within(output.place) for file in source.files)
                if is_inside or source.would_read(output.place / "part.parquet"):
                    raise among_inputs(output, source)
            require_replaceable(output.place)


def output_at(path: FilePath) -> Output:
    """A dataset if it ends in a slash, or is a folder already. Refuses an unknown format."""
    place = locate(path)
    with writing(place):
        is_dataset = os.fspath(path).endswith(("/", os.sep)) or (
            place.suffix not in ENDINGS and place.is_dir()
        )
    if not is_dataset:
        require_writable(place)
        return Output(place, False)
    if place.resolved() != place.parent.resolved() / place.name or not place.name:
        place = place.resolved()  # a link, or a dot: work beside the folder itself
    if len(place.resolved().written.parts) < 2:
        raise OptionError(
            f"Cannot write {place}: give a folder in it, so that there is room beside."
        )
    return Output(place, True)


class OutputRows(NamedTuple):
    rows: pl.DataFrame
    rejected: pl.DataFrame | None = None


Verdict = Callable[[], FreshlotError | None]
"""Asked at the end. Given an error, only the rejected rows are written, and it is raised."""


def write_results(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict = lambda: None
) -> None:
    """Write one or more frames, whole or not at all. The first gives the columns' types."""
    with out_of_sight(output, results, how, verdict) as publish:
        put_in_place(output, publish)


def out_of_sight(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict = lambda: None
) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Write everything, and give the step that makes it appear. Without that, it is dropped."""
    return (_write_dataset if output.is_dataset else _write_files)(output, results, how, verdict)


@contextlib.contextmanager
def _write_files(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict
) -> Iterator[Callable[[], None]]:
    first, rejects_at = next(results), output.rejected.place
    with contextlib.ExitStack() as cleanup:

        def open_writer(path: Location, like: pl.DataFrame) -> TableWriter:
            return cleanup.enter_context(contextlib.closing(TableWriter(path, like.schema, how)))

        writer, rejects = open_writer(output.place, first.rows), None
        for rows, rejected in itertools.chain([first], results):
            writer.write(rows)
            if rejected is not None and rejected.height:
                rejects = rejects or open_writer(rejects_at, rejected)
                rejects.write(rejected)

        def publish() -> None:
            if rejects:
                rejects.publish()
            if error := verdict():
                raise error
            writer.publish()
            if not rejects and first.rejected is not None:
                with writing(rejects_at):
                    rejects_at.remove()

        # Both files are complete before either is in place.
        writer.finish()
        if rejects:
            rejects.finish()
        yield publish


@contextlib.contextmanager
def _write_dataset(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict
) -> Iterator[Callable[[], None]]:
    with Workspace(output.place, output) as workspace:
        workspace.spend()  # only a run in stages can be resumed
        workspace.start(about := datasets.about(how, ()))
        receipts = []
        for number, group in enumerate(_grouped(results)):
            slot = Slot(workspace.run, "parts", number)
            rows = pl.concat(own.rows for own in group)
            rejected = [own.rejected for own in group if own.rejected is not None]
            bad = pl.concat(rejected) if rejected else pl.DataFrame()
            receipts.append(slot.sign(datasets.write_part(slot, rows, bad, (), how, not number)))

        def publish() -> None:
            error = verdict()
            places = output.place, output.rejected.place
            datasets.publish(workspace, *places, receipts, about, only_rejected=bool(error))
            if error:
                raise error

        yield publish


def _grouped(results: Iterator[OutputRows]) -> Iterator[list[OutputRows]]:
    group: list[OutputRows] = []
    for own in results:
        if sum(held.rows.height for held in group) >= _PART_ROWS:
            yield group
            group = []
        group.append(own)
    yield group


def refuse_unsafe(output: Location, inputs: Iterable[Source]) -> None:
    """Refuse a path that replacing would harm."""
    with writing(output):
        if output.exists() and not output.is_file():
            raise FreshlotError(f"Cannot write {output}: it is not a file. Give a file's name.")
        for source in inputs:
            if source.would_read(output):
                raise among_inputs(output, source)


def among_inputs(output: object, source: Source) -> FreshlotError:
    return FreshlotError(
        f"Cannot write {output}: it is an input, or would be read as part of {source.name}. "
        "Choose another output."
    )
