"""What poor records cost, against the same shops when they tell the truth.

With a folder of public histories as its argument, it replays their demand instead.
"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

import freshlot
from measure import CORES, publish, table
from poor_shop import HISTORY, Shop, Ways

WARM_UP, DAYS = 56, 98
SHOPS = {
    "Counted nightly": Ways(rota=1),
    "Counted monthly": Ways(),
    "Counted quarterly": Ways(rota=91),
    "Quarterly, and a spot check a day": Ways(rota=91),
    "Three times the theft, and few write-offs": Ways(theft=3, written_off=0.3),
    "No write-offs at all": Ways(written_off=0),
    "Goods sold by weight": Ways(by_weight=True),
    "Deliveries twice a week": Ways(delivery_days="Tue,Fri"),
    "Goods come with 70% of their life": Ways(life_share=0.7),
}
TOLD = {
    "truth": Shop.the_truth,
    "tonight's book alone": Shop.tonights_book,
    "with a journal": Shop.tonights_book,
    "with all records": Shop.all_records,
}


def play(shop, told, spot_checks=0):
    """Returns a day's cost, the share that was served, and the mean `expected_fill_rate`."""
    promised = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in shop.demand:
            night = TOLD[told](shop) | {"open_orders": shop.open_orders(), "date": shop.date}
            orders, tasks = Path(folder, f"{shop.date}.parquet"), Path(folder, "tasks.parquet")
            night |= {"journal": Path(folder, "journal")} if "journal" in told else {}
            freshlot.reorder_to_file(output=orders, tasks=tasks, counts=spot_checks, **night)
            shop.place(rows := pl.read_parquet(orders))
            promised.append(rows["expected_fill_rate"].mean())
            counts = pl.read_parquet(tasks).filter(task="count")
            shop.trade(shop.keys.with_row_index().join(counts, ["store", "sku"])["index"])
    served = np.sum(shop.sold[HISTORY + WARM_UP :]) / shop.demand[WARM_UP:].sum()
    return np.mean(shop.costs[WARM_UP:]), served, np.mean(promised[WARM_UP:])


def run(name, ways, demand, told):
    size = {} if demand is None else {"stores": 1, "products": demand.shape[1]}
    return play(Shop(ways, WARM_UP + DAYS, demand=demand, **size), told, int("spot" in name))


def compare(shops):
    def key(name, ways, demand, told):  # counts do nothing for a shop that tells the truth
        return (repr(ways._replace(rota=1)), id(demand)) if told == "truth" else (name, told)

    runs = {key(*shop, told): (*shop, told) for shop in shops for told in TOLD}
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        played = dict(zip(runs, pool.map(run, *zip(*runs.values(), strict=True)), strict=True))
    rows = []
    for shop in shops:
        truth, *others = (played[key(*shop, told)] for told in TOLD)
        ratios = (f"{cost / truth[0]:.2f}" for cost, *_ in others)
        rows.append([shop[0], *ratios, *(f"{share:.1%}" for share in others[-1][1:])])
    return table(["the shop", *list(TOLD)[1:], "served", "expected"], rows)


def real_demand(path, most=300):
    """The last weeks, from a Monday, of series that sold at the start and on most days."""
    sales, days = pl.read_parquet(path), HISTORY + WARM_UP + DAYS
    keys = [name for name in ("store", "sku") if name in sales.columns]
    last = sales["date"].max()
    day = (pl.col("date") - last).dt.total_days() + last.isoweekday() % 7 + days - 1
    sales = sales.with_columns(day=day, series=pl.struct(keys).rank("dense") - 1)
    sales = sales.filter(pl.col("day").is_between(0, days - 1))
    demand = np.zeros((days, sales["series"].max() + 1))
    np.add.at(demand, (sales["day"], sales["series"]), sales["quantity"].to_numpy())
    demand = demand.clip(0).round()
    is_usual = ((demand > 0).mean(0) > 0.5) & (demand[HISTORY - 7 : HISTORY] > 0).any(0)
    return demand[:, is_usual][:, :most]


if __name__ == "__main__" and sys.argv[1:]:
    folder = Path(sys.argv[1])
    paths = {name: folder / "histories" / f"{name}.parquet" for name in ("m5_foods", "pasta")}
    paths["vegetables"] = folder / "vegetables" / "sales.parquet"
    shops = [(f"`{name}`", Ways(), real_demand(path)) for name, path in paths.items()]
    publish("poor-records-real", compare(shops))
elif __name__ == "__main__":
    publish("poor-records", compare([(*shop, None) for shop in SHOPS.items()]))
