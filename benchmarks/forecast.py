"""The demand estimate's error on real sales, beside simple rules and statsforecast's AutoETS.

Each method forecasts the next seven days from each origin, from earlier sales alone.
"""

import datetime
import itertools
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import freshlot
from measure import publish, table

WEEK = 7
ORDER_DAY = 1  # tonight's order is for tomorrow
RATIOS = (1 / 3, 1 / 2, 2 / 3)  # margin, as a share of the price


class Data(NamedTuple):
    lines: pl.DataFrame
    keys: pl.DataFrame
    first: datetime.date
    sales: np.ndarray  # series by day; NaN when the shop was shut, or before the first sale
    sold_out: np.ndarray
    origins: list[int]


def load(path, first_origin, step):
    lines = pl.read_parquet(path)
    names = [name for name in ("store", "sku") if name in lines.columns]
    keys = lines.select(names).unique().sort(names)
    first = lines["date"].min()
    series = lines.join(keys.with_row_index(), names, maintain_order="left")["index"].to_numpy()
    day = (lines["date"] - first).dt.total_days().to_numpy()
    sales, sold_out = np.zeros((2, keys.height, day.max() + 1))
    np.add.at(sales, (series, day), lines["quantity"].to_numpy())
    if "out_of_stock" in lines.columns:
        sold_out[series, day] = lines["out_of_stock"].to_numpy()
    shut = sales.sum(axis=0) == 0
    sales[sales.cumsum(axis=1) == 0] = np.nan
    sales[:, shut] = np.nan
    origins = list(range(first_origin, day.max() + 2 - WEEK, step))
    return Data(lines, keys, first, sales, sold_out > 0, origins)


def weighted_mean(values, weights):
    total = (~np.isnan(values) * weights).sum(axis=-1)
    return np.nansum(values * weights, axis=-1) / np.where(total > 0, total, np.nan)


def plain_mean(past, days=28):
    return np.repeat(weighted_mean(past[:, -days:], 1)[:, None], WEEK, axis=1)


def by_weekday(past, weeks):
    """Series, weekday from the origin's, week."""
    weeks = min(weeks, past.shape[1] // WEEK)
    return past[:, -weeks * WEEK :].reshape(len(past), weeks, WEEK).transpose(0, 2, 1)


def same_weekday(past, weeks=4):
    means = weighted_mean(by_weekday(past, weeks), 1)
    return np.where(np.isnan(means), plain_mean(past), means)


def level_times_weekday(past, half_life, weeks_half_life):
    recent = by_weekday(past, 52)
    weekdays = weighted_mean(recent, 0.5 ** (np.arange(recent.shape[2])[::-1] / weeks_half_life))
    usual = weighted_mean(weekdays, 1)[:, None]
    factors = np.nan_to_num(weekdays / np.where(usual > 0, usual, np.nan), nan=1)
    days = recent.transpose(0, 2, 1).reshape(len(past), -1)
    weights = 0.5 ** (np.arange(days.shape[1])[::-1] / half_life)
    exposure = np.where(np.isnan(days), np.nan, np.tile(factors, recent.shape[2]))
    return (weighted_mean(days, weights) / (weighted_mean(exposure, weights) + 1e-9))[
        :, None
    ] * factors


def auto_ets(past):
    from statsforecast.models import AutoETS

    forecasts = plain_mean(past)
    for series in np.flatnonzero(in_range(past)):
        days = past[series, np.argmax(past[series] > 0) :][-364:]
        if len(days) >= 2 * WEEK:
            days = np.where(np.isnan(days), forecasts[series, 0], days)
            forecasts[series] = AutoETS(season_length=WEEK).forecast(days, WEEK)["mean"].clip(0)
    return forecasts


def ours(data, origin):
    """The mean and the spread of each of the next seven days."""
    date = data.first + datetime.timedelta(origin)
    rows = freshlot.estimate(data.lines, date=date).rows
    rows = data.keys.join(rows, data.keys.columns, "left", maintain_order="left")
    profile = np.roll(rows["weekday_profile"].list.to_array(WEEK).to_numpy(), -date.weekday(), 1)
    demand, spread = (rows[name].to_numpy()[:, None] for name in ("daily_demand", "demand_sd"))
    return demand * profile, spread * np.sqrt(profile)


def in_range(past):
    return np.nansum(past[:, -WEEK:], axis=1) > 0


class Judge:
    """Scores items that sold in the week before the origin, on days that did not sell out."""

    def __init__(self, data):
        self.data = data
        self.actual, sold_out = (
            np.stack([days[:, origin : origin + WEEK] for origin in data.origins])
            for days in (data.sales, data.sold_out)
        )
        self.counted = self.each(in_range)[:, :, None] & ~np.isnan(self.actual) & ~sold_out

    def each(self, method, *settings):
        sales = self.data.sales
        return np.stack([method(sales[:, :origin], *settings) for origin in self.data.origins])

    def errors(self, forecast):
        """Absolute and root mean square, as shares of the mean day's sales."""
        actual = self.actual[self.counted]
        error = forecast[self.counted] - actual
        return np.abs(error).mean() / actual.mean(), np.sqrt((error**2).mean()) / actual.mean()

    def loss(self, forecast):
        """Waste plus lost margin of a one-day product, under the best mark-up on the forecast."""
        counted = self.counted[..., ORDER_DAY]
        actual, expected = self.actual[..., ORDER_DAY][counted], forecast[..., ORDER_DAY][counted]
        over = np.arange(0.5, 1.5, 0.02)[:, None] * expected - actual
        return sum(np.maximum((1 - r) * over, -r * over).sum(axis=1).min() for r in RATIOS)

    def tuned(self, method, *grids):
        forecasts = (self.each(method, *settings) for settings in itertools.product(*grids))
        return min(forecasts, key=self.loss)


def compare(data, with_ets=True):
    judge = Judge(data)
    forecasts = {
        "freshlot": np.stack([ours(data, origin)[0] for origin in data.origins]),
        "28-day mean": judge.each(plain_mean),
        "same weekday, 4 weeks": judge.each(same_weekday),
        "same weekday, tuned": judge.tuned(same_weekday, (1, 2, 3, 4, 6, 8, 12)),
        "level × weekday, tuned": judge.tuned(level_times_weekday, (1.5, 3, 7, 14), (8, 26)),
    }
    if with_ets:
        forecasts["AutoETS"] = judge.each(auto_ets)
    yardstick = judge.loss(forecasts["same weekday, tuned"])
    return {
        name: (*judge.errors(forecast), judge.loss(forecast) / yardstick - 1)
        for name, forecast in forecasts.items()
    }


def report(folder):
    vegetables = compare(load(folder / "vegetables" / "sales.parquet", 56, 10))
    retail = compare(load(folder / "fresh-retail" / "sales.parquet", 35, 8))
    rows = [
        [name, *(f"{a:.3f} | {b:.3f} | {c:+.1%}" for a, b, c in (vegetables[name], retail[name]))]
        for name in vegetables
    ]
    return table(["", "vegetables: MAE", "RMSE", "loss", "fresh retail: MAE", "RMSE", "loss"], rows)


if __name__ == "__main__":
    publish("errors", report(Path(sys.argv[1])))
