"""What a warehouse and an outlook add to a night's time, and whether many stores cost more."""

import datetime
from functools import partial

import numpy as np
import polars as pl

from depot_chain import DEPOT, FIRST_DAY, Chain, draw_items
from measure import FOLDER, FRESHLOT, in_turns, process, publish, remove, table
from night import PRODUCTS, STORES, TONIGHT, night, set_up, write_exports

ROWS, DAYS_IN_STORES, DAYS_IN_WAREHOUSE = 200_000, 2.5, 2


def routed_shop():
    """The shop of the whole night's benchmark, whose warehouse holds two days of everything."""
    remove(shop := FOLDER / "routed")
    write_exports(shop, STORES)
    items = pl.read_parquet(shop / "items.parquet").with_columns(warehouse=STORES)
    items.write_parquet(shop / "items.parquet")
    sales = pl.read_parquet(shop / "sales" / f"{TONIGHT - datetime.timedelta(1)}.parquet")
    held = sales.group_by("sku").agg(pl.col("quantity").sum() * DAYS_IN_WAREHOUSE)
    held = items.select("sku", store="warehouse").join(held, "sku", "left").fill_null(0)
    path = shop / "stock" / f"{TONIGHT}.parquet"
    pl.concat([pl.read_parquet(path), held], how="diagonal_relaxed").write_parquet(path)
    process(*FRESHLOT, "init", shop, "-o", shop / "freshlot.toml", "--date", TONIGHT)
    return shop


def whole_night():
    shops = {"direct": set_up("night", STORES)[0], "routed": routed_shop()}
    runs = in_turns({name: partial(night, shop) for name, shop in shops.items()})
    for shop in shops.values():
        remove(shop)
    return f"`night`, {STORES} stores of {PRODUCTS:,} items", runs["direct"], runs["routed"]


def reorder_alone(stores):
    """With a known demand and no sales, nearly all of the time is the choice of the orders."""
    chain, folder = Chain(*draw_items(ROWS // stores, stores, 1)), FOLDER / "reorder-routed"
    chain.shelves[..., 4] = np.random.default_rng(0).poisson(DAYS_IN_STORES * chain.means)
    chain.stored[:, 5] = chain.bought[:, 0] = (DAYS_IN_WAREHOUSE * chain.means.sum(axis=0)).round()
    catalogues = {
        "direct": chain.catalogue.drop("delivery_days").with_columns(lead_time_days=1),
        "routed": chain.catalogue.with_columns(warehouse=pl.lit(DEPOT)),
    }
    rivals, output = {}, folder / "orders.parquet"
    folder.mkdir(parents=True, exist_ok=True)
    for name, catalogue in catalogues.items():
        records, words = chain.records(depot=name == "routed"), ["--date", FIRST_DAY, "-o", output]
        catalogue.write_parquet(path := folder / f"{name}.parquet")
        for option in ("stock", "open-orders"):
            words += [f"--{option}", folder / f"{name}-{option}.parquet"]
            records[option.replace("-", "_")].write_parquet(words[-1])
        rivals[name] = partial(process, *FRESHLOT, "reorder", path, *words, output=output)
    rivals["outlook"] = partial(rivals["direct"], "--outlook", folder / "outlook.parquet")
    runs = in_turns(rivals)
    remove(folder)
    return f"`reorder`, {stores:,} stores of {ROWS // stores:,} items", *runs.values()


def line(title, direct, routed, outlook=None):
    times = [f"{run.seconds:.1f} s" if run else "" for run in (direct, routed, outlook)]
    ratio = f"{routed.seconds / direct.seconds:.2f}×"
    return [title, *times[:2], ratio, times[2], f"{routed.megabytes:,.0f} MB"]


if __name__ == "__main__":
    rows = [line(*whole_night()), line(*reorder_alone(20)), line(*reorder_alone(2000))]
    titles = [f"{ROWS:,} store-items", "direct", "through a warehouse", "ratio"]
    titles += ["direct, with an outlook", "peak memory with a warehouse"]
    publish("warehouse", table(titles, rows))
