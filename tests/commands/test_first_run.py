"""`init` and `night`: from a shop's own exports to purchase orders, on the commands alone."""

import contextlib
import datetime
import json
import os
import shutil
import sys
import tomllib
from collections import Counter
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import freshlot
import tutorial_chain
from helpers import ROOT, cli
from tutorial_chain import DAIRY, MEAT, PRODUCE, Chain, day

ITEMS = "Item code,Description,Supplier,Cost price,Retail price,Shelf life\n1,Milk,Brook,1,2,7\n"
SALES = "Date,Store,Item code,Qty\n" + "".join(
    f"{day(-n)},{store},1,9\n" for n in range(1, 15) for store in ("North", "South")
)
COUNT = "Store,Item code,Qty\nNorth,1,3\nSouth,1,2\n"


def save(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def init(*arguments, config="freshlot.toml"):
    done = cli("init", *arguments)
    assert done.exit_code == 0, done.stderr
    return tomllib.loads(Path(config).read_text(encoding="utf-8")), " ".join(done.stdout.split())


def night(date=tutorial_chain.MONDAY, *more):
    done = cli("night", "--date", date, *more)
    assert (done.exit_code, "Warning" in done.stderr) == (0, False), done.stderr
    return done


def without_report():
    """Its charts are most of a small night's time."""
    Path("freshlot.toml").write_text(Path("freshlot.toml").read_text().partition("[report]")[0])


@pytest.mark.slow
def test_fourteen_nights_of_the_tutorials_chain():
    chain = Chain(".")
    assert "Left to settle" not in init()[1]
    without_report()
    for number in range(14):
        night(chain.today)
        if number % 8 == 0:  # a night that is run again gives the same orders, and no more
            sent = chain.purchase_orders()
            night(chain.today)
            assert chain.purchase_orders() == sent
            more = "--open-orders", "purchase-orders/*.csv", "-o", "again.csv", "--json"
            assert json.loads(cli("reorder", "--date", chain.today, *more).stdout)["lines"] == 0
        chain.trade()

    lines = chain.purchase_orders()
    assert max(Counter((x["store"], x["sku"], x["delivery_date"]) for x in lines).values()) == 1
    cases, values = {str(item.code): item.case for item in tutorial_chain.ITEMS}, Counter()
    weekdays = {DAIRY: range(6), PRODUCE: range(6), MEAT: (0, 2, 4)}
    for line in lines:
        due = datetime.date.fromisoformat(line["delivery_date"])
        assert (line["store"], due) not in tutorial_chain.SHUT_STORES
        assert (line["supplier"], due) not in tutorial_chain.SHUT_SUPPLIERS
        assert due.weekday() in weekdays[line["supplier"]]
        assert (line["store"], int(line["sku"])) not in tutorial_chain.NOT_CARRIED
        assert int(line["order_quantity"]) == int(line["order_cases"]) * cases[line["sku"]] > 0
        values[line["supplier"], line["store"], due] += float(line["order_value"])
    assert len({line["order_number"] for line in lines}) == len(values) > 40
    least = {DAIRY: 0, PRODUCE: 100, MEAT: 120}
    assert [key for key, value in values.items() if value < least[key[0]] - 1e-6] == []
    # What was ordered twice would be wasted, and what was forgotten would be missed.
    assert chain.sold > 0.95 * chain.demand and chain.wasted < 0.03 * chain.sold


def test_the_example_starts_as_its_script_does():
    Chain(".")
    for made in Path().rglob("*.csv"):
        assert (ROOT / "examples" / "chain" / made).read_text().startswith(made.read_text())


def test_the_config_says_what_was_matched_assumed_and_left():
    save({"a.csv": ITEMS.replace("Shelf life", "Keeps"), "b.csv": SALES, "c.csv": COUNT})
    save({"returns.csv": SALES, "notes.txt": "Ring the dairy"})
    config, printed = init()
    assert [config[name] for name in ("catalogue", "sales", "stock")] == ["a.csv", "b.csv", "c.csv"]
    text = " ".join(Path("freshlot.toml").read_text().replace("#", "").split())
    assert "Cost price as unit_cost" in text and "Not read: Keeps" in text
    for said in ("has no shelf_life_days", "An order line costs nothing", "returns.csv is none of"):
        assert said in text and said in printed
    assert printed.endswith("freshlot night --date 2027-03-01")
    assert "is there already" in cli("init").stderr and cli("init", "--force").exit_code == 0


@pytest.mark.parametrize(
    ("names", "roles"),
    [
        ("sales.csv receipts.csv waste.csv", "sales receipts waste"),
        ("receipts.csv Goods_In.csv write-offs.csv", "sales receipts waste"),
        ("export.csv deliveries.csv shrink.csv", "sales receipts waste"),
        ("till_receipts.csv goods_receipts.csv", "sales receipts"),
    ],
)
def test_receipts_and_write_offs_are_told_from_the_sales_by_name(names, roles):
    save({"items.csv": ITEMS, "count.csv": COUNT} | dict.fromkeys(names.split(), SALES))
    config, printed = init()
    assert [config[role] for role in roles.split()] == names.split() and "too, and" not in printed


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"count 2027-03-01.csv": COUNT}, "count {date}.csv"),
        ({"in/2027-02-27.csv": COUNT, "in/2027-02-28.csv": COUNT}, "in/{yesterday}.csv"),
        ({"stock_20270228.csv": COUNT, "stock_20270301.csv": COUNT}, "stock_{date:%Y%m%d}.csv"),
        ({"s_28-02-2027.csv": COUNT, "s_01-03-2027.csv": COUNT}, "s_{date:%d-%m-%Y}.csv"),
        ({"s_03.01.27.csv": COUNT}, "s_{date:%m.%d.%y}.csv"),
        (
            {
                "stock.csv": "Date,"
                + COUNT.replace("\nN", "\n2027-02-28,N").replace("\nS", "\n2027-02-28,S")
            },
            "stock.csv",
        ),
        ({'my "st\\ock".csv': COUNT}, 'my "st\\ock".csv'),
    ],
)
def test_a_count_is_never_added_to_another_nights(files, expected):
    save({"items.csv": ITEMS, "sales.csv": SALES} | files)
    assert init()[0]["stock"] == expected
    assert json.loads(cli("check", "--date", day(0), "--json").stdout)["planned"] == 2


