"""Sales in every shape, and those that are not demand. Each history is made from a known rate."""

import datetime
import itertools
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import freshlot
from freshlot.inputs.history import trading
from helpers import cli, sales_of
from nights import FIGURES, MONDAY, day, doubted, history, night, ordered, reviewed, saved

STEADY = [20.0] * 56
EMPTY = "sku,quantity / A,0"
# A life of one day and a margin that equals the cost: the order is tomorrow's median demand.
ONE_DAY = {"shelf_life_days": 1, "daily_demand": 20}


def estimated(sales, **options):
    return freshlot.estimate(sales, **{"date": MONDAY} | options)


def rate(sales, **options):
    return estimated(sales, **options).rows["daily_demand"][0]


def line(offset, quantity, **more):
    return history([quantity], **more).with_columns(date=day(offset))


def with_lines(*lines, days=STEADY):
    return pl.concat([history(days), *lines], how="diagonal")


@pytest.mark.parametrize("offset", [-56, -55, -50, -20, -2, -1])
@pytest.mark.parametrize("quantity", [400, 50123452, 712345000019, -50123452])
def test_one_line_sets_neither_level_nor_spread(offset, quantity):
    found = estimated(with_lines(line(offset, quantity)))
    demand, spread, unusual = found.rows.select("daily_demand", "demand_sd", "unusual_days").row(0)
    assert (demand, unusual) == (pytest.approx(20, rel=0.02), 1) and spread < 2.5
    assert "unusual sale" in "".join(found.summary.notes + found.summary.warnings)


def test_a_barcode_does_not_shape_the_other_items_week():
    days = np.random.default_rng(0).poisson(20, (30, 56)).astype(float)
    clean = estimated(sales_of(days)).rows
    days[0, -9] = 50123452
    found = estimated(sales_of(days)).rows
    for own, expected in zip(found["weekday_profile"], clean["weekday_profile"], strict=True):
        assert own.to_list() == pytest.approx(expected.to_list(), abs=0.06)


def test_two_barcodes_running_are_no_rise():
    assert rate(with_lines(line(-2, 50123452), line(-1, 50123469))) == pytest.approx(20, rel=0.02)


def test_a_code_too_long_for_a_quantity_is_marked():
    found = night(stock=EMPTY, figures=ONE_DAY, sales=with_lines(line(-2, 5012345678900)))
    assert (ordered(found), doubted(found)) == ([20], ["bad-lines"]) and reviewed(found)


@pytest.mark.parametrize(("times", "days"), [(2, 5), (5, 3), (12, 3), (1000, 7)])
def test_a_rise_that_lasts_is_followed(times, days):
    found = estimated(history(STEADY + [20.0 * times] * days)).rows
    assert found["unusual_days"][0] == 0 and found["daily_demand"][0] > 20 * (1 + times) / 2


def test_a_new_weekly_market_day_is_learned():
    found = estimated(history(STEADY + [20, 20, 20, 20, 20, 120, 20] * 6)).rows
    assert found["unusual_days"][0] == 0 and found["weekday_profile"][0].arg_max() == 5


@pytest.mark.parametrize(("sale", "refund"), [(-3, -2), (-9, -1), (-4, -4)])
@pytest.mark.parametrize("quantity", [30, 2000])
def test_a_refund_cancels_its_own_sale(sale, refund, quantity):
    found = estimated(with_lines(line(sale, quantity), line(refund, -quantity))).rows
    assert found["daily_demand"][0] == pytest.approx(20, rel=0.02) and found["demand_sd"][0] < 2.5


@pytest.mark.parametrize(
    "lines",
    [
        [line(-1, 9, status="VOID")],
        [line(-1, 9, status="Voided"), line(-1, -9, status="Voided")],
        [line(-1, 9, status="Paid"), line(-1, -9, status="Void")],
        [line(-1, 9, status="Payment"), line(-1, -9, status="Refund")],
        [line(-1, 9, voided=True)],
        [line(-1, 9, **{"Financial Status": "voided"})],
    ],
)
def test_void_lines(lines):
    found = estimated(with_lines(*lines), strict=True)
    assert_frame_equal(found.rows, estimated(history(STEADY)).rows)


@pytest.mark.parametrize(
    "cell",
    [{"status": "Refund"}, {"Document": "Credit note"}, {"is_return": 1}, {"Type": "Waste"}],
)
def test_a_refund_above_zero_or_another_movement_is_no_sale(cell):
    found = estimated(with_lines(line(-1, 9, **cell)))
    assert doubted(found) == [] and found.rows.equals(estimated(with_lines()).rows)


