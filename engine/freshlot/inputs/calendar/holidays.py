"""`--holidays`: a country's public holidays, as events."""

import datetime
import warnings
from typing import Any

import polars as pl

from freshlot.dates import date_of, day_number
from freshlot.errors import OptionError
from freshlot.text import clipped


def _open(place: str, years: range) -> Any:
    import holidays  # it takes a tenth of a second

    country, _, region = str(place).strip().partition("-")
    known = holidays.list_supported_countries()
    if country.upper() not in known:
        raise OptionError(
            f"--holidays {clipped(place)}: there is no such country. Write its ISO code, and "
            "perhaps a region's, such as GB-SCT, DE-BY or US."
        )
    regions = {own.upper(): own for own in known[country.upper()]}
    if region and region.upper() not in regions:
        choice = f"Choose from {', '.join(regions.values())}" if regions else "Leave it out"
        raise OptionError(f"--holidays {clipped(place)}: there is no such region. {choice}.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about years that a lunar calendar does not reach
        # Left alone, the names would follow each machine's locale.
        return holidays.country_holidays(
            country.upper(), regions.get(region.upper()), years, language="en_US"
        )


def require_place(place: str) -> None:
    _open(place, range(0))


def public_holidays(place: str, first: int, stop: int) -> pl.DataFrame:
    """The `start` and the `event` of those in the years that these days touch."""
    last = date_of(min(stop, day_number(datetime.date.max)))
    found = _open(place, range(date_of(first).year, last.year + 1))
    days = [(day_number(date), found.get_list(date)[0]) for date in sorted(found)]
    return pl.DataFrame(days, {"start": pl.Int32, "event": pl.String}, orient="row")
