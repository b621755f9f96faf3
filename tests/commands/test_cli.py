"""`freshlot plan` and `freshlot sample`, as a script or a person meets them."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

import freshlot
from freshlot.kernels.models.registry import MODEL_NAMES
from helpers import COMMAND, PLAIN, cli, frame, process

BAD = PLAIN | {"daily_demand": -1.0}


def plan(*rows, options=()):
    frame(*rows).write_parquet("c.parquet")
    return cli("plan", "c.parquet", "-o", "p.parquet", *options)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_sample_then_plan():
    assert cli("sample", "-o", "c.parquet", "--rows", 500).exit_code == 0
    result = cli("plan", "c.parquet", "-o", "p.parquet", "--json", "--detail", "--keep", "price")
    summary, planned = json.loads(result.stdout), pl.read_parquet("p.parquet")
    assert (result.exit_code, result.stderr) == (0, "")
    assert (summary["rows"], summary["planned"], summary["rejected"]) == (500, 500, 0)
    assert set(summary["models"]) == set(MODEL_NAMES)
    assert summary["daily_saving"] == pytest.approx(planned["daily_saving"].sum())
    assert planned["price"].equals(pl.read_parquet("c.parquet")["price"])


def test_the_sample_follows_its_seed():
    for name, rows, seed in [("a", 100_000, 1), ("b", 300, 1), ("c", 300, 2)]:
        cli("sample", "-o", f"{name}.parquet", "--rows", rows, "--seed", seed)
    a, b, c = (pl.read_parquet(f"{name}.parquet") for name in "abc")
    assert a[:300].equals(b) and not b.equals(c)
    assert a.select("store", "sku").n_unique() == 100_000


@pytest.mark.parametrize("compression", ["snappy", "zstd", "gzip", "uncompressed"])
def test_other_tools_read_the_plan(compression):
    plan(PLAIN, options=["--compression", compression, "--set", "case_pack=6"])
    ours = pl.read_parquet("p.parquet").rows()
    assert duckdb.sql("from 'p.parquet'").fetchall() == ours
    assert [tuple(row.values()) for row in pq.read_table("p.parquet").to_pylist()] == ours
    footer = pq.read_metadata("p.parquet")
    assert footer.row_group(0).column(2).compression == compression.upper()
    assert footer.metadata[b"freshlot.version"].decode() == freshlot.__version__
    assert footer.metadata[b"freshlot.format_version"] == b"1"
    assert json.loads(footer.metadata[b"freshlot.options"])["set"] == {"case_pack": "6"}


def test_rejected_rows_and_exit_codes():
    result = plan(PLAIN, BAD, PLAIN, PLAIN)
    assert result.exit_code == 3 and "daily_demand: write a number" in result.stdout
    assert pl.read_parquet("p.rejected.parquet")["row"].to_list() == [2]
    assert plan(PLAIN, BAD, PLAIN, PLAIN, options=["--allow-rejected", "25%"]).exit_code == 0
    assert plan(PLAIN, BAD, PLAIN, PLAIN, options=["--allow-rejected", "0.24"]).exit_code == 3
    assert plan(PLAIN).exit_code == 0
    assert files() == ["c.parquet", "p.parquet"]


def test_every_row_bad_keeps_the_earlier_plan():
    plan(PLAIN)
    earlier = Path("p.parquet").read_bytes()
    result = plan(BAD, BAD)
    assert result.exit_code == 1 and "p.rejected.parquet" in result.stderr
    assert Path("p.parquet").read_bytes() == earlier
    assert pl.read_parquet("p.rejected.parquet").height == 2


@pytest.mark.parametrize(
    "options", [["--set", "x"], ["--set", "x=1"], ["--allow-rejected", "5"], ["--threads", "0"]]
)
def test_wrong_usage(options):
    assert plan(PLAIN, options=options).exit_code == 2


def test_a_missing_column_shows_its_fix():
    result = plan({"sku": 1, "daily_demnd": 2, "holding_cost": 1})
    assert result.exit_code == 1
    assert "--map daily_demand=daily_demnd" in result.stderr
    assert "--set order_cost=VALUE" in result.stderr


@pytest.mark.parametrize("name", ["p.parquet", "p.rejected.parquet"])
def test_an_input_is_never_overwritten(name):
    frame(PLAIN).write_parquet(name)
    Path("link.parquet").symlink_to(name)
    result = cli("plan", "link.parquet", "-o", "p.parquet")
    assert result.exit_code == 1 and "is an input" in result.stderr
    assert pl.read_parquet(name).equals(frame(PLAIN))


def test_a_replaced_plan_keeps_its_permissions():
    plan(PLAIN)
    Path("p.parquet").chmod(0o600)
    plan(PLAIN)
    assert Path("p.parquet").stat().st_mode & 0o777 == 0o600


def test_escapes_in_a_column_name_stay_text():
    result = plan({"sku": 1, "\x1b[2J[red]x": 2})
    assert "\\x1b[2J[red]x" in result.stderr and "\x1b" not in result.stderr


def assert_failed_cleanly(code, stderr, cause):
    assert code == 1
    assert len(stderr.strip().splitlines()) == 1 and cause in stderr, stderr
    assert files() == ["c.parquet", "p.parquet"]
    assert Path("p.parquet").read_text() == "earlier"


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["cut", "zeroed", "empty"])
def test_a_damaged_file(damage):
    cli("sample", "-o", "c.parquet", "--rows", 300_000)
    whole = Path("c.parquet").read_bytes()
    half = len(whole) // 2
    zeroed = whole[:half] + bytes(half // 2) + whole[half + half // 2 :]
    Path("c.parquet").write_bytes({"cut": whole[:half], "zeroed": zeroed, "empty": b""}[damage])
    Path("p.parquet").write_text("earlier")
    done = process("plan", "c.parquet", "-o", "p.parquet")
    assert_failed_cleanly(done.returncode, done.stderr, "c.parquet")


@pytest.mark.slow
@pytest.mark.parametrize("rows", [5000, 1_000_000])
def test_a_full_disk(rows):
    plan(PLAIN)
    cli("sample", "-o", "c.parquet", "--rows", rows)
    Path("p.parquet").write_text("earlier")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    done = process("plan", "c.parquet", "-o", "p.parquet", preexec_fn=limit)
    assert_failed_cleanly(done.returncode, done.stderr, "Free some space")


def wait_until_writing(child):
    while child.poll() is None:
        written = Path(f"/proc/{child.pid}/io").read_text().split()[3]
        if int(written) > 3_000_000:
            return
        time.sleep(0.005)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="needs Linux's /proc")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run(stop):
    plan(PLAIN)
    cli("sample", "-o", "c.parquet", "--rows", 4_000_000)
    Path("p.parquet").write_text("earlier")
    child = subprocess.Popen(
        [*COMMAND, "plan", "c.parquet", "-o", "p.parquet"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until_writing(child)
    os.kill(child.pid, stop)
    stderr = child.communicate(timeout=60)[1]
    if stop == signal.SIGKILL:
        assert files() == ["c.parquet", "p.parquet"] and Path("p.parquet").read_text() == "earlier"
    else:
        assert_failed_cleanly(child.returncode, stderr, "Interrupted")


@pytest.mark.slow
def test_one_thread_writes_both_files():
    pl.concat([frame(PLAIN, BAD)] * 1000).sample(
        600_000, with_replacement=True, seed=1
    ).write_parquet("c.parquet")
    done = process("plan", "c.parquet", "-o", "p.parquet", "--threads", 1, timeout=120)
    assert done.returncode == 3
    heights = [pl.read_parquet(name).height for name in ["p.parquet", "p.rejected.parquet"]]
    assert sum(heights) == 600_000


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_imports_nothing_heavy():
    for arguments in (["--help"], ["plan", "--help"]):
        imported = imported_by(*arguments)
        assert "click" in imported and not imported & {"numba", "polars", "numpy"}


def test_a_warm_run_needs_no_compiler():
    plan(PLAIN)
    imported = imported_by("plan", "c.parquet", "-o", "p.parquet")
    assert "polars" in imported and not imported & {"numba", "pandas"}