def test_a_word_that_may_be_a_way_to_pay_is_doubted():
    assert doubted(estimated(with_lines(line(-1, 9, Type="Transfer")))) == ["status-elsewhere"]


def test_a_file_with_no_sales_says_why():
    with pytest.raises(freshlot.FreshlotError, match="status is Void"):
        estimated(history(STEADY, status="Void"))
    with pytest.raises(freshlot.FreshlotError, match="quantity is above 0"):
        estimated(history([-20] * 2))


def test_dates_that_are_nearly_a_week_apart_are_doubted():
    sales = totals([day(-7 * n + (n == 3)) for n in range(1, 9)], 140)
    found = night(stock=EMPTY, figures=ONE_DAY, sales=sales)
    assert "store-by-week" in doubted(found) and "another unit" in reviewed(found)


def test_a_forecast_that_is_nearly_weekly_is_doubted():
    forecast = totals([day(7 * n + (n == 3)) for n in range(6)], 140)
    assert doubted(night(figures=ONE_DAY, forecast=forecast)) == ["forecast-by-week"]


def test_a_wide_sheets_row_of_totals_is_left_out():
    sheet = saved("w.csv", "sku;27.02.2027;28.02.2027 / A;2,5;2,5 / Total;2,5;2,5")
    assert estimated(sheet).rows.select("sku", "daily_demand").rows() == [("A", 2.5)]


def test_a_few_saturdays_may_not_be_weeks():
    forecast = "sku,date,quantity / A,2027-03-06,60 / A,2027-03-13,60 / A,2027-03-20,60"
    assert doubted(night(figures=ONE_DAY, forecast=forecast)) == ["small-totals"]


def test_a_replaced_item_that_is_still_listed_is_doubted():
    found = night(
        "sku,replaces / A,X / X,", "sku,quantity / A,0 / X,0", ONE_DAY, sales=history(STEADY, "X")
    )
    assert doubted(found) == ["replaced-but-listed"] and "twice" in found.rows["review"][1]


def test_sales_in_cases():
    sales = pl.concat([history([5] * 56, unit="ea"), history([3] * 56, unit="cs")])
    found = night(stock=EMPTY, figures=ONE_DAY | {"case_pack": 5}, sales=sales, strict=True)
    assert ordered(found) == [20] and doubted(estimated(sales)) == ["no-case-size"]


def totals(dates, quantities):
    return pl.DataFrame({"sku": "A", "date": dates, "quantity": quantities})


FIRSTS = [datetime.date(2026, month, 1) for month in (10, 11, 12)]
FIRSTS += [datetime.date(2027, month, 1) for month in (1, 2, 3)]
MONTHS = [20 * (after - first).days for first, after in itertools.pairwise(FIRSTS)]


@pytest.mark.parametrize(
    "sales",
    [
        totals([day(-7 * n) for n in range(1, 9)], 140),
        totals([day(-1 - 7 * n) for n in range(8)], 140),
        totals([day(-14 * n) for n in range(1, 6)], 280),
        totals([day(-7 * n) for n in (1, 2, 3, 5, 6)], 140),
        totals([day(-7 * n) for n in range(1, 9)], [140, 50123452, *[140] * 6]),
        totals(FIRSTS[:-1], MONTHS),
        totals([first - datetime.timedelta(1) for first in FIRSTS[1:]], MONTHS),
    ],
)
def test_totals_are_spread_over_their_days(sales):
    found = estimated(sales).rows.row(0, named=True)
    assert found["daily_demand"] == pytest.approx(20, rel=0.03) and found["demand_sd"] >= 4.4
    assert found["weekday_profile"] == pytest.approx([1] * 7, abs=0.03)
    assert ordered(night(stock=EMPTY, figures=ONE_DAY, sales=sales))[0] in (19, 20, 21)


def test_the_period_can_be_stated():
    saturdays = totals([day(-2 - 7 * n) for n in range(12)], 140)
    stall = estimated(saturdays, sales_period="day").rows
    assert stall["weekday_profile"][0].arg_max() == 5 and stall["weekday_profile"][0].max() > 2
    assert rate(saturdays.head(1), sales_period="week") == pytest.approx(20)
    assert doubted(estimated(saturdays.head(2))) == ["perhaps-totals"]
    with pytest.raises(freshlot.FreshlotError, match="`sales_period` is year"):
        estimated(saturdays, sales_period="year")


