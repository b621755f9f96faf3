"""Kernels are compiled before they are called: side by side, and for a stated instruction set."""

import os
import pickle
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from freshlot.kernels import ahead
from freshlot.kernels.compiling import cache, processors
from helpers import ROOT, cli

pytestmark = pytest.mark.slow
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the levels are x86's")

STEPS = 45  # helpers, which make the kernels large enough for a process of their own
KERNELS = """
from freshlot.kernels.compiling.jit import Kernel, jitted
from freshlot.kernels.numerics.lanes import Floats, Matrix

{steps}
@jitted
def stepped(x):
    return x + {total}

@Kernel
def first(xs: Floats) -> None:
    xs[0] = stepped(xs[0])

@Kernel
def second(xs: Matrix[Floats], times: int) -> None:
    xs[0, 1] = times * stepped(xs[0, 0])
"""
PROGRAM = """
import logging, sys, numpy as np
from freshlot.kernels import ahead
from chain import first, second
from smaller import first as third

logging.basicConfig(level=logging.INFO, format="%(message)s")
{before}
ahead.expect([first, second, third], {threads})
xs = np.zeros((1, 2))
first(xs[0])
second(xs, 2)
lowering = sys.modules.get("freshlot.kernels.compiling.lowering")
print(*xs[0], lowering.lower.cache_info().currsize if lowering else 0)
"""


def write_kernels(name, count):
    steps = "".join(f"@jitted\ndef step{n}(x):\n    return x + 1\n" for n in range(count))
    total = " + ".join(f"step{n}(0.0)" for n in range(count))
    Path(f"code/{name}.py").write_text(KERNELS.format(steps=steps, total=total))


