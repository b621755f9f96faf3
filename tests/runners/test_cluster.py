"""`--cluster`, with a real scheduler and worker processes."""

import contextlib
import functools
import importlib.util
import json
import os
import random
import resource
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

import freshlot
from accounts import random_night
from chains import (
    DATE,
    assert_as_in_memory,
    assert_holds,
    assert_same_bits,
    dated_chain,
    events,
    kill,
    read_dataset,
    receipts,
    start,
    wait_until,
)
from depots import random_chain
from freshlot import FreshlotError
from freshlot.runners import cluster as clusters
from helpers import PLAIN, ROOT, cli, frame, process
from nights import FIGURES, doubted, history, saved
from parquet_types import catalogues
from servers import Dask, free_port

pytestmark = pytest.mark.slow

EARLIER = frame(PLAIN)


@pytest.fixture(scope="module")
def dask():
    with Dask() as running:
        running.add_workers(2)
        yield running


@pytest.fixture(scope="module")
def slow(chain, tmp_path_factory):
    """A run with every stage, and long enough to be killed in: its arguments and its result."""
    path = tmp_path_factory.mktemp("slow") / "items.parquet"
    pl.read_parquet(chain["catalogue"]).write_parquet(path)
    expected = freshlot.simulate(path, sales=chain["sales"])
    return ["simulate", path, "--sales", chain["sales"], "-o", "out/"], expected


def assert_fails_and_keeps_the_output(message, source, **options):
    freshlot.plan_to_file(EARLIER, "out/")
    with pytest.raises(FreshlotError, match=message):
        freshlot.plan_to_file(source, "out/", **options)
    assert_same_bits(read_dataset("out"), freshlot.plan(EARLIER).rows)


def test_the_chains_evidence_is_pooled_on_the_cluster(dask):
    feeds = dated_chain()
    assert_as_in_memory("reorder", "catalogue.parquet", {"cluster": dask.address}, **feeds)
    # The workers have now loaded kernels, which a replay's job refers to as it is handed on.
    del feeds["stock"], feeds["date"]
    pl.read_parquet("catalogue.parquet").head(20).write_parquet("few.parquet")
    assert_as_in_memory("simulate", "few.parquet", {"cluster": dask.address}, days=2, **feeds)


def test_a_warehouses_stores_are_brought_together_on_the_cluster(dask):
    inputs = random_chain(3, has_terms=True) | {"outlook_days": 14}
    expected = freshlot.reorder(**inputs)
    for name, rows in inputs.items():
        if isinstance(rows, pl.DataFrame):
            rows.write_parquet(path := f"{name}.parquet", row_group_size=50)
            inputs[name] = path
    freshlot.reorder_to_file(**inputs, output="out/", outlook="ahead.parquet", cluster=dask.address)
    assert_same_bits(read_dataset("out").sort("store", "sku"), expected.rows.sort("store", "sku"))
    assert_same_bits(pl.read_parquet("ahead.parquet"), expected.outlook)


def test_a_suppliers_rows_are_brought_together_on_the_cluster(dask):
    items, night = random_night(3, stores=40)
    for name, table in {**night, "items": items.sample(fraction=1, shuffle=True, seed=0)}.items():
        if name != "date":
            table.write_parquet(path := f"{name}.parquet", row_group_size=500)
            night[name] = path
    result = assert_as_in_memory("reorder", night.pop("items"), {"cluster": dask.address}, **night)
    assert result.summary.deliveries


def test_records_and_the_journal_give_the_same_stock_and_tasks_on_the_cluster(dask):
    shutil.copytree(ROOT / "examples" / "chain", ".", dirs_exist_ok=True)
    given = {"sales": "sales.csv", "waste": "write-offs.csv", "journal": "journal"}
    for date in ("2027-03-01", "2027-03-03"):
        night = {"stock": f"counts/{date}.csv", "date": date, **given}
        expected = freshlot.reorder("items.csv", **night)
        more = {"cluster": dask.address, "tasks": "tasks.parquet"}
        freshlot.reorder_to_file("items.csv", f"{date}/", **night, **more)
        assert_holds(date, expected)
        assert pl.read_parquet("tasks.parquet").equals(expected.tasks) and expected.tasks.height
    scored = night | {"receipts": "goods-in.csv", "since": "2027-02-15", "control": "Harbour"}
    assert_as_in_memory("scorecard", "items.csv", {"cluster": dask.address}, **scored)
    freshlot.scorecard_to_file("items.csv", "s.html", cluster=dask.address, **scored)
    assert [path.name for path in Path().glob("*s.html*")] == ["s.html"]