def test_a_count_whose_name_cannot_follow_the_date_is_left_to_settle_or_doubted():
    save({"items.csv": ITEMS, "till_20270228.csv": SALES, "stock_1-3.csv": COUNT})
    config, printed = init()
    assert "would be the stock count on every night" in printed
    assert config["sales"] == "till_[0-9]*.csv"
    save({"s_01-03-2027.csv": COUNT})
    for date, rules in [(day(1), []), (day(2), ["count-of-another-day"])]:
        done = cli("check", "--stock", "s_01-03-2027.csv", "--date", date, "--json")
        assert [doubt["rule"] for doubt in json.loads(done.stdout)["doubts"]] == rules


def test_a_suppliers_unread_column_is_left_to_settle_and_its_name_serves_a_plan_too():
    terms = "Supplier,Delivers on,Vorlauf\nBrook,Thu,2\n"
    save({"items.csv": ITEMS, "sales.csv": SALES, "stock.csv": COUNT, "terms.csv": terms})
    assert "terms.csv has Vorlauf, which is not read" in init()[1]
    text = Path("freshlot.toml").read_text()
    save({"freshlot.toml": text.replace('# sku = "Article"', 'lead_time_days = "Vorlauf"')})
    assert cli("reorder", "--date", day(1), "-o", "o.csv").exit_code == 0
    assert (
        pl.read_csv("o.csv").filter(pl.col("order_quantity") > 0)["delivery_date"][0]
        == "2027-03-04"
    )
    costs = "--set", "order_cost=1", "--set", "holding_rate=1"
    assert cli("plan", *costs, "-o", "p.csv").exit_code == 0
    save({"freshlot.toml": text.replace('# sku = "Article"', 'lead_time_days = "Vorlaf"')})
    assert "has no column Vorlaf" in cli("night", "--date", day(1)).stderr


