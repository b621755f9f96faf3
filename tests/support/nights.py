"""A night of one item whose right order can be worked out by hand, to be given faulty files."""

import datetime
from pathlib import Path

import polars as pl

import freshlot
from chains import read_dataset

MONDAY = datetime.date(2027, 3, 1)
# Demand is certain, and a delivery is free. So tonight's order, which comes tomorrow, is the 200
# units of two days less what is on the shelf or on its way, up to one day's 100.
FIGURES = {
    "daily_demand": 100,
    "demand_sd": 0,
    "order_cost": 0,
    "holding_cost": 0.01,
    "unit_cost": 1,
    "price": 2,
    "shelf_life_days": 10,
}
TABLES = ("stock", "open_orders", "forecast", "sales", "join", "calendar", "suppliers")
TABLES += ("receipts", "waste")
STOCK = "sku,quantity,expiry_date\nA,140,2027-03-08"


def day(offset):
    return MONDAY + datetime.timedelta(offset)


def saved(name, text):
    """Lines may also be separated by ` / `."""
    Path(name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return name


def night(catalogue="sku\nA", stock=STOCK, figures=(), **given):
    """Tables are CSV text, or frames. A run in stages must give and say the same."""
    options = {"date": MONDAY, "set": FIGURES | dict(figures)}
    options["set"] = {name: value for name, value in options["set"].items() if value is not None}

    def table(name, own):
        if isinstance(own, list):
            return [table(f"{name}{n}", each) for n, each in enumerate(own, 1)]
        if isinstance(own, pl.DataFrame):
            own.write_parquet(f"{name}.parquet")
            return f"{name}.parquet"
        return saved(f"{name}.csv", own) if "\n" in own or " / " in own else own

    for name, own in {"stock": stock, **given}.items():
        is_table = name in TABLES
        options[name] = table(name, own) if is_table else own
    items = table("catalogue", catalogue)
    result = freshlot.reorder(items, **options)
    if result.rows.height:
        assert freshlot.reorder_to_file(items, "staged/", **options) == result.summary
        assert read_dataset("staged").equals(result.rows)
    return result


def ordered(result):
    return result.rows["order_quantity"].to_list()


def doubted(result):
    return [doubt["rule"] for doubt in result.summary.doubts]


def reviewed(result):
    return result.rows["review"][0] or ""


def history(days, sku="A", **more):
    """One item's sales on the days before Monday. A day of 0 has no line."""
    lines = pl.DataFrame(
        {"date": [day(n - len(days)) for n in range(len(days))]}, {"date": pl.Date}
    )
    lines = lines.with_columns(sku=pl.lit(sku), quantity=pl.Series(days, dtype=pl.Float64))
    return lines.filter(pl.col("quantity") != 0).with_columns(
        **{name: pl.lit(value) for name, value in more.items()}
    )
