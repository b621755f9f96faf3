"""The tutorial's nights, from tables and into them."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import freshlot
from chains import events, kill, start, wait_until
from databases import (
    GONE,
    PASSWORD,
    READABLE,
    SQL,
    WRITABLE,
    Postgres,
    PostgresServer,
    on_each,
)
from helpers import ROOT, cli
from shops import MONDAY, TUESDAY, WEDNESDAY, configure, counted, night, record

pytestmark = pytest.mark.slow

CHAIN = ROOT / "examples" / "chain"
FILES = {"catalogue": "items", "sales": "sales", "receipts": "goods-in", "waste": "write-offs"}
FILES |= {"suppliers": "suppliers", "calendar": "calendar"}
FILES_OUT = """
[reorder]
output = "orders/{date}.parquet"
[purchase-orders]
orders = "orders/{date}.parquet"
output = "purchase-orders/{date}.csv"
"""
LINE = ["store", "sku", "order_quantity"]


def csv(name):
    return pl.read_csv(CHAIN / f"{name}.csv", try_parse_dates=True, infer_schema_length=None)


def write_config(rest, **inputs):
    given = {key: str(CHAIN / f"{name}.csv") for key, name in FILES.items()}
    given |= {"stock": str(CHAIN / "counts/{date}.csv")} | inputs
    lines = (f"{k} = {v if v[0] in '[{' else json.dumps(v)}\n" for k, v in given.items())
    Path("freshlot.toml").write_text("".join(lines) + 'keep = ["Supplier ref"]\n' + rest)


def into(place, more="", **inputs):
    """Have the orders, the purchase orders and the tasks go to tables."""
    orders, lines, tasks = (json.dumps(place.address(t)) for t in ("orders", "lines", "tasks"))
    sections = f"[reorder]\noutput = {orders}\ntasks = {tasks}\n{more}\n"
    write_config(f"{sections}[purchase-orders]\norders = {orders}\noutput = {lines}\n", **inputs)


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    """The folder of a chain that has had both nights from its files."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("files")):
        write_config(FILES_OUT)
        night(MONDAY)
        night(TUESDAY)
    return folder


def lines_of(rows, date=None):
    if date:
        rows = rows.filter(pl.col("freshlot_night").cast(pl.String) == str(date))
    return sorted(rows.select(LINE).cast({"sku": pl.String, "order_quantity": pl.Float64}).rows())


def expected(from_files, date):
    with contextlib.chdir(from_files):
        return lines_of(record(date))


def stored(place):
    return {name: place.rows(name).sort(pl.all()).rows() for name in ("orders", "lines", "tasks")}


def files():
    found = (path for path in Path().rglob("*") if path.is_file() and "shop." not in path.name)
    return {path: path.read_bytes() for path in found}


def recount():
    """Give Market Square much more milk than was thought."""
    shutil.copytree(CHAIN / "counts", "counts")
    for count in Path("counts").iterdir():
        count.write_text(re.sub("(Market Square,100[12],)", r"\g<1>9", count.read_text()))
    configure(lambda text: text.replace(str(CHAIN / "counts"), "counts"))


@on_each(READABLE)
def test_tables_that_were_overwritten_updated_and_deleted_from_order_as_the_files_do(
    place, from_files
):
    def put(name, rows):
        """Get there the long way, so that a lake keeps files with every kind of wrong row."""
        column = next((c for c in ("Qty", "On hand", "Case size") if c in rows), None)
        place.put(name, rows.head(2))
        if not column:
            return place.put(name, rows)
        code, sku = pl.col("Item code"), rows["Item code"][0]
        wrong = rows.with_columns(pl.col(column) + 1000 * (code == sku))
        place.put(name, pl.concat([wrong, rows.head(3).with_columns(code * 0 + GONE)]))
        return place.revise(name, sku, column)

    tables = {key: name.replace("-", "_") for key, name in FILES.items()} | {"stock": "stock"}
    for key, name in FILES.items():
        put(tables[key], csv(name))
    write_config(FILES_OUT, **{key: place.address(name) for key, name in tables.items()})
    for date in (MONDAY, TUESDAY):
        put("stock", csv(f"counts/{date}"))
        assert night(date).stderr.count("Warning") == 0
        sent = Path(f"purchase-orders/{date}.csv")
        assert {*sent.read_text().splitlines()} == {*(from_files / sent).read_text().splitlines()}
        ours, theirs = (
            pl.read_parquet(folder / f"orders/{date}.parquet").cast({"sku": pl.String})
            for folder in (Path(), from_files)
        )
        assert_frame_equal(
            ours.sort("store", "sku"), theirs.sort("store", "sku"), check_dtypes=False
        )
    for file in (f"orders/{TUESDAY}.parquet", f"journal/{TUESDAY}/items.parquet"):
        versions = json.loads(pq.read_metadata(file).metadata[b"freshlot.snapshots"])
        assert versions.keys() == set(map(place.address, tables.values()))


