"""A shop's folder from a release simply continues. `store_shop.sh` made it."""

import datetime
import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from helpers import cli

SHOPS = sorted(Path(__file__).parent.glob("*/shop"))
MONDAY, TUESDAY, WEDNESDAY = (datetime.date(2027, 3, n) for n in (1, 2, 3))


@pytest.fixture(autouse=True, params=SHOPS, ids=lambda path: path.parent.name)
def stored(request, in_empty_folder):
    for folder in (request.param.with_name("exports"), request.param):
        shutil.copytree(folder, ".", dirs_exist_ok=True)


def record(date):
    return pl.read_csv(f"purchase-orders/{date}.csv", try_parse_dates=True)


def test_the_next_night_counts_every_line_that_is_on_its_way():
    sent = pl.concat(map(record, (MONDAY, TUESDAY))).filter(pl.col("delivery_date") >= WEDNESDAY)
    sent.select("store", "sku", "order_quantity", "delivery_date").write_csv("by-hand.csv")
    cli("reorder", "--date", WEDNESDAY, "--open-orders", "by-hand.csv", "-o", "expected.csv")
    done = cli("night", "--date", WEDNESDAY)
    assert (done.exit_code, "Warning" in done.stderr) == (0, False), done.stderr
    found, expected = pl.read_excel(f"orders/{WEDNESDAY}.xlsx"), pl.read_csv("expected.csv")
    assert found["usable_stock"].to_list() == expected["usable_stock"].to_list()
    assert record(WEDNESDAY)["order_quantity"].sum() == expected["order_quantity"].sum() > 0


def test_an_earlier_night_is_not_run_again_unasked():
    assert f"The night of {TUESDAY} has been run" in cli("night", "--date", MONDAY).stderr


def test_a_rerun_keeps_the_stored_night_and_lists_what_differs():
    before = Path(f"purchase-orders/{TUESDAY}.csv").read_bytes()
    summary = json.loads(cli("night", "--date", TUESDAY, "--force", "--json").stdout)
    assert Path(summary["replaced"], f"purchase-orders/{TUESDAY}.csv").read_bytes() == before
    assert summary["differing"] > 0


def test_its_orders_give_the_same_record_again_with_the_buyers_change():
    before = record(TUESDAY)
    assert json.loads(cli("purchase-orders", "--date", TUESDAY, "--json").stdout)["changed"] == 1
    assert record(TUESDAY).equals(before)
    assert "1 row changed by hand" in cli("night", "--date", TUESDAY).stderr
