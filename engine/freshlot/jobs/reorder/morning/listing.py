"""Gathers a run's tasks, and writes them as a table."""

import contextlib
import logging
from collections.abc import Iterable

import polars as pl

from freshlot.errors import FreshlotError, OptionError
from freshlot.inputs.records.counted import LAYOUT
from freshlot.jobs.encoding import for_text
from freshlot.jobs.journal.tables import write_table
from freshlot.jobs.reorder.morning.valuing import STORES, TASKS, ranked
from freshlot.options.shared import TableLike
from freshlot.options.values import is_path
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.locations import Location
from freshlot.tables.reading.table import Table
from freshlot.tables.writing.files import ENDINGS
from freshlot.tables.writing.outputs import refuse_unsafe

_UNRANKED_ROWS = 100_000  # that may wait, before each store's lesser counts are dropped

_log = logging.getLogger("freshlot")


class TaskList:
    """Takes each batch's tasks in turn."""

    def __init__(self, counts: int) -> None:
        self._counts, self.parts = counts, list[pl.DataFrame]()
        self.stores: set[str] = set()
        self.sinks = {TASKS: self._add, STORES: lambda rows: self.stores.update(rows["store"])}

    def _add(self, tasks: pl.DataFrame) -> None:
        self.parts.append(tasks)
        if sum(map(len, self.parts[1:])) > len(self.parts[0]) + _UNRANKED_ROWS:
            self.table()

    def table(self) -> pl.DataFrame:
        self.parts = [ranked(pl.concat(self.parts, how="vertical_relaxed"), self._counts)]
        return self.parts[0]


def by_kind(tasks: pl.DataFrame) -> dict[str, int]:
    return dict(tasks["task"].value_counts().sort("task").rows())


def place_of(path: FilePath, others: Iterable[TableLike | None]) -> Location:
    """Refuse, before any work, a task table that cannot be written or is another file."""
    if (place := locate(path)).suffix not in ENDINGS:
        raise OptionError(f"Cannot tell the format of {place}: end it in .csv, .xlsx or .parquet.")
    refuse_unsafe(place, ())
    if any(is_path(other) and locate(other).resolved() == place.resolved() for other in others):
        raise OptionError(
            f"Cannot write the tasks to {place}: it is an input, or the orders. Choose another."
        )
    return place


def _is_filled(counts: pl.Series) -> bool:
    return bool((counts.cast(pl.String).str.strip_chars() != "").any())


def holds_counts(place: Location) -> bool:
    """Tell whether a task table is there with counts that a store has filled in, and say so."""
    with contextlib.suppress(FreshlotError):  # it is not there, or holds no tasks
        table = Table(place, LAYOUT, {})
        parts = table.parts_of(["counted"]) if "counted" in table.headers else ()
        if any(_is_filled(part()[table.headers["counted"]]) for part in parts):
            _log.warning(f"{place} has counts filled in, so it is left as it is.")
            return True
    return False


def write_tasks(tasks: pl.DataFrame, place: Location) -> None:
    whole = ("store", "sku", "quantity") * (place.suffix in (".csv", ".tsv"))
    write_table(place, [for_text(tasks, whole)], "tasks")
