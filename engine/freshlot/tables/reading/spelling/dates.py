"""Dates: ISO, day or month first, with the month's name, timestamps, and Excel's serial numbers."""

import polars as pl

from freshlot.tables.reading.spelling.numbers import UNREADABLE, Evidence, gather_evidence, tidy

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_TIME = r"(?:t|,?\s+)[0-9]{1,2}:[0-9]{2}.*$"
_YEAR = "(?<year>[0-9]{4}|[0-9]{2})"
_DAY = "(?<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = rf"(?<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR_FIRST = r"^(?<year>[0-9]{4})[-/.年](?<month>[0-9]{1,2})[-/.月](?<day>[0-9]{1,2})日?$"
_COMPACT = r"^(?<year>[0-9]{4})(?<month>[0-9]{2})(?<day>[0-9]{2})(?:\.0+)?$"
_NAMED = rf"^{_DAY}[-/. ]+{_NAME}[-/, ]+{_YEAR}$", rf"^{_NAME}[-/ ]+{_DAY}[-/, ]+{_YEAR}$"
_MONTH, _GAP = "(?<month>[0-9]{1,2})", "[-/.] ?"
_DAY_FIRST, _MONTH_FIRST = (
    f"^{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}$",
    f"^{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}$",
)

_EXCEL_1970 = 25_569
_EXCEL_RANGE = 20_000, 110_000  # 1954 to 2201: other numbers are no dates


def _bare(text: pl.Series) -> pl.Series:
    return tidy(text).str.replace(_WEEKDAY, "").str.replace(_TIME, "")


def _days(text: pl.Series, pattern: str) -> pl.Series:
    """Days since 1970, where the text fits the pattern and the day exists."""
    fields = text.str.extract_groups(pattern).struct.unnest()
    year = pl.col("year").cast(pl.Int32)
    year = pl.when(year < 70).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year)
    month = pl.col("month").replace({name: str(n) for n, name in enumerate(_MONTHS, 1)})
    iso = pl.concat_str(year, month, "day", separator="-")
    return fields.select(iso.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32)).to_series()


def evidence(text: pl.Series) -> Evidence:
    """For the day first (first) or the month first (second)."""
    text = text.unique(maintain_order=True)
    bare = _bare(text)
    day_first, month_first = _days(bare, _DAY_FIRST), _days(bare, _MONTH_FIRST)
    # Nobody writes month.day.year.
    only_day = day_first.is_not_null() & (month_first.is_null() | bare.str.contains(r"\."))
    only_month = month_first.is_not_null() & day_first.is_null()
    return gather_evidence(text, only_day, only_month, (day_first != month_first) & ~only_day)


def parse(text: pl.Series, day_first: bool) -> pl.Series:
    """Days since 1970: null where blank, and `UNREADABLE` where it is no date."""
    distinct = text.drop_nulls().unique()
    bare = _bare(distinct)
    serial = bare.str.replace(",", ".").cast(pl.Float64, strict=False).floor()
    days = (serial - _EXCEL_1970).set(~serial.is_between(*_EXCEL_RANGE).fill_null(False), None)
    for pattern in (_YEAR_FIRST, _COMPACT, *_NAMED, _DAY_FIRST if day_first else _MONTH_FIRST):
        days = days.fill_null(_days(bare, pattern))
    days = days.fill_null(UNREADABLE).set(bare.is_null(), None)
    return text.replace_strict(distinct, days, default=None, return_dtype=pl.Float64)
