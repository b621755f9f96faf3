"""An input's own `where`, `map`, `status` and `ignore`."""

import contextlib
from pathlib import Path

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import freshlot
from freshlot.tables.reading.where import parse_condition
from helpers import cli
from nights import MONDAY, day, doubted, night, ordered, saved

STOCK = f"sku,Qty,Bin no,Seen on / A,100,1,{day(-1)} / A,40,2,{day(-1)} / A,9,12,{day(-30)}"


@pytest.mark.parametrize(
    "condition",
    [
        '"Bin no" < 10',
        "\"Bin no\" IN ('1', '2')",
        "qty > 10 AND \"bin no\" <> '12'",
        "\"Seen on\" > DATE '2027-02-20'",
        "sku = 'A' AND CAST(\"Bin no\" AS INT) IS DISTINCT FROM 12",
    ],
)
def test_a_condition_is_on_the_files_own_headings(condition):
    found = night(stock=STOCK, where={"stock": condition}, ignore="stock.Seen on", strict=True)
    assert ordered(found) == [60] and "1 row(s) do not meet" in " ".join(found.summary.notes)


def test_dates_are_not_compared_as_text():
    stock = "sku,Qty,Zq / A,140,20/02/2027 / A,9,25/01/2027"
    assert ordered(night(stock=stock, where={"stock": "Zq >= DATE '2027-02-01'"})) == [60]
    with pytest.raises(freshlot.FreshlotError, match="01/02/2027"):
        night(stock=stock, where={"stock": "Zq >= '01/02/2027'"})


def test_rows_on_which_it_is_unknown_are_doubted():
    found = night(stock="sku,Qty,Zq / A,140,S / A,9,", where={"stock": "Zq <> 'X'"})
    assert ordered(found) == [60] and doubted(found) == ["where-unknown"]


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ({"stock": "Bin = 1"}, "lacks a column"),
        ({"shelf": "Qty > 1"}, "names no input"),
        ({"stock": "Qty >"}, "Qty >"),
        ({"stock": "upper(sku)"}, "true or false"),
        ({"stock": "Qty > avg(Qty)"}, "each row's own"),
        ({"stock": "sku IN ('A') AND Qty > avg(Qty)"}, "each row's own"),
        ({"stock": "Qty > 1 OR " * 200 + "true"}, "the limit"),
    ],
)
def test_a_condition_that_cannot_be_used_is_refused(where, said):
    with pytest.raises(freshlot.FreshlotError, match=said):
        night(stock=STOCK, where=where)


@given(
    before=st.sampled_from(
        ["", "'", '"', "a = '' OR ", "/*'*/", "--'\n", "$$'$$ OR ", "E'\\'' OR "]
    ),
    query=st.sampled_from(
        ["SELECT a FROM {}", "FROM {}", "(from {})", "WITH t AS (FROM {}) FROM t"]
    ),
    table=st.sampled_from(["read_csv('other.csv')", "\"read_csv\"('other.csv')", "'other.csv'"]),
    after=st.sampled_from(["", "'", '"', " --'", " OR a = ''"]),
)
def test_no_query_gets_as_far_as_the_parser(before, query, table, after):
    text = f"{before}a IN ({query.format(table)}){after}"
    assume(not before == after != "")  # which is all one text, or one heading
    with pytest.MonkeyPatch.context() as patch, pytest.raises(freshlot.FreshlotError):
        patch.setattr(pl, "sql_expr", pytest.fail)
        parse_condition(text)


@given(st.text(alphabet="ab'\" =<>(),1ANDORIS", max_size=20))
def test_any_text_is_a_condition_or_a_clear_error(text):
    with contextlib.suppress(freshlot.FreshlotError):
        assert parse_condition(text).meta.root_names()


def test_each_input_has_its_own_names_and_statuses():
    files = {
        "stock": "sku,One,Two,status / A,100,7,Z / A,9,7,Y",
        "open_orders": f"sku,One,Two,status,ETA / A,7,40,Y,{day(1)} / A,7,9,Z,{day(1)}",
    }
    mapped = {"stock": {"quantity": "One"}, "open_orders.order_quantity": "Two"}
    status = {"Z": "keep", "stock": {"Y": "skip"}, "open-orders": {"Z": "skip"}}
    found = night(**files, map=mapped, status=status, ignore="open_orders.One", strict=True)
    assert ordered(found) == [60]
    with pytest.raises(freshlot.FreshlotError, match=r"stock\.csv has no column ETA"):
        night(**files, map=mapped | {"stock.expiry_date": "ETA"})


def test_a_config_and_the_flags_say_it_alike():
    saved("items.csv", "sku,daily_demand / A,100")
    saved("stock.csv", "sku,Jy,Zq,status / A,140,S,Z / A,50,X,Z / A,9,S,Y")
    Path("c.toml").write_text(
        '[map.stock]\nquantity = "Jy"\n[status.stock]\nY = "skip"\nZ = "keep"\n'
        "[where]\nstock = \"Zq <> 'X'\"\n"
    )
    flags = "--map", "stock.quantity=Jy", "--status", "stock.Y=skip", "--status", "Z=keep"
    command = "reorder", "items.csv", "--stock", "stock.csv", "--date", MONDAY, "--strict"
    for more in [("--config", "c.toml"), (*flags, "--where", "stock=Zq <> 'X'")]:
        assert cli(*command, *more, "-o", "o.csv").exit_code == 0
        assert pl.read_csv("o.csv")["book_stock"].item() == 140
    found = freshlot.reorder("items.csv", stock="stock.csv", date=MONDAY, config="c.toml")
    assert found.rows["book_stock"].item() == 140