def test_one_store_by_the_week_among_others_is_doubted():
    weekly = totals([day(-1 - 7 * n) for n in range(8)], 140.0).with_columns(store=2)
    assert doubted(estimated(pl.concat([history(STEADY, store=1), weekly], how="diagonal"))) == [
        "store-by-week"
    ]


def test_a_backtest_of_totals_sees_no_week_before_its_end():
    item = pl.DataFrame({"sku": "A"} | FIGURES | ONE_DAY)
    weeks = [day(-7 * n) for n in range(1, 13)]
    plain, changed = (
        freshlot.simulate(item, sales=totals(weeks, [last, *[140] * 11]), daily=True).rows
        for last in (140, 280)
    )
    assert plain["demand"].unique().to_list() == [20] and changed["demand"].max() == 40
    ours = (days.filter(policy="freshlot")["order_quantity"] for days in (plain, changed))
    assert next(ours).equals(next(ours))


def test_a_backtest_neither_replays_nor_orders_a_barcode():
    item = pl.DataFrame({"sku": "A"} | FIGURES)
    days = freshlot.simulate(item, sales=with_lines(line(-9, 50123452)), daily=True).rows
    assert days["demand"].max() == 20 and days["order_quantity"].max() < 100


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("A,2027-03-01,140 / A,2027-03-08,700 / A,2027-03-15,700", {}),
        ("A,2027-02-25,140 / A,2027-03-04,700 / A,2027-03-11,700", {}),
        ("A,2027-02-01,9 / A,2027-03-01,620 / A,2027-04-01,9", {}),
        ("A,2027-03-01,140 / A,2027-03-08,700 / A,2027-03-15,700 / A,9999-12-31,1", {}),
        ("A,2027-03-01,140", {"forecast_period": "week"}),
        ("A,2027-03-02,20 / A,2027-03-09,20 / A,2027-03-16,20", {"forecast_period": "day"}),
    ],
)
def test_a_forecast_of_totals(rows, options):
    given = {"forecast": f"sku,date,quantity / {rows}", "figures": ONE_DAY | {"daily_demand": 9}}
    assert ordered(night(stock=EMPTY, **given, **options, strict=True)) == [20]


def test_a_weeks_forecast_follows_the_weekday_profile():
    figures = ONE_DAY | {"weekday_profile": [1, 2, 1, 1, 1, 1, 0]}
    given = {"forecast": "sku,date,quantity / A,2027-03-01,140", "forecast_period": "week"}
    assert ordered(night(stock=EMPTY, figures=figures, **given)) == [40]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y"])
def test_a_column_for_each_date(form):
    sales = sales_of(np.random.default_rng(1).poisson(2, (6, 40))).with_columns(store=pl.lit("N"))
    wide = sales.with_columns(pl.col("date").dt.to_string(form)).pivot("date", values="quantity")
    wide.with_columns(Total=9).write_csv("wide.csv")
    for given in (wide, "wide.csv"):
        found = estimated(given, strict=True).rows
        assert_frame_equal(found.drop("sku"), estimated(sales).rows.drop("sku"))
    items = wide.select("store", "sku")
    given = {
        "catalogue": items,
        "stock": items.with_columns(quantity=1),
        "figures": {"daily_demand": 2},
    }
    assert night(**given, sales="wide.csv").rows.equals(night(**given, sales=sales).rows)


def test_till_lines_with_no_quantity():
    lines = history([3] * 20).select("sku", pl.col("date").repeat_by(3)).explode("date")
    with pytest.raises(freshlot.FreshlotError, match=r'set=\{"quantity": "VALUE"\}'):
        estimated(lines)
    given = {"stock": EMPTY, "sales": lines}
    assert ordered(night(**given, figures=ONE_DAY | {"quantity": 1})) == [3]
    with pytest.raises(freshlot.FreshlotError, match=r"stock\.csv has no column quantity"):
        night(stock="sku,name / A,x", sales=lines, figures={"quantity": 1})


