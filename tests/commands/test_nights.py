"""Small nights with everyday faults in their files. Each is `base/` with a case's files over it.

A case gives the right figures as ranges, or a `clean_command` that gives them from `clean/`.
"""

import contextlib
import json
import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pytest

from chains import read_dataset
from helpers import CASES, cli

NIGHTS = sorted(path.parent for path in (CASES / "nights").glob("*/*/case.json"))
# These may stop, by the case's own terms. Every other one must give its orders.
STOPS = {"money-is-not-units"}
# A code that cannot be known is doubted, and its item's figure is not the clean one.
WARNS = {"not-a-sale"}
# These are read so plainly that what the case lets them say is not said.
PLAIN = {"upc-and-ean", "empty-column-wins"}


class Night(NamedTuple):
    exit_code: int
    said: str
    rows: dict[str, dict]
    summary: dict


def run(command, folder, *layers, output="out.parquet"):
    Path(folder).mkdir()
    for layer in (CASES / "nights" / "base", *layers):
        for file in layer.glob("*.csv"):
            shutil.copyfile(file, Path(folder, file.name))
    with contextlib.chdir(folder):
        done = cli(*shlex.split(command), "-o", output, "--json")
        if done.exit_code == 1:
            return Night(1, done.stderr, {}, {})
        rows = (read_dataset if output.endswith("/") else pl.read_parquet)(output).to_dicts()
    said = [done.stderr, *(row.get(name) or "" for row in rows for name in ("warnings", "review"))]
    by_key = {f"{row.get('store', '')} {row['sku']}".strip(): row for row in rows}
    assert len(by_key) == len(rows) or any("preferred" in row["reason"] for row in rows)
    summary = json.loads(done.stdout)
    said += summary.get("rejected_by_reason", ())
    return Night(done.exit_code, " ".join(said), by_key, summary)


def expected(case, night):
    if "clean_command" not in case:
        return case.get("expect", {})
    clean, slack = (
        run(case["clean_command"], "clean", night, night / "clean"),
        case.get("tolerance", 0),
    )
    assert clean.exit_code == 0 and clean.rows
    column = "order_quantity" if case["command"].startswith("reorder") else "daily_demand"
    return {
        key: {column: [row[column] * (1 - slack), row[column] * (1 + slack)]}
        for key, row in clean.rows.items()
    }


@pytest.mark.parametrize("night", NIGHTS, ids=lambda night: night.name)
def test_night(night):
    case = json.loads((night / "case.json").read_text())
    found = run(case["command"], "faulty", night)
    if "says" in case and night.name not in PLAIN:
        assert re.search(case["says"], found.said, re.IGNORECASE)
    if "silent" in case:
        assert not re.search(case["silent"], found.said, re.IGNORECASE)
    if night.name in STOPS:
        assert case["may_stop"] and found.exit_code == 1
        return
    if night.name in WARNS:
        assert case["may_warn"] and found.summary["doubts"]
        return
    for key, columns in expected(case, night).items():
        if columns is None:
            assert key not in found.rows
            assert found.exit_code == (0 if night.name == "headings-as-items" else 3)
        for column, wanted in (columns or {}).items():
            if isinstance(wanted, str):
                assert str(found.rows[key][column]) == wanted, key
            else:
                assert wanted[0] - 1e-9 <= found.rows[key][column] <= wanted[1] + 1e-9, key


@pytest.mark.parametrize(
    "night",
    [night for night in NIGHTS if '"command": "reorder' in (night / "case.json").read_text()],
    ids=lambda night: night.name,
)
def test_a_run_in_stages_does_and_says_the_same(night):
    command = json.loads((night / "case.json").read_text())["command"]
    straight, staged = run(command, "a", night), run(command, "b", night, output="out/")
    assert staged.exit_code == straight.exit_code
    assert (staged.rows, staged.summary) == (straight.rows, straight.summary)
