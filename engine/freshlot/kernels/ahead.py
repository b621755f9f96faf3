"""Compiles kernels before they are called, for the arguments that their annotations declare."""

import functools
import importlib
import pkgutil
import typing
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np

import freshlot.kernels
from freshlot.errors import FreshlotError, OptionError
from freshlot.kernels.compiling import building, cache, processors
from freshlot.kernels.compiling.jit import Kernel, is_plain_python
from freshlot.kernels.compiling.layouts import Array, Layout, flatten, group
from freshlot.kernels.compiling.units import Wanted
from freshlot.kernels.models.common.model import Block
from freshlot.kernels.models.registry import new_block
from freshlot.kernels.numerics.lanes import allocate

Kernels: TypeAlias = Sequence[Kernel[...]]


@functools.cache
def _layout_of(kind: Any) -> Layout:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:  # a `Matrix` or a `Cube`
        return typing.cast(Array, _layout_of(parts[0]))._replace(ndim=parts[1])
    if origin is np.ndarray:
        return Array(np.dtype(typing.get_args(parts[1])[0]), 1)
    if origin is Sequence:  # of records
        inner = typing.cast(Array, _layout_of(parts[0]))
        return inner._replace(ndim=inner.ndim + 1)
    if origin is tuple:
        return group(tuple, [*map(_layout_of, parts)])
    if origin is not None:  # an alias, such as NumPy's `NDArray`
        return _layout_of(origin.__value__[parts])
    if kind in (int, bool, float):
        return float if kind is float else int
    if kind is Block:  # which holds whatever each model asks for
        return flatten(new_block(), [])
    if issubclass(kind, tuple):
        return group(kind, [*map(_layout_of, kind.__annotations__.values())])
    return Array(allocate(kind).dtype, 0)


def declared(kernel: Kernel[...]) -> Wanted:
    kinds = [kind for name, kind in kernel.python.__annotations__.items() if name != "return"]
    return Wanted(kernel.python, group(tuple, [*map(_layout_of, kinds)]))


def expect(kernels: Kernels, threads: int) -> None:
    """Say which kernels a job will call, so that they are compiled together and side by side."""
    if not is_plain_python():
        building.expect(map(declared, kernels), threads)


def every_kernel() -> Iterable[Kernel[...]]:
    found = pkgutil.walk_packages(freshlot.kernels.__path__, "freshlot.kernels.")
    names = [module.name for module in found if ".compiling" not in module.name]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    return dict.fromkeys(value for value in values if isinstance(value, Kernel))


def compile_all(instruction_set: str | None, threads: int) -> tuple[str, Path]:
    """Fill the cache for an instruction set, or this machine's. Return its name and the folder."""
    usable = processors.usable_sets()
    sets, name = processors.instruction_sets() | usable, instruction_set or next(iter(usable))
    if name not in sets:
        raise OptionError(f"This kind of processor has the instruction sets {', '.join(sets)}.")
    if (folder := cache.writable_folder()) is not None:
        folders = building.fill_cache(map(declared, every_kernel()), sets[name], threads)
        if all(taken == folder for taken in folders):
            return name, folder
    raise FreshlotError("Cannot write the cache. Name another folder in FRESHLOT_CACHE_DIR.")
