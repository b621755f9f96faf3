"""A look at a source's first rows, before it is known how they are written."""

import contextlib
import itertools
from collections.abc import Collection

import polars as pl

from freshlot.errors import StorageError
from freshlot.tables.reading import filler, headers
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.source import SAMPLE_ROWS, Source, pick
from freshlot.tables.reading.spelling import dates, numbers

_SAMPLE_PARTS = 16  # it ends with the part that reaches this, or SAMPLE_ROWS
_MOSTLY_DATES = 0.8


def first_rows(source: Source, wanted: Collection[str], key: str | None = None) -> pl.DataFrame:
    """Read the first rows of these columns: thousands, or all. `key` tells a row from filler."""
    columns = list(dict.fromkeys([*wanted, *[key] * source.is_sheet] if key else wanted))
    frames = [pl.DataFrame(schema={header: source.schema[header] for header in columns})]
    # A column that is not read must not fail the run. One that is will fail it soon enough.
    with contextlib.suppress(StorageError):
        for part in itertools.islice(source.opening().parts(columns), _SAMPLE_PARTS * bool(wanted)):
            rows = filler.drop_filler(part(), key)[0] if source.is_sheet else part()
            frames.append(pick(rows, columns))
            if sum(map(len, frames)) >= SAMPLE_ROWS:
                break
    return pl.concat(frames)


def is_blank(column: pl.Series) -> pl.Series:
    if is_text(column.dtype):
        return ~as_text(column).str.contains(r"\S").fill_null(False)
    return (column.fill_nan(None) if column.dtype.is_float() else column).is_null()


def as_numbers(column: pl.Series) -> pl.Series:
    """Read a column with its likelier decimal mark. A cell that is no number gives null."""
    if is_text(column.dtype):
        first, second, _ = numbers.evidence(text := as_text(column))
        column = numbers.parse(text, numbers.Style(decimal_comma=second > first), days=True)
    elif not column.dtype.is_numeric():
        column = pl.repeat(None, len(column), eager=True)
    values = column.cast(pl.Float64)
    return values.set(~values.is_finite().fill_null(False), None)


def holds_numbers(column: pl.Series) -> bool:
    """Whether a column is mostly numbers, or is empty so far."""
    filled = numbers.tidy(as_text(column)).count() if is_text(column.dtype) else column.count()
    return 2 * as_numbers(column).count() >= filled


def as_days(column: pl.Series) -> pl.Series | None:
    """Read a column as days, or give None. Bare numbers count only if the header says so."""
    if column.dtype in (pl.Date, pl.Datetime):
        return column.dt.date().cast(pl.Int32)
    says_date = not {"date", "day"}.isdisjoint(headers.words(column.name))
    if not (is_text(column.dtype) or (column.dtype.is_numeric() and says_date)):
        return None
    text = as_text(column)
    if not says_date and text.str.contains(r"^\s*[0-9]+(?:[.,][0-9]+)?\s*$").any():
        return None
    readings = [dates.parse(text, day_first) for day_first in (True, False)]
    days = max(readings, key=lambda reading: int(reading.is_finite().sum()))
    if days.is_finite().sum() < _MOSTLY_DATES * days.count():
        return None
    return days.cast(pl.Int32, strict=False)
