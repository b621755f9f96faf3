"""The key of a store's item, and the catalogue's items numbered by it."""

from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.numerics.lanes import Codes, Ints
from freshlot.tables import arrow
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.threads import cached

Keys: TypeAlias = pl.DataFrame
"""`sku`, and `store` where there is one, as `key_of` gives them."""

KEY_NAMES = ("store", "sku")
MOST_GENERATIONS = 8  # of codes that replace each other; it also ends a circle

DISCONTINUED, NOT_PREFERRED, LISTED, PREFERRED = range(4)
"""A catalogue row's standing. Of an item's rows, the one that stands highest is ordered."""


def key_of(code: pl.Series) -> pl.Series:
    key = codes.as_key(code)
    return key if code.name == "store" or code.dtype.is_integer() else codes.bare_gtin(key)


def item_keys(batch: Batch) -> Keys:
    return pl.DataFrame(
        {n: key_of(batch.labels[n].alias(n)) for n in KEY_NAMES if n in batch.labels}
    )


def folded(keys: Keys) -> Keys:
    """The same for keys that differ only in case or in leading zeros."""
    return pl.DataFrame({n: codes.folded(keys[n]) for n in KEY_NAMES if n in keys.columns})


def described(keys: Keys) -> pl.Series:
    """Such as "store 12, sku K10"."""
    parts = [
        f"{name} " + pl.col(name).fill_null("None") for name in KEY_NAMES if name in keys.columns
    ]
    return keys.select(pl.concat_str(parts, separator=", ")).to_series()


def standings(batch: Batch) -> Codes:
    preferred = batch.cells["preferred"].values if "preferred" in batch.cells else np.nan
    standing = np.select([preferred == 1, preferred == 0], [PREFERRED, NOT_PREFERRED], LISTED)
    return np.where(batch.skipped, DISCONTINUED, standing).astype(np.uint8)


class ItemIndex:
    """The catalogue's store-items, numbered. Its keys may come with a `standing`."""

    def __init__(self, keys: Keys) -> None:
        self.names = [name for name in KEY_NAMES if name in keys.columns]
        index = KeyIndex([keys[name] for name in self.names])
        self.standing = np.full(len(index), LISTED, np.uint8)
        """The highest of each item's rows."""
        self.listings = index.sizes().astype(np.int32)
        """The rows that have it."""
        if "standing" in keys.columns and len(index):
            own, starts = keys["standing"].to_numpy()[index.order], index.starts[:-1]
            self.standing = np.maximum.reduceat(own, starts)
            is_highest = own == np.repeat(self.standing, self.listings)
            self.listings = np.add.reduceat(is_highest, starts, dtype=np.int32)
        index.forget_rows()
        self._index, self.keys = index, pl.DataFrame(dict(zip(self.names, index.keys, strict=True)))
        self.stores = index.keys[0].unique() if "store" in self.names else pl.Series([None])

    def __len__(self) -> int:
        return len(self._index)

    def complete(self, keys: Keys) -> Keys:
        """Just the parts that its own keys have. With one store, these may leave it out."""
        if "store" in self.names and "store" not in keys.columns:
            keys = keys.with_columns(store=pl.lit(next(iter(self.stores), None), pl.String))
        return keys.select(self.names)

    def find(self, keys: Keys) -> Ints:
        """Each row's item, or −1."""
        return self._index.find(self.complete(keys).get_columns())

    @cached
    def _folded_hashes(self) -> NDArray[np.uint64]:
        return np.sort(folded(self.keys).hash_rows().to_numpy())

    def may_be_respelled(self, keys: Keys) -> NDArray[np.bool_]:
        """False where no item has such a key, in any case and with any leading zeros."""
        if not (len(self) and keys.height):
            return np.zeros(keys.height, np.bool_)
        known, hashes = self._folded_hashes, folded(self.complete(keys)).hash_rows().to_numpy()
        return np.asarray(known[np.searchsorted(known, hashes).clip(max=len(known) - 1)] == hashes)


def names_of(batch: Batch) -> tuple[Codes, Ints]:
    """Each row's key as bytes, which seed its random numbers, and offsets into them."""
    keys = pl.DataFrame(
        [codes.as_key(batch.labels[n]).alias(n) for n in KEY_NAMES if n in batch.labels]
    )
    joined = keys.select(pl.concat_str(pl.all().fill_null(""), separator="\0"))
    return arrow.bytes_of(joined.to_series())
