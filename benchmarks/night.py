"""A chain's whole night: a year of sales in, and purchase orders, a report and an entry out."""

import datetime

import numpy as np
import polars as pl

from measure import FOLDER, FRESHLOT, in_turns, machine, process, publish, remove, table

STORES, PRODUCTS, SUPPLIERS, DAYS = 100, 2000, 50, 365
TONIGHT, SHOP = datetime.date(2027, 3, 1), FOLDER / "night"
WEEKDAYS = np.array([0.85, 0.85, 0.9, 1.0, 1.25, 1.35, 0.8])
WEEKS, PROMOTED_SHARE, LIFT = DAYS // 7 + 4, 0.06, 1.9


def write_exports():
    """Returns the number of sales lines."""
    rng, first = np.random.default_rng(0), TONIGHT - datetime.timedelta(DAYS)
    for name in ("sales", "stock"):
        (SHOP / name).mkdir(parents=True)
    skus = pl.Series("sku", [f"50{n:011}" for n in range(PRODUCTS)])
    suppliers = pl.Series("supplier", [f"Farm {n}" for n in range(SUPPLIERS)])
    cost = rng.lognormal(0.5, 0.5, PRODUCTS).round(2)
    skus.to_frame().with_columns(
        supplier=suppliers.sample(PRODUCTS, with_replacement=True, seed=0),
        category=pl.Series(rng.integers(0, 15, PRODUCTS)),
        unit_cost=cost,
        price=(1.8 * cost).round(2),
        shelf_life_days=rng.integers(3, 21, PRODUCTS),
        case_pack=rng.choice([1, 6, 8, 12], PRODUCTS),
    ).write_parquet(SHOP / "items.parquet")
    terms = {"delivery_charge": 12, "min_order_value": 120, "lead_time_days": 1}
    suppliers.to_frame().with_columns(**terms).write_parquet(SHOP / "suppliers.parquet")

    is_promoted = rng.random((WEEKS, PRODUCTS)) < PROMOTED_SHARE
    week, product = np.nonzero(is_promoted)
    start = pl.Series(np.datetime64(first) + 7 * week.astype("timedelta64[D]"))
    runs = {"date": start, "end_date": start + datetime.timedelta(6), "sku": skus[product]}
    pl.DataFrame(runs).with_columns(discount=0.25).write_parquet(SHOP / "calendar.parquet")

    shelves = pl.DataFrame({"store": range(STORES)}).join(skus.to_frame(), how="cross")
    usual = np.outer(rng.lognormal(0, 0.3, STORES), rng.lognormal(1.2, 0.9, PRODUCTS))
    stock = shelves.with_columns(quantity=rng.poisson(3 * usual).ravel())
    stock.write_parquet(SHOP / "stock" / f"{TONIGHT}.parquet")
    lines = 0
    for offset in range(DAYS):
        date = first + datetime.timedelta(offset)
        mean = usual * WEEKDAYS[date.weekday()] * LIFT ** is_promoted[offset // 7]
        sold = shelves.with_columns(date=date, quantity=rng.poisson(mean).ravel())
        sold = sold.filter(pl.col("quantity") > 0)
        sold.write_parquet(SHOP / "sales" / f"{date}.parquet")
        lines += sold.height
    return lines


def night():
    for name in ("orders", "reports", "journal"):
        remove(SHOP / name)
    for file in SHOP.glob("purchase-orders/*"):
        file.unlink()
    return process(*FRESHLOT, "night", "--config", SHOP / "freshlot.toml", "--date", TONIGHT)


if __name__ == "__main__":
    remove(SHOP)
    lines = write_exports()
    process(*FRESHLOT, "init", SHOP, "-o", SHOP / "freshlot.toml", "--date", TONIGHT)
    (run,) = in_turns({"night": night}, 2).values()
    entry = sum(file.stat().st_size for file in (SHOP / "journal").rglob("*.parquet"))
    row = [f"{STORES * PRODUCTS:,}", f"{lines:,}", f"{run.seconds:.0f} s"]
    row += [f"{run.megabytes:,.0f} MB", f"{entry / 1e6:.1f} MB"]
    titles = ["store-items", "sales lines", "time", "peak memory", "the journal's entry"]
    publish("performance.md", "night", f"{table(titles, [row])}\n\nOn {machine('polars')}")
    remove(SHOP)
