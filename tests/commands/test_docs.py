"""The manual keeps up with the product."""

import json
import re
import shlex
import shutil
from pathlib import Path

import click
import polars as pl
import pytest

import freshlot
import make_reference
from freshlot.inputs.given import input_columns
from freshlot_cli.main import main
from helpers import ROOT, cli

pytestmark = pytest.mark.slow

PAGES = {page.name: page.read_text() for page in sorted((ROOT / "docs").glob("*.md"))}
MANUAL = "".join(PAGES.values())
PAGES["README.md"] = README = (ROOT / "README.md").read_text()


@pytest.mark.parametrize("name", main.commands)
def test_every_command_and_option_is_described(name):
    options = [p.opts[-1] for p in main.commands[name].params if isinstance(p, click.Option)]
    assert f"freshlot {name}" in MANUAL
    assert [
        option for option in options if not re.search(f"{option}[ `]", PAGES["options.md"])
    ] == []


def test_the_reference_is_as_the_declarations_have_it():
    """If it is not, run scripts/make_reference.py."""
    assert all(text == PAGES[path.name] for path, text in make_reference.pages().items())


def test_the_reference_has_the_columns_that_are_read_and_written():
    def listed(title):
        return {
            *re.findall(r"`(\w+)`", PAGES["columns.md"].split(f"## {title}\n")[1].split("\n#")[0])
        }

    assert [name for name in input_columns() if f"`{name}`" not in PAGES["columns.md"]] == []
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    items, sales, date = "chain/items.csv", "chain/sales.csv", "2027-03-01"
    night = {"sales": sales, "stock": f"chain/counts/{date}.csv", "date": date}
    steps = {"markdown_steps": "50%", "warehouse": "depot"}
    orders = freshlot.reorder(items, set=steps, allow_missing_stock=True, outlook_days=2, **night)
    freshlot.reorder_to_file(
        items, "o.csv", tasks="t.csv", journal="j", set={"markdown_steps": "50%"}, **night
    )
    log = pl.DataFrame({"sku": 1001, "age_days": 1, "received": 9, "wasted": 1})
    lots = {"source": "shop.csv", "config": "shop.toml"}
    written = {
        "Orders": orders.rows,
        "Tasks": orders.tasks,
        "Outlook": orders.outlook.drop("delivery_date"),
        "Journal items": pl.read_parquet(f"j/{date}/items.parquet"),
        "Scorecard": freshlot.scorecard(items, since="2027-02-15", **night).rows,
        "Estimates": freshlot.estimate(sales, waste=log).rows,
        "Forecasts": freshlot.forecast(sales, detail=True).rows.drop("date"),
        "Plan": freshlot.plan(**lots).rows.drop("model"),
    }
    for title, rows in written.items():
        assert {*rows.columns} - listed("In many tables") <= listed(title), title
        assert listed(title) - {"is_warehouse"} <= {*rows.columns}, title


def blocks_of(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def commands_in(page):
    lines = "".join(blocks_of(page, "sh")).replace("\\\n", " ").splitlines()
    lines = [line for line in lines if line.startswith(("freshlot ", "cp -r examples/"))]
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if commands_in(page)])
def test_a_pages_commands_run_and_print_what_it_shows(name, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    printed = ""
    for program, *command in commands_in(PAGES[name]):
        if program == "cp":
            _, source, copy, *then = command
            assert then == ["&&", "cd", copy]
            monkeypatch.chdir(shutil.copytree(source, copy))
            continue
        result = cli(*command)
        assert result.exit_code == 0, (command, result.stderr)
        assert "-o" not in command or Path(command[command.index("-o") + 1]).exists()
        printed += result.stdout
    for output in blocks_of(PAGES[name], "text"):
        assert [line for line in output.splitlines() if line not in printed] == []


def test_the_python_example_runs():
    shutil.copytree(ROOT / "examples", "examples")
    exec("".join(blocks_of(PAGES["python.md"], "python")), names := {})
    assert (names["setup"].questions, names["summary"].purchase_orders.lines) == ([], 36)
    assert names["lines"].height == names["night"].summary.lines > 0


def test_the_studys_command_gives_both_published_tables():
    shutil.copytree(ROOT / "examples", "examples")
    (command,) = [c[1:] for c in commands_in(PAGES["lot-sizes.md"]) if "examples/study.csv" in c]
    summary = json.loads(cli(*command, "--json").stdout)
    deltas, days = (
        summary["percentiles"][n].values() for n in ("cost_delta", "classic_extra_days")
    )
    assert [round(100 * delta) for delta in deltas] == [69, 1, 16, 40, 90, 401]
    assert [round(extra, 1) for extra in days] == [2.8, 0.4, 1.6, 2.5, 3.3, 7.6]
    means = [
        [round(100 * m["cost_delta"]) for m in f.values()] for f in summary["factors"].values()
    ]
    assert means == [[85, 52], [22, 61, 80, 91, 91], [149, 83, 52, 35, 25], [29, 50, 66, 87, 112]]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    folder = ROOT if name == "README.md" else ROOT / "docs"
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[name]):
        assert (folder / file).exists(), file
        if anchor:
            titles = re.findall("^#+ (.*)", PAGES[Path(file).name or name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_demo_is_the_readmes_night():
    demo = re.findall(r"&& \S+/(freshlot .*)", (ROOT / "Makefile").read_text())
    assert list(map(shlex.split, demo)) == commands_in(README)[1:]
