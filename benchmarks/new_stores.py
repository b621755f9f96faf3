"""A real store's first two weeks, ordered with its past hidden and with its past known."""

import datetime
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

import freshlot
from depot_chain import FIFO_SHARE, HOLDING_RATE, LINE_COST, sell
from measure import CORES, publish, table

DAYS, LIVES, PRICE, UNIT_COST, HISTORY_DAYS = 14, (2, 4, 7), 4.0, 2.4, 365
KEYS = ["store", "sku"]
# Each has its units to a quantity, the groups of stores that are hidden in turn, and the openings.
HISTORIES = {
    "m5_foods": (1, 10, ["2015-03-02", "2015-09-14", "2016-01-11", "2016-03-28"]),
    "fresh_retail": (10, 5, ["2024-05-20", "2024-06-03"]),
}


def trade(keys, real, shown, opening, blind_days=DAYS, like=None):
    """Returns each row's costs, from an empty shelf on the day before `opening`."""
    items = keys.with_columns(price=PRICE, unit_cost=UNIT_COST, lead_time_days=1, case_pack=1)
    items = items.with_columns(order_cost=LINE_COST, holding_rate=HOLDING_RATE)
    items, rng = items.with_columns(fifo_share=FIFO_SHARE), np.random.default_rng(0)
    shelf, (due, cost) = np.zeros((len(keys), max(LIVES))), np.zeros((2, len(keys)))
    # The last days only sell what is left, or a glut at the end would cost nothing.
    for day in range(-1, DAYS + max(LIVES) - 1):
        date, is_open = opening + datetime.timedelta(day), 0 <= day < DAYS
        shelf[np.arange(len(keys)), keys["shelf_life_days"] - 1] += due
        due = np.zeros(len(keys))
        if day < DAYS - 1:
            stock = pl.concat(
                keys[KEYS].with_columns(quantity=lot, expiry_date=date + datetime.timedelta(n))
                for n, lot in enumerate(shelf.T.copy())
            )
            sales = (shown if day < blind_days else real).filter(pl.col("date") < date)
            orders = freshlot.reorder(
                items, date=date, stock=stock, sales=sales, like=like, allow_missing_stock=True
            ).rows
            due += by_row(keys, orders, "order_quantity")
        wanted = by_row(keys, real.filter(date=date), "quantity")
        sold = sell(shelf, wanted, rng)
        cost += (PRICE - UNIT_COST) * (wanted - sold) * is_open + UNIT_COST * shelf[:, 0]
        shelf = np.pad(shelf[:, 1:], ((0, 0), (0, 1)))
        cost += LINE_COST * (due > 0) + UNIT_COST * shelf.sum(axis=1) * HOLDING_RATE / 365
    return keys.with_columns(cost=cost)


def by_row(keys, rows, name):
    return keys.join(rows, KEYS, "left", maintain_order="left")[name].fill_null(0).to_numpy()


def compare(path, day):
    """Each item is sold with each of the `LIVES`, under a code for each."""
    (units, groups, _), opening = HISTORIES[path.stem], datetime.date.fromisoformat(day)
    real = pl.read_parquet(path, columns=[*KEYS, "date", "quantity"])
    real = real.filter(pl.col("date") >= opening - datetime.timedelta(HISTORY_DAYS))
    real = real.join(pl.DataFrame({"shelf_life_days": LIVES}), how="cross").with_columns(
        (pl.col("quantity") * units).round(), sku=pl.format("{}-{}", "sku", "shelf_life_days")
    )
    recent = real.filter(pl.col("date").is_between(opening - datetime.timedelta(28), opening))
    keys = recent.filter(pl.col("quantity") > 0).select(*KEYS, "shelf_life_days").unique()
    keys, real = keys.sort(KEYS), real.drop("shelf_life_days")
    sizes, runs = dict(recent.group_by("store").agg(pl.sum("quantity")).rows()), []
    for group in range(groups):
        new = sorted(sizes)[group::groups]
        old, is_new = sorted(sizes.keys() - new), pl.col("store").is_in(new)
        like = {
            store: min(old, key=lambda x: abs(np.log(sizes[x] / sizes[store]))) for store in new
        }
        shown = real.filter(~is_new | (pl.col("date") >= opening))
        ways = {
            "hidden": {},
            "hidden, and `--like` the store nearest in size": {"like": like},
            "hidden only for the two orders before the first sale": {"blind_days": 1},
        }
        for way, options in ways.items():
            stores = pl.col("store").is_in([*new, *options.get("like", {}).values()])
            costs = trade(keys.filter(stores), real, shown, opening, **options).filter(is_new)
            runs.append(costs.with_columns(way=pl.lit(way)))
    return trade(keys, real, real, opening).join(
        pl.concat(runs), KEYS, suffix="_hidden", maintain_order="right"
    )


def ratio(rows):
    return f"{rows['cost_hidden'].sum() / rows['cost'].sum():.2f}×"


if __name__ == "__main__":
    lines = []
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        for name, (*_, days) in HISTORIES.items():
            path = Path(sys.argv[1], "histories", f"{name}.parquet")
            runs = pl.concat(pool.map(compare, [path] * len(days), days))
            for (way,), rows in runs.group_by("way", maintain_order=True):
                by_life = [ratio(rows.filter(shelf_life_days=life)) for life in LIVES]
                lines.append([f"`{name}`, {way}", ratio(rows), *by_life])
    titles = ["cost, against a known past", "all", *(f"{life} days' life" for life in LIVES)]
    publish("new-stores", table(titles, lines))
