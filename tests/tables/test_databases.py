"""Reading a database: its types, what is fetched, and one snapshot."""

import importlib.util
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

import freshlot
from chains import Stop, manifest_of, read_dataset, stop_after, wait_until
from databases import PASSWORD, READABLE, SQL, WRITABLE, Delta, Postgres, PostgresServer, on_each
from freshlot import FreshlotError
from freshlot.storage.databases.patience import PATIENCE, Patience
from freshlot.tables.reading.source import BATCH_ROWS, SAMPLE_ROWS
from helpers import PLAIN, cli, cut_by, frame
from nights import FIGURES, MONDAY, day, history
from servers import Dask, free_port

pytestmark = pytest.mark.slow

COSTS = {"order_cost": 30, "holding_cost": 0.01}
ITEM, STOCK = frame({"sku": "A"}), frame({"sku": "A", "quantity": 140})


def items(rows, demand=40.0):
    numbers = pl.int_range(rows)
    return pl.select(sku=numbers, daily_demand=demand + numbers % 7)


def plan(source, **options):
    return freshlot.plan(source, set=COSTS, **options)


def order(output, catalogue=ITEM, date=MONDAY, **options):
    options = {"stock": STOCK, "date": date, "set": FIGURES} | options
    return freshlot.reorder_to_file(catalogue, output, **options)


@on_each(["postgres", "odbc"])
def test_a_number_means_the_same_in_any_type_and_whatever_the_files_decimal_mark(place):
    expected = plan(frame({"sku": "a", "daily_demand": 1.234})).rows["daily_cost"][0]
    for kind in ("numeric", "numeric(9, 3)", "float4"):
        values = f"VALUES (1, 2::{kind}), (123456789012345678901, 1.234::{kind})"
        query = f"(SELECT * FROM ({values}) v (sku, daily_demand))"
        rows = plan(place.address(query), decimal="comma").rows
        assert rows.select("sku", "daily_cost").row(1) == ("123456789012345678901", expected)


def test_postgresqls_own_types(place):
    place.run(
        """CREATE TYPE aisle AS ENUM ('Dairy'); CREATE DOMAIN days AS int;
        CREATE TABLE items AS SELECT 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid AS sku,
            'Dairy'::aisle AS category, 40::numeric(5) AS daily_demand, 4.5::money AS price,
            12::days AS shelf_life_days, ARRAY[5, 10] AS markdown_days, 'infinity'::date AS listed,
            ARRAY[0.125, 0.25] AS markdown_discounts, '{}'::jsonb AS more, point(1, 2) AS shelf"""
    )
    row = {"sku": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "category": "Dairy", "price": 4.5}
    row |= {"daily_demand": 40, "shelf_life_days": 12, "markdown_days": [5, 10]}
    expected = plan(frame(row | {"markdown_discounts": [0.125, 0.25]})).rows
    rows = plan(place.address("items"), keep="listed").rows
    assert rows.drop("listed").equals(expected) and rows["listed"].to_list() == [None]


@on_each(["sqlite"])
def test_sqlites_cells_keep_their_meaning_however_late_their_type_changes(place):
    place.put("items", items(2 * SAMPLE_ROWS).cast(pl.Int64).with_columns(case_pack=None))
    place.run("INSERT INTO items VALUES (-1, 2.5, 6), ('x', 40, 'six')")
    result = plan(place.address("items"))
    expected = plan(frame({"sku": "-1", "daily_demand": 2.5, "case_pack": 6})).rows
    assert result.rows.tail(1).equals(expected)
    assert result.rejected.select("sku", "case_pack").rows() == [("x", "six")]


@on_each(["sqlite"])
@pytest.mark.parametrize("other", ["", "N/A"])
def test_a_word_among_sqlites_numbers_leaves_them_as_they_are(place, other):
    place.run(
        "CREATE TABLE items (sku, daily_demand REAL);"
        f"INSERT INTO items VALUES ('a', 1.234), ('b', '{other}')"
    )
    rows = plan(place.address("items"), decimal="comma").rows
    assert rows.equals(plan(frame({"sku": "a", "daily_demand": 1.234})).rows)


def test_a_text_file_is_no_duckdb_for_selling_duck():
    Path("stock.csv").write_text("sku,qty\nDUCK-01,140\n")
    assert order("o.csv", frame({"sku": "DUCK-01"}), stock="stock.csv").lines == 1


