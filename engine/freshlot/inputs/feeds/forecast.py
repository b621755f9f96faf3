"""`--forecast`: the user's own demand for each coming day."""

import numpy as np

from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import DATE_SYNONYMS, QUANTITY_SYNONYMS, lines_layout
from freshlot.dates import date_of
from freshlot.inputs.ledger import Ledger
from freshlot.inputs.lines import require_filled, values_or_nan
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.ordering.loading import FORECAST_DAYS, Lines
from freshlot.tables.reading.table import Batch

LAYOUT = lines_layout(
    "forecast",
    ("date", "quantity"),
    date_column("date", "The day", also=DATE_SYNONYMS),
    Column("quantity", "Its expected demand", bounds=UNITS, also=QUANTITY_SYNONYMS),
    Column("sd", "The standard deviation of that demand", bounds=UNITS),
)


class Forecast(Ledger):
    gives_demand = True

    def figures(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        require_filled(batch, "date")
        day = batch.cells["date"].values - self.today
        ahead = (day >= 0) & (day < FORECAST_DAYS)
        quantity = np.where(ahead, batch.cells["quantity"].values, np.nan)
        return quantity, day, values_or_nan(batch, "sd")

    def judge(self, items: int, covered: int) -> None:
        if items and not covered:
            name, date = self.tables[0].name, date_of(self.today)
            self.doubts.append(f"{name} has nothing for the days from {date} on.")

    def apply(self, batch: Batch) -> None:
        super().apply(batch)
        lines = self.lines_of(batch)  # each row's are in order of day
        rows = _rows_of(lines)
        repeated = rows[1:][(np.diff(rows) == 0) & (np.diff(lines.day) == 0)]
        batch.faults.add(np.unique(repeated), "the forecast has a date twice for this item")


def with_fallback_demand(arrays: CatalogueArrays, forecast: Lines) -> CatalogueArrays:
    """An item with no `daily_demand` goes on past its forecast at the forecast's mean."""
    totals = np.bincount(_rows_of(forecast), forecast.quantity, len(arrays.fault))
    with np.errstate(invalid="ignore"):
        means = totals / (forecast.stops - forecast.starts)
    return arrays._replace(
        daily_demand=np.where(np.isnan(arrays.daily_demand), means, arrays.daily_demand)
    )


def _rows_of(lines: Lines) -> Ints:
    return np.repeat(np.arange(len(lines.starts)), lines.stops - lines.starts)


FEED = Forecast