def run(threads=2, before=""):
    """Return how many of the two units this process compiled, and the percentages told."""
    Path("code").mkdir(exist_ok=True)
    write_kernels("chain", STEPS)
    write_kernels("smaller", STEPS - 1)
    Path("code/program.py").write_text(PROGRAM.format(threads=threads, before=before))
    env = os.environ | {"FRESHLOT_CACHE_DIR": "cache"}
    command = [sys.executable, "-B", "code/program.py"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    *results, lowered = done.stdout.split()
    assert [*map(float, results)] == [STEPS, 2 * (STEPS + STEPS)]
    return int(lowered) // STEPS, [*map(int, re.findall(r"Compiling: (\d+)%", done.stderr))]


def test_another_process_compiles_and_progress_is_told():
    Path("numpy.py").write_text("raise SystemExit")  # a user's file, which is no module of ours
    compiled_here, percents = run(before="import pathlib; sys.path.append(pathlib.Path('lib'))")
    assert compiled_here == 1
    assert len(percents) > 5 and percents == sorted(set(percents)) and percents[-1] == 100
    assert run() == (0, [])


@pytest.mark.parametrize(
    ("threads", "before"),
    [
        pytest.param(1, "", id="one thread"),
        pytest.param(2, "sys.executable = 'nowhere'", id="no Python"),
        pytest.param(2, "sys.executable = 'false'", id="it dies"),
        pytest.param(
            2,
            "from pathlib import Path; file = Path('code/chain.py')\n"
            "file.write_text(file.read_text().replace('+ 1', '+ 2'))",
            id="the code was upgraded meanwhile",
        ),
    ],
)
def test_otherwise_this_process_compiles(threads, before):
    compiled_here, percents = run(threads, before)
    assert compiled_here == 2 and percents[-1] == 100


# From the table of levels in the x86-64 psABI.
NEHALEM = {"cx16", "sahf", "popcnt", "sse3", "sse4.1", "sse4.2", "ssse3"}
HASWELL = NEHALEM | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
SKYLAKE_X = HASWELL | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"}


@pytest.mark.parametrize(
    ("features", "levels"),
    [
        (set(), ["x86-64"]),
        (NEHALEM | {"avx"}, ["x86-64-v2"]),
        (HASWELL | {"sha"}, ["x86-64-v3"]),
        (SKYLAKE_X - {"fma"}, ["x86-64-v2"]),  # as a virtual machine may hide it
        (SKYLAKE_X - {"avx512vl"}, ["x86-64-v3"]),
        (SKYLAKE_X, ["x86-64-v4", "x86-64-v3"]),
    ],
)
def test_a_processor_uses_only_code_that_it_can_run_and_that_gives_the_same_bits(features, levels):
    assert processors.levels_for(features) == levels


@on_x86
def test_llvm_knows_each_feature_by_that_name():
    assert processors.binding().get_host_cpu_features().keys() >= SKYLAKE_X


FILL = """
from freshlot.kernels.compiling import building, processors
for name in {}:
    kernels = map(ahead.declared, [first, second, third])
    building.fill_cache(kernels, processors.instruction_sets()[name], 2)
"""
PRETEND = """
from freshlot.kernels.compiling import processors
processors.levels_for = lambda features: {}
"""


@on_x86
def test_code_is_filed_under_the_set_that_was_stated():
    own = next(iter(processors.usable_sets()))
    other = next(
        name for name in processors.instruction_sets() if name not in processors.usable_sets()
    )
    assert run(before=FILL.format([other]))[1].count(100) == 2  # it could not use the first
    entries = [entry for entry in Path("cache").iterdir() if not entry.match("ahead-*")]
    assert len({entry.read_bytes() for entry in entries}) == 4
    assert run(before=FILL.format([other, own])) == (0, [])


@on_x86
@pytest.mark.parametrize("was_stated", [True, False])
def test_a_lesser_sets_slower_code_serves_only_if_it_was_compiled_on_purpose(was_stated):
    run(before=PRETEND.format(["x86-64"]) + FILL.format(["x86-64"] * was_stated))
    compiled, _ = run(before=PRETEND.format(["x86-64-v2", "x86-64"]))
    assert bool(compiled) != was_stated


def test_an_unknown_set_and_a_cache_that_cannot_be_written_are_errors(monkeypatch):
    result = cli("compile", "--instruction-set", "z80")
    assert result.exit_code == 2 and next(iter(processors.instruction_sets())) in result.stderr
    Path("file").touch()
    monkeypatch.setenv("FRESHLOT_CACHE_DIR", "file/cache")
    result = cli("compile")
    assert result.exit_code == 1 and "FRESHLOT_CACHE_DIR" in result.stderr


def test_a_kernel_travels_by_name_as_its_loaded_code_cannot():
    for kernel in ahead.every_kernel():
        assert pickle.loads(pickle.dumps(kernel)) is kernel


EVERY_JOB = """
import sys, freshlot, polars as pl
from freshlot.kernels.ahead import every_kernel
date, items = "2027-03-01", "items.csv"
given = {"sales": "sales.csv", "calendar": "calendar.csv", "suppliers": "suppliers.csv"}
night = given | {"stock": f"counts/{date}.csv", "receipts": "goods-in.csv", "date": date}
freshlot.reorder_to_file(items, "o.parquet", outlook="l.parquet", **night)
freshlot.reorder(items, set={"warehouse": "depot"}, allow_missing_stock=True, **night)
freshlot.explain(items, "4002", store="Harbour", **night)
freshlot.simulate(items, days=1, **given)
freshlot.scorecard(items, **{name: night[name] for name in night if name != "suppliers"})
lots = pl.DataFrame({"sku": [1, 2], "daily_demand": 9, "order_cost": 5, "holding_cost": 1})
freshlot.plan_to_file(lots.with_columns(note=pl.Series([1, None])), "p.parquet", keep="note")
freshlot.simulate(lots.head(1), lot_sizes=True, runs=2)
print("numba" in sys.modules, [k.__name__ for k in every_kernel() if not k._loaded])
"""


def test_after_compile_no_job_needs_the_compiler(monkeypatch):
    """So every kernel is called with the arguments that its annotations declare."""
    result = cli("compile")
    assert result.exit_code == 0 and str(cache.writable_folder()) in result.stdout
    target = processors.targets()[0]
    names = [ahead.declared(kernel).entry_name(target) for kernel in ahead.every_kernel()]
    entries = {name: cache.read(name) for name in names}
    monkeypatch.setenv("FRESHLOT_CACHE_DIR", str(Path("cache").absolute()))
    for name, code in entries.items():
        cache.write(name, code)
    shop = shutil.copytree(ROOT / "examples" / "chain", "shop")
    done = subprocess.run(
        [sys.executable, "-c", EVERY_JOB], cwd=shop, capture_output=True, text=True
    )
    assert done.stdout.strip() == "False []", done.stderr