@on_each(SQL)
def test_init_finds_a_databases_tables_and_a_query_gives_each_nights_count(place, from_files):
    for name in FILES.values():
        place.put(name, csv(name))
    place.put("stock", csv(f"counts/{MONDAY}"))
    place.put("staff", pl.DataFrame({"person": ["A"], "grade": [1]}))
    found = freshlot.init(place.address(), date=MONDAY)
    assert [path for path, _ in found.files] == [
        place.address(name)
        for name in ("items", "stock", "sales", "goods-in", "write-offs", "suppliers", "calendar")
    ]
    assert (found.trial.planned, len(found.unused)) == (45, 1)

    counts = (csv(f"counts/{date}").with_columns(night=date) for date in (MONDAY, TUESDAY))
    place.put("counts", pl.concat(counts))
    columns = '"Store", "Item code", "On hand", "Last counted"'
    query = json.dumps(f"SELECT {columns} FROM counts WHERE night = {{date}}; -- it's {{date}}'s")
    write_config(FILES_OUT, stock=f'{{ database = "{place.address()}", query = {query} }}')
    for date in (MONDAY, TUESDAY):
        night(date)
        assert lines_of(record(date)) == expected(from_files, date)


@on_each(WRITABLE)
def test_a_rerun_replaces_its_own_nights_rows_and_no_others(place, from_files):
    into(
        place,
        f"outlook = {json.dumps(place.address('outlook'))}",
        open_orders=place.address("lines"),
        stock=json.dumps([str(CHAIN / "counts/{date}.csv"), place.address("tasks")]),
    )
    for date in (MONDAY, TUESDAY):
        night(date)
        assert lines_of(place.rows("lines"), date) == expected(from_files, date)
        assert len(lines_of(place.rows("orders"), date)) == 45
    with contextlib.chdir(from_files):
        on_their_way = counted(TUESDAY)
    assert counted(TUESDAY) == on_their_way > 0
    assert place.rows("outlook")["freshlot_night"].n_unique() == 2
    assert Path(f"journal/{TUESDAY}/tasks/Harbour.html").exists()

    before = stored(place)
    night(TUESDAY)
    assert stored(place) == before
    recount()
    night(TUESDAY)
    assert lines_of(place.rows("lines"), MONDAY) == expected(from_files, MONDAY)
    ordered = pl.read_parquet(f"journal/{TUESDAY}/ordered.parquet")
    assert (
        lines_of(place.rows("lines"), TUESDAY) == lines_of(ordered) != expected(from_files, TUESDAY)
    )
    kept = pl.read_parquet(f"journal/{TUESDAY}/replaced-2/tables/lines.parquet")
    assert lines_of(kept) == expected(from_files, TUESDAY)
    assert not list(Path("journal").rglob(".*"))


@on_each(["postgres", "sqlite"])
def test_a_buyer_may_change_the_orders_in_their_table(place):
    into(place)
    night()
    where = "WHERE store = 'Harbour' AND sku = '1001'"
    place.run(f"UPDATE orders SET order_quantity = 600 {where}")
    assert "changed by hand" in night(exit_code=1).stderr
    assert cli("purchase-orders", "--date", MONDAY).exit_code == 0
    assert ("Harbour", "1001", 600) in lines_of(place.rows("lines"))
    place.run("DELETE FROM lines")
    configure(lambda text: f'open-orders = "{place.address("lines")}"\n{text}')
    assert "would be ordered again" in " ".join(night(TUESDAY, exit_code=1).stderr.split())