def test_the_journals_entry_is_that_of_a_local_run(dask, chain):
    feeds = {name: path for name, path in chain.items() if name != "catalogue"} | {"date": DATE}
    freshlot.reorder_to_file(chain["catalogue"], "here.csv", journal="here", **feeds)
    more = {"journal": "there", "cluster": dask.address}
    freshlot.reorder_to_file(chain["catalogue"], "out/", **more, **feeds)
    assert_holds("out", freshlot.reorder(chain["catalogue"], **feeds))
    for name in ("items", "ordered"):
        here, there = (pl.read_parquet(f"{own}/{DATE}/{name}.parquet") for own in ("here", "there"))
        assert here.height > 100 and here.equals(there)


def test_each_command_equals_the_local_run(dask, chain, large):
    on_dask = {"cluster": dask.address}
    assert assert_as_in_memory("plan", large, on_dask, detail=True).rejected.height
    for name, path in chain.items():  # relative paths are the client's, and are quoted as given
        shutil.copy(path, f"{name}.parquet")
    pl.read_parquet("stock.parquet").write_csv("stock.csv")
    Path("costs.csv").write_text("category,disposal_cost\nDairy,oops\nFruit,0.5\n")
    feeds = {"stock": "stock.csv", "open_orders": "open_orders.parquet", "sales": "sales.parquet"}
    assert_as_in_memory(
        "reorder", "catalogue.parquet", on_dask, date=DATE, join="costs.csv", **feeds
    )
    assert_as_in_memory("simulate", "catalogue.parquet", on_dask, days=7, runs=2, seed=4)
    listed = pl.read_parquet("catalogue.parquet").drop("store").unique("sku", maintain_order=True)
    listed.write_parquet("items.parquet")
    found = assert_as_in_memory("reorder", "items.parquet", on_dask, date=DATE, **feeds)
    assert found.rows["store"].n_unique() > 1


def test_a_faulty_night_is_read_and_doubted_as_it_is_locally(dask):
    items = pl.DataFrame({"store": ["N", "N", "S"], "sku": ["A", "B", "A"], "replaces": "Z"})
    items.with_columns(case_pack=6, active=pl.col("sku") == "A").write_csv("c.csv")
    saved("s.csv", "Site,sku,Cases,status,Free stock / N,a,3,Z4,1 / N,A2,1,ok,6")
    for name in ("t1.csv", "t2.csv"):
        history([20] * 40 + [50123452, 20], "Z", store="N").write_csv(name)
    night = {"stock": "s.csv", "sales": "t?.csv", "date": DATE, "set": FIGURES}
    found = assert_as_in_memory("reorder", "c.csv", {"cluster": dask.address}, **night)
    assert {"unknown-status", "store-without-stock", "impossible-sale"} <= set(doubted(found))
    with pytest.raises(FreshlotError, match="Z4"):
        freshlot.reorder_to_file("c.csv", "strict/", cluster=dask.address, strict=True, **night)
    assert not Path("strict").exists()


def test_rows_never_reach_the_client(dask, chain, monkeypatch):
    """It opens no table, and is sent far less than even one column of the result."""
    feeds = {"stock": chain["stock"], "sales": chain["sales"], "date": DATE}
    opened, received, completed = [], [], clusters.Cluster._completed

    def counting(self, futures):
        for place, outcome in completed(self, futures):
            received.append(sys.getsizeof(outcome))
            yield place, outcome

    monkeypatch.setattr(clusters.Cluster, "_completed", counting)
    monkeypatch.setattr(freshlot.tables.reading.table, "open_source", lambda *a: opened.append(a))
    freshlot.reorder_to_file(chain["catalogue"], "out/", cluster=dask.address, **feeds)
    assert opened == []
    assert 0 < max(received) < 8 * read_dataset("out").height


def test_one_file_from_a_cluster(dask, large):
    freshlot.plan_to_file(large, "out.parquet", cluster=dask.address)
    expected = freshlot.plan(large)
    assert_same_bits(pl.read_parquet("out.parquet"), expected.rows)
    assert_same_bits(pl.read_parquet("out.rejected.parquet"), expected.rejected)


