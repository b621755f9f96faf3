"""The manual keeps up with the product."""

import re
import shlex
from pathlib import Path

import click
import pytest

from freshlot import columns
from freshlot_cli.main import main
from helpers import ROOT, cli

README = (ROOT / "README.md").read_text()
MANUAL = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))


@pytest.mark.parametrize("name", main.commands)
def test_every_command_and_option_is_described(name):
    options = [p.opts[-1] for p in main.commands[name].params if isinstance(p, click.Option)]
    assert f"freshlot {name}" in MANUAL
    assert [option for option in options if f"`{option}" not in MANUAL] == []


def test_every_column_is_described():
    names = {*columns.EVERY_INPUT, *columns.PLAN, *columns.PLAN_DETAIL, *columns.ORDERS}
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


def test_the_readmes_commands_run():
    assert cli("sample", "-o", "unused.csv", "--rows", 8, "--stock", "stock.csv").exit_code == 0
    for line in re.findall(r"^freshlot (\w+ .*(?:xlsx|csv))", README, re.MULTILINE):
        assert cli(*shlex.split(line)).exit_code == 0, line
    assert Path("plan.xlsx").exists() and Path("orders.csv").exists()


def test_the_readmes_output_is_real():
    cli("sample", "-o", "c.parquet", "--rows", 100_000)
    assert cli("plan", "c.parquet", "-o", "demo/plan.parquet").stdout in README
