"""What `markdown_steps` on every item adds to a whole night."""

import datetime
from functools import partial

import polars as pl

from measure import in_turns, publish, remove, table
from night import PRODUCTS, STORES, TONIGHT, night, set_up


def date_the_lots(shop):
    """Put a third of every item's stock on each of its last two days, which is the worst case."""
    stock = pl.read_parquet(file := shop / "stock" / f"{TONIGHT}.parquet")
    lots = (
        stock.with_columns(
            (pl.col("quantity") + days) // 3, expiry_date=TONIGHT + datetime.timedelta(days)
        )
        for days in range(3)
    )
    pl.concat(lots).write_parquet(file)


def with_steps(shop, steps):
    items = pl.read_parquet(shop / "items.parquet").drop("markdown_steps", strict=False)
    items.with_columns(**{"markdown_steps": pl.lit(steps)} if steps else {}).write_parquet(
        shop / "items.parquet"
    )
    return night(shop)


if __name__ == "__main__":
    shops = {
        "Undated stock": set_up("night", STORES)[0],
        "Dates inferred from records": set_up("recorded", STORES, has_records=True)[0],
        "Every item has lots on both days": set_up("dated", STORES)[0],
    }
    date_the_lots([*shops.values()][-1])
    rows = []
    for name, shop in shops.items():
        runs = in_turns(
            {steps: partial(with_steps, shop, steps) for steps in ("", "20%; 35%; 50%")}
        )
        tasks = pl.read_csv(shop / "tasks" / f"{TONIGHT}.csv", columns=["task"]).filter(
            task="reduce"
        )
        plain, marked = (run.seconds for run in runs.values())
        rows.append(
            [
                name,
                f"{tasks.height:,}",
                f"{plain:.1f} s",
                f"{marked:.1f} s",
                f"{marked / plain:.2f}×",
            ]
        )
        remove(shop)
    titles = [f"{STORES * PRODUCTS:,} store-items", "lots reduced", "no steps", "steps", "ratio"]
    publish("markdown-time", table(titles, rows))