def test_every_type_of_column_reaches_the_workers(dask, tmp_path_factory, subtests):
    for name, (content, value) in catalogues(tmp_path_factory.getbasetemp()).items():
        with subtests.test(name):
            Path("c.parquet").write_bytes(content)
            freshlot.plan_to_file("c.parquet", "out/", keep="x", cluster=dask.address)
            assert read_dataset("out")["x"].to_list() == [value, None]


def test_threads_do_not_multiply(dask, large):
    freshlot.plan_to_file(large, "out/", cluster=dask.address)
    with dask.client() as client:
        # Dask may leave a worker idle, and importing Polars there would start a pool itself.
        has_worked = client.run(eval, "'polars' in __import__('sys').modules", {})
        workers = [address for address, found in has_worked.items() if found]
        pools = client.run(eval, "__import__('polars').thread_pool_size()", {}, workers=workers)
    assert workers and pools == dict.fromkeys(workers, 1)


def test_a_local_cluster_is_quiet(large):
    done = process("plan", large, "-o", "out/", "--cluster", "local", "--log-format", "json")
    assert (done.returncode, {event["level"] for event in events(done.stderr)}) == (3, {"info"})
    assert_holds("out", freshlot.plan(large))


@pytest.mark.parametrize("event", ["started", "stage"])
def test_ctrl_c_stops_a_local_cluster_quietly(slow, event):
    run = start(*slow[0], "--cluster", "local", "--log-format", "json")
    try:
        assert any(json.loads(line)["event"] == event for line in run.stderr)
        time.sleep(2 * (event == "started"))  # while the workers are starting
        os.killpg(run.pid, signal.SIGINT)
        *_, error, last = events(run.stderr.read())
    finally:
        kill(run)
    assert (error["message"].startswith("Interrupted"), last["exit_code"]) == (True, 1)


def test_a_killed_worker_loses_and_repeats_nothing(slow):
    arguments, expected = slow
    with Dask() as dask:
        workers = dask.add_workers(3)
        run = start(*arguments, "--cluster", dask.address)
        dask.callback(kill, run)
        for worker, stage in zip(workers, ("lines", "parts"), strict=False):
            wait_until(lambda stage=stage: receipts("out", stage))
            kill(worker)
            assert run.poll() is None
        run.communicate(timeout=200)
    assert run.returncode == 3
    assert_holds("out", expected)


def test_eight_workers_share_the_tasks_and_outlive_six_deaths():
    def wait_for(job, path):  # nested, so that it is sent whole to workers that cannot import it
        while not Path(path).exists():
            time.sleep(0.02)
        return job["name"]

    def start_stage(tasks):
        calls = [(str(Path(f"go {tasks}").absolute()),)] * tasks
        return pool.submit(lambda: dict(cluster.map(wait_for, calls)))

    def loads():
        return {address: len(keys) for address, keys in client.processing().items()}

    with contextlib.ExitStack() as cleanup:
        dask = cleanup.enter_context(Dask({"DASK_DISTRIBUTED__SCHEDULER__WORK_STEALING": "False"}))
        workers = {own.pid: own for own in dask.add_workers(8)}
        client = cleanup.enter_context(dask.client())
        cluster = cleanup.enter_context(clusters.connect(dask.address, 1))
        pool = cleanup.enter_context(ThreadPoolExecutor(1))
        for tasks in (8, 63):
            cleanup.callback(Path(f"go {tasks}").touch)
        cluster.open(functools.partial(dict, name="job"))
        pids = client.run(os.getpid)

        stage = start_stage(8)
        wait_until(lambda: sum(loads().values()) == 8)
        assert set(loads().values()) == {1}
        Path("go 8").touch()
        assert len(stage.result()) == 8

        cluster.update(dict.update, {"name": "changed"})  # which is on one worker alone
        stage = start_stage(63)
        wait_until(lambda: all(loads().values()) and all(client.has_what().values()))
        assert set(loads().values()) <= {1, 2}
        for _ in range(6):
            busiest = max(now := loads(), key=now.get)
            dask.remove(workers[pids[busiest]])
        Path("go 63").touch()
        assert stage.result() == dict.fromkeys(range(63), "changed")


