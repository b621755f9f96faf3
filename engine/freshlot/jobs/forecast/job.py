"""Sales lines and a calendar in, a row for each item and day out."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from freshlot.dates import day_number
from freshlot.errors import OptionError
from freshlot.inputs.history.learning import Wanted
from freshlot.jobs.estimate.records import Records
from freshlot.jobs.forecast.summary import ForecastSummary
from freshlot.kernels.demand.kernel import PARTS
from freshlot.threads import Progress

MAX_DAYS = 366
_PLAIN_PARTS = 2
_BATCH_ROWS = 500_000
_DIGITS = 6  # the later ones would only make the file larger


class Forecasting:
    """Making one does the work, and holds a row a series."""

    def __init__(
        self, records: Records, days: int, detail: bool, progress: Progress | None
    ) -> None:
        if not (isinstance(days, int | np.integer) and 1 <= days <= MAX_DAYS):
            raise OptionError(f"--days is {days}: give a whole number from 1 to {MAX_DAYS}")
        self._names, self._days = PARTS if detail else PARTS[:_PLAIN_PARTS], int(days)
        rows = records.learn(Wanted(0, self._days, len(self._names)), progress)
        self._series = records.in_order(rows.select(*records.keys[::-1], "forecast"))
        assert records.date
        self._first, self.rejected = day_number(records.date), records.rejected()
        quantity = float(self._figures(self._series)[:, 0].sum())
        self.summary = ForecastSummary(
            days=self._days, items=rows.height, quantity=quantity, **records.conclude()
        )

    def _figures(self, series: pl.DataFrame) -> np.ndarray:
        return series["forecast"].to_numpy().reshape(-1, len(self._names))

    def batches(self) -> Iterator[pl.DataFrame]:
        for series in self._series.iter_slices(_BATCH_ROWS // self._days):
            row, day = np.divmod(np.arange(series.height * self._days), self._days)
            figures = zip(self._names, self._figures(series).T, strict=True)
            yield series.drop("forecast")[row].with_columns(
                pl.Series("date", day + self._first).cast(pl.Date),
                *(pl.Series(name, own).round_sig_figs(_DIGITS) for name, own in figures),
            )
