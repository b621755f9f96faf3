"""One doubt, by every way that it reaches a person or a program."""

import html
import importlib
import json
import pkgutil
import re
from pathlib import Path

import pytest

import freshlot
from freshlot.findings.rules import RULES, Level
from freshlot_cli.main import main
from helpers import ROOT, cli
from nights import FIGURES, MONDAY, saved

STATUS = "<b>Z4\x1b[31m"
DOUBT = {"rule": "unknown-status", "file": "s.csv", "column": "status", "rows": 2}


@pytest.fixture
def night():
    figures = ",".join(map(str, FIGURES.values()))
    saved("c.csv", f"sku,Delivery Days,{','.join(FIGURES)} / A,Mon-Sun,{figures}")
    saved("s.csv", f"sku,quantity,status,Bin / A,70,{STATUS},1 / A,70,{STATUS},2 / A,5,damaged,3")
    return "c.csv", "--stock", "s.csv", "--date", MONDAY


def test_the_terminal_the_summary_and_the_log_agree(night):
    done = cli("reorder", *night, "-o", "o.csv", "--json", "--log-format", "json")
    summary = json.loads(done.stdout)
    (doubt,) = summary["doubts"]
    assert doubt.items() >= DOUBT.items() and "--status" in doubt["remedy"]
    assert (summary["warnings"], summary["under_review"]) == ([doubt["message"]], 1)
    (logged,) = [e for e in map(json.loads, done.stderr.splitlines()) if e["event"] == "warning"]
    assert logged.items() >= doubt.items()
    printed = cli("reorder", *night, "-o", "o.csv")
    assert f"Warning: {doubt['message']}" in printed.stderr and "\x1b" not in printed.stderr
    assert printed.exit_code == 0 and "1 row to review" in printed.stdout
    assert json.loads(cli("explain", *night, "A", "--json").stdout)["doubts"] == [doubt]


@pytest.mark.slow
@pytest.mark.parametrize("more", [(), ("--resume",)])
@pytest.mark.parametrize("output", ["o.parquet", "o.csv", "o.xlsx", "o/"])
def test_the_report_has_the_last_runs_doubts(night, output, more):
    def page():
        assert cli("report", output, "-o", "r.html").exit_code == 0
        return Path("r.html").read_text(encoding="utf-8")

    cli("reorder", *night, "-o", output, *more)
    assert "Under review: 1" in page() and html.escape("<b>Z4") in page() and "<b>Z4" not in page()
    cli("reorder", *night, "-o", output, *more, "--ignore", "status")
    assert "Z4" not in page() and "Under review" not in page()


@pytest.mark.parametrize("output", ["o.csv", "o/"])
def test_strict_writes_nothing(night, output):
    done = cli("reorder", *night, "-o", output, "--strict", "--log-format", "json")
    events = [json.loads(line) for line in done.stderr.splitlines()]
    assert [e.get("rule") for e in events if e["level"] != "info"] == ["unknown-status", None]
    assert done.exit_code == 1 and sorted(p.name for p in Path().iterdir()) == ["c.csv", "s.csv"]


@pytest.mark.parametrize("command", ["plan", "simulate", "sweep", "estimate", "explain", "check"])
def test_every_command_can_be_strict(night, command):
    saved(
        "t.csv",
        "sku,date,quantity,status / " + " / ".join(f"A,2027-01-{d:02},9,Z4" for d in range(1, 32)),
    )
    arguments = {
        "estimate": ("t.csv", "-o", "o.csv"),
        "explain": ("c.csv", "A", "--sales", "t.csv"),
        "check": ("c.csv", "--sales", "t.csv"),
        "sweep": ("c.csv", "--sales", "t.csv", "--vary", "price=2,3"),
    }.get(command, ("c.csv", "--sales", "t.csv", "-o", "o.csv"))
    stopped = cli(command, *arguments, "--strict")
    assert stopped.exit_code == 1 and "Z4" in stopped.stderr and not Path("o.csv").exists()
    assert cli(command, *arguments, "--strict", "--status", "z4=keep").exit_code == 0


def test_check_takes_a_whole_night(night):
    ours = {p.name for p in main.commands["check"].params}
    about_output = {"output", "compression", "partition_by", "resume", "cluster", "force", "tasks"}
    about_output |= {"outlook", "outlook_days"}
    assert {p.name for p in main.commands["reorder"].params} - ours == about_output
    report = json.loads(cli("check", *night, "--json").stdout)
    stock = report["inputs"][1]
    assert (stock["unread"], report["date"]) == (["Bin"], "2027-03-01")
    assert "status is damaged" in stock["notes"][0] and stock["warnings"] == report["warnings"]
    assert report["doubts"][0].items() >= DOUBT.items() and sum(report["review"].values()) == 1
    assert "Bin" not in cli("check", *night, "--ignore", "bin").stdout


def test_check_knows_the_nights_columns_without_a_night(night):
    (catalogue,) = freshlot.check("c.csv").inputs
    assert catalogue["columns"]["delivery_days"] == "Delivery Days" and catalogue["unread"] == []
    saved("c.csv", Path("c.csv").read_text().replace("Mon-Sun", "Funday"))
    report = freshlot.check("c.csv")  # plan would not mind
    assert report.rejected == 0 and report.doubts[0]["example"] == "Funday"


def test_every_option_is_a_config_key(night):
    settings = 'strict = true / ignore = ["Bin"] / time-zone = "UTC" / sales-period = "day"'
    saved("n.toml", f'{settings} / forecast-period = "week" / [status] / "b Z4 31m" = "skip"')
    done = cli("reorder", *night, "--config", "n.toml", "-o", "o.csv", "--json")
    assert done.exit_code == 0 and json.loads(done.stdout)["cases"] == 100
    assert cli("reorder", *night, "-o", "o.csv", "--status", "Z4=drop").exit_code == 2


def test_every_rule_is_described_and_every_doubt_has_a_remedy():
    for module in pkgutil.walk_packages(freshlot.__path__, "freshlot."):
        if not module.name.startswith(("freshlot.kernels", "freshlot.pages", "freshlot.storage")):
            importlib.import_module(module.name)  # so that every rule is declared
    manual = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?m)^- `([a-z-]+)`", manual)) == sorted(RULES)
    assert all(rule.remedy for rule in RULES.values() if rule.level is not Level.NOTE)
