"""`--receipts`: what was delivered."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import polars as pl

from freshlot.columns import shared
from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.findings.rules import Findings, note
from freshlot.inputs.copies import stores_of
from freshlot.inputs.feed import Facts, Folds, LineTotals
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.records.events import Record
from freshlot.kernels.stock.days import RECEIPT
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

LAYOUT = lines_layout(
    "receipts",
    ("date", "quantity"),
    date_column("date", "The day on which it came"),
    count_column("quantity", "Units that came, or below 0 for a return", bounds=ANY),
    shared.EXPIRY,
    shared.ORDER_NUMBER,
    shared.STATUS,
    shared.UNIT,
    shared.UNIT_SIZE,
    input="receipts",
)


MANY_LINES = 5  # on a day. That fewer items get nothing is no sign of a late export.
_STOPPED = note(
    "receipts-stop",
    "{file} lacks the last usual delivery of {rows:,} store(s), so it is not used for them.",
)


def lines_by_day(lines: KeyedLines) -> pl.DataFrame:
    """Count the lines of each `store` and past `day`."""
    stores = stores_of(lines)
    days = pl.DataFrame({"store": stores.numbers, "day": lines.figures["day"]})
    days = days.filter(pl.col("day") < 0).cast({"day": pl.Int32}).group_by(pl.all()).len()
    return days.with_columns(store=stores.names.gather(days["store"]))


def stopped_stores(days: pl.DataFrame) -> pl.Series:
    """Find the stores with no receipt on a last day whose weekday has had many for two weeks.

    Their export is probably late, and what it lacks would pass for old stock.
    """
    day, busy = pl.col("day"), days.filter(pl.col("len") >= MANY_LINES)
    usual = busy.join(busy.with_columns(day + 7), ["store", "day"]).with_columns(day + 7)
    last = days.group_by("store").agg(last=day.max())
    missed = usual.join(last, "store").filter(day > pl.col("last"), day < 0)
    return missed["store"].unique().sort()


class Receipts(Record):
    folds: ClassVar[Folds] = {"days": lambda days: days.group_by("store", "day").sum()}
    has_deliveries = True
    _stopped = pl.Series(dtype=pl.String)

    def add_up(self, lines: KeyedLines) -> LineTotals:
        return {"days": lines_by_day(lines)}

    def merge_totals(self, totals: LineTotals) -> None:
        self._stopped = stopped_stores(totals["days"])
        if count := len(self._stopped):
            self.found.add(_STOPPED.found(self.name, "", count))

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        if len(self._stopped):
            names, numbers = stores_of(lines[0])
            is_stopped = names.is_in(self._stopped.implode()).to_numpy()[numbers]
            lines = [lines[0].take(np.flatnonzero(~is_stopped))]
        return super().match(index, lines, found)

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        for name in ("date", "quantity"):
            require_filled(batch, name)
        day, expiry = (values_or_nan(batch, name) - self.today for name in ("date", "expiry_date"))
        return self.event_lines(batch, RECEIPT, day, batch.cells["quantity"].values, expiry)


FEED = Receipts
