"""Timestamps that carry a time zone, and so may show another day than the store's own."""

import zoneinfo

import polars as pl

from freshlot.columns.definitions import Kind
from freshlot.errors import OptionError
from freshlot.findings.rules import doubt
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import dates
from freshlot.tables.reading.table import Table
from freshlot.text import suggest

_NIGHT_SALES = doubt(
    "utc-times",
    "{file}: {column} is in UTC, and many of its times are at night there, such as {example}. "
    "Each counts for the day that it shows.",
    "Name the stores' zone with --time-zone, such as America/Chicago.",
)

_DAYTIME = 4 * 60, 21 * 60  # in minutes
_MOST_AT_NIGHT = 0.1  # of the sales, in a shop that keeps UTC


def require_zone(zone: str | None) -> None:
    if zone is None:
        return
    try:
        pl.Series(dtype=pl.Datetime("ms", "UTC")).dt.convert_time_zone(zone)
    except (pl.exceptions.PolarsError, TypeError):
        hint = suggest(str(zone), zoneinfo.available_timezones()) or " Write it as Europe/Paris is."
        raise OptionError(f"--time-zone {zone}: there is no such zone.{hint}") from None


def _clock(stamps: pl.Series) -> pl.DataFrame:
    if is_text(stamps.dtype):
        return dates.clock(as_text(stamps))
    return dates.clock(stamps.dt.to_string("%FT%H:%M%z"))


def settle_zones(table: Table, zone: str | None, doubted: str | None) -> None:
    """With no `zone`, the column `doubted` is checked for times that suggest another."""
    for name, header in table.headers.items():
        dtype = table.source.schema[header]
        may_carry = is_text(dtype) or getattr(dtype, "time_zone", None)
        if table.layout.columns[name].kind is not Kind.DATE or not may_carry:
            continue
        if not (zone or name == doubted):
            continue
        stamps = table.sample([header]).get_column(header).unique(maintain_order=True)
        times = _clock(stamps)
        # Times that are all midnight are only dates, as a database stores them.
        if not (times["minute"] > 0).any():
            continue
        if zone:
            table.styles[name] = table.styles[name]._replace(time_zone=zone)
            continue
        at_night = (times["offset"] == 0) & ~times["minute"].is_between(*_DAYTIME, closed="left")
        if at_night.sum() > _MOST_AT_NIGHT * len(stamps):
            example = as_text(stamps.filter(at_night))[0]
            table.found.add(_NIGHT_SALES.found(table.name, header, example=example))
