"""A column of keys as numbers, so that each distinct text is read and tidied just once."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.encoding.numbering import Numbering, all_numbered
from freshlot.kernels.encoding.sorting import gathered
from freshlot.tables import arrow
from freshlot.tables.arrow import distinct_of
from freshlot.tables.keys.index import Spelling
from freshlot.tables.reading.spelling.codes import as_key

_MOST_KNOWN = 50_000  # values. Past that they hardly repeat, and each batch starts afresh.
_SPARE_PLACES = 2**16  # for names that never meet, before a grid of them is too wasteful


class Coded(NamedTuple):
    """Row r has names[numbers[r]]. A name may be null, unused, or the same as another."""

    names: pl.Series
    numbers: NDArray[Any]

    @classmethod
    def of(cls, codes: pl.Series) -> Self:
        distinct, numbers = distinct_of(codes)
        return cls(as_key(distinct).alias(codes.name), numbers)

    @classmethod
    def joined(cls, parts: Sequence["Coded"]) -> Self:
        """Join columns end to end, with names that are distinct and sorted, and 32-bit numbers."""
        lists = list({id(part.names): part.names for part in parts}.values())
        names, places = distinct_of(pl.concat(lists))
        order = names.arg_sort().to_numpy()
        ranks = np.empty(len(order), np.int32)
        ranks[order] = np.arange(len(order))
        starts = itertools.accumulate(map(len, lists), initial=0)
        firsts = dict(zip(map(id, lists), starts, strict=False))
        numbers = arrow.allocate((sum(len(part.numbers) for part in parts),), np.int32)
        ranks, row = ranks[places], 0
        for part in parts:
            target, row = numbers[row : row + len(part.numbers)], row + len(part.numbers)
            first, count = firsts[id(part.names)], len(part.names)
            if np.array_equal(ranks[first : first + count], np.arange(count)):
                target[:] = part.numbers
            else:
                gathered(ranks[first:], part.numbers.astype(np.int32, copy=False), target)
        return cls(names.gather(order), numbers)

    def spelled(self, spell: Spelling) -> Self:
        return self._replace(names=spell(self.names))

    def take(self, rows: NDArray[Any]) -> Self:
        """Pick rows by their places, or by a mask."""
        return self._replace(numbers=self.numbers[rows])

    def text(self) -> pl.Series:
        return self.names.gather(self.numbers)

    def blank_rows(self) -> NDArray[np.int64]:
        if not self.names.null_count():
            return np.zeros(0, np.int64)
        return np.flatnonzero(self.names.is_null().to_numpy()[self.numbers])


def paired(first: Coded, second: Coded) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """List pairs of names in order, each as one number, and give each row's place among them."""
    width = len(second.names)
    if (count := len(first.names) * width) > len(first.numbers) + _SPARE_PLACES:
        pairs, places = np.unique(
            first.numbers * np.int64(width) + second.numbers, return_inverse=True
        )
        return pairs, places.astype(np.int32)
    grid = arrow.allocate(first.numbers.shape, np.int32)
    np.add(np.multiply(first.numbers, width, out=grid), second.numbers, out=grid)
    return np.arange(count), grid


class Vocabulary:
    """Codes one column in batch after batch, so that only the values that are new are tidied."""

    def __init__(self) -> None:
        self._table: Numbering | None = None
        self._known = self._names = pl.Series()

    def code(self, codes: pl.Series) -> Coded:
        if codes.null_count() or not (len(codes) and arrow.has_values(codes.dtype)):
            return Coded.of(codes)
        if self._table is None or len(self._known) > _MOST_KNOWN:
            self._known, numbers = distinct_of(codes)
        else:
            chunks = arrow.chunks_of(codes)
            by_chunk = [self._table.find(arrow.values_of(chunk)) for chunk in chunks]
            numbers = np.concatenate(by_chunk, out=arrow.allocate((len(codes),), np.int32))
            if numbers.min() >= 0:
                return Coded(self._names, numbers)
            missed = np.flatnonzero(numbers < 0)
            new, places = distinct_of(codes.gather(missed))
            numbers[missed], self._known = places + len(self._known), pl.concat([self._known, new])
        self._table, _ = all_numbered(arrow.values_of(self._known))
        self._names = as_key(self._known).alias(codes.name)
        return Coded(self._names, numbers)
