"""Columns that change what a row means, in the words of real exports. A clean order is 60."""

import datetime

import polars as pl
import pytest

import freshlot
from nights import FIGURES, MONDAY, day, doubted, night, ordered, reviewed, saved

ORDERS = "sku,order_quantity,delivery_date"


def test_a_clean_night_has_nothing_to_say():
    found = night(open_orders=f"{ORDERS} / A,20,2027-03-02", strict=True)
    assert (ordered(found), found.summary.notes, reviewed(found)) == ([40], [], "")


@pytest.mark.parametrize(
    ("header", "gone", "open_"),
    [
        ("status", "Cancelled", "Confirmed"),
        ("state", "cancel", "purchase"),  # Odoo
        ("Status", "To Bill", "To Receive and Bill"),  # ERPNext
        ("PO Status", "CLOSED", "Released"),
        ("Line status", "30 - Fully received", "20 - Partially received"),
        ("status", "Canceled by supplier", ""),
        ("Completely Received", "Yes", "No"),  # Business Central
        ("Is Cancelled", "TRUE", "FALSE"),
        ("Cancelled at", "2027-02-27 10:15:00 +0100", ""),
    ],
)
def test_orders_that_will_not_come(header, gone, open_):
    lines = f"{ORDERS},{header} / A,50,,{gone} / A,20,2027-03-02,{open_}"
    found = night(open_orders=lines)
    assert (ordered(found), doubted(found)) == ([40], [])
    assert "1 row(s) do not count" in found.summary.notes[-1]


@pytest.mark.parametrize("status", ["Z4", "Draft", "Not cancelled", "Cancellation requested"])
def test_an_unknown_status_counts_until_it_is_settled(status):
    lines = f"{ORDERS},status / A,50,2027-03-02,{status}"
    found = night(open_orders=lines)
    assert ordered(found) == [10] and "unknown status" in reviewed(found)
    (doubt,) = found.summary.doubts
    assert (doubt["column"], doubt["rows"], doubt["example"]) == ("status", 1, status)
    for verdict, order in [("keep", 10), ("skip", 60)]:
        settled = night(open_orders=lines, status={status.upper(): verdict}, strict=True)
        assert (ordered(settled), reviewed(settled)) == ([order], "")


@pytest.mark.parametrize(
    "stock",
    [
        "sku,quantity,Stock Status / A,140,Unrestricted / A,70,On hold",
        "sku,quantity,status / A,140,OK / A,n/a,Damaged in transit",
        "sku,quantity,Blocked / A,140,no / A,70,yes",
        "SKU,On hand,Committed,Available,Unavailable,Incoming / A,170,30,140,0,500",  # Shopify
        "Internal Reference,Quantity,Reserved Quantity,Unit of Measure / A,170,30,Units",  # Odoo
        "sku,Available Quantity,Reserved Quantity / A,140,30",
        "Item Code,Actual Qty,Reserved Qty,Projected Qty,Stock UOM / A,150,10,99,Nos",  # ERPNext
        "Item No.,Remaining Quantity,Unit of Measure Code / A,140,PCS",  # Business Central
        "sku,Cases on hand / A,14",
        "sku,qty_cases / A,14",
        "sku,Qty (CS) / A,14",
        "sku,quantity,UOM / A,10,CS / A,40,EA",
        "sku,quantity,unit / A,7,Case of 20",
        "sku,Qty (cases),reserved / A,15,1",
        "sku,Qty (cases),Reserved (units) / A,16,20",
        "sku,Quantity,Unit of Measure Code,Qty. per Unit of Measure / A,7,BOX,20",
        "sku,quantity,Order unit / A,140,case",
        "sku,Units,Cases / A,140,14",
        "sku,quantity / A,100 pcs / A,40U",
        "sku,quantity / A,200 / A,-60",
        "sku,quantity,count_date / A,300,2027-02-27 / A,100,2027-02-28 / A,40,2027-02-28",
        "As of,sku,quantity / 27/02/2027,A,300 / 01/03/2027,A,140 / 02/03/2027,A,9",
        "Date,sku,quantity / 2027-02-27,A,300 / 2027-02-28,A,140",
        "sku,quantity,expiry_date / A,70,1753-01-01 / A,30,0 / A,40,00.00.0000",
        "sku,quantity,expiry_date / A,100,0001-01-01 / A,40,30/12/1899",
        "sku,quantity,Location / A,100,Aisle 3 / A,40,Back room",
        "sku,quantity / a,140",
    ],
)
def test_a_stock_of_140(stock):
    found = night(stock=stock, figures={"case_pack": 10})
    assert (ordered(found), doubted(found), reviewed(found)) == ([60], [], "")


