"""`Paths`: one figure on each of an item's possible futures, as a value that lives in registers.

In a kernel, `+ - * /` and comparisons work on all paths at once, and a number stands for itself on
every path. These bodies say what the other operations mean, and run when kernels are debugged as
plain Python. `vectors.py` holds the instructions.

A record's field is then a view, so assign whole values and never use `+=` on a name bound to one.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

PATHS = 32
"""Two to four vector registers of single precision, which leaves room for a day's running sums."""

Paths: TypeAlias = NDArray[Any]


def filled(value: float) -> Paths:
    return np.full(PATHS, value, np.float32)


def numbered() -> Paths:
    """Return each path's number: 0, 1, 2, …"""
    return np.arange(PATHS, dtype=np.float32)


def minimum(a: Paths, b: Paths | float) -> Paths:
    return np.where(a < b, a, b)


def maximum(a: Paths, b: Paths | float) -> Paths:
    return np.where(a > b, a, b)


def select(condition: Paths, chosen: Paths | float, otherwise: Paths | float) -> Paths:
    return np.where(condition, chosen, otherwise)


def rounded_down(x: Paths) -> Paths:
    return np.floor(x)


def root_of(x: Paths) -> Paths:
    return np.sqrt(x)


def on_path(x: Paths, path: int) -> float:
    return np.float64(x[path])


def shuffled(x: Paths, sources: Paths) -> Paths:
    """Give each path the value of the path that `sources` names."""
    return x[sources.astype(np.int64)]


def anywhere(condition: Paths) -> bool:
    return bool(condition.any())


def mean_of(x: Paths) -> float:
    """Average the paths. Compiled, it adds halves in an order that no register's width changes."""
    return np.float64(x.mean())


def least_of(x: Paths) -> float:
    return np.float64(x.min())
