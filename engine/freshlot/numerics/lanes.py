"""Records that hold one value a field for each of `LANES` items.

A loop over the lanes of a record has a fixed length and fixed offsets, so the compiler can see
that fields do not overlap, and runs it on vector instructions.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from freshlot.numerics.jit import inlined

LANES = 32
_CACHE_LINE = 64

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.uint8]


class Ragged(NamedTuple):
    """A column of lists, as Arrow holds it: row r is values[offsets[r]:offsets[r + 1]]."""

    values: Floats
    offsets: Ints


def allocate(layout: type, count: int) -> Any:
    """`count` zeroed records, with a field of `LANES` floats for each annotation of `layout`."""
    record = np.dtype([(name, np.float64, (LANES,)) for name in layout.__annotations__], align=True)
    size = count * record.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(record).view(np.recarray)


def as_matrix(records: Any) -> Floats:
    """The same memory, one row a field."""
    return np.asarray(records).view(np.float64).reshape(-1, LANES)


@inlined
def gather(column: Floats, rows: Ints, lanes: Floats) -> None:
    for i in range(LANES):
        lanes[i] = column[rows[i]]
