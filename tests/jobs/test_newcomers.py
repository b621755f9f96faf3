"""New stores, and items that are new in a store."""

import polars as pl
import pytest
from polars import col

import freshlot
from depots import MONDAY, day
from freshlot.errors import OptionError
from helpers import frame

SIZES, USUAL = {"A": 1, "B": 2, "C": 4}, {"milk": 10, "eggs": 20, "ham": 30}
ITEMS = pl.DataFrame({"sku": list(USUAL), "price": 2.0, "unit_cost": 1.0, "shelf_life_days": 7})
NEW_HERE = "it is new in this store"


def sold(store, sku, units, days=56):
    dates = [day(-n) for n in range(1, days + 1)]
    return pl.DataFrame({"store": store, "sku": sku, "date": dates, "quantity": float(units)})


def history(without=()):
    rows = [(s, k, size * n) for s, size in SIZES.items() for k, n in USUAL.items()]
    return pl.concat(sold(*row) for row in rows if row[:2] not in without)


def empty(*stores):
    return pl.DataFrame({"store": stores}).join(ITEMS.select("sku", quantity=0), how="cross")


def demand_in(result, store):
    rows = result.rows.filter(store=store)
    return dict(rows.select("sku", col("forecast_next_7_days") / 7).iter_rows())


def test_a_new_listing_starts_from_the_other_stores_scaled_by_its_stores_size():
    sales = history(without=[("C", "ham")])
    result = freshlot.reorder(ITEMS, stock=empty(*SIZES), sales=sales, date=MONDAY)
    assert demand_in(result, "C")["ham"] == pytest.approx(4 * 30, rel=0.02)
    reviewed = result.rows.drop_nulls("review")
    assert (
        reviewed.select("store", "sku").rows() == [("C", "ham")]
        and NEW_HERE in reviewed["review"][0]
    )
    assert reviewed["order_quantity"][0] > 100 and result.summary.warnings == []


def test_a_store_that_is_large_by_its_range_is_not_taken_to_sell_more_of_each_item():
    """All sell 10 of everything that they list, and the large ones list 30 times as much."""
    ranges = {f"S{n}": 2 if n % 2 else 60 for n in range(20)}
    sales = [sold(s, f"item {k}", 10, 42) for s, count in ranges.items() for k in range(count)]
    sales = pl.concat(sales).filter((col("store") != "S1") | (col("sku") != "item 0"))
    items = ITEMS.head(1).with_columns(sku=pl.lit("item 0"), store=pl.lit("S1"))
    stock = items.select("store", "sku", quantity=0)
    result = freshlot.reorder(items, stock=stock, sales=sales, date=MONDAY)
    assert demand_in(result, "S1")["item 0"] == pytest.approx(10, rel=0.1)


def test_a_new_store_that_has_seen_only_a_busy_weekend_is_not_taken_for_a_busy_store():
    by_weekday = pl.when(col("date").dt.weekday() > 5).then(2).otherwise(0.6) * col("quantity")
    opened = history().filter(col("date") >= day(-2), store="B").with_columns(store=pl.lit("new"))
    sales = pl.concat([history(), opened]).with_columns(quantity=by_weekday)
    result = freshlot.reorder(ITEMS, stock=empty(*SIZES, "new"), sales=sales, date=MONDAY)
    assert demand_in(result, "new") == pytest.approx(demand_in(result, "B"), rel=0.05)


def test_a_store_with_no_sales_is_like_the_median_store_and_is_doubted():
    result = freshlot.reorder(ITEMS, stock=empty(*SIZES, "new"), sales=history(), date=MONDAY)
    assert demand_in(result, "new") == pytest.approx({k: 2 * n for k, n in USUAL.items()}, rel=0.02)
    assert all(NEW_HERE in review for review in result.rows.filter(store="new")["review"])
    assert [doubt["rule"] for doubt in result.summary.doubts] == ["store-without-sales"]


@pytest.mark.parametrize("has_stores", [False, True])
def test_a_store_that_is_named_as_like_another_gets_its_range_and_its_demand(has_stores):
    sales, stock = history(without=[("C", "ham")]), empty(*SIZES).head(-1)
    catalogue = stock.select("store", "sku").join(ITEMS, "sku") if has_stores else ITEMS
    result = freshlot.reorder(catalogue, stock=stock, sales=sales, date=MONDAY, like={"new": "c"})
    assert demand_in(result, "new") == pytest.approx({"milk": 40, "eggs": 80}, rel=0.02)
    assert result.rejected.is_empty() and result.summary.warnings == []


