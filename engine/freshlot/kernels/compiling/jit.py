"""Marks the functions that numba compiles, and calls the result.

The marks leave a function as plain Python and import nothing. numba is loaded only when a kernel
is not in the cache, because loading it takes longer than planning a million rows.

Compiled code allocates nothing, holds no GIL, checks no bounds, and takes no negative index.
It may not reorder arithmetic, so a vector lane and a scalar loop give the same bits.
"""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np

from freshlot.kernels.compiling import building, native
from freshlot.kernels.compiling.layouts import Layout, flatten
from freshlot.kernels.compiling.units import Wanted

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_loading = threading.Lock()


def jitted(function: Function) -> Function:
    """Let kernels call this function.

    Memory that it writes must reach it through one argument only. That promise lets its loops run
    on vector instructions without tests for overlap.
    """
    vars(function).update(jit_inline=False, jit_distinct=True)
    return function


def inlined(function: Function) -> Function:
    """Let kernels call this function from a loop that must run on vector instructions."""
    vars(function)["jit_inline"] = True
    return function


def switch(
    cases: Sequence[Callable[Arguments, Result]], *, branchless: bool = False
) -> Callable[Concatenate[int, Arguments], Result]:
    """Let kernels call one of these functions by its place. A place past the end is the last.

    It compiles to what a chain of `if`s would, so the cases can be inlined. With `branchless` they
    all run and one result is kept, which suits a loop whose places come in no order.
    """

    def chosen(place: int, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return cases[min(place, len(cases) - 1)](*args, **kwargs)

    vars(chosen).update(jit_cases=tuple(cases), jit_branchless=branchless)
    return chosen


class Kernel(Generic[Arguments]):
    """A compiled function that Python calls. It returns its results in its arrays.

    Arguments are contiguous arrays, ints, floats, and named tuples of these. An array of no
    dimensions arrives as the record that it holds.
    """

    def __init__(self, function: Callable[Arguments, None]) -> None:
        self.python = function
        vars(function).update(jit_inline=False)
        self._loaded: dict[Layout, native.Entry] = {}
        functools.update_wrapper(self, function, updated=())

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        if is_plain_python():
            with np.errstate(all="ignore"):
                return self.python(*_with_records(args), **kwargs)
        if kwargs:
            raise TypeError("kernels take positional arguments")
        words: list[int] = []
        entry = self._loaded.get(layout := flatten(args, words)) or self._load(layout)
        if not entry((ctypes.c_int64 * len(words))(*words)):
            raise RuntimeError(f"the kernel {self.python.__name__} failed")

    def __reduce__(self) -> str:
        return self.python.__name__  # by name, as loaded code belongs to one process

    def _load(self, layout: Layout) -> native.Entry:
        with _loading:
            if layout not in self._loaded:
                wanted = Wanted(self.python, layout)
                self._loaded[layout] = native.Entry(building.code_of(wanted), wanted.symbol)
            return self._loaded[layout]


def is_plain_python() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"


def _with_records(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_with_records, value))
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
