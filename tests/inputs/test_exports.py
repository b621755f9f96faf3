"""Wrong exports, spelled unlike the stored nights. An item gets 200 less its stock and orders."""

import json
import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from freshlot.columns.words import sections, words_of
from freshlot.inputs.given import feed_module, input_columns
from freshlot.jobs.scorecard import scoring
from freshlot.options.commands import FEEDS
from freshlot.tables.reading import cells, headers, source
from freshlot.tables.reading.spelling.numbers import Style
from helpers import sales_of
from nights import MONDAY, day, doubted, history, night, ordered, reviewed, saved

TWO, SHELF = "sku / A / B", "sku,quantity / A,100"
DUE = "2027-03-02"


@pytest.mark.parametrize(
    "stock",
    [
        "sku,Charge,quantity / A,L1,100 / A,L2,40 / A,Summe,140 / B,L3,150 / B,Summe,150",
        "sku,Lot,quantity / A,L1,100 / A,L2,40 / A,Total.,140 / B,L3,150 / B,Total,150",
        "sku,quantity / A,100 / A,40 / A,140 / B,150 / B,150",
        f"sku,quantity,exp / A,140, / A,100,{day(7)} / A,40,{day(8)} / B,150, / B,150,{day(7)}",
        "sku,quantity / A,100 / A,40 / A Total,140 / B,150 / B Total,150",
        f"sku,name,quantity,exp / A,Kefir,100,{day(7)} / ,,40,{day(8)} / B,Tofu,150,{day(7)}",
        "sku,Lot,quantity / A,L1,100 / ,L2,40 / ,Subtotal,140 / B,L3,150 / ,Subtotal,150",
        "sku,Lot,quantity / A,L1,100 / ,L2,40 / ,,140 / B,L3,150 / ,,150",
        "sku,Lot,quantity / A,, / ,L1,100 / ,L2,40 / B,, / ,L3,150",
        "sku,Lagerort,quantity / A,Laden,140 / A,Ausschuss,50 / B,Laden,150",
        "sku,Warehouse,quantity / A,WH/Stock,140 / A,WH/Returns,50 / B,WH/Stock,150",
        "sku,Zq,quantity / A,Good,140 / A,Quarantine,50 / B,Good,150",
        "sku,Current Quantity Quay Street,New Quantity Quay Street / A,140, / B,150,",
        "Art No,SOH Qty / A,140 / B,150",
        "sku,Units per box,Qty (boxes) / A,20,7 / B,50,3",
        "sku,quantity,uom,Pack size / A,7,Box,20 / B,150,Each,50",
    ],
)
def test_a_stock_is_read_as_it_is_meant(stock):
    assert ordered(night(TWO, stock, strict=True)) == [60, 50]


@pytest.mark.parametrize(
    "stock",
    [
        "sku,Lot,quantity / A,L1,70 / A,L2,70 / B,L3,150",
        "sku,name,quantity / A,Total,100 / A,Total,40 / B,Tofu,150",
        "sku,Lot,quantity / A,L1,35 / A,L2,35 / A,L3,70 / B,L4,100 / B,L5,50",
        "sku,Name of item,Lot,quantity / A,Kefir,L1,140 / ,Loose leeks,L2,30 / B,Tofu,L3,150",
        "sku,Lot,quantity / A,L1,100 / ,L2,40 / B,L3,150 / ,,290",
        f"Barcode,quantity,exp / A,140,{day(7)} / ,30,{day(8)} / B,150,{day(7)}",
    ],
)
def test_lots_that_only_look_like_a_report_stand(stock):
    assert ordered(night(TWO, stock)) == [60, 50]


@settings(max_examples=40)
@given(
    lots=st.lists(st.lists(st.integers(1, 40), min_size=1, max_size=3), min_size=3, max_size=6),
    names_each=st.booleans(),
    total=st.sampled_from([None, "Total", ""]),
    rows=st.integers(2, 9),
)
def test_a_report_gives_each_item_its_lots_however_it_is_cut_up(lots, names_each, total, rows):
    lines = []
    for sku, own in enumerate(lots):
        named = [str(sku) if names_each or not n else None for n in range(len(own) + 1)]
        lines += [(named[n], f"L{sku}{n}", units) for n, units in enumerate(own)]
        lines += [(named[-1], total or None, sum(own))] * (total is not None)
    stock = pl.DataFrame(lines, ["sku", "Lot", "quantity"], orient="row")
    items = pl.DataFrame({"sku": range(len(lots)), "daily_demand": 1})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BATCH_ROWS", rows)
        found = freshlot.reorder(items, stock=stock, date=MONDAY)
    assert found.rows["book_stock"].to_list() == list(map(sum, lots))


