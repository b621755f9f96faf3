"""A task table that comes back as a second `--stock`, with its `counted` column filled in."""

import os
from collections.abc import Sequence
from typing import Self

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import Column, Kind, count_column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.dates import day_number
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, ItemFeed
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.lines import LinesTable, values_or_nan
from freshlot.inputs.records.events import Record
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.stock.days import COUNT
from freshlot.options.shared import FeedOptions, TableLike
from freshlot.options.values import is_path
from freshlot.storage.dated import dates_in, earlier_files, files_by_date
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

LAYOUT = lines_layout(
    "task table",
    (),
    count_column("counted", "The units that were found", bounds=UNITS),
    Column("task", "What was asked for", Kind.LABEL),
    date_column("date", "The day of the tasks"),
    by_file=True,
    of_earlier_nights=True,
)


def is_none_yet(table: TableLike) -> bool:
    """Tell whether a path stands for earlier nights' task tables, of which there are none."""
    if not is_path(table) or (by_date := files_by_date(path := os.fspath(table))) is None:
        return False
    return not (by_date and earlier_files(path))


def _days_in_names(table: LinesTable) -> Floats | None:
    """Give each file's day, if each has one in its name as a night writes it."""
    files = table.source.files
    dates = [[n.date for n in dates_in(f.name) if n.written == str(n.date)] for f in files]
    return np.array([day_number(own[-1]) for own in dates], float) if dates and all(dates) else None


class Counted(Record):
    """Gives each row what was `counted` for tonight. A day's counts are made at closing time."""

    @classmethod
    def of_tables(
        cls, tables: Sequence[TableLike], options: FeedOptions, settings: FeedSettings
    ) -> Self:
        """Open task tables. They have freshlot's own headings, so no `map` is for them."""
        opened = [LinesTable(table, LAYOUT, {**options, "map": {}}, {}) for table in tables]
        for table in opened:
            if "counted" not in table.headers:
                raise FreshlotError(
                    f"{table.name} has no column counted, and a second {Advice('stock')} is a task "
                    "table with its counts. To add up several stock files, give their folder."
                )
        return cls(opened, settings)

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        for table in self.tables:
            if _days_in_names(table) is not None:  # a spreadsheet may have respelled the column
                table.headers.pop("date", None)
            table.ignored |= set(table.unread())
        ItemFeed.prepare(self, catalogue, feeds)

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        if "task" in batch.labels:  # any other is about one lot
            is_count = codes.as_key(batch.labels["task"]).str.to_lowercase() == "count"
            batch.skipped |= ~is_count.fill_null(True).to_numpy()
        dates = values_or_nan(batch, "date")
        if (named := _days_in_names(table)) is not None:
            dates = np.broadcast_to(named[0 if batch.files is None else batch.files], dates.shape)
        day = np.nan_to_num(dates - self.today)
        return self.event_lines(
            batch, COUNT, np.where(day == 0, 0, day + 1), batch.cells["counted"].values
        )

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        facts, counted = super().match(index, lines, found)[1], np.full(len(index) + 1, np.nan)
        for events in index.events[-len(lines) :]:
            is_new = events.day == 0
            np.fmax.at(counted, events.item[is_new], events.quantity[is_new])
        return pl.DataFrame({"counted": counted[index.items]}), facts

    def counts(self, batch: Batch) -> Floats:
        return self.of(batch)["counted"].to_numpy()
