"""The scorecard's figures, against sums by hand and against shops that know the truth."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import freshlot
from chains import assert_as_in_memory
from freshlot.columns.scorecard import MONEY, by_week
from helpers import SEED, cli, cut_by
from nights import MONDAY, day, doubted, history
from poor_shop import Shop, Ways

ITEM = {"sku": "A", "price": 2.0, "unit_cost": 1.25, "shelf_life_days": 20, "case_pack": 1}
DAYS = 70


def scored(sales, item=(), **records):
    """Another item sells every day, which shows that the shop traded."""
    items = pl.DataFrame([ITEM | dict(item), ITEM | {"sku": "B"}])
    sales = pl.concat([sales, history([9] * DAYS, "B")], how="diagonal_relaxed")
    return freshlot.scorecard(items, sales=sales, date=MONDAY, **records)


def row_of(sales, item=(), **records):
    return scored(sales, item, **records).rows.row(0, named=True)


def lines(*rows, names=("date", "quantity", "price")):
    dated = [(day(offset), *others) for offset, *others in rows]
    return pl.DataFrame(dated, names, orient="row", strict=False).with_columns(sku=pl.lit("A"))


def shelf(demand, received, life=20, stolen=None, is_counted=True):
    """The records of a shelf that sells its oldest first, and what it lost."""
    lots, books, sold, wasted = np.zeros(len(demand) + life), [0.0], [], []
    for t, wanted in enumerate(demand):
        lots[t + life - 1] += received[t]
        for units in (stolen[t] if stolen else 0, wanted):
            before = lots.sum()
            lots = np.clip(lots.cumsum() - units, 0, lots)
        sold.append(before - lots.sum())
        wasted.append(lots[t])
        lots[t] = 0
        books.append(lots.sum())
    dates = pl.Series([day(t - len(demand)) for t in range(len(books))])
    stock = pl.DataFrame({"sku": "A", "count_date": dates, "quantity": books})
    stock = stock.with_columns(last_counted=dates.dt.offset_by("-1d")) if is_counted else stock
    records = {"sales": history(sold), "receipts": history(received), "waste": history(wasted)}
    return records | {"stock": stock}, sum(demand[-28:]) - sum(sold[-28:])


def managed(ways, cover, days=84, **size):
    shop = Shop(ways, days, seed=SEED, **size)
    for _ in range(days):
        shop.top_up(cover)
        shop.trade()
    return shop


@pytest.fixture(scope="module")
def shop():
    return managed(Ways(), 3)


def test_sales_alone_give_the_margin_and_say_what_the_rest_needs():
    result = scored(history([5] * 40 + [-2, 7]))
    row, units = result.rows.row(0, named=True), 26 * 5 - 2 + 7
    assert (row["sold"], row["revenue"], row["margin"]) == (units, 2 * units, 0.75 * units)
    assert row["revenue_by_week"] == [70, 70, 70, 60]
    assert (row["first_date"], row["last_date"]) == (day(-28), day(-1))
    unknown = "markdown_cost waste_cost unrecorded_cost lost_sales lost_margin sold_out_days "
    unknown += (
        "forecast_error forecast_bias ordered received late_lines changed_orders changed_units"
    )
    assert {row[name] for name in unknown.split()} == {None}
    missing = result.summary.missing
    assert "waste" in missing["waste_cost"] and "receipts" in missing["unrecorded_cost"]
    assert "margin" not in missing and result.summary.totals["waste_cost"] is None


@pytest.mark.parametrize("lacking", ["price", "unit_cost"])
def test_money_that_the_item_list_cannot_give_is_null(lacking):
    row = row_of(history([5] * 40), {lacking: None}, waste=history([1] * 40))
    assert (row["sold"], row["wasted"], row["margin"]) == (140, 28, None)
    assert (row["revenue"], row["waste_cost"]) == (
        (None, 35) if lacking == "price" else (280, None)
    )


AMOUNTS = st.lists(st.integers(0, 9), min_size=45, max_size=45)


@settings(max_examples=15)
@given(AMOUNTS, AMOUNTS, AMOUNTS, st.integers(1, 40), st.sampled_from([1, 0.125]))
def test_the_recorded_figures_add_up_exactly(sold, came, wasted, days, size):
    sold, came, wasted = ([size * n for n in units] + [size] for units in (sold, came, wasted))
    stock = pl.DataFrame({"sku": ["A", "B"], "quantity": 5})
    result = scored(
        history(sold), days=days, stock=stock, receipts=history(came), waste=history(wasted)
    )
    row = result.rows.row(0, named=True)
    assert [row["sold"], row["received"], row["wasted"]] == [
        sum(x[-days:]) for x in (sold, came, wasted)
    ]
    assert (row["margin"], row["waste_cost"]) == (0.75 * row["sold"], 1.25 * row["wasted"])
    assert sum(week["days"] for week in result.summary.weeks) == days
    for name in MONEY.keys() - result.summary.missing.keys():
        weekly = sum(week[name] for week in result.summary.weeks)
        assert weekly == approx(result.rows[name].sum()) == approx(result.summary.totals[name])
        assert sum(row[by_week(name)] or []) == approx(row[name] or 0)


def test_an_item_that_never_sold_still_has_its_waste_and_one_with_two_suppliers_counts_once():
    items = pl.DataFrame([ITEM | {"sku": sku, "supplier": s} for sku, s in ("AX", "AY", "CX")])
    items = items.with_columns(preferred=pl.col("supplier") == "Y")
    records = {"sales": history([5] * 40), "waste": history([3, 0], "C")}
    rows = freshlot.scorecard(items, date=MONDAY, **records).rows
    assert rows.select("sku", "supplier", "sold", "wasted").rows() == [
        ("A", "Y", 140, 0),
        ("C", "X", 0, 3),
    ]


def test_a_ledgers_write_offs_are_below_zero_and_a_line_of_the_other_sign_takes_one_back():
    for sign in (1, -1):
        assert (
            row_of(history([5] * 40), waste=history([sign * n for n in (4, 3, -3, 2)]))["wasted"]
            == 6
        )


def test_a_waste_log_that_stops_is_doubted():
    assert doubted(scored(history([5] * 40), waste=history([1] * 30 + [0] * 10))) == [
        "record-stops"
    ]
    assert doubted(scored(history([5] * 40), waste=history([1, 0, 0] * 10 + [0] * 10))) == []


def test_a_record_that_stops_names_its_store_as_the_item_list_does():
    store = {"store": pl.lit("Market Square")}
    result = freshlot.scorecard(
        pl.DataFrame([ITEM]).with_columns(**store),
        sales=history([5] * 40).with_columns(**store),
        waste=history([1] * 30 + [0] * 10).with_columns(store=pl.lit("MARKET SQUARE")),
        date=day(0),
    )
    examples = {found["rule"]: found["example"] for found in result.summary.doubts}
    assert examples["record-stops"] == f"{day(-11)} in Market Square"


def test_sales_of_another_year_are_refused():
    with pytest.raises(freshlot.FreshlotError, match="no sales from 2028-02-01 to 2028-02-28"):
        freshlot.scorecard(pl.DataFrame([ITEM]), sales=history([5] * 40), date=day(365))


def test_a_barcode_as_a_quantity_is_left_out_and_a_bulk_sale_is_not():
    result = scored(history([5] * 38 + [50_123_456, 90]))
    assert result.rows["sold"][0] == 26 * 5 + 90 and doubted(result) == ["impossible-sale"]


def test_a_replaced_items_sales_are_not_counted_twice():
    items = pl.DataFrame([ITEM | {"replaces": None}, ITEM | {"sku": "N", "replaces": "A"}])
    sales = pl.concat([history([5] * 30 + [0] * 10), history([6] * 10, "N")])
    assert freshlot.scorecard(items, sales=sales, date=MONDAY).rows["sold"].to_list() == [90, 60]


def test_weekly_totals_are_shared_among_their_days():
    sales = history([70, 0, 0, 0, 0, 0, 0] * 10)
    row = freshlot.scorecard(pl.DataFrame([ITEM]), sales=sales, date=MONDAY, days=10).rows
    assert row.select("sold", "revenue_by_week").row(0) == (100, [60, 140])


FULL_PRICE = [(offset, 4, 2.0) for offset in range(-40, 0)]


@pytest.mark.parametrize(
    ("rows", "revenue", "stickers"),
    [
        ([*FULL_PRICE, (-3, 3, 1.5)], 224 + 4.5, 1.5),
        ([*FULL_PRICE[:-3], (-3, 4, 1.0), *FULL_PRICE[-2:]], 224 - 4, 4),  # nothing else sold
        ([(t, 4, 1.6 if t < -10 else 2.0) for t, *_ in FULL_PRICE], 18 * 6.4 + 80, 0),  # a rise
        ([(t, 4, 1.5 if -10 <= t < -3 else 2.0) for t, *_ in FULL_PRICE], 224 - 14, 0),
        ([(t, 4, 1.67) for t, *_ in FULL_PRICE], 112 * 1.67, 0),  # without the tax
        ([*FULL_PRICE, (-3, -1, 2.0), (-2, 2, None)], 224 - 2 + 4, 0),
    ],
)
def test_the_tills_prices_give_the_revenue_and_the_stickers(rows, revenue, stickers):
    sales = lines(*rows)
    as_takings = sales.with_columns((pl.col("price") * pl.col("quantity")).alias("Net sales"))
    for told in (sales, as_takings.drop("price")):
        row = row_of(told)
        assert (row["revenue"], row["markdown_cost"]) == approx((revenue, stickers), abs=1e-9)
        assert row["margin"] == approx(revenue - 1.25 * row["sold"], abs=1e-9)


@pytest.mark.parametrize("price", [None, 2.0, 1.4])
def test_a_discount_comes_off_once_whether_the_price_is_before_it_or_after(price):
    names = "date", "quantity", "price", "discount"
    row = row_of(lines(*[(*line, 0.0) for line in FULL_PRICE], (-3, 10, price, 0.3), names=names))
    assert (row["revenue"], row["markdown_cost"]) == approx((224 + 14, 6), abs=1e-9)


def test_a_promotion_lowers_the_revenue_and_is_no_sticker():
    calendar = pl.DataFrame({"sku": ["A"], "date": [day(-3)], "discount": [0.25]})
    assert row_of(history([4] * 40), calendar=calendar)["revenue"] == 224 - 2
    priced = lines(*[(t, 4, 1.5 if t == -3 else 2.0) for t, *_ in FULL_PRICE])
    row = row_of(priced, calendar=calendar)
    assert (row["revenue"], row["markdown_cost"]) == (224 - 2, 0)


def test_takings_in_pence_are_doubted():
    assert doubted(scored(lines(*[(t, 4, 200) for t, *_ in FULL_PRICE]))) == [
        "takings-far-from-prices"
    ]


def test_a_night_does_not_read_the_takings():
    sales = history([4] * 40).with_columns(revenue=pl.lit("lots"))
    stock = pl.DataFrame({"sku": ["A"], "quantity": [5]})
    assert (
        freshlot.reorder(pl.DataFrame([ITEM]), stock=stock, sales=sales, date=MONDAY).summary.doubts
        == []
    )


def test_flagged_sell_outs_give_the_lost_sales_with_no_stock():
    empty = lines((-5, 0, True), (-4, 0, True), names=("date", "quantity", "out_of_stock"))
    row = row_of(
        pl.concat([history([10] * 65 + [0, 0, 10, 10, 10]), empty], how="diagonal_relaxed")
    )
    assert (row["sold_out_days"], row["lost_sales"], row["lost_margin"]) == approx(
        (2, 20, 15), rel=0.02
    )


def test_counts_give_the_unrecorded_loss_exactly_and_in_its_week():
    stolen = [0] * (DAYS - 10) + [7] + [0] * 9
    row = row_of(**shelf([10] * DAYS, [40] + [10] * (DAYS - 1), stolen=stolen)[0])
    assert row["unrecorded_cost_by_week"] == [0, 0, 7 * 1.25, 0] and row["lost_sales"] == 0


@pytest.mark.parametrize("last_counted", [None, -4])
def test_a_book_that_adds_up_shows_no_unrecorded_loss(last_counted):
    records = shelf([10] * DAYS, [40] + [10] * (DAYS - 1), is_counted=False)[0]
    if last_counted:  # once a week
        counted = pl.col("count_date").dt.offset_by("-1d").dt.truncate("1w")
        records["stock"] = records["stock"].with_columns(last_counted=counted)
    assert row_of(**records)["unrecorded_cost"] == approx(0, abs=0.5)


def test_a_stock_export_that_was_doubled_for_a_night_lost_nothing():
    records = shelf([10] * DAYS, [40] + [10] * (DAYS - 1), is_counted=False)[0]
    doubled = pl.col("quantity") * (1 + (pl.col("count_date") == day(-9)))
    records["stock"] = records["stock"].with_columns(doubled)
    assert row_of(**records)["unrecorded_cost"] < 10


def test_an_item_loses_no_sales_before_it_is_listed_or_after():
    for received in ([0] * 60 + [40] + [10] * 9, [40] + [10] * 40 + [0] * 29):
        assert row_of(**shelf([10] * DAYS, received)[0])["lost_sales"] < 3


def orders(units, **more):
    return history(units, **more).rename({"date": "delivery_date", "quantity": "order_quantity"})


def test_past_orders_are_held_to_the_receipts():
    due = [12] * DAYS
    came = [*due[:-12], 0, 24, 12, 12, 12, 6, 12, 12, 12, 12, 0, 12]
    for listed in (orders(due), orders(due, status="Received")):
        row = row_of(history([9] * DAYS), receipts=history(came), open_orders=listed)
        figures = [
            row[n] for n in ("ordered", "received", "order_lines", "late_lines", "short_units")
        ]
        assert figures == [28 * 12, 28 * 12 - 18, 28, 2, 6]  # the last may yet come
    overdue = orders([12, 0])
    assert (
        row_of(history([9] * DAYS), receipts=history(came), open_orders=overdue)["ordered"] is None
    )


def test_a_short_supplier_is_blamed_for_the_empty_shelf():
    due = [14] + [10] * (DAYS - 1)
    records, lost = shelf([10] * DAYS, [*due[:-8], 0, 0, 0, 14, *due[-4:]])
    row = row_of(**records, open_orders=orders(due))
    assert row["lost_sales"] == approx(lost, rel=0.1) and row["empty_cause"] == "supplier_short"


WEEKLY = ([70] + [0] * 6) * 10


@pytest.mark.parametrize(
    ("demand", "received", "item", "causes"),
    [
        (2, ([24] + [0] * 6) * 10, {"case_pack": 24, "shelf_life_days": 5}, ["case_too_large"] * 2),
        (10, WEEKLY, {"shelf_life_days": 4}, ["few_deliveries"] * 2),
        (10, [14] * DAYS, {"shelf_life_days": 4}, [None, "order_size"]),
        (10, [14, 14, 14, 0, 0, 0, 0] * 10, {"shelf_life_days": 30}, ["order_size", None]),
    ],
)
def test_the_cause_of_a_loss_is_named(demand, received, item, causes):
    records, lost = shelf([demand] * DAYS, received, item["shelf_life_days"])
    row = row_of(item=item, **records)
    assert [row["empty_cause"], row["waste_cause"]] == causes
    assert row["lost_sales"] == approx(lost, rel=0.25, abs=1)


@pytest.mark.statistical
@pytest.mark.parametrize("days", [28, 70])
def test_a_shops_past_records_tell_its_true_losses(shop, days):
    records = shop.all_records()
    totals = freshlot.scorecard(date=shop.date, days=days, **records).summary.totals
    assert totals["sold"] == np.sum(shop.sold[-days:])
    assert totals["lost_margin"] == approx(sum(shop.lost_margin[-days:]), rel=0.15)
    goods = approx(sum(shop.goods_lost[-days:]), rel=0.15)
    assert totals["waste_cost"] + totals["unrecorded_cost"] == goods
    del records["waste"]
    assert (
        freshlot.scorecard(date=shop.date, days=days, **records).summary.totals["unrecorded_cost"]
        == goods
    )


def test_a_store_whose_stock_failed_keeps_its_recorded_figures(shop):
    records = shop.all_records()
    records["stock"] = records["stock"].filter(pl.col("store") != 0)
    result = freshlot.scorecard(date=shop.date, **records)
    assert doubted(result) == ["store-not-estimated"] and result.rows["sold"].sum() == np.sum(
        shop.sold[-28:]
    )
    assert result.rows["lost_sales"].is_null().equals(result.rows["store"] == 0)


def test_receipts_that_stop_give_no_unrecorded_gain(shop):
    records = shop.all_records()
    is_kept = (pl.col("store") > 0) | (pl.col("date") < shop.date - datetime.timedelta(11))
    result = freshlot.scorecard(
        date=shop.date, **records | {"receipts": records["receipts"].filter(is_kept)}
    )
    assert doubted(result) == ["record-stops"]
    assert result.rows["unrecorded_cost"].is_null().equals(result.rows["store"] == 0)


def test_a_week_of_missing_sales_is_no_loss(shop):
    records = shop.all_records()
    records["stock"] = records["stock"].filter(count_date=shop.date)
    whole = freshlot.scorecard(date=shop.date, **records).rows.filter(store=0)
    gap = [shop.date - datetime.timedelta(back) for back in (21, 15)]
    records["sales"] = records["sales"].filter(
        (pl.col("store") > 0) | ~pl.col("date").is_between(*gap)
    )
    result = freshlot.scorecard(date=shop.date, **records)
    rows = result.rows.filter(store=0)
    assert doubted(result) == ["sales-gap"] and rows["unrecorded_from"].min() > gap[1]
    assert rows["unrecorded_cost"].sum() < whole["unrecorded_cost"].sum()


def test_a_short_history_shortens_the_scorecard(shop):
    records, start = shop.all_records(), shop.date - datetime.timedelta(5)
    records["sales"] = records["sales"].filter(pl.col("date") >= start)
    summary = freshlot.scorecard(date=shop.date, **records).summary
    assert (summary.days, summary.totals["wasted"]) == (5, np.sum(shop.waste[-5:]))


def test_an_item_with_no_cost_is_doubted_and_is_no_part_of_a_share():
    result = scored(history([5] * 40), {"unit_cost": None})
    assert doubted(result) == ["no-margin"] and result.summary.costed_revenue == 28 * 9 * 2


def test_it_is_the_same_however_the_work_is_cut(shop, monkeypatch):
    items = (records := shop.all_records()).pop("source")
    asked = {"date": shop.date, "since": shop.date - datetime.timedelta(30), "control": [0]}
    whole = freshlot.scorecard(items, **asked, **records)
    cut_by(monkeypatch, fewest_rows=50, most_lines=3000)
    cut = assert_as_in_memory("scorecard", items, **asked, **records)
    assert cut.rows.equals(whole.rows) and cut.summary == whole.summary


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_table_of_any_kind_gives_the_same_comparison(shop, ending):
    asked = shop.all_records() | {"date": shop.date, "since": shop.date - datetime.timedelta(21)}
    summary = freshlot.scorecard_to_file(output=f"s.{ending}", **asked)
    assert summary.comparison == freshlot.scorecard(**asked).summary.comparison
    assert summary.days == 21 + 56 and summary.comparison["changes"]["losses"]["weeks_after"] == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--control", "A"], "--control needs --since"),
        (["--since", "soon"], "--since is soon"),
        (["--since", day(1)], "after --date"),
        (["--since", day(-30), "--days", 28], "no day before the change"),
        (["--since", day(-9), "--control", "Nort"], "no such store. Did you mean North?"),
        (["--since", day(-9), "--control", "north", "--control", "South"], "every store"),
        (["--days", 999], "from 1 to 371"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(flags, words):
    pl.DataFrame([ITEM]).write_csv("items.csv")
    pl.concat(history([5] * 40, store=name) for name in ("North", "South")).write_csv("sales.csv")
    done = cli(
        "scorecard", "items.csv", "--sales", "sales.csv", "--date", MONDAY, "-o", "s.html", *flags
    )
    assert done.exit_code == 2 and words in " ".join(done.stderr.split())
    assert sorted(path.name for path in Path().iterdir()) == ["items.csv", "sales.csv"]
