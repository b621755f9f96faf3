"""`--forecast`: the user's own demand for each coming day."""

from typing import ClassVar

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns import shared
from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.dates import date_of
from freshlot.findings import review
from freshlot.findings.rules import doubt
from freshlot.inputs import periods
from freshlot.inputs.feed import Facts, Folds, LineTotals
from freshlot.inputs.items import described, item_keys
from freshlot.inputs.ledger import Judging, Ledger, rows_of, totals_of
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.kernels.demand.timeline import weekday_of
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.numerics.ragged import places_in
from freshlot.kernels.ordering.item import FORECAST_DAYS
from freshlot.kernels.ordering.loading import Lines
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

LAYOUT = lines_layout(
    "forecast",
    ("date", "quantity"),
    date_column("date", "The day"),
    count_column("quantity", "Its expected demand", bounds=UNITS),
    count_column("sd", "The standard deviation of that demand", bounds=UNITS),
    shared.STATUS,
    shared.UNIT,
    wide=("date", "sku"),
    input="forecast",
)

_FURTHEST = 400  # days. A date beyond is a slip, and must not hide the others' period.

_NEARLY_WEEKLY = doubt(
    "forecast-by-week",
    "{file}: its dates are about a week apart, but each row was read as one day's.",
    "If so, add {daily}. If they are weekly totals, date them by the week.",
    daily=Advice("forecast_period", "day"),
)
_NOTHING_AHEAD = doubt(
    "old-forecast", "{file} has nothing for the days from {example} on.", "Is it up to date?"
)
_SMALL_TOTALS = doubt(
    "small-totals",
    "{file}: read as totals, the forecast for {rows:,} item(s), such as {example}, is under half "
    "of their usual demand.",
    "Say what its rows cover with {forecast_period}.",
    review.ODD_DEMAND,
)


class Forecast(Ledger):
    figure_names = ("quantity", "day", "sd")
    gives_demand = shows_range = True
    folds: ClassVar[Folds] = {"days": pl.DataFrame.unique}
    _periods: periods.Periods | None = None

    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Read each line's quantity, day and sd. A past line may be a total that reaches today."""
        require_filled(batch, "date")
        day = np.where(batch.skipped, np.nan, batch.cells["date"].values - self.today)
        is_near = (day > -periods.LONGEST) & (day < FORECAST_DAYS + periods.LONGEST)
        quantity = np.where(is_near, batch.cells["quantity"].values, np.nan)
        return quantity, day, values_or_nan(batch, "sd")

    def add_up(self, lines: KeyedLines) -> LineTotals:
        days = np.unique(lines.figures["day"])
        return {"days": pl.DataFrame({"day": days[np.abs(days) <= _FURTHEST].astype(np.int64)})}

    def merge_totals(self, totals: LineTotals) -> None:
        days = totals["days"]["day"].sort().to_numpy() + self.today
        stated, gaps = self.settings.periods.get("forecast"), pl.lit(pl.Series(days)).diff()
        self._periods = periods.periods_of(days, stated, None)
        if self._periods:
            self.found.add(self._periods.finding(len(days), self.name, "forecast", bool(stated)))
        elif not stated and pl.select(periods.is_nearly_weekly(gaps)).item():
            self.found.add(_NEARLY_WEEKLY.found(self.name))

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        if self._periods:
            days = lines["day"].to_numpy().astype(np.int64) + self.today
            starts, stops = self._periods.around(days)
            lengths = stops - starts
            line = np.repeat(np.arange(lines.height), lengths)
            lines = lines[line].with_columns(
                quantity=pl.col("quantity") / pl.Series(lengths[line]),
                day=pl.Series(places_in(starts, lengths) - self.today),
                sd=pl.col("sd") / pl.Series(np.sqrt(lengths[line])),
            )
        return lines.filter(pl.col("day").is_between(0, FORECAST_DAYS - 1))

    def coverage(self, judging: Judging, has_lines: np.ndarray) -> list[Facts]:
        return [{"has_lines": bool(has_lines.any())}] * bool(len(judging.index))

    def judge(self, coverage: list[Facts]) -> None:
        if coverage and not any(entry["has_lines"] for entry in coverage):
            self.found.add(_NOTHING_AHEAD.found(self.name, example=date_of(self.today)))

    def apply(self, batch: Batch) -> None:
        super().apply(batch)
        lines = super().lines_of(batch)  # each row's are in order of day
        rows = rows_of(lines)
        repeated = rows[1:][(np.diff(rows) == 0) & (np.diff(lines.day) == 0)]
        batch.faults.add(np.unique(repeated), "the forecast has a date twice for this item")

    def doubt_totals(self, batch: Batch, lines: Lines, usual: Floats) -> None:
        """Doubt totals far below the usual demand, as a few Saturdays are a week apart too."""
        if self._periods and not self.settings.periods.get("forecast"):
            rows = np.flatnonzero(mean_forecast(lines) < 0.5 * usual)
            batch.report(_SMALL_TOTALS, self.name, "", rows, described(item_keys(batch)[rows]))

    def lines_of(self, batch: Batch) -> Lines:
        """Give each row's lines, with a total shared among its days by any `weekday_profile`."""
        lines = super().lines_of(batch)
        if not self._periods or "weekday_profile" not in batch.cells:
            return lines
        profiles = batch.cells["weekday_profile"].values
        shaped = np.flatnonzero((profiles.lengths() == 7) & ~batch.faults.rejected)
        weeks = np.ones((batch.given.height, 7))
        weeks[shaped] = profiles.values[profiles.starts[shaped, None] + np.arange(7)]
        weekdays = (weekday_of(self.today) + lines.day.astype(np.int64)) % 7
        shares = (weeks / weeks.mean(axis=1, keepdims=True))[rows_of(lines), weekdays]
        return lines._replace(quantity=lines.quantity * shares, sd=lines.sd * np.sqrt(shares))


def mean_forecast(forecast: Lines) -> Floats:
    """Average each row's forecast over its days. A row that has none gets NaN."""
    with np.errstate(invalid="ignore"):
        return totals_of(forecast) / (forecast.stops - forecast.starts)


def with_fallback_demand(arrays: CatalogueArrays, forecast: Lines) -> CatalogueArrays:
    """Give an item with no `daily_demand` its forecast's mean, for the days past the forecast."""
    given = arrays.daily_demand
    return arrays._replace(daily_demand=np.where(np.isnan(given), mean_forecast(forecast), given))


FEED = Forecast