@pytest.mark.parametrize("form", [None, "%FT%TZ", "%F %T%.3f+00:00", "%d/%m/%Y %I:%M %p UTC"])
@pytest.mark.parametrize(("zone", "hour"), [("Australia/Sydney", 8), ("America/Los_Angeles", 18)])
def test_timestamps_count_for_the_stores_own_day(form, zone, hour):
    sales = history([10, 20, 30, 40, 50, 60, 5] * 8)
    local = (pl.col("date").cast(pl.Datetime) + pl.duration(hours=hour)).dt.replace_time_zone(zone)
    stamps = local.dt.convert_time_zone("UTC")
    stamped = sales.with_columns(stamps.dt.to_string(form) if form else stamps)
    assert_frame_equal(estimated(stamped, time_zone=zone, strict=True).rows, estimated(sales).rows)
    assert doubted(estimated(stamped)) == ["utc-times"]


def test_an_unknown_zone():
    with pytest.raises(freshlot.FreshlotError, match="Did you mean Europe/Paris"):
        estimated(history(STEADY), time_zone="Europe/Pariss")


@pytest.mark.parametrize(
    "date", ["2028-02-27", "2027-04-02", "9999-12-31", "2020-02-27", "1900-01-01"]
)
def test_a_far_date_is_a_bad_line(date):
    saved("s.csv", history(STEADY).write_csv() + f"{date},A,1")
    done = cli("estimate", "s.csv", "-o", "d.parquet")
    assert done.exit_code == 3 and "before 2027-03-01" in done.stdout
    assert pl.read_parquet("d.rejected.parquet")["date"].to_list() == [date]
    assert_frame_equal(pl.read_parquet("d.parquet"), estimated(history(STEADY)).rows)
    item = pl.DataFrame({"sku": "A"} | FIGURES)
    assert len(freshlot.plan(item, sales="s.csv").summary.doubts) == 1


def in_files(*frames):
    for number, frame in enumerate(frames):
        frame.write_csv(f"sales-{number}.csv")
    return "sales-*.csv"


def test_exports_that_overlap_count_once():
    sales = sales_of(np.random.default_rng(2).poisson(9, (6, 56))).with_columns(
        store=pl.col("sku") % 2
    )
    items = sales.select("store", "sku").unique(maintain_order=True)
    given = {"catalogue": items, "stock": items.with_columns(quantity=1), "figures": ONE_DAY}
    date, half = pl.col("date"), pl.col("quantity") // 2
    cut_short = pl.concat(
        [sales.filter(date < day(-9)), sales.filter(date == day(-9)).with_columns(half)]
    )
    for files in [
        (sales, sales.reverse()),
        (sales, sales.filter(store=1)),
        (cut_short, sales.filter(date >= day(-20))),
    ]:
        found = night(**given, sales=in_files(*files), strict=True)
        assert found.rows.equals(night(**given, sales=sales).rows)
        assert "count once" in found.summary.notes[-1]


def test_two_tills_that_agree_by_chance_both_count():
    tills = [history(days) for days in np.random.default_rng(3).poisson(10, (2, 56))]
    assert tills[0].join(tills[1], ["date", "quantity"]).height > 1
    assert rate(in_files(*tills)) == rate(pl.concat(tills))


def test_files_too_scattered_to_compare_are_said_to_be(monkeypatch):
    monkeypatch.setattr(trading, "MOST_FILE_DAYS", 100)
    assert (
        "too many files" in estimated(in_files(history(STEADY), history(STEADY))).summary.notes[0]
    )


def test_an_export_added_twice_to_one_file_is_doubted():
    found = night(stock=EMPTY, figures=ONE_DAY, sales=with_lines(history(STEADY[:14])))
    assert doubted(found) == ["repeated-lines"] and "counted twice" in reviewed(found)


def idle(days, stock=EMPTY, **more):
    """Beside an item that sells throughout, which shows that the shop was open."""
    sales = pl.concat([history(STEADY + [0] * days), history([20] * (56 + days), "B")])
    if more:
        zeros = history([1] * days, **more).with_columns(quantity=0.0)
        sales = pl.concat([sales, zeros], how="diagonal")
    return night(stock=stock, figures=ONE_DAY, sales=sales, ignore="unmatched-lines")


@pytest.mark.parametrize("days", [3, 8, 20])
@pytest.mark.parametrize(
    "stock", [EMPTY, "sku,quantity / A,-4", "sku,quantity,status / A,9,recalled"]
)
def test_days_that_end_in_an_empty_shelf_are_a_stock_out(days, stock):
    found = idle(days, stock)
    assert ordered(found) == [20] and "stock-out" in reviewed(found)


