"""Compiles kernels that share their helpers as one unit, in this process or in one of its own."""

import contextlib
import gc
import importlib
import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from freshlot.kernels.compiling import cache, native
from freshlot.kernels.compiling.layouts import Layout
from freshlot.kernels.compiling.processors import Target, context_of

_LOWERING_SHARE = 0.65  # of the time, as measured on a night's kernels. LLVM takes the rest.


class Wanted(NamedTuple):
    """A kernel, for arguments of one layout."""

    function: Callable[..., None]
    layout: Layout

    @property
    def symbol(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}"

    @property
    def reaches(self) -> set[Any]:
        values = cache.reachable(self.function).values()
        return {value for value in values if callable(value) and hasattr(value, "jit_inline")}

    def entry_name(self, target: Target) -> str:
        return cache.entry_name(self.function, (self.layout, context_of(target)))


class Unit:
    """Kernels that become one piece of machine code. It tells `on_progress` of the share done."""

    def __init__(
        self, kernels: Sequence[Wanted], target: Target, on_progress: Callable[["Unit"], None]
    ) -> None:
        self.kernels, self.target, self._on_progress = kernels, target, on_progress
        self.functions = set().union(*(kernel.reaches for kernel in kernels))
        self.done = 0.0
        self._code: bytes | None = None
        self._folder: Path | None = None
        self._listener: threading.Thread | None = None

    @property
    def names(self) -> list[str]:
        return [kernel.entry_name(self.target) for kernel in self.kernels]

    @property
    def is_elsewhere(self) -> bool:
        return self._listener is not None

    def start_elsewhere(self) -> None:
        """Begin in another process, as numba holds the GIL. If that fails, `code` compiles here."""
        # -P keeps out the working folder, in which a user's file could stand for a module.
        command = [sys.executable, "-P", "-m", __name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        with contextlib.suppress(OSError):
            child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment
            )
            self._listener = threading.Thread(target=self._listen, args=[child], daemon=True)
            self._listener.start()

    def _listen(self, child: Any) -> None:
        kernels = [(k.function.__module__, k.function.__name__, k.layout) for k in self.kernels]
        with contextlib.suppress(OSError, EOFError, pickle.PickleError), child:
            pickle.dump((kernels, self.target), child.stdin)
            child.stdin.flush()
            while isinstance(message := pickle.load(child.stdout), float):
                self._advance(message)
            if message[0] == self.names:  # or else it imported other code than this process has
                self._code = message[1]

    def code(self) -> bytes:
        if self._listener:
            self._listener.join()
        if self._code is None:
            self._code = self._compile()
        self._advance(1.0)
        return self._code

    def store(self) -> Path | None:
        """Put the code in the cache once, under each kernel's name, and give the folder."""
        if self._folder is None:
            self._folder = [cache.write(name, self.code()) for name in self.names][-1]
        return self._folder

    def _compile(self) -> bytes:
        waiting, steps = set(self.functions), itertools.count(1)

        def on_lowered(function: Any) -> None:
            waiting.discard(function)
            self._advance(_LOWERING_SHARE * (1 - len(waiting) / len(self.functions)))

        def on_step() -> None:
            self._advance(_LOWERING_SHARE + (1 - _LOWERING_SHARE) * next(steps) / native.STEPS)

        with _without_collections():
            from freshlot.kernels.compiling import compiler

            module = compiler.translate({k.symbol: k for k in self.kernels}, on_lowered)
            return native.assemble(module, self.target, on_step)

    def _advance(self, done: float) -> None:
        self.done = max(done, self.done)
        self._on_progress(self)


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """numba's millions of objects live on, and searching them would take a fifth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _serve() -> None:
    """Compile for the parent. If that has gone, the next message ends this process."""

    def send(message: object) -> None:
        pickle.dump(message, pipe)
        pipe.flush()

    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()
    listed, target = pickle.load(sys.stdin.buffer)
    kernels = [
        Wanted(getattr(importlib.import_module(module), name).python, layout)
        for module, name, layout in listed
    ]
    unit = Unit(kernels, target, lambda unit: send(unit.done))
    send((unit.names, unit.code()))
    os._exit(0)  # freeing numba's objects would take a second


if __name__ == "__main__":
    _serve()
