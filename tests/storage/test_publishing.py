"""Steps that an interrupt must not cut in two."""

import contextlib
import itertools
import signal
import sys
import threading
import time

import pytest

from freshlot.storage import publishing
from freshlot.storage.publishing import put_in_place, to_the_end


def as_the_last(step):
    put_in_place("out", step)


@pytest.mark.parametrize("run", [as_the_last, to_the_end])
def test_an_interrupt_waits_for_a_step_that_must_end(run):
    done = []

    def step():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        time.sleep(0.1)
        done.append(True)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.nullcontext() if run is as_the_last else pytest.raises(KeyboardInterrupt):
            run(step)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert done


def interrupted_at(line):
    """Ctrl-C before that line. Was the step done on leaving, and was it done in the end?"""
    lines, done, tracer, started = itertools.count(), [], sys.gettrace(), []

    def step():
        time.sleep(0.01)
        done.append(True)

    def trace(frame, event, argument):
        is_ours = frame.f_globals is vars(publishing)
        is_starting = event == "return" and frame.f_code is threading.Thread.start.__code__
        if is_starting:
            started.append(frame.f_locals["self"])
        if ((event == "line" and is_ours) or is_starting) and next(lines) == line:
            time.sleep(0.002)  # for a new thread to get going
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            to_the_end(step)
    finally:
        sys.settrace(tracer)
    on_leaving = bool(done)
    for thread in started:
        thread.join()
    return (on_leaving, bool(done)) if next(lines) > line else None


def test_wherever_an_interrupt_falls_no_step_is_left_running():
    outcomes = itertools.takewhile(bool, map(interrupted_at, itertools.count()))
    assert set(outcomes) == {(False, False), (True, True)}
