"""Orders on real sales, beside those of a LightGBM model; and how honest the spread is.

Goods last a day and are ordered the day before, from the sales up to the day before that.
"""

import datetime
import sys
from pathlib import Path
from typing import NamedTuple

import lightgbm
import numpy as np
import polars as pl
from scipy import stats

import freshlot
from measure import publish, table

HISTORIES = ("pasta", "french_bakery", "m5_foods", "fresh_retail")
WASTE, LOST_SALE = 1.0, 1.5
AHEAD = 2  # days, from the last known sale to the day that is ordered for
POINTS = (0.5, 0.8, 0.95)
KEYS = ["store", "sku"]


class History(NamedTuple):
    """The matrices are by series and day."""

    lines: pl.DataFrame
    calendar: pl.DataFrame
    keys: pl.DataFrame
    first: datetime.date
    sold: np.ndarray  # NaN while the shop was shut, and before the first sale
    promoted: np.ndarray
    festive: np.ndarray
    sold_out: np.ndarray

    def date(self, day):
        return self.first + datetime.timedelta(int(day))

    def unit(self):
        """The step in which goods are sold."""
        return 1 if (self.lines["quantity"] % 1 == 0).mean() > 0.9 else 0.1

    def scored_days(self):
        """Every third of the last year, or of the last third of a shorter history."""
        length = self.sold.shape[1]
        return np.arange(length - min(364, length // 3), length, 3)

    def is_scored(self):
        """The item had sold in the fortnight before, and did not sell out."""
        so_far = np.nancumsum(self.sold, axis=1)
        is_selling = later(so_far, AHEAD) > np.nan_to_num(later(so_far, AHEAD + 14))
        return is_selling & ~np.isnan(self.sold) & ~self.sold_out


def later(matrix, days):
    """Each day has what was so that many days before."""
    moved = np.roll(matrix.astype(float), days, axis=1)
    moved[:, : max(days, 0)] = np.nan
    return moved


def load(path):
    rows = pl.read_parquet(path)
    keys, first = rows.select(KEYS).unique().sort(KEYS), rows["date"].min()
    series = rows.join(keys.with_row_index(), KEYS, maintain_order="left")["index"].to_numpy()
    day = (rows["date"] - first).dt.total_days().to_numpy()

    def matrix(name):
        found = np.zeros((keys.height, day.max() + 1))
        if name in rows.columns:
            found[series, day] = rows[name].cast(pl.Float64).fill_null(0)
        return found

    stores = keys["store"].rank("dense").to_numpy() - 1

    def by_store(values):
        totals = np.zeros((stores.max() + 1, values.shape[1]))
        np.add.at(totals, stores, values)
        return totals[stores]

    sold = matrix("quantity").clip(0)
    is_shut = by_store(sold) == 0
    shut, when = np.nonzero(is_shut)
    dates = pl.Series(np.datetime64(first) + when.astype("timedelta64[D]"))
    name = pl.col("holiday_name") if "holiday_name" in rows.columns else pl.lit("holiday")
    calendar = [
        pl.DataFrame({"store": keys["store"].gather(shut), "date": dates, "closed": True}).unique(),
    ]
    if "holiday" in rows.columns:
        calendar.append(rows.filter("holiday").select("store", "date", event=name).unique())
    if "promotion" in rows.columns:
        calendar.append(rows.filter("promotion").select(*KEYS, "date", "promotion"))
    return History(
        rows.select(*KEYS, "date", "quantity", pl.col("^out_of_stock$")),
        pl.concat(calendar, how="diagonal_relaxed"),
        keys,
        first,
        np.where(is_shut | (sold.cumsum(axis=1) == 0), np.nan, sold),
        matrix("promotion") > 0,
        by_store(matrix("holiday")) > 0,
        matrix("out_of_stock") > 0,
    )


def smoothed(values, half_life):
    """The weighted mean of the known days, as it stood when the order was placed."""
    memory, (total, weight), means = 0.5 ** (1 / half_life), np.zeros((2, len(values))), []
    for today in values.T:
        is_known = ~np.isnan(today)
        total = np.where(is_known, memory * total + today, total)
        weight = np.where(is_known, memory * weight + 1, weight)
        means.append(total / np.where(weight > 0, weight, np.nan))
    return later(np.stack(means, axis=1), AHEAD)


def predictors(history):
    sold, promoted = history.sold, history.promoted
    size = smoothed(sold, 21) + 0.25
    rates = [later(sold, days) for days in (2, 3, 4, 5, 7, 14, 21, 364) if days < sold.shape[1]]
    rates += [smoothed(sold, half_life) for half_life in (1.5, 5, 90)]
    for weeks in (4, 13):
        same = np.stack([later(sold, 7 * n) for n in range(1, weeks + 1) if 7 * n < sold.shape[1]])
        rates.append(np.nansum(same, axis=0) / np.maximum((~np.isnan(same)).sum(axis=0), 1))
    for is_on in (promoted, ~promoted):
        rates += [smoothed(np.where(is_on, sold, np.nan), half_life) for half_life in (4, 30)]
    flags = [later(promoted, days) for days in (0, 1, 2, 7)] + [smoothed(promoted * 1.0, 10)]
    flags += [later(history.festive, days) for days in (-3, -2, -1, 0, 1, 2)]
    is_shut = np.isnan(sold) & (np.nancumsum(sold, axis=1) > 0)
    flags += [later(is_shut, days) for days in (-1, 1)]
    dates = [history.date(day).timetuple() for day in range(sold.shape[1])]
    stamps = np.array([(date.tm_wday, date.tm_mday, date.tm_yday) for date in dates]).T
    columns = [*(rate / size for rate in rates), *flags, size, *stamps]
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32), size


def boosted(history):
    """A model of the best quantile, for all series together, fitted anew every 13 weeks."""
    table, size = predictors(history)
    days, usable = history.scored_days(), history.is_scored() & ~np.isnan(size)
    settings = {"objective": "quantile", "alpha": LOST_SALE / (LOST_SALE + WASTE), "seed": 0}
    settings |= {"num_leaves": 63, "learning_rate": 0.05, "min_data_in_leaf": 40, "verbose": -1}
    orders = []
    for quarter in np.array_split(days, -(-len(days) // 31)):
        known = usable & (np.arange(usable.shape[1]) <= quarter[0] - AHEAD)
        examples = lightgbm.Dataset(table[known], (history.sold / size)[known], weight=size[known])
        model = lightgbm.train(settings | {"deterministic": True}, examples, 300)
        orders += [model.predict(table[:, day]) * size[:, day] for day in quarter]
    return np.nan_to_num(np.stack(orders, axis=1)).clip(0)


def ours(history, unit):
    figures = {"unit_cost": WASTE, "price": WASTE + LOST_SALE, "shelf_life_days": 1}
    figures |= {"order_cost": 0, "holding_cost": 0, "daily_demand": 0, "case_pack": unit}
    orders = []
    for day in history.scored_days():
        tonight = history.date(day - 1)
        rows = freshlot.reorder(
            history.keys,
            stock=history.keys.with_columns(quantity=1, expiry_date=tonight),
            date=tonight,
            sales=history.lines,
            calendar=history.calendar,
            drop_unprofitable=True,
            set=figures,
        ).rows
        orders.append(rows["order_quantity"].to_numpy())
    return np.stack(orders, axis=1)


def losses(history):
    """freshlot's over LightGBM's: on all days, on promotion, and on a holiday or its eve."""
    days, unit = history.scored_days(), history.unit()
    sold, scored = history.sold[:, days], history.is_scored()[:, days]
    own, theirs = (
        np.maximum(WASTE * (order - sold), LOST_SALE * (sold - order))
        for order in (ours(history, unit), np.round(boosted(history) / unit) * unit)
    )
    festive = history.festive | (later(history.festive, -1) > 0)
    subsets = scored, scored & history.promoted[:, days], scored & festive[:, days]
    return [f"{own[s].sum() / theirs[s].sum():.3f}" if s.any() else "" for s in subsets]


def coverage(history):
    """How often sales fall below each point of a gamma with the forecast's mean and deviation.

    A whole count stands for any amount that rounds to it.
    """
    scored, rng, below = history.is_scored(), np.random.default_rng(0), ([], [])
    step = history.unit()
    for first in history.scored_days()[:-3]:
        rows = freshlot.forecast(
            history.lines, calendar=history.calendar, date=history.date(first), days=7
        ).rows
        for found, day in zip(below, (first, first + 6), strict=True):
            own = history.keys.join(
                rows.filter(date=history.date(day)), KEYS, "left", maintain_order="left"
            )
            mean, spread = (own[name].to_numpy() for name in ("quantity", "sd"))
            counts = scored[:, day] & (mean > 0)
            mean, spread, sold = mean[counts], spread[counts], history.sold[counts, day]
            gamma = stats.gamma((mean / spread) ** 2, scale=spread**2 / mean)
            found.append(rng.uniform(gamma.cdf(sold - step / 2), gamma.cdf(sold + step / 2)))
    return [f"{(np.concatenate(found) < point).mean():.0%}" for found in below for point in POINTS]


if __name__ == "__main__":
    histories = {n: load(Path(sys.argv[1], "histories", f"{n}.parquet")) for n in HISTORIES}
    rows = [[f"`{name}`", *coverage(own)] for name, own in histories.items()]
    titles = ["history", "first day: 50%", "80%", "95%", "seventh day: 50%", "80%", "95%"]
    publish("forecast-coverage", table(titles, rows))
    rows = [[f"`{name}`", *losses(own)] for name, own in histories.items()]
    titles = ["history", "all days", "promotions", "holidays and their eves"]
    publish("boosted", table(titles, rows))