@on_each(["postgres", "odbc"])
def test_a_zoned_timestamp_counts_for_the_stores_day_and_padding_is_dropped(place):
    sales = history([60] * 5 + [200] * 2 + ([60] * 5 + [200] * 2) * 7)
    place.put("days", sales)
    place.run(
        "CREATE VIEW sales AS SELECT sku::char(8), quantity, "
        "(date + time '20:00') AT TIME ZONE 'America/Los_Angeles' AS date FROM days"
    )
    found = freshlot.forecast(place.address("sales"), date=MONDAY, time_zone="America/Los_Angeles")
    assert found.rows.equals(freshlot.forecast(sales, date=MONDAY).rows)


def test_a_user_who_may_read_only_some_columns(place):
    place.put("items", items(3).with_columns(rebate=1))
    user = f"of_{place.name}"
    place.run(f"CREATE ROLE {user} LOGIN PASSWORD '{PASSWORD}'")
    place.run(f"GRANT SELECT (sku, daily_demand) ON items TO {user}")
    assert plan(place.address("items").replace("shop", user)).rows.equals(plan(items(3)).rows)


@on_each(READABLE)
def test_many_batches_and_none(place):
    place.put("items", many := items(BATCH_ROWS + SAMPLE_ROWS))
    assert plan(place.address("items")).rows.sort("sku").equals(plan(many).rows)
    place.put("items", many.clear())
    assert plan(place.address("items")).rows.is_empty()


@on_each(SQL)
def test_names_are_quoted_and_found_in_any_case(place):
    name, column = 'Items"; DROP TABLE kept; --', 'it\'s ? "x" %s'
    place.run("CREATE TABLE kept (a int)")
    sql = [text.replace('"', '""') for text in (name, column)]
    place.run(f"""CREATE TABLE "{sql[0]}" AS SELECT 'A' AS sku, 'é' AS "{sql[1]}" """)
    for _ in range(2):
        order(place.address(name + "2"), place.address(name.lower()), keep=column)
    assert place.rows(sql[0] + "2").select("order_quantity", column).rows() == [(60, "é")]
    with pytest.raises(FreshlotError, match=r"no such table. Did you mean kept\?"):
        plan(place.address("keept"))


@on_each(SQL)
@pytest.mark.parametrize(
    "query", ["DELETE FROM items RETURNING *", "SELECT 1) t; DROP TABLE items; SELECT (1"]
)
def test_a_query_changes_nothing(place, query):
    place.put("items", items(3))
    with pytest.raises(FreshlotError):
        plan(place.address(f"({query})"))
    assert place.rows("items").height == 3


@on_each(["postgres", "odbc"])
def test_nor_does_a_function_that_it_calls(place):
    place.put("items", items(3))
    place.run(
        "CREATE FUNCTION f() RETURNS bigint AS 'DELETE FROM items RETURNING sku' LANGUAGE sql"
    )
    with pytest.raises(FreshlotError, match="read-only transaction"):
        plan(place.address("(SELECT f() AS sku, 1 AS daily_demand)"))


def test_only_the_columns_and_dates_that_are_needed_are_fetched_in_full(place):
    """Any other cell past the first rows would divide by zero."""
    days = f"'{MONDAY}'::date - 1 - n / {SAMPLE_ROWS // 20}"
    place.run(
        f"""CREATE VIEW goods_in AS SELECT 'A' AS sku, {days} AS date,
            (n < 3 * {SAMPLE_ROWS})::int::float8 / (n < 3 * {SAMPLE_ROWS})::int AS quantity,
            'till ' || n / (n <= {SAMPLE_ROWS})::int AS remark
        FROM generate_series(0, 4 * {SAMPLE_ROWS}) n"""
    )
    start, sales = place.server.log.stat().st_size, history([100] * 60)
    order("orders.csv", sales=sales, receipts=place.address("goods_in"))
    log = place.server.log.read_text()[start:]
    assert len(re.findall(r'COPY \(SELECT t."sku" AS c0', log)) == 2  # the first rows, and all
    assert str(day(-57)) in log and f"'{day(-57)}'" not in re.sub("parameters: .*", "", log)