@pytest.mark.parametrize(
    ("stock", "rule", "header"),
    [
        ("sku,quantity,Free stock / A,140,0", "second-quantity", "Free stock"),
        ("sku,quantity,Damaged / A,140,12", "part-of-quantity", "Damaged"),
        (
            "sku,quantity,count_date / A,100,2027-02-28 06:00 / A,40,2027-02-28 10:05 PM",
            "two-counts-a-day",
            "count_date",
        ),
        ("sku,quantity,Bucket / A,100,B1 / A,40,Held", "status-elsewhere", "Bucket"),
        ("sku,quantity,Remarks / A,100, / A,40,box damaged", "status-elsewhere", "Remarks"),
        ("sku,quantity,Haltbar / A,140,08.03.2027", "unread-dates", "Haltbar"),
        ("sku,quantity,Site / A,100,North / A,40,South", "several-locations", "Site"),
        ("sku,quantity,uom / A,140,Pallet", "other-unit", "uom"),
        ("sku,quantity,uom / A,140,Case", "no-case-size", "uom"),
        ("sku,quantity,reserved / A,140,yes", "unread-cells", "reserved"),
        ("sku,quantity,count_date / A,140,2027-02-27", "old-count", "count_date"),
        (
            "sku,quantity,expiry_date,Tag / A,70,2027-03-08,2027-02-27 / "
            "A,70,2027-03-08,2027-02-28",
            "unread-dates",
            "Tag",
        ),
    ],
)
def test_a_doubt_keeps_the_released_reading(stock, rule, header):
    found = night(stock=stock)
    assert (ordered(found), doubted(found)) == ([60], [rule]) and reviewed(found)
    with pytest.raises(freshlot.FreshlotError, match=rule):
        night(stock=stock, strict=True)
    for ignored in (header, rule):
        quiet = night(stock=stock, ignore=ignored, strict=True)
        assert (ordered(quiet), reviewed(quiet)) == ([60], "")


def test_lots_received_on_several_days_are_not_several_counts():
    stock = (
        "sku,quantity,expiry_date,date / A,100,2027-03-08,2027-02-26 / A,40,2027-03-09,2027-02-28"
    )
    assert ordered(night(stock=stock, strict=True)) == [60]


def test_a_lot_that_is_in_no_later_count_may_be_there_still():
    lots = "A,30,2027-03-08,2027-02-27 / A,140,2027-03-09,2027-02-28"
    found = night(stock=f"sku,quantity,expiry_date,count_date / {lots}")
    assert (ordered(found), doubted(found)) == ([60], ["lot-counted-earlier"])


def test_a_unit_that_the_catalogue_shares_is_no_doubt():
    found = night("sku,UOM / A,kg / B,each", "sku,quantity,unit / A,140,KG / B,140,kg")
    assert found.summary.doubts[0]["rows"] == 1 and found.rows["review"].is_null().to_list() == [
        True,
        False,
    ]


def test_a_case_that_could_be_either_suppliers():
    catalogue = "sku,case_pack,preferred / A,10,yes / A,20,no"
    found = night(catalogue, open_orders=f"{ORDERS},unit / A,2,2027-03-02,case")
    assert (ordered(found), doubted(found)) == ([0, 40], ["two-case-sizes"])


def test_a_bare_capacity_may_be_the_bottles():
    found = night("sku,Capacity / A,0.5")
    assert (ordered(found), doubted(found)) == ([60], ["unread-column"])


def test_a_new_column_never_refuses_a_file_that_was_read():
    stock = pl.DataFrame(
        {"sku": "A", "quantity": 140, "reserved": [[1]], "count_date": "01/03/2027"}
    )
    stock = stock.with_columns(Status=pl.lit("ok"), status_code=1, UOM=pl.lit("ea"), unit=1)
    found = night("sku,active,shelf_capacity / A,2024,two rows", stock)
    assert ordered(found) == [60]
    assert sorted(doubted(found)) == ["two-readings", "unread-cells", "unread-cells", "wrong-type"]


def test_a_negative_line_takes_the_oldest_lot():
    stock = (
        "sku,quantity,expiry_date / A,140,2027-03-08 / A,50,2027-02-20 / A,130,2027-03-01 / A,-180,"
    )
    found = night(stock=stock).rows.row(0, named=True)
    assert (found["order_quantity"], found["expected_waste"], found["warnings"]) == (60, 0, None)