@pytest.mark.parametrize(
    "orders",
    [
        f"sku,Quantity,Outstanding Quantity,Due date / A,90,40,{DUE}",
        f"Artikelnummer,Restmenge,Liefertermin / A,40,{DUE}",
        f"sku,Qty,Qty received,Open qty,ETA / A,90,50,40,{DUE}",
        f"sku,Qty,Due date,Promised date / A,40,2027-03-20,{DUE} / A,50,{DUE},2027-03-20",
        f"sku,Qty,Due date,Revised date / A,30,{DUE}, / A,10,2027-03-20,{DUE}",
        f"sku,Qty,Due date,Confirmed date / A,40,{DUE},2027-02-20",
        f"sku,Qty,Qty. to Receive,Qty received,ETA / A,40,0,0,{DUE}",
        f"PO,sku,Qty,ETA,Line status / 7,A,9,{DUE},Cancelled / 7,A,40,{DUE},",
        f"sku,Qty,ETA,Document type / A,40,{DUE},Order / A,9,{DUE},Return Order",
        f"PO,State,sku,Qty,ETA / 7,Open,A,30,{DUE} / ,,A,10, / 8,Cancelled,A,9,{DUE} / ,,A,8,",
        f"PO,Status,sku,Qty,ETA / 7,Open,A,40,{DUE} / 8,Closed,A,9,{DUE} / 8,,A,8,{DUE}",
        f"Ref,Status,sku,Qty,ETA / 7,Open,A,40,{DUE} / 8,Closed,A,9,{DUE} / 8,,A,8,{DUE}",
    ],
)
def test_open_orders_are_read_as_they_are_meant(orders):
    assert ordered(night(stock=SHELF, open_orders=orders, strict=True)) == [60]


def test_a_blank_status_is_not_the_one_above():
    orders = f"sku,Qty,ETA,Status,Cancelled by / A,9,{DUE},Void,X / A,40,{DUE},, / A,8,{DUE},Void,Y"
    assert ordered(night(stock=SHELF, open_orders=orders)) == [60]


@pytest.mark.parametrize("name", ["order_quantity", "received_quantity"])
def test_no_map_takes_what_is_to_come_for_anything_else(name):
    orders = f"sku,Qty,Qty received,Qty to Receive,ETA / A,90,50,40,{DUE}"
    assert ordered(night(stock=SHELF, open_orders=orders, map={name: "Qty to Receive"})) == [60]


@pytest.mark.parametrize(
    ("header", "cell", "name", "order"),
    [("Jy", 40, "open_quantity", 60), ("Vz", day(19), "confirmed_date", 100)],
)
def test_a_second_figure_of_an_order_is_doubted_and_the_advice_holds(header, cell, name, order):
    orders = f"sku,Qty,ETA,{header} / A,90,{DUE},{cell}"
    found = night(stock=SHELF, open_orders=orders)
    assert f'map={{"{name}": "{header}"}}' in found.summary.warnings[0] and reviewed(found)
    assert ordered(night(stock=SHELF, open_orders=orders, map={name: header})) == [order]


def test_no_advice_inverts_a_heading():
    found = night(stock=SHELF, open_orders=f"sku,Qty,ETA,Unreceived qty / A,90,{DUE},40")
    assert found.summary.doubts[0]["remedy"].startswith("If it is what is still to come")


@pytest.mark.parametrize(
    ("unit", "stock"),
    [
        ("kg", "sku,quantity,uom / A,140000,g"),
        ("KG", "sku,Quantity (grams) / A,140000"),
        ("g", "sku,quantity,uom / A,0.14,Kilo"),
        ("each", "sku,quantity,uom / A,10,Dozen / A,20,Pcs"),
        ("dozen", "sku,quantity,uom / A,100,Dozens / A,480,Each"),
        ("each", "sku,quantity,uom / A,10,Pack of 14"),
        ("6-pack", "sku,quantity,uom / A,140,6-pack"),
    ],
)
def test_a_unit_is_turned_into_the_catalogues(unit, stock):
    assert ordered(night(f"sku,unit / A,{unit}", stock, strict=True)) == [60]


