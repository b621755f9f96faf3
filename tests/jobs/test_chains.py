"""Stores joined to their products, against the same rows written out flat: the same to the bit."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
import workload
from freshlot.jobs.plan import planner
from helpers import OLDEST_CHECKED, process, random_catalogue

LISTS = ["markdown_days", "markdown_discounts", "spoilage_curve"]
PRODUCTS = random_catalogue(120, seed=5).with_columns(pl.col("sku").cast(pl.String))
COLUMNS = [name for name in PRODUCTS.columns if name not in ("sku", "daily_demand")]


def stores_of(products, count=6, seed=0):
    rows = pl.DataFrame({"store": range(count)}).join(products.select("sku"), how="cross")
    return rows.with_columns(daily_demand=np.random.default_rng(seed).lognormal(2, 2, rows.height))


def flat(stores, products):
    """By Polars' own join. A store's cell wins, unless it is a 0 that means none."""
    joined = stores.join(products, "sku", "left", suffix=" of product", maintain_order="left")
    for name in set(stores.columns) & set(products.columns) - {"sku"}:
        own = pl.col(name).replace(0, None) if name == "case_pack" else pl.col(name)
        joined = joined.with_columns(own.fill_null(pl.col(f"{name} of product")))
    return joined.drop(pl.selectors.ends_with(" of product"))


def assert_same(joined, expected):
    assert joined.rows.equals(expected.rows) and joined.rows.schema == expected.rows.schema
    assert joined.rejected["row", "reason"].equals(expected.rejected["row", "reason"])
    assert joined.summary.models == expected.summary.models
    assert joined.summary.daily_cost == expected.summary.daily_cost


@pytest.fixture
def fitted_afresh(monkeypatch):
    """The length of each batch that is planned without its products' fits."""
    lengths, real = [], planner.Planner._row_by_row

    def counted(self, part, *more):
        lengths.append(part.given.height)
        return real(self, part, *more)

    monkeypatch.setattr(planner.Planner, "_row_by_row", counted)
    return lengths


@settings(max_examples=60)
@given(
    own=st.lists(st.sampled_from(COLUMNS), unique=True, max_size=4),
    absent=st.lists(st.sampled_from(COLUMNS), unique=True, max_size=2),
    share=st.sampled_from([0, 0.02, 0.1, 1]),
    seed=st.integers(0, 99),
    detail=st.booleans(),
)
def test_with_cells_of_the_stores_own(own, absent, share, seed, detail):
    """Each comes from some other product, and so may well not suit this one."""
    rng, stores = np.random.default_rng(seed), stores_of(PRODUCTS, seed=seed)
    for name in own:
        others = PRODUCTS[name].gather(rng.integers(PRODUCTS.height, size=stores.height))
        stores = stores.with_columns(pl.when(rng.random(stores.height) < share).then(others))
    stores = stores.sample(fraction=0.9, shuffle=seed % 2 == 0, seed=seed)
    products = PRODUCTS[3:].drop("daily_demand", *{*absent} - {"order_cost", "holding_cost"})
    joined = freshlot.plan(stores, join=products, detail=detail)
    assert_same(joined, freshlot.plan(flat(stores, products), detail=detail))


def test_only_a_row_with_its_own_price_or_life_is_fitted_afresh(fitted_afresh):
    products = workload.catalogue(3000).drop("daily_demand")
    row = pl.int_range(pl.len())
    stores = stores_of(products, 50).with_columns(
        price=pl.when(row % 100 == 1).then(99.0),
        shelf_life_days=pl.when(row % 100 == 2).then(2.5),
        order_cost=row % 7,
    )
    joined = freshlot.plan(stores, join=products)
    assert sum(fitted_afresh) == 2 * stores.height // 100
    assert_same(joined, freshlot.plan(flat(stores, products)))


