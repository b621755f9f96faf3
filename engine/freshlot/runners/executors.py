"""Where the steps of a run are taken. Each is a function of the job, which stays there."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, Protocol, TypeVar

from freshlot.runners.job import Job

Result = TypeVar("Result")


class Executor(Protocol):
    def open(self, make: Callable[[], Job]) -> None: ...

    def update(self, step: Callable[..., None], *arguments: Any) -> None:
        """Take a step that changes the job."""

    def call(self, step: Callable[..., Result], *arguments: Any) -> Result: ...

    def map(
        self, step: Callable[..., Result], calls: Sequence[Sequence[Any]]
    ) -> Generator[tuple[int, Result]]:
        """Each call's place and result, in any order. Closing it abandons the rest."""


class Threads:
    def __init__(self, threads: int) -> None:
        self._threads = threads

    def open(self, make: Callable[[], Job]) -> None:
        self._job = make()

    def update(self, step: Callable[..., None], *arguments: Any) -> None:
        step(self._job, *arguments)

    def call(self, step: Callable[..., Result], *arguments: Any) -> Result:
        return step(self._job, *arguments)

    def map(
        self, step: Callable[..., Result], calls: Sequence[Sequence[Any]]
    ) -> Generator[tuple[int, Result]]:
        pool = ThreadPoolExecutor(self._threads, thread_name_prefix="freshlot")
        try:
            places = {pool.submit(step, self._job, *own): n for n, own in enumerate(calls)}
            for future in as_completed(places):
                yield places[future], future.result()
        except BaseException:
            self._job.is_stopped = True
            raise
        finally:
            pool.shutdown(cancel_futures=True)
