"""`-o DIR/`, in this process: the same rows, whole runs only, and resuming."""

import datetime
import itertools
import json
import os
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import freshlot
from chains import (
    DATE,
    Stop,
    assert_as_in_memory,
    assert_holds,
    assert_same_bits,
    events,
    kill,
    manifest_of,
    read_dataset,
    receipts,
    start,
    stop_after,
    wait_until,
)
from freshlot import FreshlotError
from freshlot.inputs.catalogue.joins import Join
from freshlot.runners import gathering, steps, tasks
from freshlot.storage import claims, replacing
from freshlot.storage.addresses import locate
from freshlot.tables.reading.source import reading
from helpers import COMMAND, PLAIN, cli, cut_by, frame


@pytest.fixture
def small_tasks(monkeypatch):
    """Many tasks and buckets from few rows."""
    cut_by(monkeypatch, fewest_rows=200)


def test_a_plan_is_the_same_in_every_reader(large):
    expected = assert_as_in_memory("plan", large, detail=True)
    assert expected.rejected.height == 21
    assert_same_bits(duckdb.sql("from 'out/**/*.parquet'").pl(), expected.rows)
    assert pq.read_table("out").num_rows == expected.rows.height
    manifest = manifest_of("out")
    assert manifest["counts"] == {"rows": 200_000, "written": 199_979, "rejected": 21}
    assert (manifest["version"], manifest["options"]["detail"]) == (freshlot.__version__, True)
    assert manifest["inputs"][0]["files"][0]["path"] == str(large)
    assert len(manifest["files"]) == 10
    for entry in manifest["files"]:
        path = Path("out", entry["path"])
        assert (pq.read_metadata(path).num_rows, path.stat().st_size) == (
            entry["rows"],
            entry["bytes"],
        )
    assert manifest_of("out.rejected")["run"] == manifest["run"]


def test_orders_with_every_feed(chain, small_tasks):
    feeds = {name: chain[name] for name in ("stock", "open_orders", "sales")}
    expected = assert_as_in_memory("reorder", chain["catalogue"], date=DATE, **feeds)
    reasons = " ".join(expected.rejected["reason"])
    for fault in ("more than once", "store is empty", "stock.parquet, row", "orders.parquet, row"):
        assert fault in reasons
    assert sum("outside the catalogue" in text for text in expected.summary.warnings) == 3


def test_orders_from_text_sheets_folders_and_a_forecast(chain, small_tasks):
    items, stock = pl.read_parquet(chain["catalogue"]), pl.read_parquet(chain["stock"])
    costs = items.group_by("sku").agg(pl.max("holding_rate"))
    costs[5:].write_csv("costs.csv")
    items.drop("holding_rate").drop_nulls("store").write_parquet("items", partition_by="store")
    stock.write_csv("stock.csv", separator=";")
    orders = pl.read_parquet(chain["open_orders"]).filter(pl.col("order_quantity").is_finite())
    orders[:200].write_excel("orders.xlsx")
    orders[200:].write_ndjson("orders.jsonl")
    days = pl.DataFrame({"date": [datetime.date(2027, 3, day) for day in (1, 2, 3)]})
    items[::3].select("store", "sku", quantity=7.5).join(days, how="cross").write_ipc("f.arrow")
    feeds = {"stock": "stock.csv", "open_orders": ["orders.xlsx", "orders.jsonl"]}
    assert_as_in_memory(
        "reorder", "items", date=DATE, forecast="f.arrow", join="costs.csv", **feeds
    )


