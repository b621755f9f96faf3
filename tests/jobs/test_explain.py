import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from pytest import approx

import freshlot
from freshlot.jobs.explain.wording import document_of
from helpers import PLAIN, cli, frame, random_catalogue

BERRIES = PLAIN | {"unit_cost": 2, "price": 4, "spoilage_curve": [0, 0.1, 0.2, 0.3]}
BERRIES |= {"markdown_days": [3], "markdown_discounts": [0.25]}


def explained(**changes):
    return freshlot.explain(frame(PLAIN | changes), "a")


def test_the_holding_table_is_the_sum_worked_by_hand():
    days = explained(**BERRIES).holding
    assert [day["total"] for day in days] == approx([0.01, 0.22, 1.63, 2.24])
    slope, intercept = np.polyfit(np.log([1, 2, 3, 4]), np.log([0.01, 0.22, 1.63, 2.24]), 1)
    assert days[2]["fitted"] == approx(math.exp(intercept) * 3**slope)


def test_the_classic_ranges_are_the_roots_of_the_textbook_ratio():
    best = math.sqrt(2 * 40 * 30 / 0.01)
    for share, (low, high) in zip((1.01, 1.05), explained().within.values(), strict=True):
        root = math.sqrt(share**2 - 1)  # cost over least cost = (q/q* + q*/q) / 2
        assert (low, high) == (math.ceil(best * (share - root)), math.floor(best * (share + root)))


def test_the_hyperbola_is_the_conic_of_the_cost_curve():
    shape = explained(holding_cost=2 / 365).hyperbola
    # y = H·x/2 + D·K/x, so H/2·x² − x·y + D·K = 0.
    values, vectors = np.linalg.eigh([[1.0, -0.5], [-0.5, 0.0]])
    squares = 40 * 365 * 30 / np.abs(values)
    assert sorted(shape["squared_semi_axes"]) == approx(sorted(squares))
    # The paper takes the short axis for the transverse one, which is the conjugate's.
    assert shape["eccentricity"] == approx(math.sqrt(1 + max(squares) / min(squares)))
    assert abs(math.tan(shape["rotation"])) == approx(abs(vectors[1, 1] / vectors[0, 1]))


@pytest.mark.parametrize("row", random_catalogue(60, seed=7).to_dicts(), ids=lambda r: r["model"])
def test_any_item_is_explained_as_it_is_planned(row):
    planned = freshlot.plan(frame(row), detail=True).rows.drop("sku")
    if planned.is_empty():
        with pytest.raises(freshlot.FreshlotError, match="is rejected: "):
            freshlot.explain(frame(row), row["sku"])
        return
    found = freshlot.explain(frame(row), row["sku"])
    plan = found.plan
    assert plan == planned.row(0, named=True)
    assert found.baseline["daily_cost"] == approx(plan["daily_cost"] + plan["daily_saving"])
    json.dumps(found.as_dict(), allow_nan=False)
    assert not re.search(r"\b(nan|inf)\b", repr(document_of(found, detail=True)))

    case = row["case_pack"] or 1
    for share, ends in zip((1.01, 1.05), found.within.values(), strict=True):
        assert ends[0] <= plan["order_quantity"] * (1 + 1e-11)
        for end in filter(None, ends):
            fixed = row | {
                "min_order_quantity": end - case / 2,
                "max_order_quantity": end + case / 2,
            }
            cost = freshlot.plan(frame(fixed)).rows["daily_cost"][0]
            assert cost <= share * plan["daily_cost"] * (1 + 1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"shelf_life_days": 3, "case_pack": 500, "unit_cost": 1},
        {"decay_rate": 0.2, "unit_cost": 1},
        {"decay_rate": 0.2, "unit_cost": 1, "backorder_cost": 0.3},
        {"model": "willingness", "shelf_life_days": 9, "unit_cost": 1},
    ],
)
def test_the_area_under_the_stock_is_what_holding_is_paid_on(changes):
    found = explained(**changes)
    days, stock = pl.DataFrame(found.stock["order"]).to_numpy().T
    rates = np.where(stock > 0, 0.01, -changes.get("backorder_cost", 0))
    area = np.sum(np.diff(days) * ((rates * stock)[1:] + (rates * stock)[:-1]) / 2)
    assert area / days[-1] == approx(found.plan["daily_holding_cost"], rel=0.002)


