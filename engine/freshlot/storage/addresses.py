"""From a path or an address, as the user wrote it, to its place on a disk or in S3."""

import contextlib
import contextvars
import os
import re
from collections.abc import Iterator
from typing import TypeAlias

from freshlot.errors import OptionError
from freshlot.storage.locations import Location

FilePath: TypeAlias = str | os.PathLike[str]

_working_folder = contextvars.ContextVar("working_folder", default="")


def locate(path: FilePath | Location) -> Location:
    """Each kind is imported as it is needed, so that `--help` waits for neither."""
    if isinstance(path, Location):
        return path
    text = os.fspath(path)
    # A Path made of a URL has lost a slash.
    url = re.match(r"(?is)(s3a?):/+(.*)|([a-z][a-z0-9+.-]+)://(.*)", text)
    if url and url[1]:
        from freshlot.storage.s3 import S3Location

        return S3Location.parse(url[2])
    if url and url[3].lower() != "file":
        # The rest of the address is not shown, as it may hold a password.
        raise OptionError(f"freshlot cannot use a {url[3]}:// address. Give a path, or s3://.")
    from freshlot.storage.disk import DiskLocation

    return DiskLocation.parse(url[4] if url else text, _working_folder.get())


@contextlib.contextmanager
def relative_to(folder: str) -> Iterator[None]:
    """Take relative paths as a process in that folder would. Other threads are not affected."""
    token = _working_folder.set(folder)
    try:
        yield
    finally:
        _working_folder.reset(token)