def test_typed_placeholders_and_zones():
    stamps = [datetime.datetime(1970, 1, 1), datetime.datetime(2027, 3, 2)]
    stock = pl.DataFrame({"sku": "A", "quantity": [20, 120], "expiry_date": stamps})
    stock = stock.with_columns(pl.col("expiry_date").dt.replace_time_zone("UTC"))
    assert ordered(night(stock=stock, time_zone="America/Chicago")) == [60]


@pytest.mark.parametrize(
    "catalogue",
    [
        "sku,status / A,Delisted",
        "sku,Item Status / A,DISCONTINUED",
        "sku,active / A,no",
        "sku,Can be Purchased / A,False",  # Odoo
        "sku,Status / A,archived",  # Shopify
        "sku,Disabled / A,1",  # ERPNext
        "sku,Purchasing Blocked / A,Yes",  # Business Central
        "sku,is_discontinued / A,x",
    ],
)
def test_a_discontinued_item(catalogue):
    found = night(
        catalogue,
        "sku,quantity / A,0",
        {"daily_demand": None},
        forecast="sku,date,quantity / A,2027-03-02,9",
    )
    assert found.rows.select("order_quantity", "reason").row(0) == (0, "discontinued")
    joined = night(
        "sku,status / A,Active / B,Active", join=f"{catalogue} / B,", allow_missing_stock=True
    )
    assert ordered(joined) == [0, 100]


def test_discontinued_items_need_no_figures_and_no_stock_row():
    catalogue = "sku,daily_demand,status / A,100, / B,,delisted / C,,delisted"
    found = night(catalogue, figures={"daily_demand": None}, strict=True)
    assert ordered(found) == [60, 0, 0] and found.rows["warnings"].null_count() == 3


@pytest.mark.parametrize(
    ("rows", "orders"),
    [
        ("A,no, / A,yes,", [0, 60]),
        ("A,, / A,Y, / A,N,", [0, 0, 60]),
        ("A,no,", [60]),
        ("A,yes,delisted / A,no,", [0, 60]),
        ("A,yes, / A,yes, / A,no,", [0]),
    ],
)
def test_an_item_with_several_suppliers(rows, orders):
    found = night(f"sku,Primary supplier,status / {rows}")
    assert ordered(found) == orders
    assert found.rows["usable_stock"].sum() == (40 if any(orders) else 0)


@pytest.mark.parametrize(
    "case", ["10 pcs", "10U", "x10", "10/case", "Case of 10", "10 per box", "10pk"]
)
def test_a_case_size_with_its_unit(case):
    assert night(f"sku,case_pack / A,{case}").rows["order_cases"].to_list() == [6]


@pytest.mark.parametrize("header", ["Cost price (case)", "Case cost", "cost_per_case"])
def test_figures_by_the_case(header):
    given = {"figures": {"unit_cost": None}, "keep": "unit_cost"}
    own = night(f"sku,{header},case_pack,MOQ (cases) / A,7.50,10,9", **given)
    joined = night("sku,case_pack / A,10", join=f"sku,{header},Min order cases / A,7.50,9", **given)
    for found in (own, joined):
        assert found.rows.select("order_quantity", "unit_cost").row(0) == (90, 0.75)


def test_each_store_has_its_own_case():
    catalogue = "store,sku,case_pack / 1,A,10 / 2,A,20"
    assert ordered(night(catalogue, "store,sku,Cases / 1,A,14 / 2,A,6")) == [60, 80]


@pytest.mark.parametrize("cell", ["€300", "300 EUR", "$300.00"])
def test_money_is_never_units(cell):
    found = night(f"sku,min_order_quantity / A,{cell}")
    assert found.rows.is_empty() and "that is money" in found.rejected["reason"][0]


@pytest.mark.parametrize(
    "columns",
    [
        "Min order value / A,300",
        "Minimum order (€) / A,300",
        "Min order qt / A,€300",
        "Min order qt / A,",
        "Min order (pallets) / A,2",
        "Cases per pallet / A,40",
    ],
)
def test_advice_never_changes_a_meaning(columns):
    found = night(f"sku,{columns}")
    assert ordered(found) == [60] and "--map" not in "".join(found.summary.warnings)


@pytest.mark.parametrize("header", ["lst_price", "List price", "Sale price", "Unit price"])
def test_a_selling_price_is_not_offered_as_a_cost(header):
    found = night(f"sku,{header} / A,2", figures={"unit_cost": None, "price": None})
    assert "unit_cost" not in "".join(found.summary.warnings)


