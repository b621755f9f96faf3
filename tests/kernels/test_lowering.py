"""What freshlot lowers in its own way gives what plain Python does."""

from typing import NamedTuple

import numpy as np
import pytest

from freshlot.kernels.compiling.jit import Kernel, jitted


class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray


@jitted
def last_of(values):
    return values[len(values) - 1]


@Kernel
def swapped_in_a_loop(pair, table, results):
    for turn in range(3):
        pair = Pair(pair.right, pair.left)
        results[turn] = last_of(pair.left)


@Kernel
def chosen_by_place(pair, table, results):
    for turn in range(3):
        results[turn] = last_of(pair[turn % 2])


@Kernel
def views(pair, table, results):
    results[0], results[1] = last_of(table[:, 1]), last_of(table[1])
    results[2] = last_of(pair.left[::2])


@Kernel
def set_on_one_path(pair, table, results):
    for turn in range(3):
        if turn == 0:
            first = table[1, 2]
        results[turn] = first + (turn - 2) // 2 + (turn - 2) % 3 + turn**2


@pytest.mark.parametrize("kernel", [swapped_in_a_loop, chosen_by_place, views, set_on_one_path])
def test_compiled_and_plain_agree(kernel):
    pair, table = Pair(np.arange(4.0), np.arange(10.0, 17.0)), np.arange(12.0).reshape(4, 3)
    compiled, plain = np.zeros((2, 3))
    kernel(pair, table, compiled)
    kernel.python(pair, table, plain)
    assert plain.any() and compiled.tolist() == plain.tolist()
