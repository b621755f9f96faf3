"""An item list with no store, and a catalogue with no costs."""

import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import freshlot
from chains import DATE, assert_as_in_memory
from freshlot.inputs.catalogue import ranges
from helpers import cli, frame, sales_of

ITEM = {"unit_cost": 1.0, "price": 2.0, "shelf_life_days": 5, "daily_demand": 9.0}
ITEMS = frame(*({"sku": sku} | ITEM for sku in "ABC"))


def counts(*pairs):
    return frame(*({"store": store, "sku": sku, "quantity": 4} for store, sku in pairs))


def sold(*pairs, end=datetime.date(2027, 3, 1)):
    days = sales_of(np.full((1, 28), 9), end).drop("sku")
    return counts(*pairs).drop("quantity").join(days, how="cross")


def night(items=ITEMS, **options):
    return freshlot.reorder(items, date=DATE, **options)


def pairs_of(rows):
    return ["".join(map(str, pair)) for pair in rows.select("store", "sku").rows()]


def rules_of(result):
    return [doubt["rule"] for doubt in result.summary.doubts]


@settings(max_examples=12)
@given(data=st.data(), all_items=st.booleans())
def test_it_is_the_catalogue_that_a_join_by_hand_would_make(data, all_items):
    pairs = st.lists(st.tuples(st.sampled_from([2, 10, 11]), st.integers(0, 18)), unique=True)
    stocked = sorted({(2, 0), (10, 1), (11, 0), *data.draw(pairs)})
    selling = sorted({(2, 0), (10, 0), (11, 3), *data.draw(pairs)})
    items = frame(*({"sku": n} | ITEM | {"price": 2 + n / 8} for n in range(19)))
    every = [(store, sku) for store in (2, 10, 11) for sku in range(19)]
    by_hand = counts(*(every if all_items else sorted({*stocked, *selling}))).drop("quantity")
    feeds = {"stock": counts(*stocked), "sales": sold(*selling), "allow_missing_stock": True}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranges, "BATCH_ROWS", 7)
        found = night(items, all_items=all_items, **feeds)
    expected = night(by_hand.join(items, "sku", maintain_order="left"), **feeds)
    assert_frame_equal(found.rows, expected.rows)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("all_items", [False, True])
def test_a_dataset_is_the_same_and_a_bad_row_has_its_own_number(ending, all_items, monkeypatch):
    monkeypatch.setattr(ranges, "BATCH_ROWS", 2)
    items = pl.concat([ITEMS, frame({"sku": None} | ITEM)], how="vertical_relaxed")
    items = items.with_columns(price=pl.Series([2, 2, -1, 2]), code=pl.lit("x"))
    getattr(items, f"write_{ending}")(path := f"items.{ending}")
    feeds = {"stock": counts("1A", "1C", "2B", "2C"), "all_items": all_items, "keep": ["code"]}
    assert_as_in_memory("reorder", path, date=DATE, **feeds)
    rejected = night(path, **feeds).rejected
    assert rejected.select("store", "row").rows()[:3] == [("1", 3), ("1", 4), ("2", 3)]


def test_an_item_that_has_sold_out_is_known_by_its_sales():
    found = night(stock=counts("1A", "2A"), sales=sold("1A", "1B", "2A"))
    assert pairs_of(found.rows) == ["1A", "1B", "2A"] and rules_of(found) == []
    assert found.rows["order_quantity"].min() > 0
    assert any("no store has stocked or sold 1 item(s)" in own for own in found.summary.notes)


def test_with_the_stock_alone_that_cannot_be_known():
    (doubt,) = night(stock=counts("1A", "1B", "1C", "2A")).summary.doubts
    assert (doubt["rule"], doubt["rows"]) == ("range-from-stock", 2)


def test_a_store_that_the_count_lacks_is_held_back():
    found = night(stock=counts("1A"), sales=sold("1A", "2A"))
    assert (pairs_of(found.rows), rules_of(found)) == (["1A"], ["store-without-stock"])


def test_an_item_that_no_store_has_sold_is_rejected_only_in_a_store_that_the_sales_lack():
    items = ITEMS.drop("daily_demand")
    found = night(items, stock=counts("1A", "1B", "2A", "2B"), sales=sold("1A"))
    assert (pairs_of(found.rows), pairs_of(found.rejected)) == (["1A", "1B", "2A"], ["2B"])
    assert "new in this store" in found.rows["review"][2]
    assert found.rows["order_quantity"][1] == 0 and "never sold" in found.rows["warnings"][1]
    assert sorted(rules_of(found)) == ["never-sold", "store-without-sales"]


def test_all_items_does_not_pass_for_a_failed_count():
    items = frame(*({"sku": str(n)} | ITEM for n in range(30)))
    found = night(items, stock=counts("11", "22"), sales=sold("11", "22"), all_items=True)
    assert (found.rows.height, found.summary.lines, rules_of(found)) == (60, 60, [])


