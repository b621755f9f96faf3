"""Columns of lists, held as values and offsets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.numerics.lanes import Floats, Ints


class Ragged(NamedTuple):
    """A column of lists, as Arrow holds it: row r is values[offsets[r]:offsets[r + 1]]."""

    values: Floats
    offsets: Ints


def offsets_of(lengths: NDArray[Any]) -> Ints:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def places_in(starts: Ints, lengths: Ints) -> Ints:
    """Every place in these stretches, one stretch after another."""
    offsets = offsets_of(lengths)
    places: Ints = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
    return places


def take_lists(values: NDArray[Any], offsets: Ints, rows: Ints) -> tuple[NDArray[Any], Ints]:
    """The values and offsets of these rows' lists."""
    lengths = np.diff(offsets)[rows]
    return values[places_in(offsets[rows], lengths)], offsets_of(lengths)
