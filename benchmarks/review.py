"""The share of orders marked for review, on nights whose files have no known fault."""

import datetime
import sys
from collections import Counter
from pathlib import Path

import polars as pl

import freshlot
from freshlot.jobs.sample.chain import write_chain
from measure import FOLDER, publish, table

NIGHTS = 12
COSTS = {"unit_cost": 1, "price": 2, "order_cost": 0.2, "holding_rate": 0.3, "shelf_life_days": 5}
HISTORIES = ("vegetables/sales", "fresh-retail/sales")


def sample_chain():
    FOLDER.mkdir(parents=True, exist_ok=True)
    files = [FOLDER / f"review-{name}.parquet" for name in ("items", "stock", "orders", "sales")]
    write_chain(*files, rows=20_000, seed=0, date="2027-03-01")
    items, stock, orders, sales = files
    night = {"stock": stock, "open_orders": orders, "sales": sales, "date": "2027-03-01"}
    return [freshlot.reorder(items, **night).summary]


def night_of(sales, date):
    """No history has its stock. Each shelf holds half of the last four days' sales.

    So an item that has not sold in that time is out of stock, which is the harder case.
    """
    keys, past = [n for n in ("store", "sku") if n in sales.columns], pl.col("date") < date
    is_recent = pl.col("date") >= date - datetime.timedelta(4)
    stock = sales.filter(past).group_by(keys).agg(pl.col("quantity").filter(is_recent).sum() / 2)
    items = stock.select(keys).with_columns(case_pack=0.1, daily_demand=pl.lit(None, pl.Float64))
    options = {"set": COSTS, "allow_missing_stock": True}
    return freshlot.reorder(items, stock=stock, sales=sales, date=date, **options).summary


def history(path):
    sales = pl.read_parquet(path)
    first, days = sales["date"].min(), (sales["date"].max() - sales["date"].min()).days
    offsets = (days // 3 + n * 2 * days // (3 * NIGHTS) + n % 7 for n in range(NIGHTS))
    return [night_of(sales, first + datetime.timedelta(min(own, days))) for own in offsets]


def row(name, summaries):
    rows, reasons = sum(own.planned for own in summaries), Counter()
    for own in summaries:
        reasons.update(own.review)
    commonest = [f"{text} ({n / rows:.1%})" for text, n in reasons.most_common(1)]
    marked = sum(own.under_review for own in summaries)
    return [name, f"{rows:,}", f"{marked / rows:.1%}", "".join(commonest)]


def report(folder):
    paths = [folder / f"{name}.parquet" for name in HISTORIES]
    paths += sorted((folder / "histories").glob("*.parquet"))
    rows = [row("the sample chain", sample_chain())]
    for path in paths:
        name = path.stem if path.stem != "sales" else path.parent.name
        rows.append(row(f"`{name}`", history(path)))
    return table(["sales", "orders", "marked", "commonest reason"], rows)


if __name__ == "__main__":
    publish("feeds.md", "marked", report(Path(sys.argv[1])))
