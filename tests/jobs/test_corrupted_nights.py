"""Whatever is done to a clean night's files, each order stays close to its own, or is marked."""

import functools
import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from helpers import sales_of
from nights import MONDAY, day

STORES, PRODUCTS, DAYS = 3, 12, 70
KEYS = ["store", "sku"]
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.4, 0.9])
_folders = itertools.count()


def clean_night(seed):
    rng = np.random.default_rng(seed)
    store, sku = np.divmod(np.arange(STORES * PRODUCTS), PRODUCTS)
    demand = rng.lognormal(2.3, 0.9, len(sku)).clip(1)
    items = pl.DataFrame({"store": store, "sku": sku, "daily_demand": demand}).with_columns(
        shelf_life_days=rng.integers(3, 12, len(sku)),
        case_pack=rng.choice([1, 6, 12], len(sku)),
        unit_cost=1,
        price=2.2,
        order_cost=0,  # with one, the least change may move a whole order to the next night
        holding_rate=0.3,
    )
    sales = sales_of(rng.poisson(demand[:, None] * np.tile(WEEK, DAYS // 7)))
    some = (pl.col("daily_demand") * rng.uniform(0.5, 2, len(sku))).ceil()
    return items, {
        "stock": items.select(*KEYS, quantity=some, expiry_date=day(2)),
        "open_orders": items.select(*KEYS, quantity="case_pack", delivery_date=day(0))[::3],
        "sales": sales.with_columns(store=pl.col("sku") // PRODUCTS, sku=pl.col("sku") % PRODUCTS),
    }


def one_line_multiplied(feeds, draw):
    sales, factor = feeds["sales"], draw(st.sampled_from([10, 30, 100, 1e3, 1e5, 1e7]))
    latest_first = sales["date"].arg_sort(descending=True)
    row = latest_first[draw(st.integers(0, 200) | st.integers(0, sales.height - 1))]
    quantity = sales["quantity"].clone().scatter(row, sales["quantity"][row] * factor)
    return {"sales": sales.with_columns(quantity)}


def a_file_repeated(feeds, draw):
    name, folder = draw(st.sampled_from(list(feeds))), f"repeat{next(_folders)}"
    again = feeds[name].filter(pl.col("store") >= draw(st.integers(0, STORES - 1)))
    if name == "sales":
        again = again.filter(pl.col("date") >= day(-draw(st.integers(1, DAYS))))
    feeds[name].write_parquet(f"{folder}/a.parquet", mkdir=True)
    again.write_parquet(f"{folder}/b.parquet")
    return {name: folder}


def a_wrong_unit(feeds, draw):
    """One product in grams, with or without a word of it; or in a unit that is named."""
    name = draw(st.sampled_from(list(feeds)))
    unit, factor = draw(
        st.sampled_from([(None, 1000), ("g", 1000), ("dozen", 1 / 12), ("kg", 0.4)])
    )
    is_wrong = pl.col("sku") == draw(st.integers(0, PRODUCTS - 1))
    quantity = pl.col("quantity") * pl.when(is_wrong).then(factor).otherwise(1)
    return {
        name: feeds[name].with_columns(
            quantity, uom=pl.when(is_wrong).then(pl.lit(unit, pl.String))
        )
    }


def a_store_dropped(feeds, draw):
    name = draw(st.sampled_from(["stock", "sales"]))
    is_lost = pl.col("store") == draw(st.integers(0, STORES - 1))
    if name == "sales":
        is_lost &= pl.col("date") >= day(-draw(st.integers(1, DAYS)))
    return {name: feeds[name].filter(~is_lost)}


@functools.cache
def ordered_night(seed):
    items, feeds = clean_night(seed)
    return items, feeds, freshlot.reorder(items, date=MONDAY, **feeds, strict=True).rows


@pytest.mark.slow
@pytest.mark.parametrize(
    "corrupt", [one_line_multiplied, a_file_repeated, a_wrong_unit, a_store_dropped]
)
@settings(max_examples=60)
@given(seed=st.integers(0, 99), data=st.data())
def test_an_order_stays_close_or_is_marked(corrupt, seed, data):
    items, feeds, clean = ordered_night(seed)
    found = freshlot.reorder(items, date=MONDAY, **feeds | corrupt(feeds, data.draw))
    assert found.rows.height + found.rejected.height == items.height
    assert clean["review"].count() <= 0.1 * items.height
    both = found.rows.join(clean, KEYS, suffix="_clean").join(items, KEYS)
    # Close is within a case and a quarter of what the delivery brings the shelf up to.
    level = pl.col("order_quantity_clean") + pl.col("usable_stock_clean") + pl.col("daily_demand")
    gap = (pl.col("order_quantity") - pl.col("order_quantity_clean")).abs()
    silent = both.filter(gap > pl.col("case_pack") + 0.25 * level, pl.col("review").is_null())
    assert (
        silent.select(*KEYS, "daily_demand", "order_quantity", "order_quantity_clean").rows() == []
    )
