"""Records that hold one value a field for each of `LANES` items.

A loop over the lanes of a record has a fixed length and fixed offsets, so the compiler can see
that fields do not overlap, and runs it on vector instructions.
"""

import functools
import math
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.paths import PATHS, Paths
from freshlot.kernels.compiling.wide import WIDTH, Wide

LANES = 32
_CACHE_LINE = 64
WORDS_IN_A_LINE = _CACHE_LINE // 8

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Single: TypeAlias = Annotated[float, "single"]
"""A field that `Paths` are multiplied by, which saves converting it each time."""
Small: TypeAlias = Annotated[int, "small"]
"""A field of 16 bits, which helps a record to fit in one line of the cache."""
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.uint8]
_Array = TypeVar("_Array")
Matrix: TypeAlias = Annotated[_Array, 2]
"""An array of two dimensions. A kernel's annotations say so, that it may be compiled ahead."""
Cube: TypeAlias = Annotated[_Array, 3]

_FORMATS: dict[object, Any] = {int: np.int64, Single: np.float32, Small: np.int16}
_FORMATS |= {Floats: (np.float64, LANES), Paths: (np.float32, PATHS), Wide: (np.float64, WIDTH)}


@functools.cache
def record_type(layout: type) -> np.dtype[np.void]:
    if taken := set(layout.__annotations__) & set(dir(np.record)):
        raise TypeError(f"NumPy's own attribute would hide the field {taken.pop()}")
    formats = [_FORMATS.get(kind, kind) for kind in layout.__annotations__.values()]
    spec: Any = {"names": list(layout.__annotations__), "formats": formats}
    spec["itemsize"] = -(-np.dtype(spec, align=True).itemsize // _CACHE_LINE) * _CACHE_LINE
    padded: np.dtype[np.void] = np.dtype(spec, align=True)
    return padded


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> NDArray[Any]:
    """Return an array of zeros that starts on a line of the cache."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return np.reshape(memory[start : start + size].view(dtype), shape)


def allocate(layout: type, count: int | None = None) -> Any:
    """Make a zeroed record, or `count` of them, with a field for each annotation of `layout`."""
    record = record_type(layout)
    records = aligned((count or 1,), record).view(np.recarray)
    return records if count else records.reshape(())


def as_matrix(records: Any) -> Floats:
    """View a record's memory as a matrix, with a row for each field."""
    return np.asarray(records).reshape(-1).view(np.float64).reshape(-1, LANES)


@inlined
def gather(column: Floats, rows: Ints, lanes: Floats) -> None:
    if len(column):
        for i in range(LANES):
            lanes[i] = column[rows[i]]
