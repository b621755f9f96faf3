"""Keeps compiled kernels on disk, outside the installation.

numba's own cache misses a change to a helper or a constant in another file. An entry here is named
after all the code and constants that its kernel reaches. It is written by rename and carries a
checksum, so processes need no lock and a damaged entry is compiled again.
"""

import contextlib
import functools
import hashlib
import logging
import os
import stat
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
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_FOLDER_MODE, _ENTRY_MODE = 0o755, 0o644  # whatever the umask would allow

_log = logging.getLogger("freshlot")


@functools.cache
def reachable(function: Callable[..., Any]) -> dict[str, Any]:
    """Map names to a jitted function and all the functions and constants that it reaches."""
    reached: dict[str, Any] = {}

    def visit(name: str, value: Any, attributes: tuple[str, ...]) -> None:
        if isinstance(value, ModuleType):
            for attribute in attributes if value.__name__ not in ("math", "numpy") else ():
                member = vars(value).get(attribute)
                if isinstance(member, _USABLE):
                    visit(f"{value.__name__}.{attribute}", member, ())
        elif name not in reached:
            reached[name] = value
            for place, case in enumerate(getattr(value, "jit_cases", ())):
                visit(f"{name}[{place}]", case, ())
            if hasattr(value, "jit_inline"):
                names = value.__code__.co_names
                for used in names:
                    if used in value.__globals__:
                        visit(f"{value.__module__}.{used}", value.__globals__[used], names)

    visit(f"{function.__module__}.{function.__name__}", function, ())
    return reached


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


@functools.cache
def _digest_of(function: Callable[..., Any]) -> bytes:
    digest = hashlib.sha256(repr(sys.version_info[:2]).encode())
    for name, value in reachable(function).items():
        digest.update(f"{name}={_describe(value)};".encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):  # the compiler itself
        digest.update(file.read_bytes())
    return digest.digest()


def entry_name(function: Callable[..., Any], context: object) -> str:
    digest = hashlib.sha256(_digest_of(function) + repr(context).encode())
    return f"{function.__name__}-{digest.hexdigest()[:32]}.kernel"


def _usual_folder() -> Path | None:
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base, "freshlot")
    with contextlib.suppress(RuntimeError):  # a service account may have no home
        return Path.home() / ".cache" / "freshlot"
    return None


def _folders() -> Iterator[Path]:
    """Yield the safe cache folders. A safe one that the user chose is the only one."""
    chosen = os.environ.get("FRESHLOT_CACHE_DIR")
    if first := Path(chosen) if chosen else _usual_folder():
        with contextlib.suppress(OSError):
            first.parent.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)
            first.mkdir(_FOLDER_MODE, exist_ok=True)
            if _is_safe(first, first.stat()) and _is_safe_parent(first.resolve().parent):
                yield first
            else:
                chosen = None
    if chosen:
        return
    with contextlib.suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        fallback = Path(tempfile.gettempdir(), f"freshlot-{user}")
        fallback.mkdir(mode=0o700, exist_ok=True)
        if _is_safe(fallback, fallback.lstat()):
            yield fallback


def _is_safe(path: Path, status: os.stat_result, forbidden: int = _OTHERS_WRITE) -> bool:
    """Entries are run as code, so nobody but this user and root may be able to change one."""
    if not hasattr(os, "getuid"):  # Windows, whose permissions a status does not show
        return True
    if status.st_uid not in (os.geteuid(), 0):
        _pass_over(f"{path} belongs to another user")
    elif status.st_mode & forbidden:
        _pass_over(f"others may write to {path}")
    else:
        return True
    return False


def _is_safe_parent(folder: Path) -> bool:
    """Say whether no stranger can replace the cache, as none can in a sticky folder like /tmp.

    A group may write, as many a user's home has a group of its own.
    """
    status = folder.stat()
    return _is_safe(folder, status, 0 if status.st_mode & stat.S_ISVTX else stat.S_IWOTH)


@functools.cache
def _pass_over(cause: str) -> None:
    _log.warning(
        f"A cache of compiled code is passed over, as {cause}. Make it this user's alone "
        "(chown, chmod go-w), or name another in FRESHLOT_CACHE_DIR."
    )


def read(name: str) -> bytes | None:
    for entry in (folder / name for folder in _folders()):
        with contextlib.suppress(OSError), entry.open("rb") as file:
            # Of the open file, so that it is the one read whatever is renamed meanwhile.
            if not _is_safe(entry, os.fstat(file.fileno())):
                continue
            checksum, code = file.read(_CHECKSUM_BYTES), file.read()
            if hashlib.sha256(code).digest() == checksum:
                with contextlib.suppress(OSError):
                    entry.touch()  # still in use
                return code
    return None


def write(name: str, code: bytes) -> Path | None:
    """Store an entry in the first folder that takes it, and return that folder."""
    for folder in _folders():
        unfinished = folder / f"{os.urandom(8).hex()}.kernel"
        with contextlib.suppress(OSError):
            try:
                unfinished.touch(_ENTRY_MODE, exist_ok=False)
                unfinished.write_bytes(hashlib.sha256(code).digest() + code)
                unfinished.replace(folder / name)
            finally:
                unfinished.unlink(missing_ok=True)
            _drop_unused(folder)
            return folder
    return None


def writable_folder() -> Path | None:
    return next((folder for folder in _folders() if os.access(folder, os.W_OK)), None)


def _drop_unused(folder: Path) -> None:
    for entry in folder.glob("*.kernel"):
        with contextlib.suppress(OSError):
            if time.time() - entry.stat().st_mtime > _KEEP_SECONDS:
                entry.unlink()
