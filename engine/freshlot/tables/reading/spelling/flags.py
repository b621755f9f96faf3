"""Yes or no: `true`, `Y`, `x`, `1`, and their opposites."""

import polars as pl

from freshlot.columns.words import word_list
from freshlot.tables.reading.spelling.numbers import UNREADABLE, tidy

_WORDS = dict.fromkeys([*word_list("yes"), "1,0"], 1.0)
_WORDS |= dict.fromkeys([*word_list("no"), "0,0"], 0.0)


def parse(text: pl.Series) -> pl.Series:
    """Read flags as 1 or 0: null where blank, or `UNREADABLE`."""
    distinct = text.drop_nulls().unique()
    bare = tidy(distinct)
    flags = bare.replace_strict(_WORDS, default=UNREADABLE, return_dtype=pl.Float64)
    flags = flags.set(bare.is_null(), None)
    return text.replace_strict(distinct, flags, default=None, return_dtype=pl.Float64)