def test_three_weeks_are_a_delisting():
    assert (ordered(idle(21)), ordered(idle(60))) == ([0], [0])
    assert "delisted" in reviewed(idle(21)) and reviewed(idle(60)) == ""


def test_with_stock_that_is_known_to_be_there_it_has_stopped_selling():
    expired = "sku,quantity,expiry_date / A,30,2027-02-27"
    counted = "sku,quantity,last_counted / A,30,2027-02-28"
    for found in (idle(8, counted), idle(8, expired), idle(8, out_of_stock=False)):
        assert (ordered(found), reviewed(found)) == ([0], "")


def test_a_new_item_moves_from_the_catalogues_demand_to_its_own():
    def usual(days):
        sales = pl.concat([history([10] * days), history(STEADY, "B")])
        item = pl.DataFrame({"sku": "A"} | FIGURES | {"daily_demand": 40})
        return freshlot.explain(item, "A", sales=sales).inputs["daily_demand"]

    rates = [usual(days) for days in (0, 1, 4, 8, 13, 14)]
    assert rates == sorted(rates, reverse=True) and rates[1] > 35
    assert (rates[0], rates[-1]) == (40, pytest.approx(10))


def test_an_item_inherits_the_sales_of_those_that_it_replaces():
    parts = [
        history([20] * 30 + [0] * 26, "X"),
        history([20] * 24 + [0] * 2, "Y"),
        history([20] * 2),
    ]
    catalogue, stock = "sku,Replaces,status / A,Y, / Y,X,delisted", "sku,quantity / A,0"
    found = night(
        catalogue, stock, ONE_DAY | {"daily_demand": 9}, sales=pl.concat(parts), strict=True
    )
    assert ordered(found) == [20, 0] and found.rows["warnings"][0] is None


def test_a_gtin_keeps_one_history_and_its_zeros():
    sales = pl.concat(
        [history([20] * 50 + [0] * 6, "36000291452"), history([20] * 6, "036000291452")]
    )
    found = estimated(sales).rows
    assert found.select("sku", "history_days").rows() == [("036000291452", 56)]


def test_sales_in_another_spelling():
    found = night(stock=EMPTY, figures=ONE_DAY | {"daily_demand": 9}, sales=history(STEADY, "a"))
    assert (ordered(found), doubted(found)) == ([20], [])
    both = night(
        "sku / A / a",
        "sku,quantity / A,0 / a,0",
        ONE_DAY | {"daily_demand": 9},
        sales=history(STEADY, "a"),
    )
    assert ordered(both) == [9, 20]


def test_a_store_whose_sales_stop_or_are_missing_is_named():
    items = pl.DataFrame({"store": ["East", "North", "South"], "sku": "A"})
    sales = [history(STEADY, store="North"), history([2] * 46 + [0] * 10, store="South")]
    sales.append(history([5] * 9 + [0] * 40, store="Shut for good"))
    found = night(items, items.with_columns(quantity=0), ONE_DAY, sales=pl.concat(sales))
    said = {doubt["rule"]: doubt["example"] for doubt in found.summary.doubts}
    assert (said["store-sales-stop"], said["store-without-sales"]) == (
        "South on 2027-02-18",
        "East",
    )
    assert ordered(found) == [20, 20, 2]
    assert ["sales are missing" in (own or "") for own in found.rows["review"]] == [
        True,
        False,
        True,
    ]


def test_a_forecast_has_its_own_days_and_the_sales_the_rest():
    given = {"stock": EMPTY, "figures": ONE_DAY | {"daily_demand": 9}, "sales": history(STEADY)}
    assert ordered(night(**given, forecast="sku,date,quantity / A,2027-03-05,70")) == [20]
    promoted = night(**given, forecast="sku,date,quantity,sd / A,2027-03-02,70,0")
    assert ordered(promoted) == [70] and "ever sold" in reviewed(promoted)


def test_a_square_export():
    header = "Date,Time,Time Zone,Item,Qty,SKU,Net Sales,Event Type,Location,Unit,Count"
    lines = [
        f"{day(-n)},10:15:00,London,Kefir,20.0,A,£38.00,Payment,North,ea,20" for n in range(1, 29)
    ]
    Path("items.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    items = pl.DataFrame({"store": ["North", "South"], "sku": "A"})
    found = night(
        items.head(1), EMPTY, ONE_DAY | {"daily_demand": 9}, sales="items.csv", strict=True
    )
    assert ordered(found) == [20]
