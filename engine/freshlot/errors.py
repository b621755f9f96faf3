class FreshlotError(Exception):
    """A run cannot go on. The message names the file, the cause and the fix."""


class OptionError(FreshlotError, ValueError):
    """An option is wrong, whatever the files hold."""


def first_line(error: BaseException) -> str:
    """A library's error, short enough to quote."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return next(iter(str(error).strip().splitlines()), type(error).__name__)[:300]
