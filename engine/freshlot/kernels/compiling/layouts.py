"""A kernel's arguments as machine words, and their layout, for which it is compiled."""

import struct
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class Array(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int
    """With none, it is the record that it holds."""


class Group(NamedTuple):
    """A tuple, named or not."""

    kind: type
    fields: tuple[str, ...] | None
    members: tuple["Layout", ...]


Layout: TypeAlias = Array | Group | type[int] | type[float]


def group(kind: type, members: list[Layout]) -> Group:
    return Group(kind, getattr(kind, "_fields", None), tuple(members))


def flatten(value: Any, words: list[int]) -> Layout:
    """Append `value` to `words` as `compiler._rebuild` expects it, and return its layout."""
    if isinstance(value, np.ndarray):
        value = np.asarray(value)  # a record array looks up each attribute in Python
        if not (value.flags.c_contiguous and value.flags.aligned):
            raise TypeError("kernels take contiguous, aligned arrays")
        words += (value.ctypes.data, *value.shape)
        return Array(value.dtype, value.ndim)
    if isinstance(value, tuple):
        return group(type(value), [flatten(item, words) for item in value])
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return float
    words.append(value.__index__())
    return int