def test_products_that_take_several_tables_and_settings(fitted_afresh):
    products = workload.catalogue(200, mix={"markdown": 1.0}).with_columns(
        category=pl.int_range(pl.len()) % 3
    )
    schedules = products[:3].select("category", *LISTS[:2])
    products = products.drop("daily_demand", "holding_cost", *LISTS)
    stores = stores_of(products).rename({"daily_demand": "annual_demand"})
    prices = stores[5:9].select("store", "sku", price=pl.lit(50.0))
    options = {"set": {"holding_rate": 0.3, "spoilage_curve": [0, 0.1]}}
    joined = freshlot.plan(stores, join=[prices, products, schedules], **options)
    assert sum(fitted_afresh) == prices.height
    priced = stores.join(prices, ["store", "sku"], "left", maintain_order="left")
    whole = flat(priced, products.join(schedules, "category"))
    assert_same(joined, freshlot.plan(whole, **options))


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("price", -1.0),
        ("order_cost", None),
        ("max_order_quantity", 1e-9),
        ("markdown_discounts", [0.5, 0.2]),
        ("markdown_days", [2.0, 3.5]),
        ("spoilage_curve", [0.7, 0.7]),
        ("spoilage_curve", [0.1, 7.0]),
    ],
)
def test_a_bad_product_rejects_its_own_rows(name, bad):
    products = workload.catalogue(20, mix={"both": 1.0}).drop("daily_demand")
    products = products.cast({"markdown_days": pl.List(pl.Float64)}).with_columns(
        max_order_quantity=1e6
    )
    spoilt = pl.when(pl.int_range(pl.len()) == 7).then(pl.lit(bad, products.schema[name]))
    products = products.with_columns(spoilt.otherwise(name).alias(name))
    stores = stores_of(products)
    joined = freshlot.plan(stores, join=products)
    assert joined.rejected["row"].to_list() == list(range(8, 120, 20))
    assert_same(joined, freshlot.plan(flat(stores, products)))


@pytest.mark.parametrize(
    "vary", [{"order_cost": ["1", "+50%"]}, {"markdown_days": ["+1", "+0"], "price": ["+0", "-9%"]}]
)
def test_a_sweep(vary):
    products = workload.catalogue(90).drop("daily_demand")
    stores = stores_of(products)
    joined = freshlot.sweep(stores, join=products, vary=vary)
    assert joined.rows.equals(freshlot.sweep(flat(stores, products), vary=vary).rows)


def test_a_night_and_an_explanation():
    products = workload.catalogue(40).drop("daily_demand").with_columns(lead_time_days=1)
    products = products.with_columns(weekday_profile=pl.concat_list(*["case_pack"] * 6, "price"))
    stores = stores_of(products)
    night = {"stock": stores.select("store", "sku", quantity=5), "date": workload.DATE}
    whole, sku = flat(stores, products), products["sku"][3]
    orders = freshlot.reorder(stores, join=products, **night).rows
    assert orders.height == 240 and orders.equals(freshlot.reorder(whole, **night).rows)
    joined = freshlot.explain(stores, sku, store=2, join=products, **night)
    assert joined.as_dict() == freshlot.explain(whole, sku, store=2, **night).as_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "environment"),
    [
        (["--cluster", "local"], {}),
        (["--partition-by", "store"], {}),
        ([], {"NUMBA_DISABLE_JIT": "1"}),
        ([], OLDEST_CHECKED),
    ],
)
def test_on_other_paths_and_builds(options, environment):
    products = PRODUCTS.drop("daily_demand").with_columns(sku="400000000000" + pl.col("sku"))
    stores = stores_of(products)
    stores.write_parquet("stores.parquet")
    products[2:].write_parquet("products.parquet")
    flat(stores, products[2:]).write_parquet("flat.parquet")
    plans = []
    for inputs in (["stores.parquet", "--join", "products.parquet"], ["flat.parquet"]):
        done = process("plan", *inputs, "-o", "p/", *options, env=environment)
        assert done.returncode == 3, done.stderr
        plans.append(pl.read_parquet("p/**/*.parquet"))
    assert plans[0].height > 600 and plans[0].equals(plans[1])
