import importlib.util
from typing import Any


class FreshlotError(Exception):
    """A run cannot go on. The message names the file, the cause and the fix."""


class OptionError(FreshlotError, ValueError):
    """An option is wrong, whatever the files hold."""


class StorageError(FreshlotError):
    """A file could not be read or written, and perhaps could be at another time."""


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
    """A library's error, short enough to quote."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return next(iter(str(error).strip().splitlines()), type(error).__name__)[:300]


def storage_advice(error: BaseException) -> str | None:
    """What to do about a failure of S3, if that is what this is."""
    if "AWS Error" not in str(error):
        return None
    if "NETWORK_CONNECTION" in str(error):
        return "Check the network, and AWS_ENDPOINT_URL if it is set"
    return "Check the bucket's name and region, and the credentials"


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    if not all(importlib.util.find_spec(module) for module in modules):
        raise FreshlotError(
            f"{purpose} need the optional extra {extra}. "
            f"In freshlot's checkout, run: pip install '.[{extra}]'"
        )
