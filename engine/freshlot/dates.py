"""Dates as users give them, and as arrays hold them."""

import contextlib
import datetime
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from freshlot.advice import Advice
from freshlot.errors import OptionError

if TYPE_CHECKING:
    import numpy as np

DateLike: TypeAlias = Union[datetime.date, str, "np.datetime64"]

MOST_SIMULATED_DAYS = 3660  # ten years, past any history
MOST_SCORED_DAYS = 371  # a year of whole weeks, in which a season comes round

_EPOCH = datetime.date(1970, 1, 1)


def day_number(date: datetime.date) -> int:
    """Count the days since 1970, which is how arrays hold dates."""
    return (date - _EPOCH).days


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(day)


def as_date(value: DateLike | None, option: str = "date") -> datetime.date:
    given: Any = value
    is_numpy = getattr(getattr(given, "dtype", None), "kind", None) == "M"
    if is_numpy and getattr(given, "ndim", 1) == 0:
        given = given.astype("datetime64[D]").item()
    if isinstance(given, datetime.date) and given == given:  # pandas' NaT equals nothing
        return given.date() if isinstance(given, datetime.datetime) else given
    if isinstance(given, str):
        with contextlib.suppress(ValueError):
            return datetime.date.fromisoformat(given)
    is_readable = given is None or isinstance(given, str | datetime.date)
    shown = value if is_readable else f"of the type {type(value).__name__}"
    raise OptionError(f"{Advice(option)} is {shown}: write a date such as 2027-03-01")


def optional_day(value: DateLike | None) -> int | None:
    return day_number(as_date(value)) if value else None
