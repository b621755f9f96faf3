"""A transaction of every kind of move, as a program that starts in no time."""

import sys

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


if __name__ == "__main__":
    try:
        sys.exit(3 if transact() else 0)
    except FreshlotError:
        sys.exit(1)
