"""Puts a new dataset in an old one's place, so that no reader takes half of either for a whole."""

import abc
import contextlib
import ctypes
import os
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from freshlot.errors import FreshlotError
from freshlot.runners.threads import map_requests
from freshlot.storage.atomic import writing
from freshlot.storage.disk import DiskLocation
from freshlot.storage.locations import Location
from freshlot.storage.manifest import BARRIERS, MANIFEST, is_barrier, is_part

_LITTER = (".DS_Store", "Thumbs.db", "_SUCCESS")
_HERE, _EXCHANGE = -100, 2  # Linux's AT_FDCWD and RENAME_EXCHANGE


def require_replaceable(folder: Location) -> None:
    """A dataset is replaced whole, so it may hold nothing but an earlier run."""
    with writing(folder):
        if folder.is_file():
            raise FreshlotError(f"Cannot write {folder}/: a file has that name. Choose another.")
        if isinstance(folder, DiskLocation) and os.path.ismount(folder.resolved().path):
            raise FreshlotError(
                f"Cannot write {folder}/: a mount point cannot be replaced. Give a folder in it."
            )
        for name, _ in folder.files():
            is_litter = name.rpartition("/")[2] in _LITTER
            if not (name == MANIFEST or is_part(name) or is_barrier(name) or is_litter):
                raise FreshlotError(
                    f"Cannot write {folder}/: it holds {name}, which would be lost. "
                    "Give a new folder, or one that holds only an earlier run."
                )


class Replacement(abc.ABC):
    """`prepare` does what may fail for lack of space. Then call `commit` or `abandon`.

    With no manifest, the folder is removed.
    """

    def __init__(
        self, folder: Location, files: Mapping[str, Location], manifest: bytes | None
    ) -> None:
        self.folder, self._files, self._manifest = folder, files, manifest

    @abc.abstractmethod
    def prepare(self, scratch: Location) -> None: ...

    @abc.abstractmethod
    def commit(self) -> None: ...

    @abc.abstractmethod
    def abandon(self) -> None: ...


class _OnDisk(Replacement):
    """The new folder is put together out of sight, and the two change places."""

    def prepare(self, scratch: Location) -> None:
        assert isinstance(scratch, DiskLocation)
        scratch.remove_tree()
        self._new, self._old = (scratch / "new").path, (scratch / "old").path
        self._new.mkdir(parents=True)
        for name, staged in self._files.items():
            staged.copy_to(scratch / "new" / name)
        if self._manifest:
            (scratch / "new" / MANIFEST).write_bytes(self._manifest)
        for folder, _, _ in os.walk(self._new):
            _sync_folder(folder)

    def commit(self) -> None:
        target = Path(self.folder.resolved().written)
        if not target.exists():
            if self._manifest:
                self._new.rename(target)
        elif not self._manifest:
            target.rename(self._old)
        else:
            with contextlib.suppress(OSError):
                shutil.copymode(target, self._new)
            if not _exchange(self._new, target):  # then for a moment there is no folder at all
                target.rename(self._old)
                try:
                    self._new.rename(target)
                except OSError:
                    self._old.rename(target)
                    raise
        _sync_folder(target.parent)

    def abandon(self) -> None:
        """Nothing in sight has changed."""


def _exchange(one: Path, other: Path) -> bool:
    try:
        rename = ctypes.CDLL(None).renameat2
    except (AttributeError, OSError, TypeError):
        return False
    return bool(rename(_HERE, os.fsencode(one), _HERE, os.fsencode(other), _EXCHANGE) == 0)


def _sync_folder(folder: str | Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _InBucket(Replacement):
    """Objects change one at a time. Meanwhile two files that are not Parquet stop every reader.

    They come first and last by name, so that a listing of many pages meets one.
    """

    def __init__(
        self, folder: Location, files: Mapping[str, Location], manifest: bytes | None
    ) -> None:
        super().__init__(folder, files, manifest)
        self._before, self._barriers = set(dict(folder.files())), set[str]()

    def prepare(self, scratch: Location) -> None:
        if parts := sorted(filter(is_part, {*self._before, *self._files})):
            for part, barrier in zip((parts[0], parts[-1]), BARRIERS, strict=True):
                self._barriers.add(str(PurePosixPath(part).with_name(barrier)))
        for name in self._barriers:
            (self.folder / name).scribble(b"freshlot is replacing this dataset.\n")
        map_requests(lambda name: self._files[name].copy_to(self.folder / name), self._files, True)

    def commit(self) -> None:
        barriers = {*self._barriers, *filter(is_barrier, self._before)}
        self._remove(self._before & {MANIFEST})
        self._remove(self._before - barriers - {MANIFEST, *self._files})
        self._remove(barriers)
        if self._manifest:
            (self.folder / MANIFEST).scribble(self._manifest)
        elif self._before:
            self.folder.remove_tree()

    def abandon(self) -> None:
        with contextlib.suppress(OSError):
            self._remove(set(self._files) - self._before)
            self._remove(self._barriers - self._before)

    def _remove(self, names: set[str]) -> None:
        map_requests(lambda name: (self.folder / name).remove(), names, True)


def replacement(
    folder: Location, files: Mapping[str, Location], manifest: bytes | None
) -> Replacement:
    return (_InBucket if folder.is_remote else _OnDisk)(folder, files, manifest)
