"""Nights whose results go to tables, and what a failure at any moment leaves there."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

import freshlot
from chains import events, kill, start, wait_until
from databases import (
    PASSWORD,
    WRITABLE,
    Postgres,
    PostgresServer,
    on_each,
)
from helpers import cli
from nights import FIGURES, history, saved
from shops import MONDAY, TUESDAY, WEDNESDAY, configure, counted, night

pytestmark = pytest.mark.slow

# By the figures of `nights.py`, an order is 200 less the stock and what is on its way, up to 100.
ORDERED = {MONDAY: [("A", 60), ("B", 50)], TUESDAY: [("A", 100), ("B", 90)]}


@pytest.fixture(autouse=True)
def shop(in_empty_folder):
    saved("items.csv", "sku,name / A,Milk / B,Cream")
    for date, (a, b) in {MONDAY: (140, 150), TUESDAY: (40, 60), WEDNESDAY: (0, 10)}.items():
        saved(f"{date}.csv", f"store,sku,quantity / Harbour,A,{a} / Harbour,B,{b}")


def write_config(rest, **inputs):
    given = {"catalogue": "items.csv", "stock": "{date}.csv"} | inputs
    figures = FIGURES | {"store": "Harbour"}
    keys = [*given.items(), *((f"set.{name}", value) for name, value in figures.items())]
    Path("freshlot.toml").write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in keys) + rest)


def into(place, more="", **inputs):
    """Have the orders, the purchase orders and the tasks go to tables."""
    orders, lines, tasks = (json.dumps(place.address(t)) for t in ("orders", "lines", "tasks"))
    sections = f"[reorder]\noutput = {orders}\ntasks = {tasks}\n{more}\n"
    write_config(f"{sections}[purchase-orders]\norders = {orders}\noutput = {lines}\n", **inputs)


def lines_of(rows, date=None):
    if date:
        rows = rows.filter(pl.col("freshlot_night").cast(pl.String) == str(date))
    return sorted(rows.select("sku", "order_quantity").rows())


def stored(place):
    return {name: place.rows(name).sort(pl.all()).rows() for name in ("orders", "lines", "tasks")}


def files():
    found = (path for path in Path().rglob("*") if path.is_file() and "shop." not in path.name)
    return {path: path.read_bytes() for path in found}


def recount(date=MONDAY):
    """Find 20 more of A."""
    with Path(f"{date}.csv").open("a") as count:
        count.write("Harbour,A,20\n")


@on_each(WRITABLE)
def test_a_rerun_replaces_its_own_nights_rows_and_no_others(place):
    into(
        place,
        f"outlook = {json.dumps(place.address('outlook'))}",
        open_orders=place.address("lines"),
        stock=["{date}.csv", place.address("tasks")],
    )
    for date in (MONDAY, TUESDAY):
        night(date)
        assert lines_of(place.rows("lines"), date) == ORDERED[date]
        assert len(lines_of(place.rows("orders"), date)) == 2
    assert counted(TUESDAY) == 110
    assert place.rows("outlook")["freshlot_night"].n_unique() == 2
    assert Path(f"journal/{TUESDAY}/tasks/Harbour.html").exists()

    before = stored(place)
    night(TUESDAY)
    assert stored(place) == before
    recount(TUESDAY)
    night(TUESDAY)
    assert lines_of(place.rows("lines"), MONDAY) == ORDERED[MONDAY]
    ordered = pl.read_parquet(f"journal/{TUESDAY}/ordered.parquet")
    assert lines_of(place.rows("lines"), TUESDAY) == lines_of(ordered) == [("A", 80), ("B", 90)]
    kept = pl.read_parquet(f"journal/{TUESDAY}/replaced-2/tables/lines.parquet")
    assert lines_of(kept) == ORDERED[TUESDAY]
    assert not list(Path("journal").rglob(".*"))


@on_each(["sqlite"])
def test_a_query_of_the_purchase_orders_leaves_out_tonights_too(place):
    into(place)
    night()
    into(place, open_orders=place.address("(SELECT * FROM lines)"))
    for _ in range(2):
        night(TUESDAY)
        assert (counted(TUESDAY), lines_of(place.rows("lines"), TUESDAY)) == (110, ORDERED[TUESDAY])


@on_each(["postgres", "sqlite"])
def test_a_buyer_may_change_the_orders_in_their_table(place):
    into(place)
    night()
    where = "WHERE store = 'Harbour' AND sku = 'A'"
    place.run(f"UPDATE orders SET order_quantity = 600 {where}")
    assert "changed by hand" in night(exit_code=1).stderr
    assert cli("purchase-orders", "--date", MONDAY).exit_code == 0
    assert ("A", 600) in lines_of(place.rows("lines"))
    place.run("DELETE FROM lines")
    configure(lambda text: f'open-orders = "{place.address("lines")}"\n{text}')
    assert "would be ordered again" in " ".join(night(TUESDAY, exit_code=1).stderr.split())


def refuse_writes(place, table):
    place.run(f"ALTER TABLE {table} ADD CHECK (freshlot_night IS NULL) NOT VALID")


@on_each(["postgres", "odbc"])
def test_a_table_that_fails_leaves_every_old_row_unless_the_orders_can_do_without_it(place):
    into(place, f"outlook = {json.dumps(place.address('outlook'))}")
    night()
    recount()
    refuse_writes(place, "outlook")
    before, outlook = stored(place), place.rows("outlook")
    assert "The orders stand without" in night(exit_code=3).stderr
    assert place.rows("outlook").equals(outlook)
    assert stored(place)["lines"] != before["lines"]

    refuse_writes(place, "orders")
    before = stored(place), files()
    for date in (MONDAY, TUESDAY):
        assert "violates check constraint" in " ".join(night(date, exit_code=1).stderr.split())
        assert (stored(place), files()) == before


def stall(place, moment, seconds):
    """Have the first of the orders' rows wait, and say STALLED in the server's log."""
    wait = f"RAISE LOG '%', upper('stalled'); PERFORM pg_sleep({seconds}); RETURN NULL;"
    place.run(f"CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {wait} END $$")
    place.run(
        f"CREATE CONSTRAINT TRIGGER stall AFTER INSERT ON orders {moment} FOR EACH ROW "
        "WHEN (NEW.sku = 'A' AND NEW.store = 'Harbour') EXECUTE FUNCTION stall()"
    )


def test_a_slow_commit_that_outlives_its_run_is_waited_for(place):
    into(place)
    night()
    stall(place, "INITIALLY DEFERRED", 2)
    run = start("night", "--date", TUESDAY)
    wait_until(lambda: "STALLED" in place.server.log.read_text())
    kill(run)
    assert "was killed after it had ordered" in " ".join(night(WEDNESDAY).stderr.split())


@pytest.mark.parametrize(
    ("moment", "exit_code"), [("NOT DEFERRABLE", 1), ("INITIALLY DEFERRED", 4)]
)
def test_a_server_that_is_killed_in_mid_write(moment, exit_code, monkeypatch):
    """The first is killed with the purchase orders written, and the second in its commit."""
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    with PostgresServer() as server, ThreadPoolExecutor() as pool:
        into(place := Postgres(server))
        night()
        stall(place, moment, 99)
        before, entries = stored(place), files()
        killing = pool.submit(
            lambda: (wait_until(lambda: "STALLED" in server.log.read_text()), server.kill())
        )
        error = night(TUESDAY, exit_code=exit_code).stderr.splitlines()[-1]
        killing.result()
        assert error.startswith("Error: Cannot") and ("even so" in error) == (exit_code == 4)
        server.start()
        assert stored(place) == before
        assert files() == entries or exit_code == 4
        place.run("DROP TRIGGER stall ON orders")
        night(TUESDAY)
        assert lines_of(place.rows("lines"), TUESDAY) == ORDERED[TUESDAY]


@on_each(["postgres", "odbc"])
def test_a_password_in_an_address_is_used_and_reaches_nothing(place, monkeypatch):
    monkeypatch.delenv("PGPASSWORD", raising=False)
    monkeypatch.delenv("FRESHLOT_ODBC_PASSWORD", raising=False)
    place.put("items", pl.read_csv("items.csv").with_columns(**FIGURES))
    place.put("sales", history([100] * 14, store="Harbour"))
    place.put("stock", pl.read_csv(f"{MONDAY}.csv"))
    plain = place.database
    place.database = plain.replace("shop@", f"shop:{PASSWORD}@").replace(
        "UID", f"PWD={{{PASSWORD}}};UID"
    )
    items, sales = place.address("items"), place.address("sales")
    runs = [cli("init", place.address(), "--date", MONDAY, "-o", "written.toml")]
    assert "password" in runs[0].stdout
    feeds = [items, f"--sales={sales}", "--stock", place.address("stock"), "--date", MONDAY]
    runs += [cli("reorder", *feeds, "-o", out, "--json") for out in ("dataset/", "o.parquet")]
    into(place, catalogue=items)
    runs += [night(MONDAY, "--log-format", "json")]
    assert [run.exit_code for run in runs] == [0] * 4
    assert f"{plain}#items" in [event.get("table") for event in events(runs[-1].stderr)]
    runs += [cli("plan", place.address("nothing"), "-o", "p.csv"), cli("plan", items, sales)]
    runs += [cli("plan", items.replace("shop", "nobody"), "-o", "p.csv")]
    assert [run.exit_code for run in runs[4:]] == [1, 2, 1]

    Path("freshlot.toml").unlink()
    seen = [*(run.output.encode() for run in runs), *files().values()]
    for piece in ("never/", "never%", "show@", "this#"):
        assert not any(piece.encode() in text for text in seen)
    with pytest.raises(freshlot.FreshlotError, match="password"):  # it is not kept for a later call
        freshlot.plan(f"{plain}#items")


KILLED_AT_THE_COMMIT = """
import os, sys
from freshlot.storage import transaction
from freshlot_cli.main import run
replace, is_after = transaction.replace_nights, sys.argv.pop(1) == "after"
transaction.replace_nights = lambda *given: (is_after and replace(*given), os._exit(9))
run()
"""


def killed(moment):
    command = [sys.executable, "-c", KILLED_AT_THE_COMMIT, moment, "night", "--date", str(MONDAY)]
    assert subprocess.run(command, capture_output=True).returncode == 9


@on_each(["postgres", "delta"])
def test_a_killed_nights_commit_is_known_whatever_an_erp_has_done_to_its_rows(place):
    def take_away():
        is_sql = hasattr(place, "run")
        return place.run("DELETE FROM lines") if is_sql else place.open("lines").delete()

    into(place)
    killed("after")
    take_away()
    assert "was killed after it had ordered" in " ".join(night(TUESDAY).stderr.split())
    assert lines_of(place.rows("lines")) == ORDERED[TUESDAY]
    assert len(lines_of(place.rows("orders"), MONDAY)) == 2

    shutil.rmtree(f"journal/{TUESDAY}")
    recount()
    killed("before")
    take_away()
    assert "killed" not in night(TUESDAY, "--force").stderr
    assert lines_of(pl.read_parquet(f"journal/{MONDAY}/ordered.parquet")) == ORDERED[MONDAY]


def test_a_buyers_edit_that_is_saved_while_a_rerun_waits_is_kept(place):
    into(place)
    night()
    waiting = "SELECT 1 AS waits FROM pg_locks WHERE NOT granted"
    with place.connect() as line, line.cursor() as buyer, ThreadPoolExecutor() as pool:
        buyer.executescript("BEGIN; UPDATE orders SET order_quantity = 600 WHERE sku = 'A'")
        pool.submit(
            lambda: (wait_until(lambda: place.run(waiting).height), buyer.executescript("COMMIT"))
        )
        assert "was changed during the run" in night(exit_code=1).stderr
    assert place.rows("orders").filter(order_quantity=600).height == 1


@on_each(["sqlite"])
def test_no_two_outputs_take_one_table_or_each_others_rows(place):
    def written_to(orders, lines, tasks, exit_code):
        sections = f'[reorder]\noutput = "{orders}"\ntasks = "{tasks}"\n'
        write_config(f'{sections}[purchase-orders]\norders = "{orders}"\noutput = "{lines}"')
        return night(MONDAY, exit_code=exit_code).stderr

    assert "named for two" in written_to("a/shop.db#t", "shop.db#t", "shop.db#t", 2)
    written_to("a/shop.db#t", "shop.db#t", "b/shop.db#t", 0)
    assert "for such rows" in written_to("a/shop.db#t", "shop.db#t", "shop.db#main.t", 3)
    assert lines_of(place.rows("t")) == ORDERED[MONDAY]
    place.database = "a/shop.db"
    assert place.rows("t").height == 2