def test_tonights_order_is_the_one_that_reorder_places():
    cli("sample", "-o", "c.csv", "--rows", 24, "--stock", "s.csv", "--open-orders", "o.csv")
    night = {"stock": "s.csv", "open_orders": "o.csv", "date": "2027-03-01"}
    orders = freshlot.reorder("c.csv", **night).rows
    assert 0 < (orders["order_quantity"] > 0).sum() < 24
    for order in orders.to_dicts():
        found = freshlot.explain("c.csv", order["sku"], **night)
        tonight = found.tonight
        assert (tonight["order_quantity"], tonight["reason"]) == (
            order["order_quantity"],
            order["reason"],
        )
        assert order["reason"] in document_of(found).lead
        stock = sum(lot["quantity"] for lot in tonight["lots"] if not lot["delivery_date"])
        for day in tonight["days"]:
            stock += day["received"] - day["sold"] - day["wasted"]
            assert day["closing_stock"] == approx(stock, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1O01"], "Did you mean 1001 (Whole milk)"),
        (["milk"], "Did you mean 1001 (Whole milk)"),
        (["77"], "Did you mean 0077 (Rye)"),
        (["1001"], "is in 2 stores. Choose one with --store, such as North or South"),
        (["1001", "--store", "Nroth"], "Store Nroth has no sku 1001. Did you mean North"),
        (["0077"], "sku 0077 is rejected: daily_demand holds -1"),
    ],
)
def test_a_wrong_item_gets_help(arguments, message):
    Path("c.csv").write_text(
        "sku,store,name,daily_demand\n1001,North,Whole milk,4\n1001,South,Whole milk,5\n"
        "0077,North,Rye,-1\n"
    )
    result = cli("explain", "c.csv", *arguments, "--set", "order_cost=3", "--set", "holding_cost=1")
    assert result.exit_code == 1 and message in result.stderr


def test_a_name_stays_text_in_the_terminal_and_in_the_charts():
    frame(BERRIES | {"name": "\x1b]0;x\x07[red]<script>&\0"}).write_parquet("c.parquet")
    printed = cli("explain", "c.parquet", "a", "-o", "a.svg").stdout
    shown = "\\x1b]0;x\\x07[red]<script>&\\x00"
    assert shown in printed and "\x1b" not in printed
    texts = "".join(ElementTree.parse("a.svg").getroot().itertext())
    for wanted in (shown, "Holding cost by age", "Cost against quantity", "Stock through a cycle"):
        assert wanted in texts
    cli("explain", "c.parquet", "a", "-o", "a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_an_item_with_no_demand_has_no_working():
    frame(PLAIN | {"daily_demand": 0}).write_csv("c.csv")
    assert "It has no demand" in cli("explain", "c.csv", "a", "-o", "a.html").stdout
    assert "nothing to draw" in cli("explain", "c.csv", "a", "-o", "a.png").stderr


def test_the_catalogue_may_come_from_the_config():
    frame(PLAIN).write_csv("c.csv")
    Path("night.toml").write_text('catalogue = "c.csv"')
    assert (
        cli("explain", "--config", "night.toml", "a").stdout == cli("explain", "c.csv", "a").stdout
    )
    for arguments in (["c.csv"], ["--config", "night.toml"]):
        assert "Missing argument 'SKU'" in cli("explain", *arguments).stderr


def test_tonight_leads_and_the_hyperbola_waits_for_detail():
    frame(PLAIN | {"case_pack": 6}).write_csv("c.csv")
    frame({"sku": "a", "quantity": 0}).write_csv("s.csv")
    night = "explain", "c.csv", "a", "--stock", "s.csv", "--date", "2027-03-01"
    brief, whole = cli(*night).stdout, cli(*night, "--detail").stdout
    assert re.search(
        r"\n\nTonight, order \d+ \(\d+ cases of 6\) for Tue 2 Mar: [a-z ]+\.\n\n", brief
    )
    assert "hyperbola" not in brief + cli(*night[:3]).stdout and "hyperbola" in whole
