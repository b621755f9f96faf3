"""The same plan and orders from other builds of the kernels."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import freshlot
from helpers import OLDEST_CHECKED, process, random_catalogue
from workload import DATE, nightly_files

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "environment",
    [
        pytest.param({"NUMBA_DISABLE_JIT": "1"}, id="plain Python"),
        pytest.param(OLDEST_CHECKED, id="oldest, checked"),
    ],
)
def test_other_builds(environment):
    catalogue = random_catalogue(400, seed=3)
    catalogue.write_parquet("c.parquet")
    options = "--detail", "--allow-rejected", "10%"
    done = process("plan", "c.parquet", "-o", "p.parquet", *options, env=environment)
    assert done.returncode == 0, done.stderr
    expected = freshlot.plan(catalogue, detail=True).rows
    assert_frame_equal(pl.read_parquet("p.parquet"), expected, rel_tol=1e-9, abs_tol=1e-9)


@pytest.mark.parametrize(
    "environment",
    [
        pytest.param({"NUMBA_DISABLE_JIT": "1"}, id="plain Python"),
        pytest.param(OLDEST_CHECKED, id="oldest, checked"),
    ],
)
def test_other_builds_order_the_same(environment):
    items, stock = nightly_files(Path(), 60, usual=True)
    night = "reorder", items, "--stock", stock, "--date", DATE, "-o", "o.parquet"
    done = process(*night, env=environment)
    assert done.returncode == 0, done.stderr
    expected = freshlot.reorder(items, stock=stock, date=DATE).rows
    assert_frame_equal(pl.read_parquet("o.parquet"), expected, rel_tol=1e-3, abs_tol=1e-3)
