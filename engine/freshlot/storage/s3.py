"""Places in S3, through pyarrow, which finds the credentials. freshlot never holds them."""

import contextlib
import dataclasses
import io
import mmap
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import PurePath, PurePosixPath
from typing import Any, BinaryIO, Self

import pyarrow as pa
from pyarrow import fs

from freshlot.errors import OptionError
from freshlot.storage.atomic import PendingFile, writing
from freshlot.storage.locations import Location, fixed_parts
from freshlot.storage.publishing import to_the_end
from freshlot.storage.s3_connection import connection_to

_BUFFER_BYTES = 2**18
_LARGEST_COPY = 5 * 10**9  # that S3 makes in one request


@dataclasses.dataclass(frozen=True)
class S3Location(Location):
    written: PurePath  # the bucket, then the key
    is_remote = True

    @classmethod
    def parse(cls, text: str) -> Self:
        bucket = text.partition("/")[0]
        if re.search(r"[@:]", bucket) or re.search(r"\?[\w-]+=", text):
            raise OptionError(
                "An s3:// address is a bucket and a key, with no password or query. "
                "Give credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or by a profile."
            )
        if not bucket:
            raise OptionError("s3:// needs a bucket: s3://BUCKET/KEY.")
        return cls(PurePosixPath(text))

    def __str__(self) -> str:
        return f"s3://{self.written}"

    @property
    def _key(self) -> str:
        return str(self.written)

    def _asking(self) -> contextlib.AbstractContextManager[Any]:
        return connection_to(self.written.parts[0]).asking()

    def _info(self, about: object) -> Any:
        with self._asking() as store:
            return store.get_file_info(about)

    def at(self, written: PurePath) -> Self:
        return type(self)(written)

    def resolved(self) -> Self:
        return self

    def exists(self) -> bool:
        return bool(self._info(self._key).type != fs.FileType.NotFound)

    def is_file(self) -> bool:
        return bool(self._info(self._key).type == fs.FileType.File)

    def is_dir(self) -> bool:
        return bool(self._info(self._key).type == fs.FileType.Directory)

    def size(self) -> int:
        with self.open_native() as file:
            return int(file.size())

    def stamp(self) -> str:
        with self.open_native() as file:
            about = file.metadata()
            return f"{file.size()}-{(about.get('ETag') or about['Last-Modified']).decode()}"

    def files(self) -> Iterator[tuple[str, int]]:
        below = fs.FileSelector(self._key, recursive=True, allow_not_found=True)
        for info in self._info(below):
            if info.is_file:
                yield info.path[len(self._key) + 1 :], info.size

    def glob(self) -> list[Self]:
        fixed = fixed_parts(self.written)
        if not 0 < fixed < len(self.written.parts):
            return []
        folder = self.at(PurePosixPath(*self.written.parts[:fixed]))
        return [match for name, _ in folder.files() if (match := folder / name).matches(self)]

    def open_native(self) -> Any:
        with self._asking() as store:
            return store.open_input_file(self._key)

    def open(self) -> BinaryIO:
        return io.BufferedReader(self.open_native(), _BUFFER_BYTES)

    def pending(self) -> PendingFile:
        return _PendingUpload(self)

    def write_small(self, content: Any) -> None:
        # One write: pyarrow completes an upload that is abandoned between two.
        with (
            self._asking() as store,
            store.open_output_stream(self._key, compression=None) as stream,
        ):
            stream.write(pa.py_buffer(content))

    def copy_to(self, target: Self) -> None:
        with self._asking() as store:
            store.copy_file(self._key, target._key)

    def replace_with(self, finished: Self) -> None:
        if finished.size() <= _LARGEST_COPY:
            finished.copy_to(self)
            return
        with finished.open() as source, self.create() as file:
            shutil.copyfileobj(source, file, 2**26)

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError), self._asking() as store:
            store.delete_file(self._key)

    def remove_if_empty(self) -> None:
        """pyarrow leaves an empty object for a folder whose last file it deletes."""
        with contextlib.suppress(OSError):
            if not any(self.files()):
                self.remove_tree()

    def remove_tree(self) -> None:
        with contextlib.suppress(OSError), self._asking() as store:
            store.delete_dir(self._key)


class _PendingUpload(PendingFile):
    """Gathered in a nameless temporary file, and uploaded once it is complete."""

    def __init__(self, target: S3Location) -> None:
        self._target = target
        with writing(tempfile.gettempdir()):
            self.file = tempfile.TemporaryFile()  # noqa: SIM115

    def sync(self) -> None:
        with writing(tempfile.gettempdir()):
            self.file.flush()

    def publish(self) -> None:
        size = os.fstat(self.file.fileno()).st_size
        content = mmap.mmap(self.file.fileno(), size, access=mmap.ACCESS_READ) if size else b""
        with writing(self._target):
            to_the_end(lambda: self._target.write_small(content))