def test_eggs_that_are_sold_by_the_dozen_stay_dozens():
    stock, sales = "sku,quantity,uom / A,140,Dozen", history([100] * 28, uom="Dozen")
    assert night(stock=stock, sales=sales).rows["book_stock"].item() == 140
    assert ordered(night(stock=stock, ignore="other-unit")) == [60]
    assert night(stock=stock).rows["book_stock"].item() == 12 * 140


@pytest.mark.parametrize(
    "catalogue",
    [
        "sku,Discontinued date / A,2027-02-01 / B,",
        "sku,Auslaufdatum / A,2027-03-01 / B,2027-03-02",
        "sku,Ausgelistet am / A,14.02.2027 / B,",
        "sku,Handle,Status / A,k,archived / B,t,active",
        "sku,Not for purchase / A,x / B,",
        "sku,Purchasable / A,No / B,Yes",
        "sku,Status,Ordering status / A,Active,Do not order / B,Active,Open",
    ],
)
def test_an_item_that_is_no_longer_bought_gets_nothing(catalogue):
    assert ordered(night(catalogue, "sku,quantity / A,140 / B,150", strict=True)) == [0, 50]


def test_an_end_date_under_any_heading_is_doubted():
    found = night("sku,Vz / A,2027-02-01 / B,9999-12-31", "sku,quantity / A,140 / B,150")
    assert doubted(found) == ["unread-dates"] and found.rows["review"].null_count() == 1


@pytest.mark.parametrize(
    "prices",
    [
        "sku,unit_cost,Start date / A,7,2027-04-01 / A,1,2027-01-01 / A,5,2026-01-01",
        "sku,unit_cost,Valid until / A,5,2026-12-31 / A,1,",
        "sku,unit_cost,valid_from,valid_to / A,5,2026-01-01, / A,1,2027-02-20,2027-03-05",
        "sku,unit_cost,valid_to / A,1,2027-01-31 / A,5,2026-01-31",
    ],
)
def test_the_price_that_holds_tonight_is_used(prices):
    assert night(join=prices, figures={"unit_cost": None}).rows["unit_cost"].item() == 1


def test_a_catalogues_row_that_is_out_of_date_gives_way():
    found = night("sku,unit_cost,valid_to / A,5,2026-12-31 / A,1,", strict=True)
    assert found.rows.filter(pl.col("order_quantity") > 0)["unit_cost"].item() == 1


def test_costs_beside_an_empty_cost_column_are_doubted():
    found = night("sku,unit_cost,Qq,price / A,,0.9,2", figures={"unit_cost": None})
    assert 'map={"unit_cost": "Qq"}' in found.summary.warnings[0] and reviewed(found)


def test_a_price_of_zero_is_no_price():
    found, blank = (
        night(f"sku,price / A,{cell}", figures={"price": None}) for cell in ("0.00", "")
    )
    assert ordered(found) == ordered(blank) != [0] and doubted(found) == ["empty-costs"]


def test_a_weak_name_for_a_figure_is_not_read_if_it_holds_words():
    assert ordered(night("sku,Retail / A,Yes", strict=True)) == [60]


def test_a_row_with_no_code_is_rejected_and_a_heading_is_not():
    found = night("ean,Xv,Zq / A1,0312,milk / ,0311,leeks", "sku,quantity / A1,140")
    assert found.rejected["Zq"].to_list() == ["leeks"]
    items = "sku,name,price / ,DAIRY & EGGS, / A1,Kefir,2 / 02 Fruit,, / B2,Pears,2"
    found = night(items, "sku,quantity / A1,140 / B2,150")
    assert ordered(found) == [60, 50] and found.rejected.is_empty()


@given(
    count=st.integers(1, 999),
    size=st.sampled_from(["500 g", "1,5l", "0.75 L", "330ML", "2kg", "16 oz"]),
    form=st.sampled_from(["{0}x{1}", "{0} X {1}", "{0}×{1}", "{0}/{1}", "{1} x {0}", " {0}*{1} "]),
)
def test_a_case_is_its_count_whatever_each_holds(count, size, form):
    text = pl.Series([form.format(count, size), size, f"4x{count}x{size}"])
    read = cells.convert(text, input_columns()["case_pack"], Style()).values
    assert read[0] == count and not np.isfinite(read[1:]).any()


