"""Where a file or folder is. The rest of freshlot does not care whether that is a disk or S3."""

import abc
import contextlib
import dataclasses
import fnmatch
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import Any, BinaryIO, NamedTuple, Self, cast

from freshlot.storage.atomic import PendingFile, writing
from freshlot.text import as_unicode
from freshlot.threads import Cores, Result

_COPIED_BYTES = 2**26  # at once, as each read of S3 is a request


class Staging(NamedTuple):
    target: "Location"
    token: str


class Location(abc.ABC):
    """A file's or folder's place. It prints as the user wrote it, and holds in any process."""

    written: PurePath
    staging: "Staging | None"
    is_remote = False

    def __fspath__(self) -> str:
        """Give the address that `locate` takes."""
        return str(self.written)

    def __str__(self) -> str:
        return str(self.final) if self.staging else as_unicode(os.fspath(self))

    @property
    def final(self) -> "Location":
        """The place that a staged location is meant for. Any other is its own."""
        return self.staging.target if self.staging else self

    @property
    def name(self) -> str:
        return self.final.written.name

    @property
    def suffix(self) -> str:
        return self.final.written.suffix.lower()

    def staged(self, token: str) -> Self:
        """Give a hidden place beside this, which prints as this. It has no table's ending, so
        whoever collects the folder's files passes it over."""
        real = self.resolved()
        hidden = real.parent / f".{token}-{real.name}.part"
        return dataclasses.replace(cast(Any, hidden), staging=Staging(self, token))  # type: ignore[no-any-return]

    def sibling(self, name: str) -> "Location":
        """Give the place of that name beside this one, staged if this one is."""
        beside = self.final.parent / name
        return beside.staged(self.staging.token) if self.staging else beside

    def state(self) -> str | None:
        """Stamp a file or a folder. Give None if nothing is there."""
        if self.is_file():
            return self.stamp()
        if not self.is_dir():
            return None
        files = sorted(self.files())
        last = (self / files[-1][0]).stamp() if files else ""
        return hashlib.sha256(repr((files, last)).encode()).hexdigest()[:32]

    def sync_name(self) -> None:  # noqa: B027
        """Make a file that has just been put in place outlast a power cut."""

    def copy_from(self, source: "Location") -> None:
        """Copy a file here from any storage. The source stays."""
        with source.open() as original, self.create() as file:
            shutil.copyfileobj(original, file, _COPIED_BYTES)

    def replace_with(self, finished: Self) -> None:
        """Put a finished file here in one step. It may be gone from its own place afterwards."""
        self.copy_from(finished)

    @property
    def parent(self) -> Self:
        return self.at(self.written.parent)

    def __truediv__(self, name: str) -> Self:
        return self.at(self.written / name)

    def is_same_file(self, other: "Location") -> bool:
        return self == other

    def is_within(self, folder: "Location") -> bool:
        mine, theirs = self.resolved().written, folder.resolved().written
        return self.is_remote == folder.is_remote and mine.is_relative_to(theirs)

    def fixed_folder(self) -> Self:
        """Find the folder where the pattern's wildcards start. One that exists is no pattern."""
        folder = self.at(type(self.written)())
        for part in self.written.parts[:-1]:
            if re.search(r"[*?[]", part) and not (folder / part).is_dir():
                break
            folder /= part
        return folder

    def matches(self, pattern: "Location") -> bool:
        mine, theirs = self.resolved().written, pattern.resolved().written
        return self.is_remote == pattern.is_remote and _matches(mine.parts, theirs.parts)

    def patiently(self, step: Callable[[], Result]) -> Result:
        """Take a step that uses `open_native`, and take it again while the storage is too busy."""
        return step()

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read()

    @contextlib.contextmanager
    def create(self) -> Iterator[BinaryIO]:
        """Open a file to write, which appears whole or not at all."""
        pending = self.pending()
        try:
            with writing(self):
                yield pending.file
            Cores.give_up()
            pending.sync()
            pending.publish()
        finally:
            pending.discard()

    def write_bytes(self, content: bytes) -> None:
        with self.create() as file:
            file.write(content)

    @abc.abstractmethod
    def at(self, written: PurePath) -> Self:
        """Give another place in the same storage."""

    @abc.abstractmethod
    def resolved(self) -> Self:
        """Give the one spelling that every name for this place comes to."""

    @abc.abstractmethod
    def exists(self) -> bool: ...

    @abc.abstractmethod
    def is_file(self) -> bool: ...

    @abc.abstractmethod
    def is_dir(self) -> bool: ...

    @abc.abstractmethod
    def size(self) -> int: ...

    @abc.abstractmethod
    def stamp(self) -> str:
        """Give a text that changes when the file does, and that costs little to find."""

    @abc.abstractmethod
    def files(self) -> Iterator[tuple[str, int]]:
        """Yield the relative path and the size of every file below this folder."""

    @abc.abstractmethod
    def glob(self) -> list[Self]:
        """List the files that this pattern stands for."""

    @abc.abstractmethod
    def open(self) -> BinaryIO: ...

    @abc.abstractmethod
    def open_native(self) -> Any:
        """Open it as a pyarrow file with no buffer, for readers that ask for whole ranges."""

    @abc.abstractmethod
    def pending(self) -> PendingFile: ...

    @abc.abstractmethod
    def write_small(self, content: bytes) -> None:
        """Write a few bytes without waiting for a disk."""

    @abc.abstractmethod
    def copy_to(self, target: Self) -> None:
        """Copy a file that is never changed in place. The original may be gone afterwards."""

    @abc.abstractmethod
    def remove(self) -> None:
        """Remove the file, if it is there."""

    @abc.abstractmethod
    def remove_if_empty(self) -> None: ...

    @abc.abstractmethod
    def remove_tree(self) -> None:
        """Remove as much of the folder as can be removed."""


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not (pattern and parts):
        return not (pattern or parts)
    if pattern[0] == "**":
        return any(_matches(parts[n:], pattern[1:]) for n in range(len(parts) + 1))
    is_same = parts[0] == pattern[0] or fnmatch.fnmatchcase(parts[0], pattern[0])
    return is_same and _matches(parts[1:], pattern[1:])
