"""Files that appear whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from freshlot.errors import FreshlotError, first_line
from freshlot.tables.source import Source


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from error


def write_error(path: Path, error: BaseException) -> FreshlotError:
    cause = first_line(error)
    full = any(word in cause.lower() for word in ("space", "quota", "too large"))
    fix = "Free some space, or write elsewhere" if full else "Check the folder and its permissions"
    return FreshlotError(f"Cannot write {path}: {cause}. {fix}.")


def refuse_unsafe(output: Path, inputs: Iterable[Source]) -> None:
    """Refuse a path that replacing would harm."""
    with writing(output):
        if output.exists() and not output.is_file():
            raise FreshlotError(f"Cannot write {output}: it is not a file. Give a file's name.")
        for source in inputs:
            if source.would_read(output):
                raise FreshlotError(
                    f"Cannot write {output}: it is an input, or would be read as part of "
                    f"{source.name}. Choose another output."
                )


class PendingFile:
    """Written out of sight, and then put in place in one step.

    On Linux it has no name until then, so even a killed run leaves nothing behind.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._target = Path(os.path.realpath(path))  # write through a link, not over it
        self._temporary = self._target.with_name(f".freshlot-{os.urandom(8).hex()}.tmp")
        with writing(path):
            self._target.parent.mkdir(parents=True, exist_ok=True)
            nameless = _open_nameless(self._target.parent)
            self._is_nameless = nameless is not None
            self.file: BinaryIO = nameless or self._temporary.open("xb")

    def start_syncing(self) -> None:
        """Send what is written on its way to the disk, so that `sync` has little to wait for."""
        if hasattr(os, "posix_fadvise"):
            with contextlib.suppress(OSError):
                os.posix_fadvise(self.file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def sync(self) -> None:
        """Reach the disk. Whatever can fail for lack of space fails here at the latest."""
        with writing(self.path):
            self.file.flush()
            os.fsync(self.file.fileno())

    def publish(self) -> None:
        with writing(self.path):
            if self._is_nameless:
                descriptors = os.open("/proc/self/fd", os.O_RDONLY)
                try:
                    os.link(str(self.file.fileno()), self._temporary, src_dir_fd=descriptors)
                finally:
                    os.close(descriptors)
            self.file.close()
            with contextlib.suppress(OSError):
                self._temporary.chmod(stat.S_IMODE(self._target.stat().st_mode))
            self._temporary.replace(self._target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        with contextlib.suppress(OSError):
            self._temporary.unlink()


def _open_nameless(folder: Path) -> BinaryIO | None:
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with contextlib.suppress(OSError):  # not every file system has them
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "wb")
    return None