def test_a_counted_case_of_goods_that_are_weighed_is_rejected():
    found = night("sku,unit,case_pack / A,kg,6x500 g / B,each,5x1 l", "sku,quantity / A,1 / B,150")
    assert ordered(found) == [50] and "by weight" in found.rejected["reason"].item()


def test_a_column_for_each_store():
    stock = "SKU,In stock [Quay],In stock [Mill Lane],Low stock [Quay] / A,140,150,5"
    found = night("store,sku / Quay,A / Mill Lane,A", stock, strict=True)
    assert ordered(found) == [60, 50]


def test_a_long_table_with_unknown_headings_is_not_taken_for_a_wide_one():
    with pytest.raises(freshlot.FreshlotError, match="has no column sku"):
        freshlot.estimate(saved("s.csv", "date,Xv,Jy / 2027-02-01,1,5 / 2027-02-01,2,5"))


def week_by_week(items=12, days=42):
    return sales_of(np.random.default_rng(0).poisson(30, (items, days)))


@pytest.mark.parametrize("code", ["K", 1, True])
def test_a_flag_under_any_heading_is_doubted_and_the_advice_settles_it(code):
    sales = week_by_week()
    more = sales.sample(fraction=0.2, seed=0).with_columns(Zq=pl.lit(code))
    flagged = pl.concat(
        [sales.with_columns(Zq=None if code == "K" else type(code)(0)), more],
        how="vertical_relaxed",
    )
    (doubt,) = freshlot.estimate(flagged).summary.doubts
    condition = re.search(r'where=\{"sales": (".*")\}', doubt["remedy"])[1]
    settled = freshlot.estimate(flagged, where={"sales": json.loads(condition)}, strict=True)
    assert settled.rows.equals(freshlot.estimate(sales).rows)


def test_the_usual_columns_of_a_till_are_not_doubted():
    sales, rng = week_by_week(), np.random.default_rng(1)
    till = sales.with_columns(
        pl.Series(
            "Payment type", rng.choice(["Card", "Cash", "Credit"], len(sales), p=[0.8, 0.1, 0.1])
        ),
        pl.Series("Zq", rng.choice(["T1", "T2", "T3"], len(sales))),
        Xv=pl.col("date").dt.weekday() > 5,
        Yj=pl.when(pl.col("sku") == 3).then(pl.lit("organic")),
        Net=pl.col("quantity") * 1.99,
    )
    found = freshlot.estimate(
        till.with_columns(pl.col("Payment type").replace("Credit", "Voucher"))
    )
    assert doubted(found) == [] and freshlot.estimate(till).rows.equals(found.rows)


def changed(sales, is_touched, factor):
    return sales.with_columns(
        pl.when(is_touched).then(pl.col("quantity") * factor).otherwise("quantity")
    )


YESTERDAY, IN_STORE_1 = pl.col("date") == day(-1), pl.col("store") == 1
MENDED = {
    "a day twice": lambda s: pl.concat([s, s.filter(YESTERDAY, IN_STORE_1)]),
    "the file twice": lambda s: pl.concat([s, s]),
    "a day below 0": lambda s: changed(s, YESTERDAY, -1),
    "a store below 0": lambda s: changed(s, IN_STORE_1, -1),
    "a ledger": lambda s: pl.concat([changed(s, True, -1), changed(s[::2], True, 2)]),
}


