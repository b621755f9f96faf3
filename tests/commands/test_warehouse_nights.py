"""A chain with a warehouse through two weeks, on the commands and their files alone."""

import json
import re
from pathlib import Path

import polars as pl
import pytest
from polars import col

from depot_chain import DEPOT, Chain, draw_items
from helpers import cli

pytestmark = pytest.mark.slow

NIGHTS = 14
TYPES = {
    "store": pl.String,
    "sku": pl.Int64,
    "order_quantity": pl.Float64,
    "delivery_date": pl.Date,
}


def run(*arguments):
    result = cli(*arguments)
    assert result.exit_code == 0, result.stderr
    return result


def export(folder, date, rows):
    Path(folder).mkdir(exist_ok=True)
    rows.write_csv(f"{folder}/{date}.csv")


def lines_of(keys, units, date):
    return keys.with_columns(date=date, quantity=units.ravel()).filter(col("quantity") > 0)


def set_up():
    """Write a chain's first files and its config, which has an outlook and no report."""
    chain = Chain(*draw_items(10, 4, seed=2))
    chain.items.with_columns(warehouse=pl.lit(DEPOT)).write_csv("items.csv")
    past = [lines_of(chain.keys, chain.demand(-back), chain.date(-back)) for back in range(1, 43)]
    export("sales", chain.date(-1), pl.concat(past))
    export("waste", chain.date(-1), lines_of(chain.keys, chain.means // 4, chain.date(-1)))
    chain.shelves[:, :, 4] = (2 * chain.means).round()
    chain.stored[:, 5] = (4 * chain.means.sum(axis=0)).round()
    chain.stored[0, 0] = 7  # on its last day, and so too late to send
    export("stock", chain.date(), chain.records()["stock"])
    assert "warehouse reaches its stores" in run("init", "--date", chain.date()).stdout
    config = Path("freshlot.toml").read_text().replace("# outlook =", "outlook =")
    Path("freshlot.toml").write_text("json = true\n" + config.partition("[report]")[0])
    return chain


def trade(chain):
    """Play a day on the night's record, and export it. The chain refuses a transfer it lacks."""
    date = chain.date()
    lines = pl.read_csv(f"purchase-orders/{date}.csv", schema_overrides=TYPES)[list(TYPES)]
    filled = col("order_quantity").fill_null(0), col("delivery_date").fill_null(date)
    costs = chain.trade(*(rows.with_columns(filled) for rows in chain.split(lines)))
    export("sales", date, lines_of(chain.keys, chain.sold, date))
    everywhere = pl.concat([chain.keys, chain.own_keys])
    export("waste", date, everywhere.with_columns(date=date, quantity=chain.wasted))
    export("stock", chain.date(), chain.records()["stock"])
    return costs.sum(axis=1)


def test_fourteen_nights():
    chain, costs, margin, stored_waste = set_up(), 0, 0, 0
    for _ in range(NIGHTS):
        date = chain.date()
        summary = json.loads(run("night", "--date", date).stdout)
        assert summary["doubts"] == [] and summary["rejected"] == 0
        costs += trade(chain)
        margin += (
            chain.sold.sum(axis=0) @ (chain.items["price"] - chain.items["unit_cost"]).to_numpy()
        )
        stored_waste += chain.wasted[-chain.items.height :].sum()
    assert costs[0] < 0.06 * margin and costs[1] + costs[2] < 0.15 * margin

    rerun = json.loads(run("night", "--date", date).stdout)
    assert rerun["differing"] == 0
    assert json.loads(run("check", "--date", date).stdout)["transfers"] == rerun["transfers"]
    suppliers = sorted(file.name for file in Path(f"outlook/{date}").iterdir())
    assert suppliers == ["Farm_outlook.csv", "depot_outlook.csv"]
    forms = re.findall("<h2>(Transfer|Picking)", Path(f"purchase-orders/{date}.html").read_text())
    assert forms == ["Transfer"] * rerun["purchase_orders"]["transfers"] + ["Picking"]

    run("report", f"orders/{date}.xlsx", "-o", "report.html")
    page = re.sub("<[^>]*>|\\s", "", Path("report.html").read_text())
    for tile, value in (("Ordervalue", rerun["value"]), ("Transfers", rerun["transfers"]["value"])):
        assert float(re.search(f"{tile}([0-9.,]+)", page)[1].replace(",", "")) == pytest.approx(
            value, abs=0.5
        )

    scored = run("scorecard", "--date", chain.date(), "--days", NIGHTS, "-o", "scores.parquet")
    assert json.loads(scored.stdout)["doubts"] == []
    own = pl.read_parquet("scores.parquet").filter("is_warehouse")
    assert own.select(pl.sum("sold", "lost_margin", "wasted")).row(0) == (0, 0, stored_waste)
    assert stored_waste >= 7 and own["ordered"].sum() > 0
