"""Whether a row counts, by the word in its status column. Each table has its own words."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.columns.definitions import Column
from freshlot.columns.words import unaccented, word_list
from freshlot.errors import OptionError
from freshlot.kernels.numerics.lanes import Codes
from freshlot.tables.arrow import distinct_of
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.spelling.numbers import tidy


class Verdict(IntEnum):
    BLANK = 0
    KEEP = 1
    SKIP = 2
    TOLD_TO_SKIP = 3
    RETURN = 4
    MOVEMENT = 5
    UNKNOWN = 6


DROPPED = (Verdict.SKIP, Verdict.RETURN, Verdict.MOVEMENT)


def _plain(text: pl.Series) -> pl.Series:
    bare = tidy(text).str.normalize("NFD").str.replace_all("[\u0300-\u036f]", "")
    return (
        bare.str.normalize("NFC")
        .str.replace_all(r"[\W_]+", " ")
        .str.strip_chars()
        .replace("", None)
    )


def told_verdicts(given: Mapping[str, str]) -> dict[str, Verdict]:
    """`--status`, by each value as it is compared."""
    verdicts = {"keep": Verdict.KEEP, "skip": Verdict.TOLD_TO_SKIP}
    told = {}
    for value, word in given.items():
        if (verdict := verdicts.get(str(word).strip().lower())) is None:
            raise OptionError(f"{Advice('status')} {value}={word}: choose keep or skip")
        told[_plain(pl.Series([str(value)]))[0] or ""] = verdict
    return told


_USES = {
    "keeps": Verdict.KEEP,
    "skips": Verdict.SKIP,
    "reverses": Verdict.RETURN,
    "movements": Verdict.MOVEMENT,
}


def _any_of(words: Iterable[str]) -> str:
    return rf"\b({'|'.join(map(re.escape, sorted(words)))})\b"


class Statuses:
    def __init__(self, column: Column, given: Mapping[str, str]) -> None:
        self._told = told_verdicts(given)
        self.known = {unaccented(w): _USES[use] for use in _USES for w in column.words(use)}
        dropped = (word for word, verdict in self.known.items() if verdict is not Verdict.KEEP)
        self._decisive = _any_of(word_list("decisive").intersection(dropped))

    def of(self, cells: pl.Series) -> Codes:
        distinct, numbers = distinct_of(codes.as_key(cells))
        word = pl.col("word")
        without_code = word.str.replace(r"^[0-9]+ ", "")  # as in "30 - Cancelled"
        verdict = pl.coalesce(
            _look_up(word, self._told),
            _look_up(without_code, self.known),
            pl.when(word.is_null()).then(int(Verdict.BLANK)),
            _look_up(self._decisive_word(word), self.known),
            _look_up(pl.col("last"), self.known),  # of a path, as in "WH/Returns"
            int(Verdict.UNKNOWN),
        )
        words = {"word": _plain(distinct), "last": _plain(distinct.str.extract(r"\w\w/([^/]+)$"))}
        return pl.DataFrame(words).select(verdict).to_series().cast(pl.UInt8).to_numpy()[numbers]

    def _decisive_word(self, text: pl.Expr) -> pl.Expr:
        hedged = text.str.replace(self._decisive, "").str.contains(_any_of(word_list("hedges")))
        return pl.when(~hedged).then(text.str.extract(self._decisive))

    def are_decisive(self, cells: pl.Series) -> NDArray[np.bool_]:
        """Whether each of these words would say that a row does not count, under any header."""
        distinct, numbers = distinct_of(codes.as_key(cells))
        words = _plain(distinct).to_frame("word").select(self._decisive_word(pl.col("word")))
        return words.to_series().is_not_null().to_numpy()[numbers]

    def take_as_sale(self, usual: str) -> None:
        """Count most lines' word, if it is a movement's: a till's "Purchase" is a customer's."""
        word = _plain(pl.Series([usual]))[0]
        if self.known.get(word) is Verdict.MOVEMENT and word not in word_list("decisive"):
            self.known[word] = Verdict.KEEP


def _look_up(word: pl.Expr, verdicts: Mapping[str, Verdict]) -> pl.Expr:
    words = pl.Series([*verdicts], dtype=pl.String)
    numbers = pl.Series([*map(int, verdicts.values())], dtype=pl.UInt8)
    return word.replace_strict(words, numbers, default=None, return_dtype=pl.UInt8)
