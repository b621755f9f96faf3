"""Guesses what an unread header was meant to be. A guess never changes a unit or a meaning."""

import difflib
import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import polars as pl

from freshlot.columns.definitions import Column, Kind, listed
from freshlot.tables.reading import headers
from freshlot.tables.reading.cells import can_hold, is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling.numbers import MONEY, tidy

_NEAR_MISS = 0.82
_MONEY_WORDS = "value, val, amount, amt, spend, turnover, revenue, total, discounts, eur, usd, gbp"

# A header with a word of one of these groups is no slip for a name that lacks the group.
_SENSES = [
    frozenset(listed(group))
    for group in (
        _MONEY_WORDS,
        "cost, costs",
        "price, prices",
        "sell, selling, sale, sales, retail, list, lst, rrp, msrp, shelf",
        "purchase, purchasing, buy, buying, wholesale",
        "min, minimum, moq",
        "max, maximum",
        "day, days, daily",
        "hour, hours, hourly",
        "week, weeks, weekly, wk",
        "month, months, monthly",
        "year, years, yearly, annual",
        "case, cases, cs, ctn",
        "box, boxes, carton, cartons, crate, crates, tray, trays, pack, packs",
        "pallet, pallets, layer, layers",
        "weight, kg, kgs, g, grams, lb, lbs, volume, litres, liters",
        "sd, stdev, stddev, dev, deviation, sigma, var, variance, cv",
        "date, time",
        "id, code, no, number",
        "type, unit, uom",
        "to, not, non, open, outstanding, remaining, pending, balance, back, left",
    )
]
_NEGATION = re.compile("^(?:un|non|dis|de|in)")
_HARMLESS = frozenset(["unit", "units"])


def _senses(name: str) -> set[frozenset[str]]:
    words = headers.words(name)
    if words[-1:] == ["std"]:  # anywhere else it means "standard", as in `std_unit_cost`
        words[-1] = "sd"
    telling = set(words) - _HARMLESS
    return {group for group in _SENSES if group & telling}


def has_a_sense(text: str) -> bool:
    """Whether these words would change a figure's unit or meaning."""
    return bool(_senses(text))


def says_money(header: str) -> bool:
    return headers.names_a_currency(header) or _SENSES[0] in _senses(header)


def _negates(header: str, spelling: str) -> bool:
    stems = {_NEGATION.sub("", word) for word in headers.words(header)} - {*headers.words(header)}
    return not stems.isdisjoint(headers.words(spelling))


def _keeps_the_meaning(header: str, spelling: str, column: Column) -> bool:
    if _negates(header, spelling) or (column.counts and says_money(header)):
        return False
    stem, note = headers.split_note(header)
    is_understood = headers.in_cases(header, column.measure) or (
        column.days and headers.time_unit(header) in note
    )
    return _senses(stem if is_understood else header) <= _senses(spelling)


class Guess(NamedTuple):
    column: Column
    is_safe: bool
    """False if the header has the column's very name, but with another unit."""


def near_misses(unread: Collection[str], columns: Iterable[Column]) -> dict[str, Guess]:
    """Guess the column meant by each header that looks like a slip of the pen."""
    spellings = {
        headers.squash(spelling): (spelling, column)
        for column in columns
        if not (column.lenient and column.kind in (Kind.LABEL, Kind.FLAG))  # short, common words
        for spelling in (*column.words("hints"), *column.words("aliases"), column.name)
    }
    guesses = {}
    for header in unread:
        stem = headers.squash(headers.split_note(header)[0])
        for close in difflib.get_close_matches(stem, spellings, 3, _NEAR_MISS):
            if _keeps_the_meaning(header, *spellings[close]):
                guesses[header] = Guess(spellings[close][1], True)
                break
            if close == stem:
                guesses[header] = Guess(spellings[close][1], False)
    return guesses


def example_of(cells: pl.Series, column: Column) -> str | None:
    """Quote a filled cell. Give None if there is none, or if these cannot be that column's."""
    if not can_hold(cells.dtype, column):
        return None
    text = as_text(cells.fill_nan(None) if cells.dtype.is_float() else cells)
    tidied = tidy(text)
    if column.counts and is_text(cells.dtype) and tidied.str.contains(MONEY).any():
        return None
    return next(iter(text.filter(tidied.is_not_null()).head(1)), None)