@pytest.mark.parametrize("lacking", [["stock", "sales"], ["catalogue"], ["sales"]])
def test_one_store_may_be_left_out_of_any_file(chain, small_tasks, lacking):
    tables = {name: pl.read_parquet(path).filter(store=2) for name, path in chain.items()}
    tables |= {name: tables[name].drop("store") for name in lacking}
    assert_as_in_memory("reorder", tables.pop("catalogue"), date=DATE, **tables)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("stock", lambda t: t.head(100), "probably failed"),
        ("stock", lambda t: t.drop("store"), "has no column store"),
        ("sales", lambda t: t.clear(), "has no sales"),
    ],
)
def test_a_failed_feed_is_refused_in_the_same_words(chain, small_tasks, name, change, message):
    tables = chain | {name: change(pl.read_parquet(chain[name]))}
    source = tables.pop("catalogue")
    if name != "sales":  # of two faults, either may be met first
        del tables["sales"]
    with pytest.raises(FreshlotError, match=message) as expected:
        freshlot.reorder(source, date=DATE, **tables)
    with pytest.raises(FreshlotError) as found:
        freshlot.reorder_to_file(source, "out/", date=DATE, **tables)
    assert str(found.value) == str(expected.value)
    assert list(Path().iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"days": 20, "runs": 2},
        {"days": 10, "daily": True},
        {"sales": True},
        {"lot_sizes": True, "quantities": [5, 50]},
    ],
)
def test_simulations(chain, small_tasks, options):
    items = pl.read_parquet(chain["catalogue"]).head(420)
    assert_as_in_memory(
        "simulate", items, **options | ({"sales": chain["sales"]} if "sales" in options else {})
    )


@pytest.mark.parametrize("lines", [3, 10**6])
def test_a_plan_from_sales(chain, small_tasks, lines):
    assert_as_in_memory("plan", chain["catalogue"], sales=pl.read_parquet(chain["sales"])[:lines])


def test_sales_that_match_no_item(chain):
    found = assert_as_in_memory("plan", frame(PLAIN | {"store": 1}), sales=chain["sales"])
    assert found.rows.equals(freshlot.plan(frame(PLAIN | {"store": 1})).rows)


@pytest.mark.parametrize("largest", [100_000, 2_500_000])
def test_one_huge_row_group(tmp_path, monkeypatch, largest):
    cut_by(monkeypatch, largest_group=largest)
    stages, perform = set(), steps.perform
    monkeypatch.setattr(steps, "perform", lambda *task: stages.add(task[3].stage) or perform(*task))
    rows = frame(PLAIN).join(pl.DataFrame({"n": range(400_000)}), how="cross")
    rows = rows.with_columns(sku="n", daily_demand=pl.col("n") % 1000 - 1)
    pq.write_table(rows.to_arrow(), "c.parquet")
    assert_as_in_memory("plan", "c.parquet")
    assert ("unpack" in stages) == (largest < rows.height)
    source = freshlot.tables.reading.formats.parquet.ParquetSource(locate("c.parquet"))
    parts = source.parts_of_unit(0, ["n"], range(130_000, 280_001))
    assert pl.concat(part() for part in parts)["n"].to_list() == list(range(130_000, 280_001))


@given(st.lists(st.lists(st.integers(1, 50), max_size=5), max_size=5), st.integers(1, 80))
def test_tasks_cover_every_row_once(files, size):
    pieces = [
        tasks.Stretch(file, range(*span))
        for file, groups in enumerate(files)
        for span in itertools.pairwise(itertools.accumulate(groups, initial=0))
    ]
    cut = tasks.gather(0, tasks.split(pieces, size), size)
    rows = [(piece.unit, row) for task in cut for piece in task.stretches for row in piece.rows]
    assert rows == [(file, row) for file, groups in enumerate(files) for row in range(sum(groups))]
    assert [task.start for task in cut] == [0, *itertools.accumulate(t.rows for t in cut[:-1])]
    assert max(task.rows for task in cut) <= size


def test_partitions_with_awkward_values():
    stores = [
        "007",
        "a/b",
        "../up",
        "50%",
        "Zürich 1",
        "x=y",
        "a*",
        "_",
        None,
        "",
        "__HIVE_DEFAULT_PARTITION__",
    ]
    items = frame(*(PLAIN | {"sku": str(n), "store": store} for n, store in enumerate(stores, 10)))
    freshlot.plan_to_file(items, "out/", partition_by="store")
    expected = freshlot.plan(items).rows
    assert_same_bits(read_dataset("out").sort("sku"), expected)
    assert len(list(Path("out").glob("store=*/*.parquet"))) == 9
    by_folder = duckdb.sql("select store from 'out/**/*.parquet' order by sku").fetchall()
    assert [store for (store,) in by_folder] == [*stores[:-2], None, None]
    assert [path.name for path in Path().iterdir()] == ["out"]


