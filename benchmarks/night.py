"""A chain's whole night: a year of sales in, and purchase orders, a report and an entry out."""

import datetime
import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from measure import FOLDER, FRESHLOT, in_turns, process, publish, remove, table

STORES, PRODUCTS, SUPPLIERS, DAYS, RECORDED_NIGHTS = 100, 2000, 50, 365, 28
TONIGHT = datetime.date(2027, 3, 1)
WEEKDAYS = np.array([0.85, 0.85, 0.9, 1.0, 1.25, 1.35, 0.8])
WEEKS, PROMOTED_SHARE, LIFT = DAYS // 7 + 4, 0.06, 1.9


def write_exports(shop, stores, products=PRODUCTS):
    """Returns the number of sales lines."""
    rng, first = np.random.default_rng(0), TONIGHT - datetime.timedelta(DAYS)
    for name in ("sales", "stock", "open-orders"):
        (shop / name).mkdir(parents=True)
    skus = pl.Series("sku", [f"50{n:011}" for n in range(products)])
    suppliers = pl.Series("supplier", [f"Farm {n}" for n in range(SUPPLIERS)])
    cost = rng.lognormal(0.5, 0.5, products).round(2)
    skus.to_frame().with_columns(
        supplier=suppliers.sample(products, with_replacement=True, seed=0),
        category=pl.Series(rng.integers(0, 15, products)),
        unit_cost=cost,
        price=(1.8 * cost).round(2),
        shelf_life_days=rng.integers(3, 21, products),
        case_pack=rng.choice([1, 6, 8, 12], products),
    ).write_parquet(shop / "items.parquet")
    terms = {"delivery_charge": 12, "min_order_value": 120, "lead_time_days": 1}
    suppliers.to_frame().with_columns(**terms).write_parquet(shop / "suppliers.parquet")

    is_promoted = rng.random((WEEKS, products)) < PROMOTED_SHARE
    week, product = np.nonzero(is_promoted)
    start = pl.Series(np.datetime64(first) + 7 * week.astype("timedelta64[D]"))
    runs = {"date": start, "end_date": start + datetime.timedelta(6), "sku": skus[product]}
    pl.DataFrame(runs).with_columns(discount=0.25).write_parquet(shop / "calendar.parquet")

    shelves = pl.DataFrame({"store": range(stores)}).join(skus.to_frame(), how="cross")
    usual = np.outer(rng.lognormal(0, 0.3, stores), rng.lognormal(1.2, 0.9, products))
    stock = shelves.with_columns(quantity=rng.poisson(3 * usual).ravel())
    stock.write_parquet(shop / "stock" / f"{TONIGHT}.parquet")
    due = shelves.with_columns(order_quantity=6 * rng.poisson(usual / 4).ravel())
    due = due.filter(pl.col("order_quantity") > 0).with_columns(delivery_date=TONIGHT)
    due.write_parquet(shop / "open-orders" / "due.parquet")
    lines = 0
    for offset in range(DAYS):
        date = first + datetime.timedelta(offset)
        mean = usual * WEEKDAYS[date.weekday()] * LIFT ** is_promoted[offset // 7]
        sold = shelves.with_columns(date=date, quantity=rng.poisson(mean).ravel())
        sold = sold.filter(pl.col("quantity") > 0)
        sold.write_parquet(shop / "sales" / f"{date}.parquet")
        lines += sold.height
    return lines


def write_records(shop):
    """Give the last nights a book, receipts and write-offs that agree with their sales."""
    rng, keys = np.random.default_rng(1), ["store", "sku"]
    shelves = pl.read_parquet(shop / "stock" / f"{TONIGHT}.parquet")
    cases = shelves.join(pl.read_parquet(shop / "items.parquet"), "sku", maintain_order="left")
    book, case = shelves.drop_in_place("quantity").to_numpy(), cases["case_pack"].to_numpy()
    level, turn = book, rng.integers(0, RECORDED_NIGHTS, len(book))
    for name in ("goods-in", "write-offs"):
        (shop / name).mkdir()
    for back in range(RECORDED_NIGHTS, -1, -1):
        date = TONIGHT - datetime.timedelta(back)
        counted = np.datetime64(date) - 1 - (turn - back) % RECORDED_NIGHTS
        stock = shelves.with_columns(quantity=book, last_counted=pl.Series(counted))
        stock.write_parquet(shop / "stock" / f"{date}.parquet")
        if back:
            sales = pl.read_parquet(shop / "sales" / f"{date}.parquet")
            sold = shelves.join(sales, keys, "left", maintain_order="left")["quantity"]
            sold = sold.fill_null(0).to_numpy()
            came = -(-np.maximum(np.maximum(level, sold) - book, 0) // case) * case
            wasted = rng.binomial(book + came - sold, 0.02)
            book = book + came - sold - wasted
            for name, units in (("goods-in", came), ("write-offs", wasted)):
                lines = shelves.with_columns(date=date, quantity=units).filter(units > 0)
                lines.write_parquet(shop / name / f"{date}.parquet")


def set_up(name, stores, products=PRODUCTS, has_records=False):
    """Returns the shop's folder, and the number of its sales lines."""
    remove(shop := FOLDER / name)
    lines = write_exports(shop, stores, products)
    if has_records:
        write_records(shop)
    process(*FRESHLOT, "init", shop, "-o", shop / "freshlot.toml", "--date", TONIGHT)
    return shop, lines


def night(shop):
    for place in (*shop.glob(f"*/{TONIGHT}*"), shop / "journal"):
        if place.parent.name != "stock":
            remove(place)
    return process(*FRESHLOT, "night", "--config", shop / "freshlot.toml", "--date", TONIGHT)


def whole_chain():
    (shop, lines), (large, large_lines) = set_up("night", STORES), set_up("large", 10 * STORES)
    peer = partial(process, sys.executable, Path(__file__).with_name("night_peers.py"))
    runs = in_turns(
        {
            "freshlot": partial(night, shop),
            "a Polars script": partial(peer, "script", shop, TONIGHT),
            "the floor": partial(peer, "floor", shop, TONIGHT),
        }
    )
    runs["freshlot, ten times the stores"] = night(large)
    script = runs["a Polars script"].seconds
    rows = [
        [name, f"{seconds:.1f} s", f"{seconds / script:.1f}×", f"{megabytes:,.0f} MB"]
        for name, (seconds, megabytes) in runs.items()
    ]
    entry = sum(file.stat().st_size for file in (shop / "journal").rglob("*.parquet"))
    titles = [f"{STORES * PRODUCTS:,} store-items", "time", "against the script", "peak memory"]
    about = f"That is {lines / 1e6:.0f} million sales lines, and {large_lines / 1e6:.0f} million."
    about += f" The journal's entry takes {entry / 1e6:.1f} MB."
    publish("night", f"{table(titles, rows)}\n\n{about}")
    remove(shop)
    remove(large)


def with_records():
    shops = {
        "tonight's stock alone": set_up("night", STORES)[0],
        f"{RECORDED_NIGHTS} nights of records": set_up("recorded", STORES, has_records=True)[0],
    }
    runs = in_turns({name: partial(night, shop) for name, shop in shops.items()})
    plain = next(iter(runs.values())).seconds
    rows = [
        [name, f"{seconds:.1f} s", f"{seconds / plain:.2f}×", f"{megabytes:,.0f} MB"]
        for name, (seconds, megabytes) in runs.items()
    ]
    titles = [f"{STORES * PRODUCTS:,} store-items", "time", "ratio", "peak memory"]
    publish("night-records", table(titles, rows))
    for shop in shops.values():
        remove(shop)


def small_shop(ending, is_daily):
    """With a year of sales and of purchase orders, in a file a day or in one of each."""
    shop, _ = set_up(f"{ending}-{is_daily}", 1, 300)
    night(shop)
    record = pl.read_csv(shop / "purchase-orders" / f"{TONIGHT}.csv", try_parse_dates=True)
    days = sorted((shop / "sales").iterdir())
    tables = {"sales": list(map(pl.read_parquet, days))}
    tables["purchase-orders"] = [
        record.with_columns(delivery_date=pl.lit(day.stem).str.to_date()) for day in days
    ]
    for folder, frames in tables.items():
        remove(shop / folder)
        (shop / folder).mkdir()
        for day, rows in zip(days, frames if is_daily else [pl.concat(frames)], strict=False):
            getattr(rows, f"write_{ending}")(shop / folder / f"{day.stem}.{ending}")
    config = (shop / "freshlot.toml").read_text().replace("*.parquet", "*")
    for name in ("{earlier}", "{date}"):
        config = config.replace(f'orders/{name}.csv"', f'orders/{name}.{ending}"')
    (shop / "freshlot.toml").write_text(config)
    return shop


def many_files():
    rows = []
    for title, ending in [("CSV", "csv"), ("Parquet", "parquet")]:
        shops = [small_shop(ending, is_daily) for is_daily in (False, True)]
        two, many = in_turns({shop: partial(night, shop) for shop in shops}, 5).values()
        times = [f"{run.seconds:.1f} s" for run in (two, many)]
        rows.append([title, *times, f"{many.seconds / two.seconds:.1f}×"])
        for shop in shops:
            remove(shop)
    titles = ["300 items", "2 files", f"{2 * DAYS} files", "ratio"]
    publish("many-files", table(titles, rows))


if __name__ == "__main__":
    whole_chain()
    with_records()
    many_files()
