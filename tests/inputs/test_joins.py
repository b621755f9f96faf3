"""`--join`, against the same table joined by hand."""

import polars as pl
import pytest

import freshlot
from helpers import PLAIN, frame, public_data

COSTS = {"order_cost": 30, "holding_cost": 0.01}
ITEMS = frame(
    {"store": 1, "sku": 42, "daily_demand": 40, "case_pack": 0},
    {"store": 1, "sku": 7, "daily_demand": 9, "case_pack": 5},
    {"store": 2, "sku": 42, "daily_demand": 4, "price": 9.0},
    {"store": 2, "sku": 99, "daily_demand": 3},
)
PRODUCTS = frame(
    {
        "sku": "42",
        "category": "Dairy",
        "price": 4,
        "shelf_life_days": 12,
        "case_pack": 6,
        "aisle": 3,
    },
    {"sku": "7.00", "category": "Fruit", "unit_cost": 2, "case_pack": 12},
    {"sku": "007", "category": "Dairy"},
)
POLICIES = frame(
    {"category": "Dairy", "markdown_days": [5, 10], "markdown_discounts": [0.125, 0.25]},
    {"category": "Fruit", "spoilage_curve": [0.0, 0.05, 0.0, 0.1]},
)
LONG = frame(
    {"category": "Fruit", "day": 4, "spoilage": 0.1},
    {"category": "Dairy", "day": 10, "discount": 0.25},
    {"category": "Dairy", "day": 5, "discount": 0.125},
    {"category": "Fruit", "day": 2, "spoilage": 0.05},
)
BY_HAND = ITEMS.with_columns(
    category=pl.Series(["Dairy", "Fruit", "Dairy", None]),
    price=pl.Series([4, None, 9, None]),
    shelf_life_days=pl.Series([12, None, 12, None]),
    unit_cost=pl.Series([None, 2, None, None]),
    case_pack=pl.Series([6, 5, 6, 2]),
    aisle=pl.Series([3, None, 3, None]),
).join(POLICIES, "category", "left", maintain_order="left")


@pytest.mark.parametrize("joins", [[PRODUCTS, POLICIES], [POLICIES, PRODUCTS], [PRODUCTS, LONG]])
def test_three_tables(joins):
    result = freshlot.plan(ITEMS, join=joins, set=COSTS | {"case_pack": 2}, keep=["aisle"])
    assert result.rows.equals(freshlot.plan(BY_HAND, set=COSTS, keep=["aisle"]).rows)
    assert any("no match for 1 of 4 rows, such as sku 99" in w for w in result.summary.warnings)


def test_the_earlier_file_wins_and_store_narrows_the_match():
    by_store = frame({"store": "2", "sku": 42, "case_pack": 3})
    options = {"set": {"order_cost": 0, "holding_cost": 1}}
    planned = freshlot.plan(ITEMS, join=[by_store, PRODUCTS], **options).rows
    assert planned["order_quantity"].to_list() == [6, 5, 3, 1]


def test_a_bad_joined_cell_rejects_only_the_rows_that_use_it():
    products = frame({"sku": 42, "price": "free"})
    rejected = freshlot.plan(ITEMS, join=products, set=COSTS).rejected
    assert rejected["row"].to_list() == [1] and "price holds free" in rejected["reason"][0]


def test_an_empty_joined_table():
    result = freshlot.plan(ITEMS, join=[PRODUCTS.clear(), LONG.clear()], set=COSTS)
    assert result.rows.drop("category").equals(freshlot.plan(ITEMS, set=COSTS).rows)


@pytest.mark.parametrize(
    ("joined", "message"),
    [
        (pl.concat([PRODUCTS, PRODUCTS[:1]]), "sku 42 is on more than one row"),
        (frame({"price": 1}), "no sku, store, category or supplier"),
        (POLICIES, "matched on category"),
        (frame(*[{"sku": 7, "day": 2, "spoilage": 0.1}] * 2), "sku 7 has day 2 more than once"),
        (frame({"sku": 7, "day": 1e9, "spoilage": 0.1}), "sku 7 has the day"),
        (
            frame(*({"sku": 7, "day": n, "discount": 0.1, "price": n} for n in (1, 2))),
            "sku 7 has more than one price",
        ),
    ],
)
def test_refused(joined, message):
    with pytest.raises(freshlot.FreshlotError, match=message):
        freshlot.plan(ITEMS, join=[joined], set=COSTS)


def vegetables(name, **mapped):
    catalogue = pl.read_parquet(public_data("vegetables/catalogue.parquet"))
    joined = public_data(f"as-saved/{name}")
    return freshlot.plan(
        catalogue.drop("decay_rate"), join=[joined], map=mapped, keep=["decay_rate"]
    )


def test_real_loss_rates():
    from_csv = vegetables("loss_rates.csv", decay_rate="Loss Rate (%)").rows.drop("decay_rate")
    from_excel = vegetables("loss_rates.xlsx", sku="单品编码", decay_rate="损耗率(%)").rows
    first = pl.read_parquet(public_data("vegetables/catalogue.parquet"))[:1]
    assert from_csv[:1].equals(freshlot.plan(first.with_columns(decay_rate=0.0439)).rows)
    assert from_csv.height == 246 and from_csv.equals(from_excel.drop("decay_rate"))


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("loss_rates_mangled_ids.csv", "Loss Rate (%)", r"1\.029E\+14: a spreadsheet has rounded"),
        ("wholesale_prices.csv", "Wholesale Price (RMB/kg)", "is on more than one row"),
    ],
)
def test_real_files_that_cannot_be_joined(name, column, message):
    with pytest.raises(freshlot.FreshlotError, match=message):
        vegetables(name, decay_rate=column)


def test_real_catalogues():
    grocery = freshlot.plan(
        public_data("as-saved/grocery_inventory.csv"),
        map={"daily_demand": "Sales_Volume", "unit_cost": "Unit_Price"},
        set={"order_cost": 30, "holding_rate": "25%"},
    )
    expected = frame(PLAIN | {"daily_demand": 32, "holding_cost": 4.5 * 0.25 / 365})
    assert grocery.summary.planned == 990 and grocery.rows["sku"][0] == "29-205-1132"
    assert grocery.rows["daily_cost"][0] == freshlot.plan(expected).rows["daily_cost"][0]
    foodsoft = freshlot.plan(
        public_data("as-saved/foodsoft_articles.csv"),
        map={"sku": "Order number", "unit_cost": "Price (net)"},
        set={"daily_demand": 2.34, "order_cost": 2, "holding_rate": 365},
    )
    assert foodsoft.rows["optimal_quantity"][0] == pytest.approx(2)
    assert foodsoft.rows["name"][0] == "Walnoten (ongeroosterd)"


def test_a_yearly_figure_wins_over_a_joined_daily_one():
    items = frame(*({"sku": n, "annual_holding_cost": cost} for n, cost in enumerate([730, None])))
    joined = frame(*({"sku": n, "holding_cost": 8} for n in range(2)))
    planned = freshlot.plan(items, join=joined, set={"daily_demand": 4, "order_cost": 1}).rows
    assert planned["optimal_quantity"].to_list() == [2, 1]