@pytest.mark.slow
def test_a_catalogue_in_another_order_gives_one_file_a_store(large):
    items = pl.read_parquet(large).with_columns(
        store=pl.when(pl.col("store") > 300).then(0).otherwise("store"),
        code=pl.col("store").cast(pl.Int128),
    )
    items.cast({"name": pl.Categorical}).sort("sku").write_parquet(
        "c.parquet", row_group_size=20_000
    )
    freshlot.plan_to_file("c.parquet", "out/", partition_by="store", keep="code")
    expected = freshlot.plan("c.parquet", keep="code").rows
    assert_same_bits(
        *(own.sort("store", maintain_order=True) for own in (read_dataset("out"), expected))
    )
    files = [len(list(Path(f"out/store={store}").iterdir())) for store in range(301)]
    assert files == [10] + [1] * 300


@pytest.mark.slow
def test_a_report_reads_a_dataset_and_its_rejected_rows(chain):
    done = cli(
        "plan",
        chain["catalogue"],
        "-o",
        "out/",
        "--partition-by",
        "store",
        "--partition-by",
        "model",
    )
    assert (done.exit_code, "Rejected 8 rows: out.rejected/" in done.stdout) == (3, True)
    cli("report", "out/", "-o", "page.html")
    assert "8 rows rejected" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["-o", "out/", "--partition-by", "stor"], 1, "Did you mean store?"),
        (["-o", "out/", "--partition-by", "price"], 1, "--keep"),
        (["-o", "out/", "--keep", "markdown_days", "--partition-by", "markdown_days"], 1, "List"),
        (["-o", "out.parquet", "--partition-by", "store"], 2, "end the output in /"),
        (["-o", "out"], 2, "or in / for a dataset"),
        (["-o", "gs://me:hunter2@bucket/out/"], 2, "cannot use a gs:// address"),
    ],
)
def test_mistakes_leave_nothing(chain, arguments, code, message):
    done = cli("plan", chain["catalogue"], *arguments)
    assert (done.exit_code, message in done.stderr, "hunter2" in done.stderr) == (code, True, False)
    assert list(Path().iterdir()) == []


def test_too_many_partitions(large):
    with pytest.raises(FreshlotError, match="over 10,000 folders"):
        freshlot.plan_to_file(large, "out/", partition_by="daily_cost")


