"""Finds rows by their key, a batch at a time, without rebuilding anything for each batch."""

import itertools
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.numerics.lanes import Ints

Keys = Sequence[pl.Series]
"""One column of text for each part of the key, from `codes.as_key`."""


class KeyIndex:
    """The distinct keys of a table, numbered. Hashes find a key, and its text confirms it."""

    def __init__(self, keys: Keys) -> None:
        keys = [column.rechunk() for column in keys]
        for self._seed in itertools.count():
            hashes = self._hash(keys)
            self.order: Ints = pl.Series(hashes).arg_sort().to_numpy().astype(np.int64)
            """The table's rows, by key."""
            hashes = hashes[self.order]
            is_first = np.concatenate([[True], hashes[1:] != hashes[:-1]])[: len(hashes)]
            self.starts: Ints = np.append(np.flatnonzero(is_first), len(hashes))
            """Key k has the rows order[starts[k]:starts[k + 1]]."""
            later = np.flatnonzero(~is_first)
            rows, before = self.order[later], self.order[later - 1]
            if all(column.gather(rows).equals(column.gather(before)) for column in keys):
                break  # no two keys share a hash
        self._hashes = hashes[is_first]
        self.keys = [column.gather(self.order[self.starts[:-1]]) for column in keys]

    def __len__(self) -> int:
        return len(self._hashes)

    def _hash(self, keys: Keys) -> NDArray[np.uint64]:
        columns = {str(place): column for place, column in enumerate(keys)}
        return pl.DataFrame(columns).hash_rows(self._seed).to_numpy()

    def find(self, keys: Keys) -> Ints:
        """Each key's number, or −1. A key with an empty part finds nothing."""
        if not len(self) or not len(keys[0]):
            return np.full(len(keys[0]), -1)
        hashes = self._hash(keys)
        in_order = np.argsort(hashes)  # a search in order stays in the cache
        found = np.empty(len(hashes), np.int64)
        found[in_order] = np.searchsorted(self._hashes, hashes[in_order]).clip(max=len(self) - 1)
        for own, wanted in zip(self.keys, keys, strict=True):
            same = (own.gather(found.clip(0)) == wanted).fill_null(False).to_numpy()
            found[~same] = -1
        return found

    def forget_rows(self) -> None:
        """Free what only `sizes` and `numbers` need."""
        del self.order, self.starts

    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def numbers(self) -> Ints:
        """The number of each row's key."""
        numbers = np.empty(len(self.order), np.int64)
        numbers[self.order] = np.repeat(np.arange(len(self)), self.sizes())
        return numbers


def describe(names: Sequence[str], keys: Keys, row: int) -> str:
    return ", ".join(f"{name} {key[int(row)]}" for name, key in zip(names, keys, strict=True))
