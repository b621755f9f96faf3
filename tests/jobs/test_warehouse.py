"""A warehouse's transfers and purchases, in cases small enough to work out by hand."""

import polars as pl
import pytest
from polars import col

import freshlot
from depots import ITEM, MONDAY, by_store, day, due, lot, night, stores
from freshlot import FreshlotError
from helpers import frame

CERTAIN = {"demand_sd": 0.0}


def test_with_certain_demand_each_place_orders_just_what_is_needed():
    catalogue = stores(CERTAIN, CERTAIN | {"daily_demand": 30.0})
    result = night(catalogue, [lot("depot", 80)])
    assert result.rows.select("store", "supplier", "order_quantity", "delivery_date").rows() == [
        ("A", "depot", 10, day(1)),
        ("B", "depot", 30, day(1)),
        ("depot", "Farm", 40, day(2)),  # 80 serve tonight and tomorrow
    ]
    assert by_store(result, "reason_code")["depot"] == "for_stores"
    summary = result.summary
    assert (summary.value, summary.transfers["value"], summary.warnings) == (40, 40, [])


def test_what_is_on_its_way_to_the_warehouse_is_not_bought_again():
    result = night(stores(CERTAIN), [lot("depot", 10)], [due("depot", 15, 1)])
    assert by_store(result) == {"A": 10, "depot": 5}


def test_this_mornings_delivery_is_sent_but_not_one_that_is_overdue():
    catalogue = stores({}, {"sku": "eggs"})
    lots = [lot("depot", 0), lot("depot", 0, sku="eggs")]
    result = night(catalogue, lots, [due("depot", 6, 0), due("depot", 6, -1, "eggs")])
    sent = result.rows.filter(supplier="depot")
    assert sent.select("order_quantity", "reason_code").rows() == [
        (6, "warehouse_short"),
        (0, "warehouse_short"),
    ]


def test_the_oldest_lot_goes_to_the_store_that_sells_most_and_none_that_would_expire():
    catalogue = stores(CERTAIN, CERTAIN | {"daily_demand": 30.0})
    result = night(catalogue, [lot("depot", 500, 0), lot("depot", 30, 6), lot("depot", 90, 8)])
    assert by_store(result, "expiry_date") == {"A": day(8), "B": day(6), "depot": None}
    assert by_store(result, "can_send")["depot"] == 120


def test_a_store_orders_less_of_a_lot_that_has_little_life_left():
    catalogue = stores({"order_cost": 3.0}, {"order_cost": 3.0, "sku": "eggs"})
    result = night(catalogue, [lot("depot", 200, 9), lot("depot", 200, 2, "eggs")])
    fresh, old = result.rows.filter(supplier="depot")["order_quantity"]
    assert fresh > 30 and 0 < old < 20 + 2 * 20**0.5  # two days' demand, and two deviations


def test_a_shortage_goes_where_each_unit_earns_most():
    catalogue = stores(CERTAIN, CERTAIN | {"price": 3.0}, CERTAIN | {"price": 1.5})
    result = night(catalogue, [lot("depot", 14)], [due("depot", 100, 1)])
    assert [by_store(result)[store] for store in "ABC"] == [4, 10, 0]
    assert by_store(result, "reason_code")["C"] == "warehouse_short"


def test_a_store_that_has_stock_gives_way_to_one_that_has_none():
    result = night(stores({}, {}), [lot("depot", 9), lot("A", 9)], [due("depot", 100, 1)])
    assert by_store(result)["B"] >= 8


def test_stock_is_kept_back_for_a_store_that_will_need_it_before_the_next_delivery():
    weekly = {"delivery_days": "Fri", "order_cost": 5.0, "shelf_life_days": 20}
    catalogue = stores(weekly, weekly, weekly)
    lots = [lot("B", 20, 15), lot("C", 20, 15)]
    scarce, ample = (night(catalogue, [*lots, lot("depot", n, 18)]) for n in (70, 900))
    assert by_store(scarce, "reason_code")["A"] == "kept_back"
    assert 10 < by_store(scarce)["A"] < min(50, by_store(ample)["A"])


def test_a_surplus_is_sent_out_only_as_far_as_it_may_sell():
    result = night(stores({}, {"daily_demand": 30.0}), [lot("depot", 1000, 3)])
    sent = by_store(result)
    for store, demand in (("A", 3 * 10), ("B", 3 * 30)):  # on its three days there
        assert demand <= sent[store] <= demand + demand**0.5
    assert by_store(result, "reason_code")["A"] == "surplus"
    assert by_store(result, "review")["A"] is None


def test_nothing_is_bought_that_would_expire_on_the_way():
    result = night(stores({"shelf_life_days": 1}), [lot("depot", 0)], [due("depot", 50, 0)])
    assert by_store(result) == {"A": 0, "depot": 0}
    assert "expire on the way" in by_store(result, "review")["A"]