@on_each(READABLE)
def test_older_records_are_left_and_undated_ones_are_still_doubted(place):
    dates = [day(-300), day(-56), day(-1), None]
    lines = pl.DataFrame({"sku": ["old", "first", "last", "none"], "date": dates, "quantity": 1})
    place.put("waste", lines)
    given = {"sales": history([100] * 60)}
    found, expected = (order("o.csv", waste=w, **given) for w in (place.address("waste"), lines))
    told = [[(d["rule"], d["rows"]) for d in summary.doubts] for summary in (found, expected)]
    assert sorted(told[0]) == sorted(told[1]) == [("bad-lines", 1), ("unmatched-lines", 2)]


@on_each(READABLE)
def test_a_write_during_a_run_changes_nothing_even_after_resuming(place, monkeypatch):
    cut_by(monkeypatch, fewest_rows=1000)
    place.put("items", first := items(SAMPLE_ROWS + 1000))
    source, expected = place.address("items"), plan(first).rows

    def overwrite(done, total):
        place.put("items", items(5, demand=1.0))
        stop_after(1)(done, total)

    with pytest.raises(Stop):
        freshlot.plan_to_file(source, "out/", set=COSTS, progress=overwrite, threads=1)
    freshlot.plan_to_file(source, "out/", set=COSTS, resume=True)
    assert read_dataset("out").sort("sku").equals(expected)
    assert not list(Path().glob(".out*"))
    before = manifest_of("out")["inputs"][0]["version"]
    assert freshlot.plan_to_file(source, "out/", set=COSTS).rows == 5
    assert manifest_of("out")["inputs"][0]["version"] != before


@on_each(["postgres", "odbc"])
def test_all_of_a_databases_tables_are_of_one_moment(place):
    """The stock's query waits while the catalogue is changed."""
    place.put("items", ITEM)
    place.run(
        "CREATE EXTENSION dblink; CREATE VIEW stock AS SELECT 'A' AS sku, 140 AS quantity WHERE "
        f"dblink_exec('host=127.0.0.1 port={place.server.port} dbname={place.name} user=shop "
        f"password={PASSWORD}', 'UPDATE items SET sku = ''B''') IS NOT NULL"
    )
    order("orders.csv", place.address("items"), stock=place.address("stock"))
    assert place.rows("items")["sku"].to_list() == ["B"]
    assert pl.read_csv("orders.csv").select("sku", "order_quantity").rows() == [("A", 60)]


def test_workers_need_no_password_and_read_the_clients_snapshot(place):
    place.put("items", pl.DataFrame({"sku": ["A", "B"]}))
    (lake := Delta()).put("stock", pl.DataFrame({"sku": ["A", "B"], "quantity": [140, 150]}))
    with Dask({"PGPASSWORD": "wrong"}) as dask:
        dask.add_workers(1)
        given = {"stock": lake.address("stock"), "cluster": dask.address}
        order(place.address("orders"), place.address("items"), **given)
    assert place.rows("orders").select("sku", "order_quantity").rows() == [("A", 60), ("B", 50)]


@on_each(WRITABLE)
def test_a_table_that_freshlot_did_not_make_is_never_altered(place):
    place.put("theirs", theirs := frame({"sku": "A", "order_quantity": 1}))
    with pytest.raises(FreshlotError, match="did not make that table"):
        order(place.address("theirs"))
    assert place.rows("theirs").equals(theirs)

    order(place.address("ours"), date=day(-1))
    made = place.rows("ours").with_columns(pl.col("freshlot_night").cast(pl.String).str.to_date())
    place.put("made", made.with_columns(pl.col(pl.Null).cast(pl.String), sent=pl.lit("yes")))
    order(place.address("made"))
    assert place.rows("made").sort("freshlot_night")["sent"].to_list() == ["yes", None]
    more = {"catalogue": ITEM.with_columns(aisle=3), "keep": "aisle"}
    with pytest.raises(FreshlotError, match="no column aisle, and freshlot alters no table"):
        order(place.address("made"), **more)
    assert place.rows("made").height == 2
    if "odbc" not in place.database:  # which cannot tell who made a table
        order(place.address("ours"), **more)
        assert place.rows("ours").sort("freshlot_night")["aisle"].to_list() == [None, 3]


