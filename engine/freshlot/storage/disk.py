"""Places in the file system."""

import contextlib
import dataclasses
import glob
import hashlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, BinaryIO, Self

from freshlot.storage.atomic import PendingFile, PendingOnDisk
from freshlot.storage.locations import Location, Staging

_SAMPLED_BYTES = 2**16


@dataclasses.dataclass(frozen=True)
class DiskLocation(Location):
    written: PurePath
    base: Path
    staging: Staging | None = None

    @classmethod
    def parse(cls, text: str, working_folder: str) -> Self:
        path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on a name like ~old)
        return cls(path, Path() if path.is_absolute() else Path(working_folder).absolute())

    @property
    def path(self) -> Path:
        return self.base / self.written

    def at(self, written: PurePath) -> Self:
        return type(self)(written, self.base)

    def resolved(self) -> Self:
        return type(self)(Path(os.path.realpath(self.path)), Path())

    def is_same_file(self, other: Location) -> bool:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            return isinstance(other, DiskLocation) and self.path.samefile(other.path)
        return False

    def exists(self) -> bool:
        return self.path.exists()

    def is_file(self) -> bool:
        return self.path.is_file()

    def is_dir(self) -> bool:
        return self.path.is_dir()

    def size(self) -> int:
        return self.path.stat().st_size

    def stamp(self) -> str:
        """Stamp the file by its size, its time and both its ends, as a copy may keep the time."""
        with self.open() as file:
            status, digest = os.fstat(file.fileno()), hashlib.sha256(file.read(_SAMPLED_BYTES))
            file.seek(max(status.st_size - _SAMPLED_BYTES, 0))
            digest.update(file.read(_SAMPLED_BYTES))
        return f"{status.st_size}-{status.st_mtime_ns}-{digest.hexdigest()[:16]}"

    def files(self) -> Iterator[tuple[str, int]]:
        for parent, _, names in os.walk(self.path, onerror=_unless_gone, followlinks=True):
            for path in (Path(parent, name) for name in names):
                size = 0
                with contextlib.suppress(OSError):  # a broken link is for its reader to report
                    size = path.stat().st_size
                yield path.relative_to(self.path).as_posix(), size

    def glob(self) -> list[Self]:
        folder = self.fixed_folder()
        below = str(self.written.relative_to(folder.written))
        names = glob.glob(below, root_dir=folder.path, recursive=True)  # noqa: PTH207
        return [match for name in names if (match := folder / name).is_file()]

    def open(self) -> BinaryIO:
        return self.path.open("rb")

    def open_native(self) -> Any:
        import pyarrow as pa

        return pa.OSFile(os.fsencode(self.path))

    def pending(self) -> PendingFile:
        return PendingOnDisk(self.path, self)

    def write_small(self, content: bytes) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_bytes(content)

    def copy_to(self, target: Self) -> None:
        target.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(self.path, target.path)
        except FileExistsError:
            raise
        except OSError:  # not every file system has links
            self.path.rename(target.path)

    def replace_with(self, finished: Self) -> None:
        target = self.resolved().path
        with contextlib.suppress(OSError):
            shutil.copymode(target, finished.path)
        try:
            finished.path.replace(target)
        except OSError:  # another file system, by way of a link
            super().copy_from(finished)

    def copy_from(self, source: Location) -> None:
        """Copy by a hard link where possible, so the source must never be changed in place."""
        with contextlib.suppress(OSError):
            if isinstance(source, DiskLocation):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                return os.link(source.resolved().path, self.path)
        super().copy_from(source)

    def sync_name(self) -> None:
        sync_folder(self.resolved().path.parent)

    def remove(self) -> None:
        if os.path.lexists(self.path):  # or a read-only disk would refuse
            self.path.unlink(missing_ok=True)

    def remove_if_empty(self) -> None:
        for folder, _, _ in os.walk(self.path, topdown=False):
            with contextlib.suppress(OSError):
                Path(folder).rmdir()

    def remove_tree(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


def sync_folder(folder: str | Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
