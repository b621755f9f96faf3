"""A buyer's changes of every kind are noticed, listed and checked, and the report follows them."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
import shops
from freshlot.inputs.journal.differences import differences
from helpers import cli
from nights import day
from shops import MONDAY, ORDERS, TUESDAY, configure, counted, edit, night, record, snapshot

NIGHT = {"config": "freshlot.toml", "date": MONDAY}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("shop")):
        shops.set_up()
        night()
    return folder


@pytest.fixture(autouse=True)
def after_monday(prepared, in_empty_folder):
    shutil.copytree(prepared, ".", dirs_exist_ok=True)


EDITS = {
    "42 → 48": {"order_cases": 8},
    "42 → 0": {"delete": True},
    "42 → 0, as its row cannot be read": {"order_cases": "lots"},
    "0 → 8": {"sku": "2001", "order_cases": 1},
    "due 2027-03-02 → 2027-03-03": {"delivery_date": day(2)},
    "42 → 84; due 2027-03-02 → 2027-03-05": {"copy": True, "delivery_date": day(4)},
    "from Hill Farm Dairy → Valley Produce": {"supplier": "Valley Produce"},
    "at 1.25 → 1.2": {"unit_cost": 1.2},
    "its review was cleared": {"store": "Market Square", "sku": "4002", "review": None},
}


@pytest.mark.parametrize("words", EDITS)
def test_a_change_is_listed_and_a_rerun_does_not_wipe_it_out(words):
    edit(**EDITS[words])
    before = snapshot()
    assert f"({words})" in night(exit_code=1).stderr
    for rerun in (freshlot.night, freshlot.reorder_to_file):
        with pytest.raises(freshlot.FreshlotError, match="1 row changed by hand"):
            rerun(**NIGHT)
    assert snapshot() == before
    printed = cli("purchase-orders", "--date", MONDAY).stdout
    assert words in printed.partition("1 row had been changed by hand")[2]
    sent = record()
    assert "changed by hand" in night(exit_code=1).stderr
    night(TUESDAY)
    assert counted(TUESDAY) == sent["order_quantity"].sum()


def test_force_replaces_them_and_keeps_a_copy():
    edit(delete=True)
    cli("purchase-orders", "--date", MONDAY)
    edited = Path(ORDERS).read_bytes()
    summary = freshlot.night(**NIGHT, force=True)
    assert [(own["sku"], own["change"]) for own in summary.differences] == [("1003", "added")]
    assert Path(summary.replaced, ORDERS).read_bytes() == edited
    night()


def test_changes_to_a_copy_count_too():
    edit(path=shutil.copy(ORDERS, "mine.xlsx"), order_cases=8)
    assert freshlot.purchase_orders_to_file("mine.xlsx", **NIGHT).changed == 1
    assert "have 1 row changed by hand" in night(exit_code=1).stderr


def test_with_no_journal_the_record_shows_a_deleted_row():
    shutil.rmtree("journal")
    edit(delete=True)
    assert "(42 → 0)" in night(exit_code=1).stderr


def test_sorting_saving_and_dropping_the_rows_with_no_order_change_nothing():
    pl.read_excel(ORDERS).filter(pl.col("order_cases") > 0).reverse().write_excel(ORDERS)
    assert freshlot.purchase_orders_to_file(**NIGHT, strict=True).changed == 0
    night()


SLIPS = [
    ({"order_cases": 700}, "large-change"),
    ({"order_cases": 42}, "large-change"),
    ({"order_quantity": 420}, "large-change"),
    ({"delivery_date": day(3)}, "closed-day"),
    ({"sku": "2001", "order_cases": 2, "delivery_date": day(9)}, "closed-day"),
    ({"delivery_date": day(6)}, "no-delivery-day"),
    ({"sku": "4001", "delivery_date": day(0)}, "no-delivery-day"),
]


@pytest.mark.parametrize("has_journal", [True, False])
@pytest.mark.parametrize(("cells", "rule"), SLIPS)
def test_a_slip_does_not_pass_strict(cells, rule, has_journal):
    with Path("calendar.csv").open("a") as calendar:
        calendar.write(f"{day(9)},,,Valley Produce,,yes,\n")
    edit(**cells)
    files = "--suppliers", "suppliers.csv", "--calendar", "calendar.csv", "-o", "p.csv"
    command = ["purchase-orders", *(("--date", MONDAY) if has_journal else (ORDERS, *files))]
    command += ["--ignore", "broken-terms", "--strict"]
    before, done = snapshot(), cli(*command)
    assert (done.exit_code, f"({rule})" in done.stderr, snapshot()) == (1, True, before), (
        done.stderr
    )
    assert cli(*command, "--ignore", rule).exit_code == 0


def test_a_mistyped_code_is_doubted_and_an_ordinary_change_is_not():
    edit(order_cases=14), edit(sku="1001", order_cases=30), edit(sku="4001", delivery_date=day(4))
    edit(sku="3003", order_cases=2)
    assert freshlot.purchase_orders(**NIGHT, ignore="broken-terms").summary.doubts == []
    edit(copy=True, new_sku="1030")
    (doubt,) = freshlot.purchase_orders(**NIGHT, ignore="broken-terms").summary.doubts
    assert (doubt["rule"], "sku 1030" in doubt["example"]) == ("unknown-item", True)


def test_the_report_follows_them():
    section = '[report]\nresults = "orders/{date}.xlsx"\noutput = "reports/{date}.html"'
    configure(lambda text: text + section)
    edit(order_cases=9), edit(sku="1001", delete=True), edit(sku="1002", delivery_date=day(3))
    edit(sku="1004", order_cases="lots")
    summary = json.loads(cli("purchase-orders", "--date", MONDAY, "--json").stdout)
    page = Path(f"reports/{MONDAY}.html").read_text()
    value = re.search(r"<dt>Order value</dt><dd><b>([0-9.,]+)", page)[1]
    assert float(value) == summary["value"] == pytest.approx(record()["order_value"].sum())
    assert summary["changed"] == 4
    for words in ("42 → 54", "114 → 0", "due 2027-03-02 → 2027-03-04", "closed-day", "Thu 04 Mar"):
        assert words in page
    assert cli("report", "--date", MONDAY).exit_code == 0
    assert Path(f"reports/{MONDAY}.html").read_text() == page


LINES = st.dictionaries(st.tuples(st.sampled_from("ab"), st.integers(1, 30)), st.integers(0, 3))


@settings(max_examples=40)
@given(LINES, LINES, st.integers(1, 9), st.sampled_from([3, 1000]))
def test_differences_are_those_of_two_dictionaries(before, after, size, most_lines):
    def frames(lines):
        rows = [(*key, quantity) for key, quantity in lines.items()]
        schema = {"store": pl.String, "sku": pl.Int64, "order_quantity": pl.Int64}
        return pl.DataFrame(rows, schema, orient="row").iter_slices(size)

    found = differences(frames(before), frames(after), most_lines)
    pairs = {key: (before.get(key, 0), after.get(key, 0)) for key in before | after}
    expected = [(key[0], str(key[1]), *own) for key, own in pairs.items() if own[0] != own[1]]
    rows = found["store", "sku", "order_quantity_before", "order_quantity"].rows()
    assert sorted(rows) == sorted(expected)
