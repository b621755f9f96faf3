"""An item list whose export failed must not pass for a quiet night."""

from pathlib import Path

import polars as pl
import pytest

import freshlot
import shops
from helpers import cli
from shops import MONDAY, TUESDAY, WEDNESDAY, night, record, snapshot


def keep_items(count):
    lines = (shops.EXPORTS / "items.csv").read_text().splitlines(keepends=True)
    Path("items.csv").write_text("".join(lines[: 1 + count]))


def test_a_list_that_is_cut_short_orders_the_rest_and_needs_a_person_until_it_is_mended():
    shops.set_up()
    night(MONDAY)
    keep_items(8)
    assert cli("check", "--date", TUESDAY).exit_code == 3
    assert f"that it had on {MONDAY}" in night(TUESDAY, exit_code=3).stderr
    assert record(TUESDAY).height > 0
    night(WEDNESDAY, exit_code=3)
    keep_items(16)
    night(WEDNESDAY)


@pytest.mark.parametrize("output", ["{}.parquet", "{}/"])
def test_one_store_of_many_is_missed(output):
    items = pl.DataFrame({"store": range(12), "sku": "a", "daily_demand": 5})

    def doubts(items, date, **more):
        stock = items.select("store", "sku", quantity=1)
        options = {"stock": stock, "date": date, "journal": "journal"} | more
        summary = freshlot.reorder_to_file(items, output.format(date), **options)
        return [doubt["example"] for doubt in summary.doubts if doubt["rule"] == "items-missing"]

    assert doubts(items, MONDAY) == []
    assert doubts(items.head(11), TUESDAY) == ["1 of 1 in store 11"]
    assert doubts(items.head(11), WEDNESDAY, ignore="items-missing") == []


def test_a_delisting_and_a_trial_of_a_few_items_are_no_fault():
    shops.set_up()
    night(MONDAY)
    keep_items(2)
    assert cli("reorder", "--date", TUESDAY, "-o", "trial.csv").exit_code == 0
    keep_items(15)  # of 16
    night(TUESDAY)


def test_an_empty_list_orders_nothing_and_fails():
    shops.set_up()
    keep_items(0)
    before = snapshot()
    assert "items.csv has no rows, so its export" in night(MONDAY, exit_code=1).stderr
    assert snapshot() == before


@pytest.mark.parametrize("output", ["orders.csv", "orders/"])
def test_an_empty_list_fails_on_every_path_unless_it_is_meant(output):
    pl.DataFrame({"sku": "a", "quantity": 1}).write_csv("stock.csv")
    Path("items.csv").write_text("sku,daily_demand\n")
    options = {"stock": "stock.csv", "date": MONDAY}
    with pytest.raises(freshlot.FreshlotError, match="its export has probably failed"):
        freshlot.reorder_to_file("items.csv", output, **options)
    assert not Path(output).exists()
    assert freshlot.reorder_to_file("items.csv", output, ignore="no-rows", **options).rows == 0