def test_sales_in_a_file_a_day_are_all_read_as_they_come():
    header, *lines = SALES.splitlines()
    days = {line[:10] for line in lines}
    save({f"tills/{d}.csv": "\n".join([header, *(x for x in lines if d in x)]) for d in days})
    save({"items.csv": ITEMS, "stock.csv": COUNT})
    assert Path("tills/2028-01-01.csv").match(pattern := init()[0]["sales"])
    assert len(list(Path().glob(pattern))) == 14


def test_a_workbook_with_a_sheet_for_each_and_a_location_for_the_store():
    book = openpyxl.Workbook()
    for title, text in {"Products": ITEMS, "Tills": SALES, "On hand": COUNT}.items():
        sheet = book.create_sheet(title)
        for line in text.replace("Store", "Location").splitlines():
            sheet.append(line.split(","))
    Path("exports").mkdir()
    book.save("exports/shop.xlsx")
    config, _ = init("exports", "-o", "job/f.toml", config="job/f.toml")
    assert (config["stock"], config["map"]) == (
        "../exports/shop.xlsx#On hand",
        {"store": ["Location"]},
    )
    night(day(0), "--config", "job/f.toml")
    assert pl.read_csv("job/purchase-orders/2027-03-01.csv")["store"].to_list() == [
        "North",
        "South",
    ]
    assert Path("job/reports/2027-03-01.html").exists()


def test_one_sheet_with_the_items_and_their_stock():
    save({"shop.csv": "SKU,Daily sales,Cost price,Price,Shelf life,On hand\n1,9,1,2,5,3\n"})
    config, _ = init()
    assert config["catalogue"] == config["stock"] == "shop.csv"


def test_all_that_would_stop_a_night_is_told_in_the_configs_terms():
    count = "Store,Item code,Value (€)\nNorth,1,3\nSouth,1,2\n"
    sales = "Date,Store,Item code,Qty\n" + "".join(f"0{n}/02/2027,North,1,9\n" for n in (1, 3))
    save({"x.csv": ITEMS, "y.csv": count, "z.csv": sales})
    _, printed = init("x.csv", "--stock", "y.csv", "--sales", "z.csv", "--date", day(0))
    advice = """quantity = "THEIRS" under the config's [map]"""
    assert advice in printed and advice in cli("night", "--date", day(0)).stderr
    assert 'date-order = "day-first" at the top' in printed


@pytest.mark.parametrize(("march", "april"), [("31/03", "01/04"), ("03/31", "04/01")])
@pytest.mark.parametrize("heading", ["Use by", "Counted on"])
def test_the_order_of_day_and_month_is_written_down(march, april, heading):
    def count(date):
        return f"Item code,Qty,{heading}\n1,3,{date}/2027\n"

    items = ITEMS.replace("life", "life,Daily sales").replace(",7", ",7,9")
    save({"items.csv": items, "stock.csv": count(march)})
    init("--date", "2027-03-31")
    without_report()
    save({"stock.csv": count(april)})
    night("2027-04-01")
    found = json.loads(cli("explain", 1, "--date", "2027-04-01", "--json").stdout)
    assert heading != "Use by" or found["tonight"]["lots"][0]["expiry_date"] == "2027-04-01"