def test_nothing_of_the_users_is_replaced(chain):
    for name in ("mine/notes.txt", "own/_manifest.json", "theirs.rejected/part-0.parquet", "file"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("keep")
        with pytest.raises(FreshlotError, match=r"would be lost|a file has that name"):
            freshlot.plan_to_file(chain["catalogue"], name.split("/")[0].split(".")[0] + "/")
        assert Path(name).read_text() == "keep"
    cli("sample", "-o", "items/", "--rows", 50)
    for output in ("items/", "items/plan/", "./"):
        with pytest.raises(FreshlotError, match="it is an input"):
            freshlot.plan_to_file("items", output)
    assert read_dataset("items").height == 50


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_run_replaces_the_last_whole(large, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(replacing, "_exchange", lambda *_: False)
    freshlot.plan_to_file(large, "real/", partition_by="category")
    Path("out").symlink_to("real")
    freshlot.plan_to_file(frame(PLAIN), Path("out"))
    assert_holds("real", freshlot.plan(frame(PLAIN)))
    assert sorted(path.name for path in Path().iterdir()) == ["out", "real"]


def test_no_rows_and_no_good_rows():
    assert_as_in_memory("plan", frame(PLAIN).clear())
    freshlot.plan_to_file(frame(PLAIN), "out/")
    with pytest.raises(FreshlotError, match=r"Every row .* See out\.rejected/"):
        freshlot.plan_to_file(frame(PLAIN | {"order_cost": -1}), "out/")
    assert (read_dataset("out").height, read_dataset("out.rejected").height) == (1, 1)


def test_other_commands_write_datasets(chain):
    for command, source, options in [
        ("estimate", chain["sales"], {}),
        ("sweep", chain["catalogue"], {"vary": {"order_cost": ["+0", "+5"]}}),
    ]:
        getattr(freshlot, f"{command}_to_file")(source, "out/", **options)
        assert_holds("out", getattr(freshlot, command)(source, **options))


@pytest.mark.parametrize("output", ["nights/1/", "nights/1.parquet"])
def test_a_folder_of_outputs_is_read_without_their_rejected_rows(output):
    freshlot.plan_to_file(frame(PLAIN, PLAIN | {"order_cost": -1}), output)
    costs = {name: PLAIN[name] for name in PLAIN if name != "sku"}
    for name in ("nights", "nights/**/*.parquet"):
        assert freshlot.check(name, set=costs).rows == 1
    assert freshlot.check("nights/1.rejected" + Path(output).suffix).rejected == 1


def test_files_of_another_format_in_a_folder_are_reported():
    Path("mix").mkdir()
    frame(PLAIN).write_parquet("mix/a.parquet")
    frame(PLAIN).write_csv("mix/b.csv")
    [warning] = freshlot.plan("mix").summary.warnings
    assert "mix/b.csv" in warning
    assert freshlot.plan(warning.split("'")[1]).rows.height == 2


def test_a_new_run_keeps_the_folders_group_and_mode():
    others = [group for group in os.getgroups() if group != os.getgid()]
    group = 1 if os.geteuid() == 0 else next(iter(others), os.getgid())
    Path("out").mkdir()
    os.chown("out", -1, group)
    Path("out").chmod(0o2750)
    freshlot.plan_to_file(frame(PLAIN), "out/")
    assert Path("out").stat().st_mode & 0o7777 == 0o2750
    assert {path.stat().st_gid for path in [Path("out"), *Path("out").iterdir()]} == {group}


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_log_does_not_fail_the_run():
    frame(PLAIN).write_csv("c.csv")
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "plan", "c.csv", "-o", "out/", "--log-format", "json"]
        assert subprocess.run(command, stdout=full, stderr=full).returncode == 0
    assert read_dataset("out").height == 1


def test_half_a_copy_is_not_read():
    cli("sample", "-o", "items/", "--rows", 50)
    [part] = Path("items").glob("*.parquet")
    shutil.copy(part, "items/part-000001-0123456789ab.parquet")
    with pytest.raises(FreshlotError, match="from another run"):
        freshlot.plan("items")
    part.unlink()
    for name in ("items", "items/**/*.parquet"):
        with pytest.raises(FreshlotError, match="is missing"):
            freshlot.plan(name)


@pytest.mark.slow
def test_a_reader_meets_only_whole_runs(chain, small_tasks):
    costs, seen, done = itertools.cycle([1.0, 2.0]), set(), threading.Event()

    def write():
        options = {"set": {"case_pack": 1}, "days_per_year": next(costs), "detail": True}
        freshlot.plan_to_file(chain["catalogue"], "out/", partition_by="store", **options)
        rows = read_dataset("out")
        return rows.height, rows["orders_per_year"].to_numpy().tobytes()

    def read():
        while not done.is_set():
            try:
                rows = read_dataset("out")
            except (OSError, pl.exceptions.PolarsError):
                continue
            seen.add((rows.height, rows["orders_per_year"].to_numpy().tobytes()))

    whole, reader = {write()}, threading.Thread(target=read)
    reader.start()
    try:
        whole |= {write() for _ in range(8)}
    finally:
        done.set()
        reader.join()
    assert len(whole) == 2
    assert seen and seen <= whole


@pytest.mark.slow
def test_a_second_run_is_refused_while_the_first_goes_on(large):
    refusals = []

    def meanwhile(done, total):
        if done and not refusals:
            with pytest.raises(FreshlotError, match="Another run is writing out/") as refusal:
                freshlot.plan_to_file(frame(PLAIN), "out/")
            refusals.append(refusal)

    freshlot.plan_to_file(large, "out/", progress=meanwhile)
    assert refusals
    assert_holds("out", freshlot.plan(large))


@pytest.mark.slow
def test_runs_that_start_together(large):
    runs = [start("plan", large, "-o", "out/", "--days-per-year", n, "--detail") for n in (1, 2, 3)]
    errors = [run.communicate()[1] for run in runs]
    for run, error in zip(runs, errors, strict=True):
        assert run.returncode == 3 or "Another run is writing" in error
    year = manifest_of("out")["options"]["days_per_year"]
    assert runs[int(year) - 1].returncode == 3
    assert_holds("out", freshlot.plan(large, days_per_year=year, detail=True))


@pytest.mark.slow
def test_a_silent_run_is_taken_over_and_does_not_publish(large, monkeypatch):
    monkeypatch.setattr(claims, "BEAT_SECONDS", 1000)
    monkeypatch.setattr(claims, "SILENT_SECONDS", 0.3)

    def asleep(done, total):
        if done == total:
            freshlot.plan_to_file(frame(PLAIN), "out/")

    with pytest.raises(FreshlotError, match="taken over"):
        freshlot.plan_to_file(large, "out/", progress=asleep)
    assert_holds("out", freshlot.plan(frame(PLAIN)))


def interrupted(source, output="out/", **options):
    with pytest.raises(Stop):
        freshlot.plan_to_file(source, output, progress=stop_after(60_000), threads=1, **options)


@pytest.mark.slow
def test_resume_redoes_only_what_is_unfinished_or_damaged(large, monkeypatch):
    freshlot.plan_to_file(frame(PLAIN), "out/")
    interrupted(large)
    assert read_dataset("out").height == 1
    finished = {int(path.stem) for path in receipts("out")}
    assert {0, 1, 2} <= finished < set(range(10))
    receipts("out")[0].write_text("{")
    receipts("out")[1].with_name("000001-0.part").write_bytes(b"cut short")

    redone, write_part = [], steps.write_part
    monkeypatch.setattr(
        steps, "write_part", lambda *given: redone.append(given[1].number) or write_part(*given)
    )
    summary = freshlot.plan_to_file(large, "out/", resume=True)
    assert sorted(redone) == sorted({*range(10)} - finished | {0, 1})
    assert_holds("out", freshlot.plan(large))

    redone.clear()
    assert freshlot.plan_to_file(large, "out/", resume=True) == summary
    assert redone == []
    next(Path("out").glob("*.parquet")).write_bytes(b"")
    freshlot.plan_to_file(large, "out/", resume=True)
    assert len(redone) == 10
    freshlot.plan_to_file(large, "out/", resume=True, detail=True)
    assert_holds("out", freshlot.plan(large, detail=True))


@pytest.mark.slow
def test_resume_refuses_any_change_and_keeps_the_work(large):
    Path("items").mkdir()
    shutil.copy(large, "items/a.parquet")
    Path("costs.csv").write_text("category,disposal_cost\nDairy,1\n")
    interrupted("items", join="costs.csv")
    kept = receipts("out")

    def refused(message, **options):
        with pytest.raises(FreshlotError, match=f"Cannot resume out/: .*{message}"):
            freshlot.plan_to_file("items", "out/", resume=True, **{"join": "costs.csv"} | options)
        assert receipts("out") == kept

    refused("option detail has", detail=True)
    refused("option set has", set={"case_pack": 2})
    refused("option partition-by has", partition_by="store")
    refused("option join has", join=())
    shutil.copy(large, "items/b.parquet")
    refused("b.parquet")
    Path("items/b.parquet").unlink()
    Path("other.csv").write_text("category,disposal_cost\nDairy,2\n")
    shutil.copystat("costs.csv", "other.csv")
    Path("other.csv").replace("costs.csv")
    refused("costs.csv")
    assert_as_in_memory("plan", "items", join="costs.csv")


def test_resume_tells_a_workbooks_sheets_apart():
    with xlsxwriter.Workbook("b.xlsx") as book:
        for name in ("North", "South"):
            frame(PLAIN | {"sku": name}).write_excel(book, name)
    for name in ("North", "South"):
        freshlot.plan_to_file(f"b.xlsx#{name}", "out/", resume=True)
        assert read_dataset("out")["sku"].to_list() == [name]


def test_a_passing_fault_of_storage_keeps_the_work(chain, monkeypatch):
    def unreachable(*_):
        with reading("sums", "Arrow"):
            raise OSError("AWS Error NETWORK_CONNECTION")

    monkeypatch.setattr(gathering, "merge_totals", unreachable)
    with pytest.raises(FreshlotError, match="Check the network"):
        freshlot.plan_to_file(chain["catalogue"], "out/", sales=chain["sales"])
    assert receipts("out", "lines")


def test_a_join_that_changes_as_it_is_loaded(monkeypatch):
    Path("costs.csv").write_text("sku,unit_cost\na,1\n")
    load = Join.load
    monkeypatch.setattr(
        Join,
        "load",
        lambda *given: load(*given) or Path("costs.csv").write_text("sku,unit_cost\na,2\n"),
    )
    with pytest.raises(FreshlotError, match=r"costs\.csv changed during the run"):
        freshlot.plan_to_file(frame(PLAIN), "out/", join="costs.csv")


def test_a_workspace_is_no_part_of_the_folder_above():
    Path("nights/.date=2.freshlot").mkdir(parents=True)
    for name in ("nights/a.parquet", "nights/.date=2.freshlot/b.parquet"):
        frame(PLAIN).write_parquet(name)
    assert freshlot.plan("nights").rows.height == 1


@pytest.mark.slow
def test_a_stop_that_comes_too_late_is_no_failure(large):
    run = start("plan", large, "-o", "out/", "--partition-by", "store", "--log-format", "json")
    try:
        assert any(json.loads(line)["event"] == "publishing" for line in run.stderr)
        run.send_signal(signal.SIGTERM)
        assert run.wait(timeout=60) == 3
    finally:
        kill(run)
    assert read_dataset("out").height == 199_979


@pytest.mark.slow
def test_resume_into_one_file(large):
    interrupted(large, "out.csv", resume=True)
    freshlot.plan_to_file(large, "out.csv", resume=True)
    freshlot.plan_to_file(large, "direct.csv")
    for ending in (".csv", ".rejected.csv"):
        assert Path(f"out{ending}").read_bytes() == Path(f"direct{ending}").read_bytes()


def test_an_input_that_changes_during_the_run(large):
    shutil.copy(large, "c.parquet")

    def replace(done, total):
        if done == total:
            frame(PLAIN).write_parquet("c.parquet")

    with pytest.raises(FreshlotError, match="changed during the run"):
        freshlot.plan_to_file("c.parquet", "out/", progress=replace)
    assert not Path("out").exists()


@pytest.mark.slow
def test_sigterm_stops_cleanly_and_logs_it(tmp_path):
    cli("sample", "-o", "c.parquet", "--rows", 400)
    arguments = ["simulate", "c.parquet", "-o", "out/", "--threads", 1, "--log-format", "json"]
    run = start(*arguments)
    try:
        wait_until(lambda: len(receipts("out")) >= 2)
        run.send_signal(signal.SIGTERM)
        *_, error, last = events(run.communicate(timeout=60)[1])
    finally:
        kill(run)
    assert (run.returncode, last["event"], last["exit_code"]) == (1, "finished", 1)
    assert error["level"] == "error"
    assert error["message"].startswith("Interrupted.") and "--resume" in error["message"]
    assert receipts("out") and not Path("out").exists()
    assert not list(Path().glob(".out.freshlot/claims/*"))


@pytest.mark.parametrize("is_signed", [True, False])
def test_a_stop_offers_to_resume_just_when_work_is_kept(is_signed, monkeypatch):
    """The stop comes before the run has heard that the step ended."""
    perform = steps.perform

    def stopped(*given):
        if is_signed:
            perform(*given)
        raise Stop

    monkeypatch.setattr(steps, "perform", stopped)
    with pytest.raises(Stop) as stop:
        freshlot.plan_to_file(frame(PLAIN), "out/")
    assert bool(receipts("out", stage="*")) == is_signed
    assert ("resume=True" in "".join(getattr(stop.value, "__notes__", []))) == is_signed


def test_json_logs(chain):
    Path("c.toml").write_text(f'log-format = "json"\noutput = "out/"\nsales = "{chain["sales"]}"')
    done = cli("plan", chain["catalogue"], "--config", "c.toml", "--json")
    logged = events(done.stderr)
    assert {"started", "stage", "progress", "warning", "finished"} <= {e["event"] for e in logged}
    assert all(datetime.datetime.fromisoformat(e["time"]).tzinfo for e in logged)
    assert (logged[-1]["exit_code"], logged[-1]["rows"]) == (3, json.loads(done.stdout)["rows"])
    for arguments, code in [(["no\x1b.csv", "-o", "o/"], 1), (["--nonsense"], 2)]:
        done = cli("plan", *arguments, "--log-format=json")
        *_, error, last = events(done.stderr)
        assert (done.exit_code, error["level"], last["exit_code"]) == (code, "error", code)
