"""A scorecard of freshlot's own nights, and the workbook in which a buyer judges their orders."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from pytest import approx

import freshlot
from freshlot.tables.reading.headers import squash
from helpers import ROOT, cli
from nights import MONDAY, day, history
from nights import night as one_item
from shops import configure, edit, night

pytestmark = pytest.mark.slow
KEYS = ["store", "sku"]


@pytest.fixture
def chain():
    shutil.copytree(ROOT / "examples" / "chain", ".", dirs_exist_ok=True)
    freshlot.init(date=MONDAY)
    configure(lambda text: text.partition("[report]")[0])


def as_text(rows):
    return rows.with_columns(pl.col(KEYS).cast(pl.String))


def scored(date, **more):
    return as_text(freshlot.scorecard(config="freshlot.toml", date=date, **more).rows)


def test_the_journal_gives_the_forecasts_the_orders_and_a_buyers_changes(chain):
    night()
    edit(order_cases=0)  # 6 cases of 6
    edit("Westgate", "2002", order_cases=9)
    suggested = pl.read_parquet(f"journal/{MONDAY}/items.parquet").filter(
        store="Westgate", sku="2002"
    )
    assert cli("purchase-orders", "--date", MONDAY).exit_code == 0
    night(day(2))
    rows = scored(day(3), days=3)
    changed = rows.filter(pl.col("changed_orders") > 0).select(*KEYS, "changed_units").rows()
    assert changed == [
        ("Harbour", "1003", 36),
        ("Westgate", "2002", 108 - suggested["suggested_quantity"][0]),
    ]
    controlled = scored(day(3), since=MONDAY, control="Harbour")
    assert controlled.filter(pl.col("changed_orders") > 0)["store"].to_list() == ["Westgate"]
    lines = pl.read_parquet("journal/*/ordered.parquet").filter(pl.col("delivery_date") < day(3))
    assert rows["ordered"].sum() == lines["order_quantity"].sum()
    assert rows.filter(store="Westgate", sku="2002")["short_units"][0] > 0

    milk = {"store": "Harbour", "sku": "1001"}
    monday, wednesday = (
        pl.read_parquet(f"journal/{day(n)}/items.parquet").filter(**milk) for n in (0, 2)
    )
    forecast = pl.Series([*monday["forecast"][0][:2], wednesday["forecast"][0][0]])
    sales = pl.read_csv("sales.csv", try_parse_dates=True, new_columns=["date", *KEYS, "sold"])
    errors = (
        forecast - as_text(sales).filter(pl.col("date").is_between(MONDAY, day(2)), **milk)["sold"]
    )
    found = rows.filter(**milk).select("forecast_bias", "forecast_error").row(0)
    assert found == approx((errors.sum(), errors.abs().sum()), abs=0.01)


def test_the_tutorials_causes_are_the_true_ones(chain):
    causes = scored(day(6)).filter(pl.col("empty_cause") != "chance").select("sku", "empty_cause")
    assert sorted(causes.rows()) == [("1005", "wrong_book"), ("2003", "case_too_large")]


def test_a_buyers_cut_and_a_low_forecast_are_blamed_for_the_empty_shelf():
    """The shop sells 20 a day. Tonight's orders come tomorrow, and keep for a day."""
    items = pl.DataFrame({"sku": ["cut", "low"], "daily_demand": [20, 8], "shelf_life_days": 1})
    figures = {"price": 2, "unit_cost": 1, "demand_sd": 0}
    stock, came = items.select("sku", quantity=0), []
    for date in map(day, range(-10, 0)):
        run = {"date": date, "journal": "journal"}
        freshlot.reorder_to_file(items, "o.csv", stock=stock, set=figures, **run)
        orders = pl.read_csv("o.csv", try_parse_dates=True)
        orders = orders.with_columns(pl.col("order_quantity").replace(20, 8))
        freshlot.purchase_orders_to_file(orders, f"{date}.csv", **run)
        came.append(orders.select("sku", date="delivery_date", quantity="order_quantity"))
    receipts = pl.concat(came).filter(pl.col("date") < MONDAY)
    plenty = [history([20] * 40 + [0] * 9, sku).select(receipts.columns) for sku in items["sku"]]
    receipts = pl.concat([*plenty, receipts])
    sales = receipts.with_columns(out_of_stock=pl.col("quantity") < 20)
    records = {"sales": sales, "receipts": receipts, "journal": "journal", "set": figures}
    rows = freshlot.scorecard(items, date=MONDAY, days=9, **records).rows
    assert rows["empty_cause"].to_list() == ["buyer_changes", "forecast_off"]
    assert rows["lost_sales"].to_list() == approx([9 * 12] * 2, rel=0.15)


def test_a_line_that_is_held_for_review_is_no_buyers_change(chain):
    configure(lambda text: text.replace("# hold-review", "hold-review"))
    night()
    edit(order_cases=0)
    assert cli("purchase-orders", "--date", MONDAY).exit_code == 0
    assert scored(day(1))["changed_orders"].sum() == 1


