"""Where results go: a file, a dataset or a table, with the rejected rows beside it."""

import dataclasses
import datetime
import logging
import os
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError, OptionError
from freshlot.options.values import is_path
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.databases.queries import is_query
from freshlot.storage.lakes import is_delta
from freshlot.storage.locations import Location
from freshlot.storage.manifest import MANIFEST
from freshlot.storage.publishing import put_in_place
from freshlot.tables.reading.source import Source
from freshlot.tables.writing.files import ENDINGS, require_writable

_log = logging.getLogger("freshlot")


@dataclasses.dataclass(frozen=True)
class Output:
    place: Location
    is_dataset: bool

    def __str__(self) -> str:
        return f"{self.place}{'/' * self.is_dataset}"

    @property
    def rejected(self) -> "Output":
        written = self.place.final.written
        name = f"{written.stem}.rejected{written.suffix}"
        name = f"{written.name}.rejected" if self.is_dataset else name
        return Output(self.place.sibling(name), self.is_dataset)

    @property
    def final(self) -> "Output":
        return Output(self.place.final, self.is_dataset)

    def put_in_place(self, publish: Callable[[], object]) -> None:
        put_in_place(self, publish, is_staged=bool(self.place.staging))

    def tell_of_rejected(self, rows: int, place: object) -> None:
        """Say where a table's rejected rows are, which its address does not show."""
        if rows and isinstance(self.place.final, TableLocation):
            _log.info(f"The rejected rows are in {place}.")

    def require_room(self, rows: int | None) -> None:
        if not self.is_dataset:
            require_writable(self.place, rows)

    def refuse_unsafe(self, inputs: Iterable[Source]) -> None:
        sources, outputs = list(inputs), (self.final, self.final.rejected)
        if not self.is_dataset:
            for output in outputs:
                refuse_unsafe(output.place, sources)
            return
        from freshlot.storage.replacing import require_replaceable

        for output in outputs:
            for source in sources:
                is_inside = any(file.is_within(output.place) for file in source.files)
                if is_inside or source.would_read(output.place / "part.parquet"):
                    raise among_inputs(output, source)
            require_replaceable(output.place)


def table_at(path: FilePath) -> TableLocation | None:
    """Find the table that a path names, if any. A new Delta table's ends in .delta."""
    if isinstance(place := locate(path), TableLocation):
        return place
    with writing(place):
        is_new = place.suffix == ".delta" and not (place / MANIFEST).is_file()
    is_table = not place.staging and (is_new or is_delta(place))
    return TableLocation(place, None, locate(".")) if is_table else None


def of_night(path: Any, night: datetime.date | None, journal: FilePath | None) -> Any:
    """Give a night's rows, if the path is a table's. Files that go with them are in its entry."""
    table = table_at(path) if is_path(path) else None
    if not (table and night) or table.night or is_query(table.table or ""):
        return path
    return table.of_night(night, locate(journal) / str(night) if journal else table.home)


def output_at(path: FilePath) -> Output:
    """Read a path as a dataset if it ends in / or is a folder, else as a file of a known format."""
    if table := table_at(path):
        if not table.night:
            raise OptionError(
                f"Cannot write {table}: a table takes orders, purchase orders, tasks, the outlook "
                f"or the scorecard, by its name and for a {Advice('date')}. Write this to a file."
            )
        return Output(table, False)
    place = locate(path)
    has_slash = os.fspath(path).endswith(("/", os.sep))
    with writing(place):
        is_dataset = has_slash or (place.suffix not in ENDINGS and place.is_dir())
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
"""Judges a run at its end. An error from it is raised once the rejected rows alone are written."""


def refuse_unsafe(output: Location, inputs: Iterable[Source]) -> None:
    """Refuse a path that replacing would harm."""
    if isinstance(output := output.final, TableLocation):  # which is known by its columns
        return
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
