"""A transaction of every kind of move, with a fault at each of its changes in turn.

As a program, it makes each attempt in a numbered folder, and prints the exit codes.
"""

import itertools
import os
import sys
import traceback
from pathlib import Path

import faults
from freshlot.errors import FreshlotError
from freshlot.storage.addresses import locate
from freshlot.storage.transaction import Transaction

OLD = {"a/first.csv": "old", "b/second.csv": "old", "b/stale.csv": "old", "c/old.csv": "old"}
NEW = {"a/first.csv": "new", "b/second.csv": "new", "c/new.csv": "new", "log/day/entry": "new"}


def transact(root=""):
    with Transaction(locate(f"{root}log")) as transaction:
        for name in ("b/second.csv", "a/first.csv", "log/day/entry"):
            transaction.stage(locate(root + name)).write_bytes(b"new")
        transaction.stage(locate(f"{root}b/stale.csv"))
        (transaction.stage(locate(f"{root}c"), is_folder=True) / "new.csv").write_bytes(b"new")
        transaction.prepare(locate(f"{root}a/first.csv"), "day")
        return transaction.commit()


def _attempt(fault, number):
    """In a fork, which starts in no time. An error that is no FreshlotError gives 2."""
    for name, text in OLD.items():
        Path(str(number), name).parent.mkdir(parents=True, exist_ok=True)
        Path(str(number), name).write_text(text)
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.dup2(os.open(f"{number}.log", os.O_WRONLY | os.O_CREAT), 2)
    os.chdir(str(number))
    faults.install(fault, number)
    try:
        os._exit(3 if transact() else 0)
    except FreshlotError:
        os._exit(1)
    finally:
        traceback.print_exc()
        os._exit(2)


if __name__ == "__main__":
    for number in itertools.count():
        print(_attempt(sys.argv[1], number), flush=True)
        if faults.REACHED not in Path(f"{number}.log").read_text():
            break
