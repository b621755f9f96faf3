"""`--waste`: what was written off, by day or by each lot's age."""

from dataclasses import replace

from freshlot.columns.bounds import ANY, UNITS, Bounds
from freshlot.columns.definitions import Column, count_column, date_column
from freshlot.columns.shared import STATUS, UNIT, UNIT_SIZE, lines_layout
from freshlot.findings.rules import note
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Feeds
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.records.events import Record
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS
from freshlot.kernels.stock.days import WRITE_OFF
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

BY_AGE = ("age_days", "received", "wasted")
"""The columns of a log of what each lot lost at each age."""
_AGE = Bounds(f"write whole days, below {MAX_CURVE_DAYS:,}", most=MAX_CURVE_DAYS - 1, whole=True)

_LINES = lines_layout(
    "waste log",
    (),
    Column("age_days", "The lot's day of life", bounds=_AGE, days=True),
    Column("received", "Units in the lot as delivered", bounds=UNITS),
    Column("wasted", "Units of it that spoiled on that day", bounds=UNITS),
    count_column("quantity", "Units written off", bounds=ANY),
    date_column("date", "The day of the record"),
    UNIT,
    UNIT_SIZE,
    STATUS,
    input="waste",
)
LAYOUT = replace(_LINES, needed=(("sku",), ("quantity", "wasted"), ("date", "age_days")))

_NO_DATES = note(
    "waste-without-dates", "{file} has no date, so it says nothing of tonight's stock."
)


class WriteOffs(Record):
    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self.is_dated = "date" in self.tables[0].headers
        if self.is_dated:
            super().prepare(catalogue, feeds)
        else:  # a config may name it for `estimate`
            self.tables[0].scan_styles()
            self.found.add(_NO_DATES.found(self.name))

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        name = "wasted" if "wasted" in batch.cells else "quantity"
        for needed in ("date", name) * self.is_dated:
            require_filled(batch, needed)
        day = values_or_nan(batch, "date") - self.today
        return self.event_lines(batch, WRITE_OFF, day, batch.cells[name].values)


FEED = WriteOffs
