"""CSV and workbook outputs, and the template."""

import csv
from pathlib import Path

import openpyxl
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
