"""Dates as users give them, and as arrays hold them."""

import datetime

from freshlot.errors import OptionError

_EPOCH = datetime.date(1970, 1, 1)


def day_number(date: datetime.date) -> int:
    """Days since 1970, as dates are held in arrays."""
    return (date - _EPOCH).days


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(day)


def as_date(value: datetime.date | str) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    try:
        return value if isinstance(value, datetime.date) else datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise OptionError(f"--date is {value}: write a date such as 2027-03-01") from None


def optional_day(value: datetime.date | str | None) -> int | None:
    return day_number(as_date(value)) if value else None
