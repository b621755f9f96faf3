"""Finds a kernel's code in the cache, or has it compiled, on every core where it was expected."""

import logging
import threading
from collections.abc import Iterable
from pathlib import Path

from freshlot.kernels.compiling import cache
from freshlot.kernels.compiling.processors import Target, targets
from freshlot.kernels.compiling.units import Unit, Wanted

_SMALL = 40
"""A unit of fewer functions is compiled in less time than another process takes to start."""
_KIN = 2 / 3
"""The share of a kernel's helpers that a unit must have. With less, another core is quicker."""
_PERCENT_STEP = 10

_log = logging.getLogger("freshlot")
_lock = threading.Lock()
_units: dict[Wanted, Unit] = {}
_cached: set[Wanted] = set()


class _Progress:
    """Logs how far the large units have come. A small one is over before anyone would wonder."""

    def __init__(self) -> None:
        self._units: list[Unit] = []
        self._told = 100
        self._lock = threading.Lock()

    def add(self, units: list[Unit]) -> None:
        with self._lock:
            if units and self._told == 100:
                _log.info("Compiling for this machine. Later runs skip this step.")
                self._units, self._told = [], 0
            self._units += units

    def __call__(self, unit: Unit) -> None:
        with self._lock:
            if unit not in self._units:
                return
            done = sum(each.done * len(each.functions) for each in self._units)
            percent = int(100 * done / sum(len(each.functions) for each in self._units))
            if (percent := percent - percent % _PERCENT_STEP) > self._told:
                self._told, figures = percent, {"event": "compiling", "done": percent, "total": 100}
                _log.info(f"Compiling: {percent}%", extra={"figures": figures})


_progress = _Progress()


def _mark_of(target: Target) -> str:
    return f"ahead-{target.cpu}.kernel"


def _usable() -> list[Target]:
    """A lesser set's code is slower, so it serves only where it was compiled ahead on purpose."""
    own, *stand_ins = targets()
    return [own, *(target for target in stand_ins if cache.read(_mark_of(target)))]


def _read(wanted: Wanted, usable: Iterable[Target]) -> bytes | None:
    return next(filter(None, (cache.read(wanted.entry_name(target)) for target in usable)), None)


def _grouped(kernels: list[Wanted], target: Target) -> list[Unit]:
    """Put each kernel with those that have most of its helpers. The largest come first."""
    families: list[tuple[list[Wanted], set[object]]] = []
    for kernel in sorted(kernels, key=lambda kernel: -len(kernel.reaches)):
        reaches = kernel.reaches
        family = next((f for f in families if _KIN * len(reaches) < len(f[1] & reaches)), None)
        if family is None:
            families.append(family := ([], set()))
        family[0].append(kernel)
        family[1].update(reaches)
    return [Unit(members, target, _progress) for members, _ in families]


def _begin(kernels: list[Wanted], target: Target, processes: int) -> list[Unit]:
    """Hand the largest units to other processes, and compile the rest on this thread."""
    units = _grouped(kernels, target)
    large = [unit for unit in units if len(unit.functions) >= _SMALL]
    _progress.add(large)
    for unit in large[:-1][: processes - 1]:
        unit.start_elsewhere()
    for unit in units:
        if not unit.is_elsewhere:
            unit.store()
    return units


def expect(kernels: Iterable[Wanted], processes: int) -> None:
    """Compile what the cache lacks of these. It does not wait for the other processes."""
    with _lock:
        new = [kernel for kernel in kernels if kernel not in _cached and kernel not in _units]
        _cached.update(kernel for kernel in new if _read(kernel, _usable()))
        for unit in _begin([k for k in new if k not in _cached], targets()[0], processes):
            _units.update(dict.fromkeys(unit.kernels, unit))


def code_of(wanted: Wanted) -> bytes:
    with _lock:
        if wanted not in _units and (code := _read(wanted, _usable())):
            return code
        unit = _units.get(wanted) or _begin([wanted], targets()[0], 1)[0]
        unit.store()
        return unit.code()


def fill_cache(kernels: Iterable[Wanted], target: Target, processes: int) -> list[Path | None]:
    """Compile what the cache lacks, and give the folder that took each unit, if one did."""
    with _lock:
        cache.write(_mark_of(target), target.cpu.encode())
        missing = [kernel for kernel in kernels if not _read(kernel, [target])]
        return [unit.store() for unit in _begin(missing, target, processes)]