def test_the_scorecard_and_the_report_are_made_from_the_same_snapshot(place):
    place.put("sales", csv("sales"))
    into(place, sales=place.address("sales"))
    pages = f'[report]\nresults = "{place.address("orders")}"\noutput = "report.html"\n'
    configure(lambda text: f'{text}{pages}[scorecard]\noutput = "{place.address("score")}"\n')
    summary = freshlot.night(date=MONDAY, progress=lambda *_: place.run("DELETE FROM sales"))
    assert (summary.exit_code, summary.scorecard) == (0, f"journal/{MONDAY}/score.html")
    days = csv("sales").filter(pl.col("Date").is_between(pl.date(2027, 2, 1), pl.date(2027, 2, 28)))
    assert place.rows("score")["sold"].sum() == days["Qty"].sum()
    assert "Whole milk" in Path("report.html").read_text()


def refuse_writes(place, table):
    place.run(f"ALTER TABLE {table} ADD CHECK (freshlot_night IS NULL) NOT VALID")


@on_each(["postgres", "odbc"])
def test_a_table_that_fails_leaves_every_old_row_unless_the_orders_can_do_without_it(place):
    into(place)
    night()
    recount()
    refuse_writes(place, "tasks")
    before = stored(place)
    assert "The orders stand without" in night(exit_code=3).stderr
    assert stored(place)["tasks"] == before["tasks"]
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
        "WHEN (NEW.sku = '1001' AND NEW.store = 'Harbour') EXECUTE FUNCTION stall()"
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
def test_a_server_that_is_killed_in_mid_write(moment, exit_code, monkeypatch, from_files):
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
        assert lines_of(place.rows("lines"), TUESDAY) == expected(from_files, TUESDAY)


@on_each(["postgres", "odbc"])
def test_a_password_in_an_address_is_used_and_reaches_nothing(place, monkeypatch):
    monkeypatch.delenv("PGPASSWORD", raising=False)
    monkeypatch.delenv("FRESHLOT_ODBC_PASSWORD", raising=False)
    for name in ("items", "sales"):
        place.put(name, csv(name))
    place.put("stock", csv(f"counts/{MONDAY}"))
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
def test_a_killed_nights_commit_is_known_whatever_an_erp_has_done_to_its_rows(place, from_files):
    def take_away():
        is_sql = hasattr(place, "run")
        return place.run("DELETE FROM lines") if is_sql else place.open("lines").delete()

    into(place)
    killed("after")
    take_away()
    assert "was killed after it had ordered" in " ".join(night(TUESDAY).stderr.split())
    assert lines_of(place.rows("lines")) == expected(from_files, TUESDAY)
    assert len(lines_of(place.rows("orders"), MONDAY)) == 45

    shutil.rmtree(f"journal/{TUESDAY}")
    recount()
    killed("before")
    take_away()
    assert "killed" not in night(TUESDAY, "--force").stderr
    assert lines_of(pl.read_parquet(f"journal/{MONDAY}/ordered.parquet")) == expected(
        from_files, MONDAY
    )


def test_a_buyers_edit_that_is_saved_while_a_rerun_waits_is_kept(place):
    into(place)
    night()
    waiting = "SELECT 1 AS waits FROM pg_locks WHERE NOT granted"
    with place.connect() as line, line.cursor() as buyer, ThreadPoolExecutor() as pool:
        buyer.executescript("BEGIN; UPDATE orders SET order_quantity = 600 WHERE sku = '1001'")
        pool.submit(
            lambda: (wait_until(lambda: place.run(waiting).height), buyer.executescript("COMMIT"))
        )
        assert "was changed during the run" in night(exit_code=1).stderr
    assert place.rows("orders").filter(order_quantity=600).height == 3


@on_each(["sqlite"])
def test_no_two_outputs_take_one_table_or_each_others_rows(place, from_files):
    def written_to(orders, lines, tasks, exit_code):
        sections = f'[reorder]\noutput = "{orders}"\ntasks = "{tasks}"\n'
        write_config(f'{sections}[purchase-orders]\norders = "{orders}"\noutput = "{lines}"')
        return night(MONDAY, exit_code=exit_code).stderr

    assert "named for two" in written_to("a/shop.db#t", "shop.db#t", "shop.db#t", 2)
    written_to("a/shop.db#t", "shop.db#t", "b/shop.db#t", 0)
    assert "for such rows" in written_to("a/shop.db#t", "shop.db#t", "shop.db#main.t", 3)
    assert lines_of(place.rows("t")) == expected(from_files, MONDAY)
    place.database = "a/shop.db"
    assert place.rows("t").height == 45
