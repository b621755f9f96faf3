"""A best guess at each needed column that no heading names, from the headings and the values."""

import difflib
from collections.abc import Collection, Sequence
from typing import NamedTuple

import polars as pl

from freshlot.columns.definitions import Column, Kind
from freshlot.columns.words import word_list
from freshlot.inputs.meanings import shapes
from freshlot.jobs.init.roles import CATALOGUE, Reading
from freshlot.tables.reading import advice, glance, headers
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

_OF_ITEMS = ("price", "unit_cost", "shelf_life_days", "case_pack", "supplier")
_MOST = 0.8  # of a column's cells
_ALIKE = 0.75  # a heading that is this like a name counts for it
_SURE = 0.5  # a fit from which a guess is written down, and not only offered
_LONGEST_LIFE, _LARGEST_COUNT = 3660, 100_000
_USUAL_CASES = [1.0, 2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 18, 20, 24, 30, 36, 48]
_TELLING_WORDS = {
    "shelf_life_days": word_list("days") | {"day", "days", "life"},
    "case_pack": word_list("packs") | {"case", "outer"},
}


class Guess(NamedTuple):
    reading: Reading
    name: str
    header: str
    example: str
    is_taken: bool


def _likeness(header: str, column: Column) -> float:
    """Score how like a heading is to any of a column's names, as a whole or by one of its words."""
    names = (word for use in ("aliases", "weak_aliases", "hints") for word in column.words(use))
    spellings = [headers.squash(name) for name in (column.name, *names)]
    spellings += sorted(_TELLING_WORDS.get(column.name, ()))
    parts = [headers.squash(header), *(word for word in headers.words(header) if len(word) > 2)]
    close = ((p, n) for p in parts for n in difflib.get_close_matches(p, spellings, 1, _ALIKE))
    return max((difflib.SequenceMatcher(None, *pair).ratio() for pair in close), default=0.0)


def _codes_in(cells: pl.Series) -> pl.Series:
    return codes.folded(codes.as_key(as_text(cells))).drop_nulls().unique()


class _Guessing:
    def __init__(self, reading: Reading, samples: Sequence[tuple[Reading, pl.DataFrame]]) -> None:
        self._reading, self._table = reading, reading.table
        self._rows = next(rows for other, rows in samples if other is reading)
        self._others = [(other.table, rows) for other, rows in samples if other is not reading]
        self._offered: set[str] = set()

    def _read(self, name: str) -> pl.Series | None:
        header = self._table.headers.get(name)
        return self._rows.get_column(header) if header else None

    def _open(self) -> list[pl.Series]:
        unread = set(self._table.unread()) - self._offered
        return [column for column in self._rows if column.name in unread and column.count()]

    def _shared(self, cells: pl.Series, name: str) -> float:
        """Measure how far another file has these same codes, in a column that may be this one."""
        ours, shares = _codes_in(cells), [0.0]
        for table, rows in self._others:
            wanted = [table.headers[name]] if name in table.headers else table.unread()
            for theirs in (_codes_in(column) for column in rows if column.name in wanted):
                common = int(ours.is_in(theirs.implode()).sum())
                shares.append(common / max(len(ours) * len(theirs), 1) ** 0.5)
        return max(shares)

    def _fit(self, cells: pl.Series, column: Column, is_named: bool) -> float:
        """Score how well the values suit a column, from 0 if they cannot be it."""
        is_dates, values = glance.as_days(cells) is not None, glance.as_numbers(cells)
        if column.kind is Kind.DATE or is_dates:
            return float(column.kind is Kind.DATE and is_dates)
        is_whole = bool((values == values.round()).all())
        if column.kind is not Kind.NUMBER:
            return is_whole * self._fit_codes(cells, column.name, is_named)
        if values.count() < _MOST * cells.count():
            return 0.0
        if column.name in ("price", "unit_cost"):
            return (is_named or not is_whole) * self._fit_money(values, column.name)
        if advice.says_money(cells.name) or not (values.abs() <= _LARGEST_COUNT).all():
            return 0.0
        if column.name not in _TELLING_WORDS:  # a quantity
            if cells.n_unique() == 1 < len(cells) and not is_named:  # such as a plant's number
                return 0.0
            return _SURE + 0.5 * (not shapes.is_other_matter(cells.name)) + 0.3 * is_whole
        is_usual = values.is_in(_USUAL_CASES).all() == (column.name == "case_pack")
        may_be = is_whole and values.is_between(0, _LONGEST_LIFE).all()
        return may_be * max(is_named, 0.1 * (is_usual and not shapes.is_harmless(cells.name)))

    def _fit_codes(self, cells: pl.Series, name: str, is_named: bool) -> float:
        if name == "sku":
            is_code = as_text(cells).str.contains(r"^\S*[0-9]\S*$").all()
            is_listing = self._reading.role == CATALOGUE and cells.is_unique().all()
            return _SURE + self._shared(cells, name) + 0.2 * is_code + 0.1 * is_listing
        if name != "store":
            return float(is_named)
        skus = self._read("sku")
        splits = skus is not None and pl.DataFrame([skus, cells]).n_unique() > skus.n_unique()
        is_flag = glance.as_numbers(cells).is_in([0.0, 1.0]).fill_null(False).all()
        return float(splits and not is_flag and self._shared(cells, name) > _MOST)

    def _fit_money(self, values: pl.Series, name: str) -> float:
        """A cost is somewhat below its price, on most rows."""
        other = self._read("unit_cost" if name == "price" else "price")
        others = map(glance.as_numbers, self._open() if other is None else [other])
        shares = (theirs / values if name == "price" else values / theirs for theirs in others)
        rows = (int(x.is_between(*shapes.COST_SHARE, closed="left").sum()) for x in shares)
        return float(max(rows, default=0) >= _MOST * values.count())

    def best(self, name: str) -> Guess | None:
        column, guesses = self._table.layout.columns[name], []
        for cells in self._open():
            likeness = _likeness(cells.name, column)
            if fit := self._fit(cells, column, likeness > 0):
                example = as_text(cells).drop_nulls()[0]
                guess = Guess(self._reading, name, cells.name, example, fit >= _SURE)
                guesses.append((fit + likeness / 2, guess))
        if not guesses:
            return None
        _, guess = max(guesses, key=lambda scored: scored[0])
        self._offered.add(guess.header)
        if guess.is_taken:
            self._table.adopt(name, guess.header)
        return guess


def _wanted(reading: Reading, known: Collection[str], stores: Collection[str]) -> list[str]:
    table = reading.table
    if reading.role in ("calendar", "suppliers", "join"):
        return []
    wanted = [group[0] for group in table.lacks()]
    if reading.role == CATALOGUE:
        return [*wanted, *(name for name in _OF_ITEMS if name not in known)]
    has_store = "store" in table.headers or not set(stores).isdisjoint(table.unread())
    return wanted + ["store"] * (not has_store)


def guess_columns(chosen: Sequence[Reading], stores: Collection[str]) -> list[Guess]:
    """Guess the columns that the tables lack, and have each read them. `stores` name the store."""
    known = {name for r in chosen if r.role in (CATALOGUE, "join") for name in r.table.headers}
    samples = [(reading, reading.table.sample_of_all()) for reading in chosen]
    guesses: list[Guess | None] = []
    for reading in chosen:
        guesses += map(_Guessing(reading, samples).best, _wanted(reading, known, stores))
    return list(filter(None, guesses))
