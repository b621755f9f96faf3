"""The share of orders marked for review, on nights whose files have no known fault."""

import datetime
import sys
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
    write_chain(*files, calendar=None, suppliers=None, rows=20_000, seed=0, date="2027-03-01")
    items, stock, orders, sales = files
    night = {"stock": stock, "open_orders": orders, "sales": sales, "date": "2027-03-01"}
    return [freshlot.reorder(items, **night).summary]


def night_of(sales, date, runs_out):
    """No history has its stock. Each shelf holds half of the last four days' sales.

    An item that did not sell in them has an empty shelf if it `runs_out`, and else one unit.
    """
    keys, past = [n for n in ("store", "sku") if n in sales.columns], pl.col("date") < date
    recent = pl.col("quantity").filter(pl.col("date") >= date - datetime.timedelta(4)).sum()
    stock = sales.filter(past).group_by(keys).agg((recent / 2).clip(0 if runs_out else 1))
    items = stock.select(keys).with_columns(case_pack=0.1)
    return freshlot.reorder(items, stock=stock, sales=sales, date=date, set=COSTS).summary


def history(path, runs_out):
    sales = pl.read_parquet(path)
    first, days = sales["date"].min(), (sales["date"].max() - sales["date"].min()).days
    offsets = (days // 3 + n * 2 * days // (3 * NIGHTS) + n % 7 for n in range(NIGHTS))
    dates = (first + datetime.timedelta(min(offset, days)) for offset in offsets)
    return [night_of(sales, date, runs_out) for date in dates]


def share_marked(summaries):
    return sum(own.under_review for own in summaries) / sum(own.planned for own in summaries)


def report(folder):
    paths = [folder / f"{name}.parquet" for name in HISTORIES]
    paths += sorted((folder / "histories").glob("*.parquet"))
    rows = [["the sample chain", f"{share_marked(sample_chain()):.1%}", ""]]
    for path in paths:
        name = path.stem if path.stem != "sales" else path.parent.name
        shares = (share_marked(history(path, runs_out)) for runs_out in (False, True))
        rows.append([f"`{name}`", *(f"{share:.1%}" for share in shares)])
    return table(["sales", "marked", "if every idle item's shelf is empty"], rows)


if __name__ == "__main__":
    publish("feeds.md", "marked", report(Path(sys.argv[1])))
