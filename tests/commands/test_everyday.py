"""Output formats, the template, `check` and `--config`."""

import csv
import json
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import freshlot
from helpers import PLAIN, cli, frame

NAMES = ["=1+1", "{=SUM(A1)}", "@cmd", "-2+3", "<r>x</r>y", "http://a.example", 'é, "quoted"']
BAD = PLAIN | {"daily_demand": -1, "name": "=2+2", "spoilage_curve": [0.1, 0.2]}


@pytest.fixture
def catalogue():
    rows = (PLAIN | {"sku": f"00{n}", "name": name} for n, name in enumerate(NAMES))
    frame(*rows, BAD).write_parquet("c.parquet")
    return freshlot.plan("c.parquet").rows


def test_csv_output(catalogue):
    assert cli("plan", "c.parquet", "-o", "p.csv").exit_code == 3
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == [
        f"'{name}" if name[0] in "=@-" else name for name in NAMES
    ]
    assert [float(row["daily_cost"]) for row in rows] == catalogue["daily_cost"].to_list()
    mended = Path("p.rejected.csv").read_text().replace("-1.0", "40")
    Path("mended.csv").write_text(mended)
    again = freshlot.plan("mended.csv", set={"unit_cost": 1}).rows
    assert again.select("name", "model").rows() == [("=2+2", "curve")]


def test_workbook_output(catalogue):
    assert cli("plan", "c.parquet", "-o", "p.xlsx").exit_code == 3
    sheet = openpyxl.load_workbook("p.xlsx").active
    assert [cell.value for cell in sheet[1]] == catalogue.columns and sheet.freeze_panes == "B2"
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        (name, "s") for name in NAMES
    ]
    assert (sheet["A2"].value, sheet["D2"].value) == ("000", 490)
    assert openpyxl.load_workbook("p.rejected.xlsx").active["E2"].data_type == "s"


def test_a_plan_too_long_for_a_sheet():
    rows, calls = frame(PLAIN).sample(2**20, with_replacement=True), []
    with pytest.raises(freshlot.FreshlotError, match="a sheet holds 1,048,575 rows"):
        freshlot.plan_to_file(rows, "p.xlsx", progress=lambda *done: calls.append(done))
    assert calls == [] and list(Path().iterdir()) == []


def test_an_unknown_output_format(catalogue):
    assert cli("plan", "c.parquet", "-o", "p.doc").exit_code == 2


@pytest.mark.parametrize("name", ["t.xlsx", "t.csv", "t.tsv"])
def test_a_sample_plans_the_same_in_any_format(name):
    for output in (name, "t.parquet"):
        assert cli("sample", "-o", output, "--rows", 60).exit_code == 0
    result = freshlot.plan(name)
    assert result.summary.warnings == []
    assert result.rows.drop("store").equals(freshlot.plan("t.parquet").rows.drop("store"))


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
