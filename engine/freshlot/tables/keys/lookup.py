"""Finds a batch's rows in a table that is held, by their codes as the batch's file gave them."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from freshlot.kernels.encoding.numbering import Numbering, Numbers, all_numbered
from freshlot.kernels.encoding.values import Values
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables import arrow

Spelling = Callable[[pl.Series], pl.Series]
"""Gives codes as the text that is compared, or null. It leaves such text as it is."""


class Lookup:
    """`keys` has a column for each part of the key, as its spelling gives it.

    Each part is numbered alone, and then paired with the number of those before it. A code is
    spelled only if it is not found as it stands, and then once for all the rows that have it.
    """

    def __init__(self, keys: Sequence[pl.Series], spellings: Sequence[Spelling]) -> None:
        self.spellings = spellings
        rows = np.flatnonzero(np.logical_and.reduce([k.is_not_null().to_numpy() for k in keys]))
        self._parts, numbers = zip(*(_held(_texts(key.gather(rows))) for key in keys), strict=True)
        self._pairs, so_far = [], numbers[0]
        for own in numbers[1:]:
            table, so_far = _held(_paired(so_far, own))
            self._pairs.append(table)
        is_first = np.diff(np.maximum.accumulate(so_far), prepend=-1) > 0  # numbers come in order
        self._rows = np.append(rows[is_first], -1)
        self.repeated: Ints = self._rows[np.flatnonzero(np.bincount(so_far) > 1)]
        """The first row of each key that is on several."""

    def find(self, codes: Sequence[pl.Series]) -> Ints:
        """The first row that has each key, or −1. A key with an empty part finds nothing."""
        found, *others = map(_find_part, self._parts, codes, self.spellings)
        for table, own in zip(self._pairs, others, strict=True):
            found = table.find(_paired(found, own))
        return self._rows.take(found)


def _held(values: Values) -> tuple[Numbering, Numbers]:
    """The table has room for the distinct values alone, as it is kept and sent to workers."""
    table, numbers = all_numbered(values)
    if len(distinct := table.distinct_rows()) < len(numbers):
        table, _ = all_numbered(values.take(distinct))
    return table, numbers


def _paired(first: Numbers, second: Numbers) -> Values:
    """With −1 on either side it is negative, as no known pair is."""
    return Values.of_numbers(first.astype(np.int64) << 32 | second)


def _find_part(table: Numbering, codes: pl.Series, spell: Spelling) -> Numbers:
    if codes.dtype != pl.String:
        return _find_spelled(table, codes, spell)
    found = table.find(_texts(codes))
    if found.min(initial=0) < 0:
        missed = np.flatnonzero(found < 0)
        found[missed] = _find_spelled(table, codes.gather(missed), spell)
    return found


def _find_spelled(table: Numbering, codes: pl.Series, spell: Spelling) -> Numbers:
    if codes.null_count() or not arrow.has_values(codes.dtype):
        return table.find(_texts(spell(codes)))
    distinct, numbers = all_numbered(arrow.values_of(codes))
    return table.find(_texts(spell(codes.gather(distinct.distinct_rows()))))[numbers]


def _texts(column: pl.Series) -> Values:
    return arrow.values_of(column.fill_null("") if column.null_count() else column)
