"""What a release wrote opens whole in every command that reads it. `store.sh` made the files.

Later releases may order better, so a stored file is held to what other libraries read from it.
"""

import json
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import freshlot
from chains import DATE, manifest_of, read_dataset
from helpers import cli

STORES = sorted(Path(__file__).parent.glob("*/files"))
NIGHT = {"stock": "stock.parquet", "date": DATE}
ORDERS = ["orders.parquet", "orders.csv", "orders.xlsx", "orders"]
ITEM = "100014"  # it has an order in every stored night

# Each gives a command's result for a catalogue, as something that can be compared.
READERS = {
    "plan": lambda source, **more: freshlot.plan(source, **more).rows,
    "reorder": lambda source, **more: freshlot.reorder(source, **NIGHT, **more).rows,
    "simulate": lambda source, **more: freshlot.simulate(source, days=14, runs=1, **more).rows,
    "sweep": lambda source, **more: freshlot.sweep(source, vary={"price": "+1"}, **more).rows,
    "explain": lambda source, **more: pl.DataFrame(
        [freshlot.explain(source, "100002", **more).plan]
    ),
    "check": lambda source, **more: pl.DataFrame([freshlot.check(source, **more).models]),
}


@pytest.fixture(autouse=True, params=STORES, ids=lambda path: path.parent.name)
def stored(request, in_empty_folder):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def read_elsewhere(name):
    if name.endswith(".xlsx"):
        return pl.read_excel(name)
    if name.endswith(".csv"):
        return pl.read_csv(name, try_parse_dates=True, schema_overrides={"sku": pl.String})
    return pl.read_parquet(name) if name.endswith(".parquet") else read_dataset(name)


def report_of(name):
    """The page's text, and the figure on each of its tiles."""
    assert cli("report", name, "-o", "r.html").exit_code == 0
    page = Path("r.html").read_text()
    tiles = re.findall(r"<dt>(.*?)</dt><dd><b>([-0-9.,]+)", page)
    return page, {label: float(text.replace(",", "")) for label, text in tiles}


def assert_alike(found, expected):
    assert found.height
    assert_frame_equal(found, expected, check_dtypes=False, rel_tol=1e-9)


@pytest.mark.parametrize("name", ["plan.parquet", "plan.xlsx"])
def test_a_plan_is_reported_with_its_rejected_row(name):
    rows, (page, tiles) = read_elsewhere(name), report_of(name)
    assert tiles["Saving"] == pytest.approx(rows["daily_saving"].sum(), abs=0.005)
    assert tiles["Cost"] == pytest.approx(rows["daily_cost"].sum(), abs=0.005)
    assert "1 row rejected" in page and "no multiple of case_pack" in page


@pytest.mark.parametrize("name", ORDERS)
def test_orders_are_reported(name):
    rows, (page, tiles) = read_elsewhere(name), report_of(name)
    if "order_value" in rows.columns:
        assert tiles["Order value"] == pytest.approx(rows["order_value"].sum(), abs=0.5)
    else:
        assert tiles["Ordered"] == rows["order_cases"].sum()
    assert ("1 row rejected" in page) == (name == "orders")


@pytest.mark.parametrize("name", ORDERS)
def test_orders_become_purchase_orders(name):
    ordered = read_elsewhere(name).filter(pl.col("order_quantity") > 0)
    lines = freshlot.purchase_orders(name).rows
    names = "sku", "order_quantity", "order_cases", "delivery_date"
    assert_alike(*(own.select(names).sort("sku") for own in (lines, ordered)))


def test_a_simulation_is_reported():
    costs = dict(
        read_elsewhere("simulation.parquet").group_by("policy").agg(pl.sum("daily_cost")).rows()
    )
    _, tiles = report_of("simulation.parquet")
    for rival in ("classic", "min-max"):
        saving = costs[rival] - costs["freshlot"]
        assert tiles[f"Saving on {rival}"] == pytest.approx(saving, abs=0.005)


@pytest.mark.parametrize("name", ORDERS)
def test_orders_are_read_as_open_orders(name):
    lines = read_elsewhere(name).select("store", "sku", "order_quantity", "delivery_date")
    found, expected = (
        READERS["reorder"]("catalogue.parquet", open_orders=o) for o in (name, lines)
    )
    assert_alike(found, expected)
    (quantity, due) = lines.filter(sku=ITEM).select("order_quantity", "delivery_date").row(0)
    lots = freshlot.explain("catalogue.parquet", ITEM, open_orders=name, **NIGHT).tonight["lots"]
    assert (quantity, str(due)) in [(lot["quantity"], lot["delivery_date"]) for lot in lots]


@pytest.mark.parametrize("command", READERS)
@pytest.mark.parametrize("name", ["demand.parquet", "demand.csv"])
def test_demand_is_joined(name, command):
    demand = read_elsewhere("demand.parquet")
    learned = ["daily_demand", "demand_sd", "weekday_profile", "spoilage_curve", "decay_rate"]
    rest = read_elsewhere("catalogue.parquet").drop(*learned, "model")
    by_hand = rest.join(demand, ["store", "sku"], maintain_order="left")
    assert_alike(READERS[command](rest, join=[name]), READERS[command](by_hand))


@pytest.mark.parametrize("command", READERS)
def test_a_catalogue_in_a_workbook(command):
    assert_alike(READERS[command]("catalogue.xlsx"), READERS[command]("catalogue.parquet"))


def test_sales_and_waste_are_read_whole():
    summary = freshlot.estimate("sales.parquet", waste="waste.csv").summary
    lines = read_elsewhere("sales.parquet").height + read_elsewhere("waste.csv").height
    assert (summary.rows, summary.rejected, summary.items) == (lines, 0, 16)


def test_a_datasets_manifest_still_vouches_for_it():
    Path("orders", manifest_of("orders")["files"][0]["path"]).unlink()
    result = cli("report", "orders", "-o", "r.html")
    assert result.exit_code == 1 and "by its manifest" in result.stderr


@pytest.mark.parametrize("more", [[], ["--resume"]])
def test_the_next_run_replaces_a_dataset(more):
    before = manifest_of("orders")["run"]
    night = ["--stock", "stock.parquet", "--date", DATE, "--json"]
    result = cli("reorder", "catalogue.parquet", *night, "-o", "orders/", *more)
    assert json.loads(result.stdout)["planned"] == read_dataset("orders").height == 16
    assert not list(Path().glob(f"orders*/**/*{before}*"))