def test_a_stock_file_that_is_overwritten_does_not_spoil_an_earlier_days_scorecard(chain):
    configure(lambda text: text.replace("counts/{date}.csv", "stock.csv"))
    for offset in range(3):
        shutil.copy(f"counts/{day(offset)}.csv", "stock.csv")
        night(day(offset))
        if offset == 1:
            at_the_time = scored(day(1))["unrecorded_cost"].sum()
    assert scored(day(1))["unrecorded_cost"].sum() == approx(at_the_time, rel=0.01)


@pytest.mark.parametrize(
    ("section", "files"),
    [
        ("", ["scorecard.html"]),
        ('output = "s/{date}.csv"', [f"s/{MONDAY}.html", f"s/{MONDAY}.csv"]),
    ],
)
def test_a_night_keeps_the_page_up_to_date(chain, section, files):
    configure(lambda text: f"{text}\n[scorecard]\n{section}\n")
    assert json.loads(night(MONDAY, "--json").stdout)["scorecard"] == files[0]
    assert "28 days to 28 February" in Path(files[0]).read_text() and all(
        Path(f).exists() for f in files
    )
    assert f"Scorecard: {files[0]}" in night().stdout
    assert list(Path().rglob("*.part")) == []


def test_orders_stand_without_the_scorecard_and_are_never_written_over_by_it(chain):
    configure(lambda text: f'{text}\n[scorecard]\nsince = 2020-01-01\noutput = "s.html"\n')
    assert "The orders stand without s.html" in night(exit_code=3).stderr
    assert Path(f"purchase-orders/{MONDAY}.csv").exists() and not Path("s.html").exists()
    configure(lambda text: text.replace("s.html", "orders/{date}.xlsx"))
    assert "which the night writes already" in night(day(1), exit_code=2).stderr


def test_it_takes_a_nights_inputs_from_their_section_and_not_its_output(chain):
    inputs = 'catalogue = "items.csv"\nsales = "sales.csv"\nwaste = "write-offs.csv"'
    Path("freshlot.toml").write_text(f'output = "orders.csv"\n[reorder]\n{inputs}\n')
    assert cli("scorecard", "--date", MONDAY).exit_code == 2
    done = cli("scorecard", "--date", MONDAY, "-o", "s.csv", "--json")
    assert json.loads(done.stdout)["totals"]["waste_cost"] > 0 and not Path("orders.csv").exists()


def test_init_finds_the_records_whatever_their_heading_for_an_item():
    shutil.copytree(ROOT / "examples" / "chain", ".", dirs_exist_ok=True)
    for file in Path().rglob("*.csv"):
        file.write_text(file.read_text().replace("Item code", "Thing"))
    Path("calendar.csv").unlink()
    freshlot.init(date=MONDAY)
    assert scored(MONDAY).select(pl.col("received", "wasted").sum() > 0).row(0) == (True, True)


def test_the_workbook_has_what_a_buyer_needs_beside_the_order(chain):
    night()
    sheet = openpyxl.load_workbook(f"orders/{MONDAY}.xlsx").active
    names = [cell.value for cell in sheet[1]]
    facts = ["book_stock", "likely_stock", "on_order", "sold_last_7_days", "forecast_next_7_days"]
    assert names[4:13] == [*facts, "coming_promotion", "case_pack", "order_cases", "order_quantity"]
    shown = [re.findall('"(.*)"', cell.number_format)[0] for cell in sheet[1][:16]]
    assert shown[7] == "Sold last 7 days" and list(map(squash, shown)) == list(
        map(squash, names[:16])
    )
    assert sheet.print_area.endswith(f"$P${sheet.max_row}") and sheet.print_title_rows == "$1:$1"
    assert (
        sheet.page_setup.orientation == "landscape" and sheet.sheet_properties.pageSetUpPr.fitToPage
    )

    rows = pl.read_excel(f"orders/{MONDAY}.xlsx")
    promoted = rows.drop_nulls("coming_promotion").select("sku", "coming_promotion").unique()
    assert promoted.rows() == [("2001", "25% off from 5 Mar until 7 Mar")]
    reasons = rows.filter(reason_code="needed")["reason"]
    assert reasons.n_unique() == len(reasons) > 15


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        (0, "none in stock"),
        (60, "none left by Tue"),
        (140, "only 40 left by Tue"),
    ],
)
def test_a_reason_says_what_is_left_and_what_must_be_sold(stock, words):
    row = one_item(stock=f"sku,quantity / A,{stock}").rows.row(0, named=True)
    assert row["reason"] == f"{words}, with 100 to sell before the next delivery, on Wed"
    assert (row["reason_code"], row["forecast_next_7_days"]) == ("needed", 700)


@pytest.mark.parametrize(
    ("columns", "line", "words"),
    [
        ("discount", "2027-03-02,2027-03-02,20%", "20% off on 2 Mar"),
        ("price", "2027-02-20,2027-03-04,1.50", "25% off until 4 Mar"),
        ("promotion", "2027-03-08,2027-03-14,yes", "promoted from 8 Mar until 14 Mar"),
        ("discount", "2027-03-20,2027-03-22,20%", None),
        ("price", "2027-01-01,2027-12-31,1.50", None),
    ],
)
def test_a_coming_promotion_is_shown(columns, line, words):
    row = one_item(calendar=f"date,end_date,{columns} / {line}").rows.row(0, named=True)
    assert row["coming_promotion"] == words
    assert row["reason"].startswith("promotion: ") == (words is not None and "off" in words)