def test_a_suppliers_terms_are_doubted():
    given = {"catalogue": "sku,supplier / A,Hill", "join": "supplier,Minimum order / Hill,300"}
    found = night(**given)
    assert (ordered(found), doubted(found)) == ([300], ["delivery-terms"]) and reviewed(found)
    assert ordered(night(**given, ignore="Minimum order", strict=True)) == [60]
    assert ordered(night(**given, ignore="delivery-terms", strict=True)) == [300]
    assert "--map" not in found.summary.warnings[0]


def test_money_that_is_mapped_to_units_is_doubted():
    found = night("sku,Min order value / A,300", map={"min_order_quantity": "Min order value"})
    assert doubted(found) == ["not-units"]
    boxes = night(stock="sku,Qty (boxes) / A,14", map={"quantity": "Qty (boxes)"})
    assert doubted(boxes) == ["other-unit"]


def test_ignoring_one_files_column_leaves_another_its_own():
    stock = "date,sku,quantity,Qty / 2027-02-20,A,140,9"
    forecast = "date,sku,Qty / 2027-03-02,A,70"
    assert ordered(night(stock=stock, forecast=forecast, ignore=["date", "Qty"], strict=True)) == [
        30
    ]


@pytest.mark.parametrize(
    ("figures", "due", "order", "reason"),
    [
        ({"shelf_capacity": 75}, 0, 35, "as much as the shelf holds"),
        ({"shelf_capacity": 75}, 20, 15, "as much as the shelf holds"),
        ({"shelf_capacity": 75, "case_pack": 50}, 0, 0, "no room on the shelf"),
        ({"shelf_capacity": 75, "case_pack": 80}, 0, 80, "only 40 left by Tue"),
        ({"shelf_capacity": 250, "order_cost": 90}, 0, 160, "only 40 left by Tue"),
    ],
)
def test_the_shelf_is_not_overfilled(figures, due, order, reason):
    """40 units are left when the delivery comes."""
    found = night(figures=figures, open_orders=f"{ORDERS} / A,{due},2027-03-02").rows
    assert found["order_quantity"][0] == order and found["reason"][0].startswith(reason)


def test_no_policy_overfills_a_simulated_shelf():
    item = pl.DataFrame({"sku": "A"} | FIGURES | {"order_cost": 90, "shelf_capacity": 250})
    days = freshlot.simulate(item, daily=True, days=30).rows
    peaks = days.group_by("policy").agg((pl.col("closing_stock") + pl.col("sold")).max())
    assert peaks["closing_stock"].is_between(200, 250).all()


@pytest.mark.parametrize("header", ["Location", "Site", "Warehouse Code", "Where"])
def test_a_column_of_the_catalogues_stores_is_the_store(header):
    catalogue = "store,sku / North,A / South,A"
    found = night(catalogue, f"sku,quantity,{header} / A,140,North / A,170,SOUTH", strict=True)
    assert ordered(found) == [60, 30]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("0036000291452", "36000291452"), ("36000291452", "00036000291452"), ("00123", "123")],
)
def test_a_code_in_another_spelling(ours, theirs):
    found = night(
        f"sku / {ours}",
        f"sku,quantity / {theirs},120",
        open_orders=f"{ORDERS} / {theirs},20,2027-03-02",
    )
    assert (found.rows["sku"][0], ordered(found), doubted(found)) == (ours, [60], [])


def test_codes_that_differ_by_a_zero_may_be_two_items():
    assert ordered(night("sku / 42 / 042", "sku,quantity / 42,140 / 042,170")) == [60, 30]
    assert ordered(night("sku / 42", "sku,quantity / 42,140 / 042,30")) == [60]
    found = night("sku / 42 / 042 / A", "sku,quantity / 0042,140 / A,140")
    assert ordered(found) == [60] and "sku 0042 could be sku 042" in found.rejected["reason"][1]


def test_a_gtin_is_one_item_in_a_join_and_in_the_catalogue():
    found = night(
        "sku / 036000291452",
        "sku,quantity / 36000291452,100 / 0036000291452,40",
        join="sku,case_pack / 36000291452,10",
    )
    assert found.rows["order_cases"].to_list() == [6]
    twice = night("sku / 036000291452 / 36000291452", "sku,quantity / 36000291452,140")
    assert twice.summary.rejected == 2


