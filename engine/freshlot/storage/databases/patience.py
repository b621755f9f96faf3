"""How long to wait for a server. A driver that is waiting for one cannot be made to stop."""

import contextlib
import contextvars
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from freshlot.threads import Result


class Patience(NamedTuple):
    """The seconds that each wait may take."""

    connecting: int = 10
    lock: int = 60
    quiet: float = 20.0
    """After this with no answer, a second connection tries whether the server is there at all."""
    query: float = 600.0
    """How long a server that is there may work before it gives the next rows."""


PATIENCE = contextvars.ContextVar("patience", default=Patience())  # noqa: B039 (it is immutable)


class Watch:
    """Takes a connection's steps on a thread, which is left behind if the server falls silent."""

    def __init__(
        self, knock: Callable[[], object] | None = None, patience: Patience | None = None
    ) -> None:
        """`knock` connects anew. With none, a step is only given its time."""
        self.patience, self._knock = patience or PATIENCE.get(), knock
        self.is_abandoned, self._heard, self._turn = False, 0.0, threading.Lock()

    def hear(self) -> None:
        """Note that rows have come or gone. This ends a step that nobody waits for any more."""
        if self.is_abandoned:
            raise TimeoutError
        self._heard = time.monotonic()

    def take(self, step: Callable[[], Result]) -> Result:
        self.hear()
        try:
            result, error = self._outcome(_started(lambda: self._in_turn(step)))
        except BaseException:
            self.is_abandoned = True
            raise
        if error:
            raise error
        return result  # type: ignore[no-any-return]

    def end(self, step: Callable[[], object]) -> None:
        """Take a last step. After one that was left behind, it follows whenever that ends."""
        if self.is_abandoned:
            _started(lambda: self._in_turn(step))
        else:
            self.take(step)

    def _in_turn(self, step: Callable[[], Result]) -> Result:
        with self._turn:
            return step()

    def _outcome(self, outcomes: queue.SimpleQueue[Any]) -> Any:
        while True:
            due = self._heard + self.patience.quiet - time.monotonic()
            with contextlib.suppress(queue.Empty):
                return outcomes.get(timeout=due if due > 0 else self.patience.quiet)
            quiet = time.monotonic() - self._heard
            is_silent = quiet >= self.patience.quiet and not self._answers()
            if (is_silent or quiet >= self.patience.query) and outcomes.empty():
                raise TimeoutError(
                    f"there was no answer for {time.monotonic() - self._heard:.0f} s"
                )

    def _answers(self) -> bool:
        """Whether a new connection gets any answer, even a refusal, before its own time is up."""
        try:
            return not self._knock or bool(
                _started(self._knock).get(timeout=0.9 * self.patience.connecting)
            )
        except queue.Empty:
            return False


def _started(step: Callable[[], object]) -> queue.SimpleQueue[Any]:
    """Start a step. The queue gets its result and its error."""
    outcomes = queue.SimpleQueue[Any]()

    def run() -> None:
        try:
            outcomes.put((step(), None))
        except BaseException as error:
            outcomes.put((None, error))

    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    return outcomes
