"""One core, shared by steps that wait for a disk."""

import threading
from types import SimpleNamespace

from freshlot.runners.executors import Threads
from freshlot.storage.addresses import locate
from freshlot.storage.atomic import PendingOnDisk


def on_one_core(step, count):
    executor = Threads(1)
    executor.open(lambda: SimpleNamespace(require_running=lambda: None))
    return dict(executor.map(step, [(number,) for number in range(count)], are_light=True))


def test_a_stored_step_ends_while_the_next_has_the_core(monkeypatch):
    """Until it ends it has no receipt, and a kill would lose it."""
    next_began, first_ended = threading.Event(), threading.Event()
    monkeypatch.setattr(PendingOnDisk, "sync", lambda _: next_began.wait(20))

    def step(_, number):
        if number:
            next_began.set()
            return first_ended.wait(20)
        locate("part").write_bytes(b"rows")
        first_ended.set()
        return next_began.is_set()

    assert on_one_core(step, 2) == {0: True, 1: True}


def test_steps_begin_in_order():
    began = []

    def step(_, number):
        began.append(number)
        locate(f"part-{number}").write_bytes(b"rows")
        return -number

    assert on_one_core(step, 200) == {number: -number for number in range(200)}
    assert began == list(range(200))