def test_cases_are_split_for_stores_and_bought_whole():
    row = CERTAIN | {"case_pack": 24.0, "store_pack": 4.0, "daily_demand": 7.0}
    result = night(stores(row), [lot("depot", 8)])
    assert by_store(result, "case_pack") == {"A": 4, "depot": 24}
    assert by_store(result) == {"A": 8, "depot": 24}


def test_rows_that_disagree_need_a_row_of_the_warehouses_own():
    catalogue = stores({}, {"lead_time_days": 4}, {"sku": "eggs"})
    lots = [lot("depot", 40), lot("depot", 0, sku="eggs")]
    result = night(catalogue, lots)
    assert result.rows["sku"].to_list() == ["eggs", "eggs"]
    assert result.rejected.select("store", "row").rows() == [("A", 1), ("B", 2), ("depot", 1)]
    assert all("differ in lead_time_days" in reason for reason in result.rejected["reason"])

    own = {"store": "depot", "sku": "milk", "supplier": "Dairy", "lead_time_days": 3}
    result = night(pl.concat([catalogue, frame(own)], how="diagonal_relaxed"), lots)
    milk = result.rows.filter(sku="milk")
    assert result.rejected.is_empty() and milk["order_quantity"].min() > 0
    assert milk.select("supplier", "delivery_date").rows()[1:] == [
        ("depot", day(1)),
        ("Dairy", day(3)),
    ]


def test_a_warehouse_cannot_draw_on_another():
    second = frame(ITEM | {"store": "depot", "warehouse": "hub"})
    result = night(
        pl.concat([stores({}, {"warehouse": None}), second], how="diagonal"),
        [lot("depot", 9)],
        allow_missing_stock=True,
    )
    assert result.rows["store"].to_list() == ["B"]
    assert all("cannot be supplied by another" in reason for reason in result.rejected["reason"])


def test_a_warehouse_whose_stock_is_missing_holds_back_its_stores_too():
    catalogue = stores({}, {"warehouse": None})
    result = night(catalogue)
    assert result.rows["store"].to_list() == ["B"]
    assert [doubt["rule"] for doubt in result.summary.doubts] == ["warehouse-without-stock"]
    allowed = by_store(night(catalogue, allow_missing_stock=True))
    assert allowed["A"] == 0 < allowed["depot"]


def test_a_column_that_names_each_rows_own_store_is_no_warehouse():
    result = night(stores({"warehouse": "A"}, {"warehouse": "b"}))
    assert result.rows["supplier"].to_list() == ["Farm", "Farm"] and "can_send" not in result.rows


def test_the_warehouses_terms_are_those_of_the_leg_to_the_stores():
    terms = frame({"supplier": "Depot", "lead_time_days": 2, "max_order_cases": 12})
    catalogue = stores({}, {"store": "A", "sku": "eggs"})
    result = night(catalogue, [lot("depot", 90), lot("depot", 90, sku="eggs")], suppliers=terms)
    sent = result.rows.filter(supplier="depot")
    assert sent["delivery_date"].to_list() == [day(2)] * 2 and sent["order_cases"].sum() == 12
    assert result.summary.warnings == []


@pytest.mark.parametrize("scope", ["store", "supplier"])
def test_stores_stock_up_before_their_warehouse_shuts(scope):
    calendar = frame({"date": day(2), "end_date": day(4), scope: "depot", "closed": "yes"})
    result = night(stores(CERTAIN), [lot("depot", 200)], calendar=calendar)
    assert by_store(result)["A"] == 40  # the delivery that leaves tomorrow comes on day 5
    assert by_store(result, "delivery_date")["depot"] == day(5)
    assert result.summary.warnings == []


def test_a_suppliers_closure_stops_the_purchase_alone_and_its_promotion_reaches_the_stores():
    calendar = frame(
        {"date": day(1), "end_date": day(2), "supplier": "Farm", "closed": "yes"},
        {"date": day(1), "supplier": "Farm", "factor": 3.0},
    )
    result = night(stores(CERTAIN), [lot("depot", 60)], calendar=calendar)
    assert by_store(result, "delivery_date") == {"A": day(1), "depot": day(3)}
    assert by_store(result)["A"] == 30


def test_an_item_list_is_routed_by_a_table_of_stores():
    items = frame({k: v for k, v in ITEM.items() if k not in ("warehouse", "price")} | CERTAIN)
    places = frame({"store": 1, "warehouse": 900}, {"store": 2, "warehouse": None})
    prices = frame({"store": 1, "sku": "milk", "price": 2}, {"store": 2, "sku": "milk", "price": 3})
    stock = pl.DataFrame({"store": [1, 2, 900], "sku": "milk", "quantity": [10, 20, 20]})
    result = freshlot.reorder(items, join=[places, prices], stock=stock, date=MONDAY)
    assert result.rows.select("store", "supplier", "order_quantity").rows() == [
        (1, "900", 10),
        (2, "Farm", 10),
        (900, "Farm", 10),
    ]
    assert [doubt["rule"] for doubt in result.summary.doubts] == []


