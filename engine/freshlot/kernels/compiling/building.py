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
_PERCENT_STEP = 10

_log = logging.getLogger("freshlot")
_lock = threading.RLock()
_units: dict[Wanted, Unit] = {}
_cached: set[Wanted] = set()


class _Progress:
    """Logs how far the large units have come. A small one is over before anyone would wonder."""

    def __init__(self) -> None:
        self._units: list[Unit] = []
        self._told = 100
        self._lock = threading.Lock()

    def add(self, unit: Unit) -> None:
        if len(unit.functions) < _SMALL:
            return
        with self._lock:
            if self._told == 100:
                _log.info("Compiling for this machine. Later runs skip this step.")
                self._units, self._told = [], 0
            self._units.append(unit)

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


def _read(wanted: Wanted, usable: Iterable[Target]) -> bytes | None:
    return next(filter(None, (cache.read(wanted.entry_name(target)) for target in usable)), None)


def _plan(kernels: list[Wanted], target: Target, processes: int) -> list[Unit]:
    """Put each kernel with those that have most of its helpers, and start the largest units."""
    families: list[tuple[list[Wanted], set[object]]] = []
    for kernel in sorted(kernels, key=lambda kernel: -len(kernel.reaches)):
        reaches = kernel.reaches
        family = next((f for f in families if 2 * len(f[1] & reaches) > len(reaches)), None)
        if family is None:
            families.append(family := ([], set()))
        family[0].append(kernel)
        family[1].update(reaches)
    units = [Unit(members, target, _progress) for members, _ in families]
    spare = processes - 1 - sum(unit.is_elsewhere for unit in set(_units.values()))
    for place, unit in enumerate(units):
        _progress.add(unit)
        if place < spare and len(unit.functions) >= _SMALL:
            unit.start_elsewhere()
    return units


def _store(unit: Unit) -> Path | None:
    code = unit.code()
    return [cache.write(name, code) for name in unit.names][-1]


def expect(kernels: Iterable[Wanted], processes: int) -> None:
    """Note kernels that are about to be called, and begin on those that the cache lacks."""
    with _lock:
        new = [kernel for kernel in kernels if kernel not in _cached and kernel not in _units]
        _cached.update(kernel for kernel in new if _read(kernel, targets()))
        missing = [kernel for kernel in new if kernel not in _cached]
        for unit in _plan(missing, targets()[0], processes):
            _units.update(dict.fromkeys(unit.kernels, unit))


def code_of(wanted: Wanted) -> bytes:
    with _lock:
        if wanted not in _units:
            if code := _read(wanted, targets()):
                return code
            _units[wanted] = _plan([wanted], targets()[0], 1)[0]
        if (unit := _units[wanted]).is_elsewhere:  # this core need not wait idle
            for other in set(_units.values()):
                if other.done == 0 and not other.is_elsewhere:
                    _store(other)
        _store(unit)
        return unit.code()


def fill_cache(kernels: Iterable[Wanted], target: Target, processes: int) -> list[Path | None]:
    """Compile what the cache lacks, and give the folder that took each unit, if one did."""
    with _lock:
        units = _plan([k for k in kernels if not _read(k, [target])], target, processes)
        return [_store(unit) for unit in sorted(units, key=lambda unit: unit.is_elsewhere)]
