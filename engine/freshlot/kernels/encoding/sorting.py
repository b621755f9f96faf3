"""A stable counting sort, for rows that have small numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import Kernel, inlined
from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.numerics.lanes import Ints

_WIDTHS = (1, 2, 4, 8)
_Views = tuple[NDArray[np.uint8], NDArray[np.uint16], NDArray[np.uint32], NDArray[np.uint64]]


class Sorting(NamedTuple):
    places: Numbers  # where each row goes
    offsets: Ints  # those with number n go from offsets[n] to the next

    def arrange(self, values: NDArray[Any], into: NDArray[Any] | None = None) -> NDArray[Any]:
        if values.itemsize == 1 and not values.any():  # as marks mostly are
            return values
        into = np.empty_like(values) if into is None else into
        _move(self.places, True, _views(np.ascontiguousarray(values)), _views(into))
        return into

    def order(self) -> Ints:
        """Return the row that goes to each place."""
        return self.arrange(np.arange(len(self.places)))


def sorted_by(numbers: Numbers, count: int) -> Sorting:
    """Sort rows by their numbers, which are below `count`. The array of them is overwritten."""
    ends = np.zeros(count + 2, np.int64)
    _place(numbers, ends)
    return Sorting(numbers, ends[:-1])


def _views(values: NDArray[Any]) -> Any:
    """View an array in its own width, and as empty in the others, so one kernel serves all."""
    return tuple((values if n == values.itemsize else np.zeros(0)).view(f"u{n}") for n in _WIDTHS)


def gathered(values: NDArray[Any], places: Numbers, into: NDArray[Any]) -> NDArray[Any]:
    """Gather values as `take` does, without first copying the places into 64 bits."""
    _move(places, False, _views(np.ascontiguousarray(values)), _views(into))
    return into


@Kernel
def _place(numbers: Numbers, ends: Ints) -> None:
    for number in numbers:
        ends[number + 2] += 1
    for n in range(2, len(ends)):
        ends[n] += ends[n - 1]
    for row in range(len(numbers)):
        after = numbers[row] + 1
        numbers[row], ends[after] = ends[after], ends[after] + 1


@Kernel
def _move(places: Numbers, scatters: int, values: _Views, into: _Views) -> None:
    _copy(places, scatters, values[0], into[0])
    _copy(places, scatters, values[1], into[1])
    _copy(places, scatters, values[2], into[2])
    _copy(places, scatters, values[3], into[3])


@inlined
def _copy(places: Numbers, scatters: int, values: NDArray[Any], into: NDArray[Any]) -> None:
    for row in range(len(into) * scatters):
        into[places[row]] = values[row]
    for row in range(len(into) * (1 - scatters)):
        into[row] = values[places[row]]
