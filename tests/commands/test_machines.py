"""Forked processes, little address space, and disks that ignore case."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

import freshlot
from chains import events, read_dataset
from freshlot import FreshlotError
from helpers import PLAIN, frame, process

FORKING = """
import inspect, os, signal, sys
import polars as pl
import freshlot
from freshlot.jobs.public import NEEDED

items = pl.DataFrame({row})
{before}
if child := os.fork():
    sys.exit(os.waitpid(child, 0)[1] != 0)
signal.alarm(60)
for name in {names}:
    needed = inspect.signature(function := getattr(freshlot, name)).parameters.values()
    named = [own for own in needed if own.kind != own.VAR_KEYWORD]
    given = [own.name for own in named if own.default in (own.empty, NEEDED)]
    try:
        function(**dict.fromkeys(given, "x.csv") | dict.fromkeys(given[:1], items))
        print("done")
    except freshlot.FreshlotError as error:
        print(error)
"""


def in_a_fork(before, names):
    script = FORKING.format(row=PLAIN, before=before, names=names)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("before", ["freshlot.plan(items)", "items.write_parquet('c.parquet')"])
def test_a_forked_child_is_told_to_spawn(before):
    functions = [name for name in freshlot.__all__ if name[0].islower()]
    assert ["spawn" in line for line in in_a_fork(before, functions)] == [True] * len(functions)


@pytest.mark.slow
def test_a_fork_before_any_work_does_no_harm():
    assert in_a_fork("freshlot.plan", ["plan"]) == ["done"]


@pytest.mark.slow
def test_pages_with_little_address_space():
    def limited(gigabytes, *arguments):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (gigabytes * 2**30,) * 2)

        few_threads = {"POLARS_MAX_THREADS": "2", "MALLOC_ARENA_MAX": "2"}  # each takes addresses
        return process(*arguments, "--log-format=json", env=few_threads, preexec_fn=limit)

    frame(PLAIN).write_parquet("c.parquet")
    freshlot.plan_to_file("c.parquet", "p.parquet")
    done = limited(8, "report", "p.parquet", "-o", "r.html")
    [warning] = [own["message"] for own in events(done.stderr) if own["level"] != "info"]
    assert (done.returncode, "ulimit -v" in warning) == (0, True)
    page = Path("r.html").read_text()
    assert "<svg" not in page and "could not be drawn" in page and "Order plan" in page

    done = limited(8, "explain", "c.parquet", "a", "-o", "a.png")
    [error] = [own["message"] for own in events(done.stderr) if own["level"] != "info"]
    assert (done.returncode, "ulimit -v" in error, Path("a.png").exists()) == (1, True, False)

    assert limited(4096, "report", "p.parquet", "-o", "r.html").returncode == 0
    assert "<svg" in Path("r.html").read_text()


def test_partitions_that_a_disk_cannot_tell_apart(monkeypatch):
    def mkdir_in_lower_case(path, *arguments, mkdir=Path.mkdir, **options):
        mkdir(path.with_name(path.name.replace("=Dairy", "=dairy")), *arguments, **options)

    items = frame(PLAIN | {"category": "Dairy"}, PLAIN | {"sku": "b", "category": "dairy"})
    freshlot.plan_to_file(items, "out/", partition_by="category")
    monkeypatch.setattr(Path, "mkdir", mkdir_in_lower_case)
    with pytest.raises(FreshlotError, match="cannot tell category=dairy from another"):
        freshlot.plan_to_file(items.with_columns(order_cost=0), "out/", partition_by="category")
    assert read_dataset("out")["order_quantity"].to_list() == [490, 490]
