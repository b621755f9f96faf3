"""Wherever a transaction is stopped, all its outputs count or none does, and the first tells."""

import contextlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import transacting
from freshlot.storage.addresses import locate
from freshlot.storage.transaction import Transaction
from transacting import NEW, OLD


def files():
    """A kill in the instant between a file's two names leaves the first, which ends in .tmp."""
    paths = (path for path in Path().rglob("*") if path.is_file() and path.suffix != ".tmp")
    return {path.as_posix(): path.read_text() for path in paths}


def in_sight():
    return {name: text for name, text in files().items() if "/." not in f"/{name}"}


def attempts(fault):
    """The exit code for a fault at each change in turn, each in a folder of its own."""
    printed = subprocess.check_output([sys.executable, transacting.__file__, fault])
    *codes, with_no_fault = map(int, printed.split())
    with contextlib.chdir(str(len(codes))):
        assert (with_no_fault, files()) == (0, NEW)
    for number, code in enumerate(codes):
        assert code != 2, Path(f"{number}.log").read_text()
        with contextlib.chdir(str(number)):
            yield code


def recover():
    with Transaction(locate("log")) as transaction:
        return transaction.recovered


def test_after_a_kill_the_first_output_tells_what_the_next_run_will_make_of_the_rest():
    outcomes = []
    for _ in attempts("kill"):
        is_committed = in_sight()["a/first.csv"] == "new"
        assert is_committed or in_sight() == OLD
        recover()
        assert files() == (NEW if is_committed else OLD)
        outcomes.append(is_committed)
    assert outcomes == sorted(outcomes) and 5 < sum(outcomes) < len(outcomes) - 5


def test_a_killed_commit_is_finished_in_a_copy_from_which_the_first_was_sent_away():
    for _ in attempts("kill"):
        if in_sight()["a/first.csv"] == "new":
            with contextlib.chdir(shutil.copytree(".", "../copy")):
                Path("a/first.csv").unlink()
                assert recover().label == "day"
                assert files() | {"a/first.csv": "new"} == NEW
            return
    pytest.fail("It never committed.")


@pytest.mark.parametrize("fault", ["full", "hiccup"])
def test_a_failure_either_changes_nothing_or_is_told_beside_what_stands(fault):
    codes = set()
    for code in attempts(fault):
        codes.add(code)
        assert code != 1 or in_sight() == OLD
        assert code != 0 or in_sight() == NEW
        recover()
        assert files()["a/first.csv"] == ("old" if code == 1 else "new")
        assert code != 1 or files() == OLD
    assert codes >= {1, 3}
