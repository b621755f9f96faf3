import importlib.util
import re
from typing import Any

# As pyarrow words S3's errors. The answer to a HEAD request has a status and no name.
_BUSY = re.compile(
    r"AWS Error (SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|REQUEST_TIMEOUT"
    r"|UNKNOWN \(HTTP status (408|429|50[0234])\))"
)


class FreshlotError(Exception):
    """A run cannot go on. The message names the file, the cause and the fix."""


class OptionError(FreshlotError, ValueError):
    """An option is wrong, whatever the files hold."""


class AmbiguousError(FreshlotError):
    """A column can be read two ways, and an option would settle it."""


class StorageError(FreshlotError):
    """A file could not be read or written, and perhaps could be at another time."""


class DamagedError(StorageError):
    """A file breaks the rules of its format."""


class UnsupportedError(StorageError):
    """A file is sound, but uses a part of its format that cannot be read."""


class RolledBackError(StorageError):
    """A database's rows are as they were. `table` is the one that failed, if one did."""

    def __init__(self, message: str, table: str = "") -> None:
        super().__init__(message)
        self.table = table


class UnsettledError(StorageError):
    """The storage was lost at the very moment of the commit, so the output may be there or not."""

    def __str__(self) -> str:
        return f"{self.args[0]} It may be in place even so. Run the same command again."


class ClusterError(FreshlotError):
    """The cluster failed, and the inputs may be sound."""


class DoubtedError(FreshlotError):
    """`--strict` stopped the run."""

    def __init__(self, heading: str, doubts: list[dict[str, Any]]) -> None:
        super().__init__(heading, doubts)
        self.heading, self.doubts = heading, doubts

    def __str__(self) -> str:
        return " ".join([self.heading, *(entry["message"] for entry in self.doubts)])


def first_line(error: BaseException) -> str:
    """Shorten a library's error to one line that can be quoted."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return next(iter(str(error).strip().splitlines()), type(error).__name__)[:300]


def is_busy(error: BaseException) -> bool:
    """Whether S3 turned down a request that it may take later."""
    return bool(_BUSY.search(str(error)))


def storage_advice(error: BaseException) -> str | None:
    """Say what to do about a failure of S3. Give None for any other error."""
    if "AWS Error" not in str(error):
        return None
    if is_busy(error):
        return (
            "S3 is throttling requests or is overloaded, and has been for minutes. "
            "Try again later, or with fewer threads or workers"
        )
    if "NETWORK_CONNECTION" in str(error):
        return "Check the network, and AWS_ENDPOINT_URL if it is set"
    return "Check the bucket's name and region, and the credentials"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    if not all(importlib.util.find_spec(module) for module in modules):
        raise FreshlotError(
            f"{purpose} need the optional extra {extra}. "
            f"In freshlot's checkout, run: pip install '.[{extra}]'"
        )