def sales_and_receipts():
    days = [day(-n) for n in range(1, 29)]
    sales = pl.DataFrame({"store": "A", "sku": "milk", "date": days, "quantity": 10})
    came = pl.DataFrame({"date": [day(-12), day(-8), day(-1)], "quantity": [30, 30, 20]})
    return {
        "sales": sales,
        "receipts": came.with_columns(store=pl.lit("depot"), sku=pl.lit("milk")),
    }


def test_an_undated_book_is_dated_by_its_deliveries_and_what_is_older_is_not_sent():
    book = {"store": "depot", "sku": "milk", "quantity": 65.0}
    result = night(stores({}), [book], **sales_and_receipts())
    # The last two deliveries are 50 of the 65, and the one before has expired.
    assert by_store(result, "likely_stock")["depot"] == 50 and result.summary.warnings == []
    assert result.tasks.filter(task="remove").select("store", "quantity").rows() == [("depot", 15)]


def test_no_more_is_sent_than_the_book_shows_whatever_is_counted():
    book = frame(lot("A", 10, 0), lot("depot", 4))
    counted = frame(
        {"store": "depot", "sku": "milk", "task": "count", "date": day(-1), "counted": 50}
    )
    result = freshlot.reorder(stores({}), stock=[book, counted], date=MONDAY)
    assert by_store(result, "likely_stock")["depot"] == 50 and by_store(result)["A"] == 4


def test_a_place_that_sounds_like_a_warehouse_is_not_taken_for_a_new_store():
    items = frame({k: v for k, v in ITEM.items() if k not in ("warehouse", "daily_demand")})
    stock, sales = frame(lot("A", 5), lot("DC North", 90)), sales_and_receipts()["sales"]
    result = freshlot.reorder(items, stock=stock, sales=sales, date=MONDAY)
    assert result.rows["store"].to_list() == ["A"]
    assert 'set={"warehouse": "DC North"}' in result.summary.warnings[0].replace("'", '"')


def test_purchase_orders_have_transfers_a_picking_list_and_a_check_on_a_buyers_changes():
    catalogue = stores(CERTAIN, CERTAIN | {"daily_demand": 30.0})
    rows = night(catalogue, [lot("depot", 25, 6), lot("depot", 55, 8)]).rows
    result = freshlot.purchase_orders(rows)
    summary = result.summary
    assert (summary.deliveries, summary.transfers, summary.value, summary.transfer_value) == (
        3,
        2,
        40,
        40,
    )
    assert result.picking_list.select("store", "order_quantity", "expiry_date", "lots").rows() == [
        ("B", 30, day(6), f"25 of {day(6)}, 5 of {day(8)}"),
        ("A", 10, day(8), None),
    ]
    for units, rules in ((50, []), (51, ["more-than-in-warehouse"])):
        changed = rows.with_columns(
            order_quantity=pl.when(store="A").then(units).otherwise(col("order_quantity"))
        )
        doubts = freshlot.purchase_orders(changed, ignore="large-change").summary.doubts
        assert [doubt["rule"] for doubt in doubts] == rules


def test_explain_gives_the_same_orders_for_the_store_and_for_the_warehouse():
    terms = frame(
        {"supplier": "depot", "delivery_charge": 1}, {"supplier": "Farm", "min_order_cases": 60}
    )
    stock = frame(lot("A", 10, 0), lot("B", 10, 0), lot("depot", 22))
    inputs = {"stock": stock, "suppliers": terms, "date": MONDAY}
    expected = by_store(freshlot.reorder(stores({}, {}), **inputs))
    for store in ("B", "depot"):
        explained = freshlot.explain(stores({}, {}), "milk", store=store, **inputs)
        assert explained.tonight["order_quantity"] == expected[store] > 0
        assert explained.warehouse["sent"] == expected["A"] + expected["B"]


def test_simulate_refuses_a_warehouse_by_name():
    with pytest.raises(FreshlotError, match=r"does not play a warehouse.* through depot"):
        freshlot.simulate(stores({}), days=7)


def test_no_lot_is_named_if_the_warehouses_dates_are_a_guess():
    rows = night(stores({}, {}), [lot("depot", 50) | {"expiry_date": None}]).rows
    sent = rows.filter(col("store") != "depot")
    assert sent["order_quantity"].min() > 0
    assert sent["expiry_date"].null_count() == sent["lots"].null_count() == 2


def test_stock_in_the_wrong_warehouse_is_no_fault_and_is_not_sent():
    items = stores({}, {"sku": "ham", "warehouse": "other"}).drop("store")
    lots = [lot("A", 0), lot("A", 0, sku="ham"), lot("depot", 0), lot("other", 200)]
    stock = pl.DataFrame([*lots, lot("other", 30, sku="ham")])
    result = freshlot.reorder(items, stock=stock, date=MONDAY)
    assert result.rejected.is_empty()
    milk = dict(result.rows.filter(sku="milk").select("store", "order_quantity").rows())
    assert milk["A"] == milk["other"] == 0 < milk["depot"]
