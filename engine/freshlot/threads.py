"""Runs a function over batches on a pool of threads, in order and in bounded memory."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar, cast

from freshlot.advice import WORDING

Task = TypeVar("Task")
Result = TypeVar("Result")

_REQUESTS = 16


def thread_count(asked: int | None) -> int:
    """Give the number of threads asked for, or else of the cores that this process may use."""
    if asked is not None:
        return asked
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:  # a container's quota, which affinity does not show
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores or 1, -(-int(quota) // int(period)))
    except (OSError, ValueError):
        return cores or 1


def per_thread(make: Callable[[], Result]) -> Callable[[], Result]:
    """Each thread calls `make` once, and gets that same result from then on."""
    local = threading.local()

    def get() -> Result:
        if not hasattr(local, "made"):
            local.made = make()
        return cast(Result, local.made)

    return get


class cached(Generic[Result]):
    """A property that each object works out once, whichever of its threads asks first.

    On Python 3.11, `functools.cached_property` makes all the objects of a class take turns.
    """

    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute, self._name = compute, compute.__name__

    def __get__(self, instance: object, owner: type | None = None) -> Result:
        if instance is None:  # as for help()
            return cast(Result, self)
        known, lock = vars(instance), f"{self._name} lock"
        try:
            with known.setdefault(lock, threading.Lock()):
                if self._name not in known:
                    known[self._name] = self._compute(instance)
        finally:
            known.pop(lock, None)  # it could not be pickled
        return cast(Result, known[self._name])


class Cores:
    """Lets so many threads work at once. One that waits for storage gives its core to another."""

    _held = threading.local()

    def __init__(self, count: int) -> None:
        self._free = threading.Semaphore(count)

    def run(self, function: Callable[[], Result]) -> Result:
        self._free.acquire()
        self._held.core = self._free
        try:
            return function()
        finally:
            self.give_up()

    @classmethod
    def give_up(cls) -> None:
        """Free this thread's core for good: to queue again would leave work unrecorded."""
        if core := getattr(cls._held, "core", None):
            cls._held.core = None
            core.release()


def thread_pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "freshlot", WORDING.set, (WORDING.get(),))


def map_in_order(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    threads: int,
    stop: Callable[[], None] = lambda: None,
) -> Generator[Result]:
    """Yield results in order, at most `threads` + 1 tasks ahead of the consumer, however slow.

    If it ends early, it calls `stop` before it waits for the tasks that are under way.
    """
    pool = thread_pool(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(function, task))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BaseException:
        stop()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def map_requests(
    function: Callable[[Task], Result], tasks: Iterable[Task], is_remote: bool
) -> list[Result]:
    """Map work that waits on storage, with many requests at a time to hide a network's delay."""
    return list(map_in_order(function, tasks, _REQUESTS) if is_remote else map(function, tasks))


Progress: TypeAlias = Callable[[int, int | None], None]
"""Called with the rows done, and the rows in all where that is known."""
