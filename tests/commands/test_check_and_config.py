"""`check` and `--config`."""

import json
from pathlib import Path

import polars as pl
import pytest

import freshlot
from helpers import cli, frame


def test_check():
    Path("c.csv").write_text(
        "Item Code;Daily Demand;Holding cost;Unit cost;Aisle\n"
        "a;4,5;3;2;x\nb;-1;0,1;2;x\nc;4;0,01;2;x\n"
    )
    Path("j.csv").write_text("sku,order_cost\na,5\nb,5\n")
    result = cli("check", "c.csv", "--join", "j.csv", "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == 3 and sorted(p.name for p in Path().iterdir()) == ["c.csv", "j.csv"]
    assert report["inputs"][0]["format"] == "utf-8 text with semicolons, decimal commas"
    assert report["inputs"][0]["columns"]["sku"] == "Item Code"
    assert report["inputs"][0]["unread"] == ["Aisle"]
    assert (report["models"], report["rejected"]) == ({"classic": 1}, 2)
    assert report["unmatched"] == [{"name": "j.csv", "rows": 1, "keys": ["sku c"]}]
    assert [(d["sku"], "above unit_cost" in d["doubt"]) for d in report["suspicious"]] == [
        ("a", True)
    ]
    printed = cli("check", "c.csv", "--join", "j.csv").stdout
    assert "from Item Code" in printed and "daily_demand holds -1" in printed


def test_the_sample_raises_no_doubt_about_costs():
    cli("sample", "-o", "c.parquet")
    assert not [d for d in freshlot.check("c.parquet").suspicious if "cost" in d["doubt"]]


CONFIG = """
join = ["products.parquet"]
days-per-year = 360
[set]
order_cost = 0
case_pack = 6
[map]
sku = "Code"
[plan]
catalogue = "c.parquet"
output = "p.parquet"
detail = true
json = true
"""


def test_config():
    Path("job").mkdir()
    Path("job/freshlot.toml").write_text(CONFIG)
    frame({"Code": 1, "daily_demand": 8}).write_parquet("job/c.parquet")
    frame({"sku": 1, "holding_cost": 1}).write_parquet("job/products.parquet")
    assert json.loads(cli("plan", "--config", "job/freshlot.toml").stdout)["planned"] == 1
    assert pl.read_parquet("job/p.parquet")["orders_per_year"][0] == 360 * 8 / 6
    flags = "--set", "case_pack=4", "--days-per-year", 300, "-o", "q.parquet"
    assert cli("plan", *flags, "--config", "job/freshlot.toml").exit_code == 0
    assert pl.read_parquet("q.parquet")["orders_per_year"][0] == 300 * 8 / 4


@pytest.mark.parametrize(
    ("content", "message"),
    [("detial = true", "Did you mean detail"), ("a = ", "cannot read"), ("threads = 0", "threads")],
)
def test_a_wrong_config(content, message):
    Path("f.toml").write_text(content)
    result = cli("plan", "c.parquet", "-o", "p.parquet", "--config", "f.toml")
    assert result.exit_code == 2 and message in result.stderr
