"""What a caller in Python may give, and the words that come back."""

import datetime
import inspect
import re
import shlex
import tomllib
from pathlib import Path

import click
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import freshlot
from freshlot.advice import Advice, as_config_key, as_flag, as_keyword, worded
from freshlot.findings.rules import RULES
from freshlot.options.commands import OPTIONS
from freshlot_cli.main import main
from helpers import PLAIN, cli, frame

ITEMS = frame(PLAIN, PLAIN | {"sku": "b"})
STOCK = frame({"sku": "a", "quantity": 5}, {"sku": "b", "quantity": 900})


def night(**changes):
    return freshlot.reorder(ITEMS, **{"stock": STOCK, "date": "2027-03-01"} | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"date": np.datetime64("2027-03-01")},
        {"date": np.datetime64("2027-03-01T23:59:59.000000001")},
        {"date": pd.Timestamp("2027-03-01 02:00")},
        {"date": datetime.date(2027, 3, 1), "threads": np.int64(1)},
        {"stock": STOCK.to_pandas().groupby("sku")["quantity"].sum()},
        {"stock": pd.Series({"a": 5, "b": 900}).rename_axis("sku")},
        {"set": pd.Series({"case_pack": 1}), "ignore": pd.Series(["x", "y"])},
        {"set": {"weekday_profile": pd.Series([1.0] * 7), "case_pack": np.float32(1)}},
    ],
)
def test_numpys_and_pandas_values_are_taken(changes):
    assert_frame_equal(night(**changes).rows, night().rows)


def test_a_row_of_a_frame_is_a_catalogue():
    assert_frame_equal(freshlot.plan(ITEMS.to_pandas().iloc[0]).rows, freshlot.plan(ITEMS[0]).rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"date": pd.Series(["2027-03-01"])}, "`date` is of the type Series"),
        ({"date": 20270301}, "`date` is of the type int"),
        ({"date": np.datetime64("NaT", "D")}, "`date` is NaT"),
        ({"date": pd.NaT}, "`date` is NaT"),
        ({"stock": pd.Series([5, 9])}, "the stock is a pandas Series whose index has no name"),
        ({"stock": pl.Series([5, 9])}, "the stock is a Series"),
        ({"set": {"case_pack": pd.Series([6, 12])}}, "a list or Series of 2"),
    ],
)
def test_or_their_type_is_named(changes, message):
    with pytest.raises(freshlot.FreshlotError, match=message):
        night(**changes)


def test_a_missing_argument_is_still_a_type_error():
    with pytest.raises(TypeError, match="needs the argument 'stock'"):
        freshlot.reorder(ITEMS, date="2027-03-01")


def test_advice_names_keywords_in_python_and_flags_in_a_shell():
    ITEMS.with_columns(pl.lit(6).alias("case pakc")).write_csv("c.csv")
    advice = 'add map={"case_pack": "case pakc"}. If not, add ignore=["case pakc"].'
    summary, report = freshlot.plan_to_file("c.csv", "p/"), freshlot.check("c.csv")
    with pytest.raises(freshlot.FreshlotError, match="strict=True") as stopped:
        freshlot.plan("c.csv", strict=True)
    texts = *summary.warnings, summary.doubts[0]["remedy"], *report.inputs[0]["warnings"]
    assert all(text.endswith(advice) for text in (*texts, str(stopped.value)))
    assert "--map case_pack='case pakc'" in cli("plan", "c.csv", "-o", "p.csv").stderr


def test_every_rule_advises_options_that_exist():
    for name in freshlot.__all__:
        getattr(freshlot, name)
    named = set()
    with worded(lambda advice: named.add(advice.option) or ""):
        told = [own.found("f", "sales", 1, "x", "decimal").as_dict() for own in RULES.values()]
    assert {"map", "ignore", "sales_period", "calendar"} <= named <= OPTIONS.keys()
    assert not [own["rule"] for own in told if re.search("--[a-z]", own["message"])]


@given(st.text(st.characters(codec="utf-8", exclude_characters="\x7f"), min_size=1))
def test_any_header_comes_back_as_it_is(header):
    mapped, ignored = Advice("map", header, "sku"), Advice("ignore", header)
    assert shlex.split(as_flag(mapped)) == ["--map", f"sku={header}"]
    keywords = eval(f"dict({as_keyword(mapped)}, {as_keyword(ignored)})")
    assert keywords == {"map": {"sku": header}, "ignore": [header]}
    line = as_config_key(mapped, as_flag).removesuffix(" under the config's [map]")
    assert tomllib.loads(line) == {"sku": header}


def test_a_flag_in_a_users_text_stays_as_it_is():
    name = "last --strict --ignore x.csv"
    ITEMS.with_columns(pl.lit(6).alias("case pakc")).write_csv(name)
    assert freshlot.plan(name).summary.warnings[0].startswith(f"{name}: ")


@pytest.mark.slow
@pytest.mark.parametrize("how", [[], ["--cluster", "local", "--threads", 1]])
def test_an_error_on_another_thread_or_worker_is_worded_for_the_caller(how):
    ITEMS.with_columns(store=pl.lit("x" * 300)).write_parquet("c.parquet")
    failed = cli("plan", "c.parquet", "-o", "p/", "--partition-by", "store", *how)
    assert "Error: --partition-by: " in failed.stderr


CONFIG = """
catalogue = "c.csv"
stock = "{date}.csv"
allow-rejected = "1%"
strict = "no"
[set]
case_pack = 7
lead_time_days = 2
[reorder]
output = "orders/{date}.csv"
[purchase-orders]
orders = "orders/{date}.csv"
[sweep]
vary = ["order_cost=1,2", "order_cost=3"]
"""


def test_a_config_gives_what_it_gives_the_command():
    Path("job").mkdir()
    Path("job/f.toml").write_text(CONFIG)
    ITEMS.write_csv("job/c.csv")
    STOCK.write_csv("job/2027-03-01.csv")
    cli("reorder", "--config", "job/f.toml", "--date", "2027-03-01", "-o", "expected.csv")
    given_now = {"config": Path("job/f.toml"), "date": np.datetime64("2027-03-01")}
    freshlot.reorder_to_file(**given_now)
    assert Path("job/orders/2027-03-01.csv").read_text() == Path("expected.csv").read_text()
    assert freshlot.purchase_orders(**given_now).summary.lines == 1
    rows = freshlot.reorder(ITEMS[0], set={"case_pack": 9}, **given_now).rows
    assert rows.select("case_pack", "delivery_date").rows() == [(9, datetime.date(2027, 3, 3))]
    assert freshlot.sweep(config="job/f.toml").summary.cases == 3
    Path("job/f.toml").write_text("detial = true")
    with pytest.raises(freshlot.FreshlotError, match="Did you mean detail"):
        freshlot.plan(ITEMS, config="job/f.toml")


def test_every_flag_is_a_keyword_and_a_config_key():
    """`sample` takes no config, and a key `warehouse` must not be accepted and then ignored."""
    assert "warehouse" not in OPTIONS
    for name, command in main.commands.items():
        function = name.replace("-", "_")
        function = getattr(freshlot, f"{function}_to_file", getattr(freshlot, function, None))
        flags = {own.name for own in command.params if isinstance(own, click.Option)}
        flags -= {"warehouse"} if name == "sample" else set()
        assert flags - {"config", "path"} <= OPTIONS.keys()
        if function:
            flags -= {"json", "log_format", "allow_rejected", "path"}
            assert flags <= inspect.signature(function).parameters.keys()
