"""Keeps compiled kernels on disk, outside the installation.

numba's own cache misses a change to a helper or a constant in another file. An entry here is named
after all the code and constants that its kernel reaches. It is written by rename and carries a
checksum, so processes need no lock and a damaged entry is compiled again.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_USABLE = (FunctionType, type, int, float, tuple, np.ndarray)  # by compiled code
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KEEP_SECONDS = 30 * 24 * 3600


def reachable(function: Callable[..., Any]) -> dict[str, Any]:
    """A jitted function, and every function and constant that it uses, however indirectly."""
    found: dict[str, Any] = {}

    def visit(name: str, value: Any, attributes: tuple[str, ...]) -> None:
        if isinstance(value, ModuleType):
            for attribute in attributes if value.__name__ not in ("math", "numpy") else ():
                member = vars(value).get(attribute)
                if isinstance(member, _USABLE):
                    visit(f"{value.__name__}.{attribute}", member, ())
        elif name not in found:
            found[name] = value
            for place, case in enumerate(getattr(value, "jit_cases", ())):
                visit(f"{name}[{place}]", case, ())
            if hasattr(value, "jit_inline"):
                names = value.__code__.co_names
                for used in names:
                    if used in value.__globals__:
                        visit(f"{value.__module__}.{used}", value.__globals__[used], names)

    visit(f"{function.__module__}.{function.__name__}", function, ())
    return found


def _describe(value: Any) -> str:
    if isinstance(value, FunctionType):
        # A switch's cases would print with their addresses, and are described on their own.
        marks = {name: mark for name, mark in vars(value).items() if name != "jit_cases"}
        return repr((value.__name__, marks, value.__defaults__)) + _describe(value.__code__)
    if isinstance(value, CodeType):
        return repr((value.co_code, value.co_names, [_describe(c) for c in value.co_consts]))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()))
    return repr((value, getattr(value, "_fields", None)))


def entry_name(function: Callable[..., Any], context: object) -> str:
    digest = hashlib.sha256(repr((context, sys.version_info[:2])).encode())
    for name, value in reachable(function).items():
        digest.update(f"{name}={_describe(value)};".encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):  # the compiler itself
        digest.update(file.read_bytes())
    return f"{function.__name__}-{digest.hexdigest()[:32]}.kernel"


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("FRESHLOT_CACHE_DIR"):
        yield Path(chosen)
        return
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        yield Path(base, "freshlot")
    else:
        with contextlib.suppress(RuntimeError):  # a service account may have no home
            yield Path.home() / ".cache" / "freshlot"
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        fallback = Path(tempfile.gettempdir(), f"freshlot-{user}")
        fallback.mkdir(mode=0o700, exist_ok=True)
        status = fallback.lstat()
        # Entries are run as code, so nobody else may be able to put one there.
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield fallback


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                with contextlib.suppress(OSError):
                    (folder / name).touch()  # still in use
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Store an entry in the first folder that takes it. With none, the next run compiles again."""
    for folder in _folders():
        unfinished = folder / f"{os.urandom(8).hex()}.kernel"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                unfinished.write_bytes(hashlib.sha256(code).digest() + code)
                unfinished.replace(folder / name)
            finally:
                unfinished.unlink(missing_ok=True)
            _drop_unused(folder)
            return


def _drop_unused(folder: Path) -> None:
    for entry in folder.glob("*.kernel"):
        with contextlib.suppress(OSError):
            if time.time() - entry.stat().st_mtime > _KEEP_SECONDS:
                entry.unlink()