@pytest.mark.parametrize("fault", MENDED)
def test_sales_whose_fault_is_plain_are_mended(fault):
    sales = week_by_week(24).with_columns(store=pl.col("sku") // 12, sku=pl.col("sku") % 12)
    found = freshlot.estimate(MENDED[fault](sales), strict=True)
    learned = "store", "sku", "daily_demand", "demand_sd"
    assert found.rows[learned].equals(freshlot.estimate(sales).rows[learned])
    assert len(found.summary.notes) == 1


def test_till_lines_that_are_alike_are_not_taken_for_copies():
    sales = week_by_week(3, 400).with_columns(pl.col("quantity") // 8)
    lines = sales.select(pl.all().repeat_by("quantity").explode()).with_columns(quantity=1)
    found, totals = freshlot.estimate(lines.drop_nulls()), freshlot.estimate(sales)
    assert found.summary.notes == []
    assert found.rows["daily_demand"].to_list() == pytest.approx(totals.rows["daily_demand"], 0.1)


def test_a_fall_that_lasts_is_doubted_and_then_learned():
    def after(days):
        sales = changed(week_by_week(days=70), pl.col("date") >= day(-days), 0.3)
        return freshlot.estimate(sales, date=MONDAY)

    assert (doubted(after(2)), doubted(after(3)), doubted(after(21))) == ([], ["odd-sales"], [])
    assert after(2).rows["daily_demand"].mean() == pytest.approx(30, 0.03)
    assert after(21).rows["daily_demand"].mean() == pytest.approx(9, 0.15)


def test_a_rush_is_doubted_unless_the_calendar_has_its_cause():
    sales = changed(week_by_week(), YESTERDAY, 2.2)
    assert doubted(freshlot.estimate(sales)) == ["odd-sales"]
    assert (
        doubted(freshlot.estimate(sales, calendar=saved("c.csv", f"date,event / {day(0)},Fair")))
        == []
    )


def shelves(lines):
    items = pl.DataFrame({"sku": range(20)})
    return night(items, pl.DataFrame(lines, ["sku", "quantity", "expiry_date"], orient="row"))


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([(n, 140, day(7)) for n in range(11)], "have no row"),
        ([(n, 140, day(-3)) for n in range(20)], "out of date"),
        ([(n, -140, day(7)) for n in range(20)], "below 0"),
        ([(n % 20, 100 + n % 20, day(7)) for n in range(26)], "same line twice"),
    ],
)
def test_a_stock_that_makes_no_sense_is_doubted_with_no_journal(lines, said):
    found = shelves(lines)
    assert said in found.summary.warnings[0] and found.summary.under_review >= 6


def test_cases_that_are_scanned_one_by_one_are_no_copies():
    found = shelves([(n, 6 + n % 3, day(7)) for n in range(20) for _ in range(1 + n % 4)])
    assert doubted(found) == []
    assert found.rows["book_stock"].to_list() == [(6 + n % 3) * (1 + n % 4) for n in range(20)]


OURS = "order_number,supplier,store,delivery_date,sku,name,order_cases,order_quantity,unit_cost,"
OURS += "order_value / " + " / ".join(f"FL-AAAAAAAAA,S,,{DUE},{s},,40,40,1,40" for s in "ABCD")


@pytest.mark.parametrize(
    ("theirs", "on_order"),
    [
        ([(45, "A", 40, DUE), (45, "B", 30, DUE), (45, "C", 40, DUE)], [40, 30, 40, 0]),
        ([("FL-AAAAAAAAA", "A", 10, day(3))], [10, 0, 0, 0]),
        ([("FL-AAAAAAAAA", sku, 40, DUE) for sku in "ABCD"], [40] * 4),
        ([("FL-AAAAAAAAA", "A", 40, DUE), ("FL-AAAAAAAAA", "B", 30, DUE)], [40, 30, 0, 0]),
        ([(45, sku, 40, day(4)) for sku in "ABCD"], [40] * 4),
        ([(None, sku, 20, DUE) for sku in "ABCD"], [20] * 4),
        ([(45, "A", 25, DUE)], [65, 40, 40, 40]),  # a buyer's own order, on top of ours
    ],
)
@pytest.mark.parametrize("step", [1, -1], ids=["ours first", "theirs first"])
def test_an_erps_word_on_a_delivery_replaces_our_record(theirs, on_order, step):
    lines = " / ".join(",".join(str(cell or "") for cell in line) for line in theirs)
    stock = "sku,quantity / A,100 / B,100 / C,100 / D,100"
    orders = [OURS, f"PO,sku,Qty,ETA / {lines}"][::step]
    found = night("sku / A / B / C / D", stock, open_orders=orders)
    assert found.rows["on_order"].to_list() == on_order
    assert doubted(found) == ["orders-not-listed"] * (max(on_order) <= 20)


@pytest.mark.parametrize(
    ("price", "is_slip"), [(0.2, True), (20, True), (1.5, False), (0.7, False)]
)
def test_a_price_that_has_slipped_is_not_used(price, is_slip):
    found = night(calendar=f"date,end_date,sku,price / {day(0)},{day(6)},A,{price}")
    assert ("price-slip" in doubted(found), ordered(found) == [60]) == (is_slip, is_slip)
    assert ("coming price" in reviewed(found)) == is_slip


def test_an_order_that_may_be_too_small_leads_the_review():
    items = "sku,daily_demand / A,100 / B,10"
    stock = "sku,quantity,status / A,500,Zz / B,10,Zz"
    found = night(items, stock)
    assert ordered(found) == [0, 10] and found.rows["at_risk"].to_list() == [200, 10]