@on_each(WRITABLE)
def test_a_night_with_no_lines_clears_its_own_rows(place):
    def lines(stock, date):
        stock = STOCK.with_columns(quantity=stock)
        orders = freshlot.reorder(ITEM, stock=stock, date=date, set=FIGURES)
        freshlot.purchase_orders_to_file(orders, place.address("lines"), date=date)
        return sorted(place.rows("lines")["order_quantity"])

    nights = [lines(500, day(0)), lines(140, day(0)), lines(150, day(1)), lines(500, day(1))]
    assert nights == [[], [60], [50, 60], [60]]


@on_each(["postgres", "duckdb"])
@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ("book_stock", "int"),
        ("book_stock", "decimal(9, 0)"),
        ("sku", "int"),
        ("delivery_date", "timestamptz"),
    ],
)
def test_a_column_that_would_change_a_cell_refuses_it(place, column, kind):
    def night(sku, quantity):
        stock = frame({"sku": sku, "quantity": quantity})
        order(place.address("orders"), stock.select("sku"), stock=stock)

    night("12", 140)
    place.run("DROP INDEX freshlot_night_of_orders")
    place.run(f"ALTER TABLE orders ALTER {column} TYPE {kind} USING {column}::{kind}")
    with pytest.raises(FreshlotError, match=f"its column {column}"):
        night("012", 140.5)
    assert place.run("SELECT book_stock::int FROM orders").rows() == [(140,)]


@on_each(["sqlite"])
def test_with_no_journal_a_file_that_fails_after_the_table_is_no_exit_1(place, monkeypatch):
    def fail(path, target):
        if Path(target).suffix == ".csv":
            raise OSError(5, "Input/output error")
        return path.rename(target)

    order("orders.csv")
    monkeypatch.setattr(Path, "replace", fail)
    outputs = "-o", "lines.csv", "-o", place.address("lines")
    done = cli("purchase-orders", "orders.csv", "--date", MONDAY, *outputs)
    assert (done.exit_code, place.rows("lines").height) == (3, 1)


def test_only_a_nights_results_go_to_a_table():
    with pytest.raises(FreshlotError, match="a table takes orders"):
        freshlot.plan_to_file(frame(PLAIN), "shop.db#plan")
    assert not Path("shop.db").exists()


@pytest.fixture
def impatient():
    token = PATIENCE.set(Patience(connecting=2, lock=1, quiet=0.2))
    yield
    PATIENCE.reset(token)


def one_line(address):
    done = cli("plan", address, "-o", "plan.csv")
    assert (done.exit_code, done.stderr.count("\n")) == (1, 1), done.stderr
    return done.stderr


def test_a_server_that_is_down_or_never_answers(impatient):
    assert "Connection refused" in one_line(f"postgresql://127.0.0.1:{free_port()}/shop#items")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"postgresql://127.0.0.1:{mute.getsockname()[1]}/shop#items"
        assert re.search("timeout expired|no answer", one_line(address))


def test_a_slow_query_is_waited_for_but_not_a_lock_or_a_server_that_falls_silent(
    impatient, monkeypatch
):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    with PostgresServer() as server, ThreadPoolExecutor() as pool:
        (place := Postgres(server)).put("items", items(3))
        assert plan(place.address("(SELECT items.* FROM items, pg_sleep(0.5))")).summary.rows == 3
        with place.connect() as line, line.cursor() as cursor:
            cursor.executescript("BEGIN; LOCK items")
            assert "lock timeout" in one_line(place.address("items"))

        def stop():
            wait_until(lambda: re.search(r"COPY \(SELECT t.*sleep\(99", server.log.read_text()))
            server.signal(signal.SIGSTOP)

        pool.submit(stop)
        assert "no answer" in one_line(place.address("(SELECT items.* FROM items, pg_sleep(99))"))


@pytest.mark.parametrize(
    ("address", "extra"),
    [
        ("postgresql://127.0.0.1:1/shop#items", "postgres"),
        ("odbc://shop#items", "odbc"),
        ("shop.db#items", "sqlite"),
        ("shop.duckdb#items", "duckdb"),
        ("items", "delta"),
        ("v1.metadata.json", "iceberg"),
    ],
)
def test_a_missing_extra_is_named(address, extra, monkeypatch):
    for name in ("shop.db", "shop.duckdb", "v1.metadata.json"):
        Path(name).touch()
    Path("items/_delta_log").mkdir(parents=True)
    monkeypatch.setattr(importlib.util, "find_spec", lambda *_: None)
    assert f"pip install '.[{extra}]'" in one_line(address)