@pytest.mark.parametrize(
    ("first", "second", "order", "doubts"),
    [
        ("P1,A,20,2027-03-02,", "p1,A,20,2027-03-02,", 40, []),
        ("P1,A,20,2027-03-02,", "P1,A,20,2027-03-02,Cancelled", 60, []),
        ("P1,A,20,2027-03-02,", "P2,A,20,2027-03-02,", 20, []),
        ("P1,A,20,2027-03-02, / P1,A,20,2027-03-02,", "P2,A,5,2027-03-02,", 15, []),
        ("P1,A,20,2027-03-02,", "P1,A,20,2027-03-01,", 20, ["order-perhaps-twice"]),
        ("P1,A,20,2027-03-02,", ",A,20,2027-03-02,", 20, ["order-perhaps-twice"]),
    ],
)
def test_orders_in_two_files(first, second, order, doubts):
    files = [f"Document No.,{ORDERS},status / {lines}" for lines in (first, second)]
    for given in (files, "open_orders?.csv"):
        found = night(open_orders=given)
        assert (ordered(found), doubted(found)) == ([order], doubts)


def test_a_count_in_two_files_is_doubted():
    for name in ("a", "b"):
        saved(f"count-{name}.csv", "sku,quantity / A,70")
    assert doubted(night(stock="count-*.csv")) == ["repeated-lines"]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_an_earlier_nights_orders_have_come(ending):
    item = pl.DataFrame({"sku": "A", "unit": "case", "case_pack": 10} | FIGURES)
    for offset in (-2, -1):
        stock = item.select("sku", quantity=140)
        freshlot.reorder_to_file(
            item, f"{offset}.{ending}", stock=stock, date=day(offset), keep="unit"
        )
    found = night(stock="sku,quantity / A,100", open_orders=[f"-2.{ending}", f"-1.{ending}"])
    assert (ordered(found), doubted(found)) == ([40], [])


def stores(*sizes):
    """For each store: its items, and how many of them have a stock row."""
    rows = [
        (f"S{n}", sku, sku < rows) for n, (items, rows) in enumerate(sizes) for sku in range(items)
    ]
    items = pl.DataFrame(rows, ["store", "sku", "has_row"], orient="row")
    return items.drop("has_row"), items.filter("has_row").select("store", "sku", quantity=140)


@pytest.mark.parametrize(
    ("sizes", "held"),
    [
        ([(3, 3), (3, 0), (3, 0)], ["S1", "S2"]),
        ([(20, 20), (20, 9), (20, 10)], ["S1"]),
        ([(19, 19), (19, 1)], []),
    ],
)
def test_a_store_whose_count_failed_is_held_back(sizes, held):
    found = night(*stores(*sizes))
    assert found.rejected["store"].unique().sort().to_list() == held
    assert all(store in "".join(found.summary.warnings) for store in held)
    assert night(*stores(*sizes), allow_missing_stock=True, strict=True).summary.rejected == 0


def test_an_empty_store_is_not_blamed_on_the_stock():
    with pytest.raises(freshlot.FreshlotError, match="`set` store is empty"):
        night(figures={"store": ""})
    assert "store is empty" in night("store,sku / ,A").rejected["reason"][0]


@pytest.mark.parametrize("name", ["status", "unit", "active", "shelf_capacity"])
def test_a_column_that_was_kept_still_is(name):
    found = night(f"sku,{name} / A,mine", keep=name)
    assert (found.rows[name][0], ordered(found)) == ("mine", [60])


@pytest.mark.parametrize("name", ["unit_cost", "case_pack", "order_value"])
def test_keeping_a_column_that_is_written_anyway_does_nothing(name):
    items = "sku,case_pack / A,6"
    assert night(items, keep=name).rows.equals(night(items).rows)


@pytest.mark.parametrize("name", ["review", "order_value", "reason"])
def test_a_kept_column_cannot_take_the_name_of_an_output(name):
    with pytest.raises(freshlot.FreshlotError, match=f"has its own {name}. Rename yours"):
        night(f"sku,{name} / A,mine", keep=name)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"figures": {"min_order_quantity": 3000, "service_level": 0.99}}, "to be wasted"),
        ({"stock": "sku,quantity / A,50123452"}, "far above what it can sell"),
        ({"open_orders": f"{ORDERS} / A,96000,2027-03-02"}, "far above what it can sell"),
        ({"forecast": f"sku,date,quantity / A,{MONDAY},100000"}, "far from its usual"),
    ],
)
def test_an_unbelievable_figure_is_marked(given, why):
    found = night(**given)
    assert why in reviewed(found) and found.summary.under_review == 1
