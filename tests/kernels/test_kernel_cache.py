"""Compiled kernels are reused, and never when they are out of date."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from freshlot.kernels.compiling import cache

pytestmark = pytest.mark.slow

KERNEL = """
import sys, numpy as np
import helper
from freshlot.kernels.compiling.jit import Kernel

@Kernel
def scale(xs):
    xs[0] = helper.scaled(xs[0])

xs = np.array([10.0])
scale(xs)
print(xs[0], "numba" in sys.modules)
"""
HELPER = """
from constants import FACTOR
from freshlot.kernels.compiling.jit import inlined

@inlined
def scaled(x):
    return x * FACTOR
"""


@pytest.fixture(autouse=True)
def project():
    Path("kernel.py").write_text(KERNEL)
    Path("helper.py").write_text(HELPER)
    Path("constants.py").write_text("FACTOR = 2.0")


def run(**environment):
    """The kernel's result, and whether it had to be compiled."""
    env = os.environ | {"FRESHLOT_CACHE_DIR": "cache"} | environment
    done = subprocess.run(
        [sys.executable, "-B", "kernel.py"], env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    result, has_numba = done.stdout.split()
    return float(result), has_numba == "True"


def test_changes_in_other_files_are_noticed():
    assert [run(), run()] == [(20, True), (20, False)]
    Path("constants.py").write_text("FACTOR = 3.0")
    assert run() == (30, True)
    Path("helper.py").write_text(HELPER.replace("x * FACTOR", "x + FACTOR"))
    assert run() == (13, True)
    assert run(NUMBA_CPU_NAME="generic") == (13, True)


SWITCHED = """
from constants import FACTOR
from freshlot.kernels.compiling.jit import inlined, switch

@inlined
def kept(x):
    return x

@inlined
def multiplied(x):
    return x * FACTOR

choose = switch([kept, multiplied])

@inlined
def scaled(x):
    return choose(1, x)
"""


def test_changes_behind_a_switch_are_noticed():
    Path("helper.py").write_text(SWITCHED)
    assert [run(), run()] == [(20, True), (20, False)]
    Path("constants.py").write_text("FACTOR = 3.0")
    assert run() == (30, True)
    Path("helper.py").write_text(SWITCHED.replace("[kept, multiplied]", "[multiplied, kept]"))
    assert run() == (10, True)


def test_a_damaged_entry_is_compiled_again():
    run()
    (entry,) = Path("cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-50])
    assert [run(), run()] == [(20, True), (20, False)]


def test_without_a_writable_home(tmp_path):
    Path("file").touch()
    homeless = {"XDG_CACHE_HOME": "file/cache", "FRESHLOT_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
    assert [run(**homeless), run(**homeless)] == [(20, True), (20, False)]
    next(tmp_path.glob("freshlot-*")).chmod(0o777)
    assert run(**homeless) == (20, True)  # others could have put code there


@pytest.mark.parametrize("place", ["base", "base/freshlot", "base/freshlot/*"])
@pytest.mark.parametrize("fault", ["open to all", "another user's"])
@pytest.mark.parametrize("setting", ["FRESHLOT_CACHE_DIR=base/freshlot", "XDG_CACHE_HOME=base"])
def test_code_that_others_could_change_is_passed_over(monkeypatch, caplog, setting, fault, place):
    monkeypatch.delenv("FRESHLOT_CACHE_DIR", raising=False)
    monkeypatch.setenv(*setting.split("="))
    monkeypatch.setattr(tempfile, "tempdir", str(Path.cwd()))
    cache._pass_over.cache_clear()
    cache.write("a.kernel", b"theirs")
    assert (cache.read("a.kernel"), caplog.text) == (b"theirs", "")
    [path] = Path().glob(place)
    if fault == "open to all":
        path.chmod(0o777)
    elif os.geteuid() == 0:
        os.chown(path, 12345, -1)
    else:
        pytest.skip("only root can give a file away")
    assert cache.read("a.kernel") is None
    assert "passed over" in caplog.text and str(path) in caplog.text
    cache.write("a.kernel", b"ours")
    assert cache.read("a.kernel") == b"ours"


def test_a_generous_umask_does_not_open_the_cache(monkeypatch, caplog):
    monkeypatch.setenv("FRESHLOT_CACHE_DIR", "base/cache")
    before = os.umask(0)
    try:
        cache.write("a.kernel", b"code")
    finally:
        os.umask(before)
    assert (cache.read("a.kernel"), caplog.text) == (b"code", "")
    Path("base/cache").chmod(0o775)
    assert cache.read("a.kernel") is None


def test_nowhere_to_cache():
    Path("file").touch()
    for _ in range(2):  # no other folder stands in for the one that was chosen
        assert run(FRESHLOT_CACHE_DIR="file/cache") == (20, True)
