"""Takes out what people add to a table for the eye: padding, empty rows and totals."""

import polars as pl

from freshlot.columns.words import word_list
from freshlot.tables.reading.source import FILE, MISSHAPEN

TOTAL_WORD = f"(?:{'|'.join(sorted(word_list('totals')))})"
MAX_SHEET_ROWS = 2**20 - 1  # below the header
FORMULA_START = r"[=+\-@\t\r]"


def drop_filler(frame: pl.DataFrame, key: str | None) -> tuple[pl.DataFrame, int]:
    """Give the rows of data, and the number of rows of totals that were dropped.

    A row is a total by its key, or by another cell if it has no key: a product may be called Total.
    """
    keys = frame.get_column(key) if key else pl.repeat(None, frame.height, eager=True)
    keyless, total = _blank(keys), says_total(keys)
    if not (keyless.any() or total.any()):
        return frame, 0
    empty = keyless
    for column in frame:
        if column.name not in (FILE, MISSHAPEN):
            empty &= _blank(column)
            total |= keyless & says_total(column)
    return frame.filter(~(empty | total)), int(total.sum())


def _blank(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.is_null()
    return ~column.str.contains(r"\S").fill_null(False)


def says_total(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return pl.repeat(False, len(column), eager=True)
    return column.str.contains(rf"(?i)^\s*{TOTAL_WORD}\s*:?\s*$").fill_null(False)


def unpad(label: pl.Series) -> pl.Series:
    """Strip outer spaces, and the guards that keep a cell as text: ="007" and '=name."""
    if label.dtype != pl.String or not label.str.contains(r"^[\s=']|\s$").any():
        return label
    guarded = rf"""^="(.*)"$|^'({FORMULA_START}(?s:.*)|[0-9]+)$"""
    return label.str.strip_chars().str.replace(guarded, "${1}${2}").replace("", None)
