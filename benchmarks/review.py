"""The doubts, and the orders marked for review, on nights whose files have no known fault.

With a folder of public histories as its argument, it orders from those. With none, it plays shops
whose records are poor.
"""

import datetime
import multiprocessing
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import polars as pl

import freshlot
from freshlot.jobs.sample.chain import write_chain
from measure import CORES, FOLDER, publish, table
from poor_shop import Shop, Ways

NIGHTS, PLAYED_NIGHTS = 24, 70
COSTS = {"unit_cost": 1, "price": 2, "order_cost": 0.2, "holding_rate": 0.3, "shelf_life_days": 5}
SHOPS = {
    "Counted nightly": Ways(rota=1),
    "Counted monthly": Ways(),
    "Three times the theft, and few write-offs": Ways(theft=3, written_off=0.3),
    "Goods sold by weight": Ways(by_weight=True),
    "Deliveries twice a week": Ways(delivery_days="Tue,Fri"),
}
HISTORIES = ("vegetables/sales", "fresh-retail/sales")


def sample_chain():
    FOLDER.mkdir(parents=True, exist_ok=True)
    files = [FOLDER / f"review-{name}.parquet" for name in ("items", "stock", "orders", "sales")]
    write_chain(*files, calendar=None, suppliers=None, rows=20_000, seed=0, date="2027-03-01")
    items, stock, orders, sales = files
    night = {"stock": stock, "open_orders": orders, "sales": sales, "date": "2027-03-01"}
    return [freshlot.reorder(items, **night).summary]


def night_of(sales, date, runs_out):
    """No history has its stock. Each shelf holds half of the last four days' sales.

    An item that did not sell in them has an empty shelf if it `runs_out`, and else one unit.
    Nor has any a calendar, so the doubt that none gives the coming promotions is accepted.
    """
    keys, past = [n for n in ("store", "sku") if n in sales.columns], pl.col("date") < date
    recent = pl.col("quantity").filter(pl.col("date") >= date - datetime.timedelta(4)).sum()
    stock = sales.filter(past).group_by(keys).agg((recent / 2).clip(0 if runs_out else 1))
    items = stock.select(keys).with_columns(case_pack=0.1)
    night = {"stock": stock, "sales": sales, "date": date, "ignore": "promotions-not-given"}
    return freshlot.reorder(items, **night, set=COSTS).summary


def holidays_of(sales):
    """The named days of the last two years, and Christmas and New Year in any case."""
    date = pl.col("date")
    is_named = pl.col("holiday").cast(pl.Boolean) if "holiday" in sales.columns else False
    dates = sales.filter(is_named)["date"].unique().to_list()
    for year in sales["date"].dt.year().unique():
        dates += [datetime.date(year, 12, 25), datetime.date(year, 1, 1)]
    first, last = sales.select(first=date.min(), last=date.max()).row(0)
    first = max(first + datetime.timedelta(35), last - datetime.timedelta(730))
    return sorted({day for day in dates if first <= day < last})


def history(path):
    """Nights spread over the history, and those before and after each holiday."""
    sales = pl.read_parquet(path)
    first, days = sales["date"].min(), (sales["date"].max() - sales["date"].min()).days
    offsets = (days // 3 + n * 2 * days // (3 * NIGHTS) + n % 7 for n in range(NIGHTS))
    dates = [first + datetime.timedelta(min(offset, days)) for offset in offsets]
    festive = {day + datetime.timedelta(n) for day in holidays_of(sales) for n in (0, 1)}
    usual, empty = ([night_of(sales, date, runs_out) for date in dates] for runs_out in (0, 1))
    holidays = [night_of(sales, date, False) for date in sorted(festive)]
    name = path.stem if path.stem != "sales" else path.parent.name
    return [f"`{name}`", *alarms(usual), alarms(empty)[1], *alarms(holidays)]


def alarms(summaries):
    """The nights with a doubt, and the share of the orders that are marked."""
    if not summaries:
        return ["", ""]
    rules = Counter(doubt["rule"] for own in summaries for doubt in own.doubts)
    print(dict(rules), dict(sum((Counter(own.review) for own in summaries), Counter())))
    marked = sum(own.under_review for own in summaries) / sum(own.planned for own in summaries)
    return [f"{sum(bool(own.doubts) for own in summaries)} of {len(summaries)}", f"{marked:.1%}"]


def played(name, told):
    shop, summaries = Shop(SHOPS[name], PLAYED_NIGHTS), []
    with tempfile.TemporaryDirectory() as folder:
        for _ in shop.demand:
            night = told(shop) | {"open_orders": shop.open_orders(), "date": shop.date}
            orders, journal = Path(folder, f"{shop.date}.parquet"), Path(folder, "journal")
            summaries.append(freshlot.reorder_to_file(output=orders, journal=journal, **night))
            shop.place(pl.read_parquet(orders))
            shop.trade()
    return alarms(summaries)


def shop_row(name):
    return [name, *played(name, Shop.tonights_book), *played(name, Shop.all_records)]


if __name__ == "__main__":
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        if sys.argv[1:]:
            paths = [Path(sys.argv[1], f"{name}.parquet") for name in HISTORIES]
            paths += sorted(Path(sys.argv[1], "histories").glob("*.parquet"))
            rows = [["the sample chain", *alarms(sample_chain()), "", "", ""]]
            titles = ["sales", "doubted", "marked", "marked, if empty"]
            titles += ["doubted, at holidays", "marked, at holidays"]
            publish("marked", table(titles, [*rows, *pool.map(history, paths)]))
        else:
            titles = ["the shop", "doubted", "marked", "doubted, with all records", "marked"]
            publish("marked-in-shops", table(titles, list(pool.map(shop_row, SHOPS))))