def test_no_name_in_the_table_of_words_means_two_columns():
    layouts = [*(feed_module(name).LAYOUT.columns for name in FEEDS), scoring.LAYOUT.columns]
    used = {
        column.section for columns in (*layouts, input_columns()) for column in columns.values()
    }
    for columns in (*layouts, freshlot.inputs.catalogue.columns.WHOLE_CATALOGUE.columns):
        used |= {column.section for column in columns.values()}
        names = [
            {headers.squash(n) for n in (c.name, *c.words("aliases"), *c.words("weak_aliases"))}
            for c in columns.values()
        ]
        assert [n for own in names for n in own if sum(n in other for other in names) > 1] == []
    used |= {uses.get("also") for uses in sections().values()}
    assert [name for name in sections() if name not in used and not words_of(name)] == []


def test_a_condition_sees_the_cells_of_a_groups_first_line():
    orders = f"PO,Zq,sku,Qty,ETA / 7,RFQ,A,9,{DUE} / ,,A,8,{DUE} / 8,Sent,A,30,{DUE} / ,,A,10,{DUE}"
    found = night(stock=SHELF, open_orders=orders, where={"open_orders": "Zq <> 'RFQ'"})
    assert ordered(found) == [60] and doubted(found) == []


def test_a_status_on_a_products_first_variant_holds_for_the_rest():
    items = "sku,Handle,Status / C,k,archived / A,k, / B,t,active"
    assert ordered(night(items, "sku,quantity / A,140 / B,150")) == [0, 0, 50]


@pytest.mark.parametrize("column", ["Webshop status / A,inactive / B,active", "Disc / A,Y / B,N"])
def test_another_matters_status_stops_no_order(column):
    assert ordered(night(f"sku,{column}", "sku,quantity / A,140 / B,150")) == [60, 50]


def test_prices_that_hold_together_stop_the_run():
    prices = "sku,unit_cost,Price list,Start date / A,1,Buying,2026-01-01 / A,2,Selling,2026-06-01"
    with pytest.raises(freshlot.FreshlotError, match="more than one row"):
        night(join=prices)


def test_a_cost_of_zero_keeps_its_holding_rate():
    figures = {"unit_cost": None, "holding_cost": None, "holding_rate": 0.3}
    assert night("sku,unit_cost / A,0.00", figures=figures).rejected.is_empty()


def test_two_counts_in_one_file_are_doubted():
    stock = "sku,quantity / A,70 / B,80 / C,90 / A,60 / B,75 / C,95"
    assert "two counts" in night("sku / A / B / C", stock).summary.warnings[0]


def test_orders_that_an_erp_has_all_moved_by_a_day_count_once():
    ours = OURS.split(" / ")[0] + f" / FL-AAAAAAAAA,S,,{day(0)},A,,24,24,1,24"
    ours += f" / FL-BBBBBBBBB,S,,{day(1)},A,,18,18,1,18"
    found = night(open_orders=[ours, f"PO,sku,Qty,ETA / 45,A,24,{day(1)} / 46,A,18,{day(2)}"])
    assert found.rows["on_order"].item() == 42


@pytest.mark.parametrize(
    "columns",
    [
        {"Net sales": (1.99, -1.99)},
        {"Transaction type": ("Purchase", "Refund")},
        {"Storno": (None, "X")},
        {"Payment": ("Credit", "Cash"), "Mode": ("Live", "Training")},
    ],
)
def test_lines_that_are_no_sales_are_left_out(columns):
    sales = week_by_week()
    parts = [
        part.with_columns(pl.lit(pair[n]).alias(name) for name, pair in columns.items())
        for n, part in enumerate([sales, sales[::5]])
    ]
    found = freshlot.estimate(pl.concat(parts, how="vertical_relaxed"), strict=True)
    assert found.rows.equals(freshlot.estimate(sales).rows)


def test_a_part_of_a_day_and_then_the_whole_is_not_learned_from():
    sales, is_then = week_by_week(), pl.col("date") == day(-5)
    found = freshlot.estimate(pl.concat([sales, changed(sales.filter(is_then), True, 0.3)]))
    assert found.rows["daily_demand"].mean() == pytest.approx(30, 0.02)
    assert str(day(-5)) in found.summary.notes[0]