def test_a_later_sale_puts_no_item_in_a_store():
    later = sold("2B", end=datetime.date(2027, 3, 29))
    found = night(stock=counts("1A", "2A"), sales=pl.concat([sold("1A", "2A"), later]))
    assert pairs_of(found.rows) == ["1A", "2A"]


def test_a_store_or_an_item_in_another_spelling_is_the_same():
    sales = sold(("7", "a"), ("7", "b"), ("NORTH", "a"))
    found = night(stock=counts(("007", "A"), ("North", "A")), sales=sales)
    assert pairs_of(found.rows) == ["007A", "007B", "NorthA"] and rules_of(found) == []


def test_a_location_is_the_store_that_the_sales_name():
    stock = counts(("North", "A"), ("South", "A")).rename({"store": "Location"})
    found = night(stock=stock, sales=sold(("North", "A"), ("South", "A")))
    assert pairs_of(found.rows) == ["NorthA", "SouthA"] and rules_of(found) == []


def test_a_new_code_goes_where_the_old_one_sold():
    items = ITEMS.with_columns(replaces=pl.Series([None, "old", "B"]), active=pl.col("sku") != "B")
    found = night(items, stock=counts("1A", "2A"), sales=sold("1A", "2A", ("2", "old")))
    assert pairs_of(found.rows) == ["1A", "2A", "2B", "2C"]
    assert found.rows["order_quantity"][3] > 0


def test_a_file_of_stores_may_be_joined():
    shut = frame({"store": "1", "active": True}, {"store": "2", "active": False})
    found = night(stock=counts("1A"), sales=sold("1A", "2A"), join=[shut])
    assert found.rows["reason"][1] == "discontinued" and rules_of(found) == []


def test_one_store_has_the_whole_list_and_no_column():
    found = night(stock=counts("1A", "1B")).rows
    assert found["sku"].to_list() == list("ABC") and "store" not in found.columns
    with pytest.raises(freshlot.FreshlotError, match="for an item list with no store"):
        night(ITEMS.with_columns(store=1), stock=counts("1A"), all_items=True)


def test_the_other_commands_take_it_too():
    feeds = {"stock": counts("1A", "2A", "2B"), "sales": sold("1A", "2A", "2B"), "date": DATE}
    expected = freshlot.reorder(ITEMS, **feeds).rows["order_quantity"][2]
    assert freshlot.explain(ITEMS, "B", store=2, **feeds).tonight["order_quantity"] == expected
    assert freshlot.check(ITEMS, **feeds).planned == 3
    assert freshlot.simulate(ITEMS, sales=feeds["sales"], date="2027-02-22").summary.planned == 3


class TestCosts:
    STOCK = counts("1A", "1B", "1C")

    def test_they_are_assumed_and_told_once(self):
        found = night(stock=self.STOCK)
        stated = night(stock=self.STOCK, set={"order_cost": 0, "holding_rate": 1})
        assert_frame_equal(found.rows, stated.rows)
        (note,) = found.summary.notes
        assert "order_cost is taken to be 0" in note and "100% a year" in note
        assert (found.summary.warnings, stated.summary.notes) == ([], [])

    def test_a_gap_among_given_ones_is_doubted(self):
        items = ITEMS.with_columns(order_cost=pl.Series([5, None, 0]), holding_rate=1)
        found = night(items, stock=self.STOCK)
        dear, assumed, free = found.rows["order_quantity"]
        assert dear > assumed == free and rules_of(found) == ["empty-costs"]

    def test_with_no_money_at_all_the_shelf_is_kept_stocked_and_fresh(self):
        bare = ITEMS.drop("unit_cost", "price")
        own = freshlot.simulate(bare, days=56, runs=2).summary.policies["freshlot"]
        assert own["fill_rate"] > 0.94 and own["wasted"] < 0.01 * own["sold"]

    def test_a_plan_suggests_values_that_work(self):
        ITEMS.write_csv("items.csv")
        refused = cli("plan", "items.csv", "-o", "p.csv")
        values = ["order_cost=0.3", "holding_rate=30%"]
        assert refused.exit_code == 1 and all(f"--set {x}" in refused.stderr for x in values)
        done = cli("plan", "items.csv", "-o", "p.csv", *(f"--set={x}" for x in values))
        assert done.stdout.startswith("items.csv: 3 item(s) have a short shelf life")
        assert "decay_rate" in done.stdout and "run reorder and simulate" in done.stdout
        assert cli("explain", "items.csv", "A").exit_code == 0

    @pytest.mark.parametrize("more", [{"decay_rate": 0.1}, {"shelf_life_days": 400}])
    def test_a_plan_says_nothing_of_goods_that_age_or_keep(self, more):
        costs = {"order_cost": 2, "holding_rate": 0.3}
        assert freshlot.plan(frame({"sku": "A"} | ITEM | more), set=costs).summary.notes == []