def test_a_client_killed_at_random_points_and_resumed(dask, slow):
    arguments, expected = slow
    freshlot.plan_to_file(EARLIER, "out/")
    chance, earlier = random.Random(8), read_dataset("out")
    points = [("claims", 0), ("lines", 1), ("buckets", 1), ("parts", 1), ("parts", 4)]
    for stage, count in points:
        run = start(*arguments, "--resume", "--cluster", dask.address)
        try:
            wait_until(lambda: list(Path().glob(".out.freshlot/claims/*")))
            wait_until(lambda r=run, s=stage, n=count: len(receipts("out", s)) >= n or r.poll())
            assert run.poll() is None, run.communicate()[1]
            time.sleep(chance.uniform(0, 0.15))
        finally:
            kill(run)
        assert run.returncode == -signal.SIGKILL
        assert_same_bits(read_dataset("out"), earlier)
    done = process(*arguments, "--resume", "--cluster", dask.address, "--log-format", "json")
    [parts] = [event for event in events(done.stderr) if event.get("stage") == "parts"]
    assert (done.returncode, 4 <= parts["done"] < parts["total"]) == (3, True)
    assert_same_bits(read_dataset("out"), expected.rows)
    assert_same_bits(read_dataset("out.rejected"), expected.rejected)


def test_an_unreachable_scheduler(large, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    message = f"Cannot reach the Dask scheduler at {address}"
    assert_fails_and_keeps_the_output(message, large, cluster=address)


def test_an_unreadable_part(dask, large):
    Path("items").mkdir()
    shutil.copy(large, "items/a.parquet")
    content = bytearray(large.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 20_000] = bytes(20_000)  # the footer is sound
    Path("items/b.parquet").write_bytes(content)
    message = "Cannot read items/b.parquet as Parquet: it is damaged"
    assert_fails_and_keeps_the_output(message, "items", cluster=dask.address)


def test_a_cluster_that_cannot_do_the_work(large, slow, monkeypatch):
    """One scheduler meets no worker, a full disk, another version, and then its own end."""
    with Dask() as dask:
        with monkeypatch.context() as patch:
            patch.setenv("FRESHLOT_WORKER_WAIT", "1")
            assert_fails_and_keeps_the_output("has had no worker", large, cluster=dask.address)

        def little_room():
            resource.setrlimit(resource.RLIMIT_FSIZE, (2**19, 2**19))

        [cramped] = dask.add_workers(preexec_fn=little_room)
        assert_fails_and_keeps_the_output("Free some space", large, cluster=dask.address)
        dask.remove(cramped)

        shutil.copytree(Path(freshlot.__file__).parent, "other/freshlot")
        Path("other/freshlot/version.py").write_text('__version__ = "99.0"\n')
        another = {"PYTHONPATH": str(Path("other").absolute())}
        run = start(*slow[0], "--cluster", dask.address)
        dask.callback(kill, run)
        wait_until(lambda: list(Path().glob(".out.freshlot/claims/*")))
        [late] = dask.add_workers(env=another)
        assert "has freshlot 99.0" in run.communicate(timeout=100)[1]
        dask.add_workers()
        assert_fails_and_keeps_the_output("has freshlot 99.0", large, cluster=dask.address)
        dask.remove(late)

        run = start(*slow[0], "--cluster", dask.address)
        dask.callback(kill, run)
        wait_until(lambda: receipts("out"))
        kill(dask.scheduler)
        [line] = run.communicate(timeout=100)[1].splitlines()
        assert line.startswith(f"Error: Lost the Dask scheduler at {dask.address}.")
        assert read_dataset("out").height == 1
    assert cli(*slow[0], "--resume").stderr.startswith("Resuming")
    assert_same_bits(read_dataset("out"), slow[1].rows)


def test_refusals_before_any_connection(large, monkeypatch):
    done = cli("plan", large, "-o", "out/", "--cluster", "tcp://me:hunter2@127.0.0.1:1")
    assert (done.exit_code, "hunter2" in done.stderr) == (2, False)
    with pytest.raises(FreshlotError, match="every input as a file"):
        freshlot.plan_to_file(EARLIER, "out/", cluster="local")
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n, *a: n != "distributed" and find(n, *a)
    )
    assert "pip install '.[dask]'" in cli("plan", large, "-o", "o/", "--cluster", "local").stderr
    assert not list(Path().iterdir())