def test_a_new_store_draws_on_the_old_ones_warehouse():
    stock = pl.concat(
        [empty(*SIZES), ITEMS.select(store=pl.lit("depot"), sku="sku", quantity=2000)]
    )
    inputs = {"stock": stock, "sales": history(), "date": MONDAY, "set": {"warehouse": "depot"}}
    rows = freshlot.reorder(ITEMS, like={"new": "A"}, **inputs).rows.filter(store="new")
    assert rows["supplier"].to_list() == ["depot"] * 3 and rows["order_quantity"].min() >= 10


def test_it_moves_to_its_own_sales_as_they_build_up():
    ages = {"2 days": 2, "9 days": 9, "30 days": 30}
    # Each is twice store A's size, but sells far more milk than its share.
    own = [
        sold(s, k, n, days)
        for s, days in ages.items()
        for k, n in (("milk", 60), ("eggs", 30), ("ham", 30))
    ]
    sales = pl.concat([history(), *own])
    result = freshlot.reorder(ITEMS, stock=empty(*SIZES, *ages), sales=sales, date=MONDAY)
    milk = [demand_in(result, store)["milk"] for store in ages]
    assert 20 < milk[0] < milk[1] <= milk[2] == pytest.approx(60, rel=0.02)
    marked = result.rows.filter(col("review").str.contains(NEW_HERE))
    assert marked["store"].unique().to_list() == ["2 days"]


def test_a_listing_that_has_had_stock_for_weeks_and_no_sale_loses_its_borrowed_demand():
    sales = history(without=[("B", "ham"), ("C", "ham")])
    came = frame(
        *(
            {"store": s, "sku": "ham", "date": day(-n), "quantity": 9}
            for s, n in (("B", 10), ("C", 30))
        )
    )
    result = freshlot.reorder(ITEMS, stock=empty(*SIZES), sales=sales, receipts=came, date=MONDAY)
    assert demand_in(result, "C")["ham"] == 0 and demand_in(result, "B")["ham"] < 1


def test_a_store_that_has_had_stock_for_weeks_is_not_new_but_has_lost_its_sales():
    came = empty("old").with_columns(date=day(-20), quantity=50)
    result = freshlot.reorder(
        ITEMS, stock=empty(*SIZES, "old"), sales=history(), receipts=came, date=MONDAY
    )
    assert result.rejected["store"].to_list() == ["old"] * 3


def test_the_catalogues_own_demand_comes_first():
    items = ITEMS.with_columns(daily_demand=5.0)
    result = freshlot.reorder(
        items, stock=empty(*SIZES), sales=history([("C", "ham")]), date=MONDAY
    )
    assert demand_in(result, "C")["ham"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("like", "words"),
    [
        ({"new": "D"}, "has no store D"),
        ({"x": "y", "y": "A"}, "y is new itself"),
        ({"": "A"}, "NEW=OLD"),
    ],
)
def test_a_like_that_cannot_be_meant_is_refused(like, words):
    with pytest.raises(OptionError, match=words):
        freshlot.reorder(ITEMS, stock=empty(*SIZES), sales=history(), date=MONDAY, like=like)


def test_a_store_that_only_like_names_is_told_of():
    inputs = {"stock": empty(*SIZES, "new"), "sales": history(), "date": MONDAY}
    slip, right = (freshlot.reorder(ITEMS, like={n: "A"}, **inputs) for n in ("neww", "new"))
    assert any("neww" in note for note in slip.summary.notes)
    assert not any("only because" in note for note in right.summary.notes)


def test_a_shop_that_is_named_as_a_warehouse_does_not_lose_its_demand_in_silence():
    items = ITEMS.with_columns(warehouse=pl.Series(["A", "A", None]))
    result = freshlot.reorder(items, stock=empty(*SIZES), sales=history(), date=MONDAY)
    assert result.rejected.select("store", "sku").rows() == [("A", "ham")]
    assert "different names" in result.rejected["reason"][0]
    assert result.rows.filter(store="A")["review"].null_count() == 0
    assert "warehouse-with-sales" in [doubt["rule"] for doubt in result.summary.doubts]
    closed = history().filter((col("store") != "A") | (col("date") < day(-20)))
    assert freshlot.reorder(
        items, stock=empty(*SIZES), sales=closed, date=MONDAY
    ).rejected.is_empty()
