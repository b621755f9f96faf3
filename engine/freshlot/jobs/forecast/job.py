"""Sales lines and a calendar in, a row for each item and day out."""

import numpy as np
import polars as pl

from freshlot.dates import DateLike
from freshlot.inputs.given import Inputs
from freshlot.inputs.history.learning import Wanted
from freshlot.jobs.estimate.histories import HistoryJob, Items
from freshlot.jobs.forecast.columns import FORECAST, FORECAST_DETAIL
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.runners.tally import Totals

_BATCH_ROWS = 500_000
_DIGITS = 6  # the later ones would only make the file larger


class ForecastJob(HistoryJob):
    def __init__(self, inputs: Inputs, date: DateLike | None, days: int, detail: bool) -> None:
        self._names, self.days = [*FORECAST, *(FORECAST_DETAIL if detail else ())], days
        self.rows_an_item, self.batch_items = days, _BATCH_ROWS // days
        super().__init__(inputs, date, Wanted(0, days, len(self._names)))

    def item_rows(self, learned: Items, spoilage: Items) -> pl.DataFrame:
        assert learned is not None
        return learned.select(*self.keys[::-1], "forecast")

    def __call__(self, items: pl.DataFrame) -> tuple[pl.DataFrame, Totals]:
        figures = items["forecast"].to_numpy().reshape(-1, len(self._names)).T
        row, day = np.divmod(np.arange(items.height * self.days), self.days)
        dates = pl.Series("date", day + (self.day or 0)).cast(pl.Date)
        columns = (part.round_sig_figs(_DIGITS) for part in map(pl.Series, self._names, figures))
        rows = items.drop("forecast")[row].with_columns(dates, *columns)
        # In whole millionths, so that the sum does not depend on the parts.
        return rows, {("quantity",): float(np.rint(figures[0] * MILLIONTHS).sum())}