def test_so_is_a_decimal_comma_unless_the_files_disagree():
    weighed = COUNT.replace(",", ";").replace(";3", ";3,5")
    save({"items.csv": ITEMS, "sales.csv": SALES, "stock.csv": weighed})
    assert init()[0]["decimal"] == "comma"
    save({"stock.csv": weighed.replace("3,5", "3,125")})
    found = json.loads(cli("explain", 1, "--store", "North", "--date", day(0), "--json").stdout)
    assert sum(lot["quantity"] for lot in found["tonight"]["lots"]) == pytest.approx(3.125)
    save({"stock.csv": weighed, "items.csv": ITEMS.replace(",1,2,", ",1.1,2,")})
    assert "decimal" not in init("--force")[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems take only Unicode names")
@pytest.mark.parametrize("folder", ["shop [2027]", "store=north", os.fsdecode(b"K\xe4se")])
def test_odd_names_of_folders_and_files(folder):
    header, *lines = SALES.splitlines()
    tills = {
        f"tills/{x[:10]}.csv": f"{header}\n{x}\n{y}"
        for x, y in zip(lines[::2], lines[1::2], strict=True)
    }
    files = {"items.csv": ITEMS, os.fsdecode(b"Best\xe4nde 2027-03-01.csv"): COUNT, **tills}
    save({f"{folder}/{name}": text for name, text in files.items()})
    config = f"{folder}/freshlot.toml"
    assert freshlot.init(folder, output=config).questions == []
    assert tomllib.loads(Path(config).read_text())["sales"] == "tills/[0-9]*.csv"
    with contextlib.chdir(folder):
        without_report()
    night(day(0), "--config", config)
    assert Path(folder, "purchase-orders/2027-03-01.csv").read_text().count(",Milk,") == 2


def test_with_no_item_list_or_no_config():
    assert "run freshlot init" in cli("night", "--date", day(0)).stderr
    save({"sales.csv": SALES})
    assert "No item list was found" in cli("init").stderr and not Path("freshlot.toml").exists()


class TestANight:
    @pytest.fixture(autouse=True)
    def shop(self, in_empty_folder):
        save({"items.csv": ITEMS + "2,Cream,Brook,1,2,7\n", "sales.csv": SALES, "stock.csv": COUNT})
        init()
        without_report()

    def test_a_rejected_row_holds_back_no_purchase_order(self):
        save({"stock.csv": COUNT.replace("3", "lots")})
        assert cli("night", "--date", day(0)).exit_code == 3
        assert pl.read_csv("purchase-orders/2027-03-01.csv")["store"].to_list() == ["South"]
        save({"stock.csv": COUNT.replace("North,1,3\n", "")})
        assert cli("night", "--date", day(0)).exit_code == 3
        summary = openpyxl.load_workbook("purchase-orders/2027-03-01.xlsx")["Summary"]
        assert "all those of the store(s) North" in summary.cell(summary.max_row, 1).value

    def test_a_lost_record_stops_it(self):
        shutil.rmtree("purchase-orders")
        done = cli("night", "--date", day(0))
        assert done.exit_code != 0 and "there is no folder purchase-orders" in done.stderr
        assert not Path("orders").exists()

    def test_an_edit_is_kept_and_reaches_the_next_night_whatever_form_is_sent(self):
        night()
        book = openpyxl.load_workbook("orders/2027-03-01.xlsx")
        titles = [cell.value for cell in book.active[1]]
        book.active.cell(2, titles.index("order_cases") + 1, 44)
        book.save("orders/2027-03-01.xlsx")
        assert "1 row changed by hand" in cli("night", "--date", day(0)).stderr
        elsewhere = (
            "-o",
            "sent.html",
            "--rename",
            "order_quantity=Menge",
            "--rename",
            "store=Filiale",
        )
        assert (
            "1 row had been changed" in cli("purchase-orders", "--date", day(0), *elsewhere).stdout
        )
        assert ">44<" in Path("sent.html").read_text()
        assert "order_quantity" in Path("purchase-orders/2027-03-01.csv").read_text()
        found = json.loads(cli("explain", 1, "--store", "North", "--date", day(1), "--json").stdout)
        assert 44 in [lot["quantity"] for lot in found["tonight"]["lots"]]
        night(day(0), "--force")

    def test_a_command_that_names_its_catalogue_takes_no_config_unasked(self):
        done = cli("reorder", "items.csv", "--date", day(0), "-o", "o.csv")
        assert done.exit_code == 2 and "Missing option '--stock'" in done.stderr
        assert "needs --date" in cli("purchase-orders").stderr
