"""The key of a store's item, and the catalogue's items numbered by it."""

from typing import TypeAlias

import numpy as np
import polars as pl

from freshlot.kernels.numerics.lanes import Codes, Ints
from freshlot.tables import arrow
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Batch

Keys: TypeAlias = pl.DataFrame
"""`sku`, and `store` where there is one, as `codes.as_key` gives them."""

KEY_NAMES = ("store", "sku")


def item_keys(batch: Batch) -> Keys:
    return pl.DataFrame({n: codes.as_key(batch.labels[n]) for n in KEY_NAMES if n in batch.labels})


class ItemIndex:
    """The catalogue's store-items, numbered."""

    def __init__(self, keys: Keys) -> None:
        self.names = [name for name in KEY_NAMES if name in keys.columns]
        index = KeyIndex([keys[name] for name in self.names])
        self.listings = index.sizes().astype(np.int32)
        index.forget_rows()
        self._index = index
        self.stores = index.keys[0].unique() if "store" in self.names else pl.Series([None])

    def __len__(self) -> int:
        return len(self._index)

    def find(self, keys: Keys) -> Ints:
        """Each row's item, or −1. With one store, the keys may leave it out."""
        if len(self) and "store" not in keys.columns:
            keys = keys.with_columns(store=self.stores.new_from_index(0, keys.height))
        return self._index.find([keys.get_column(name, default=keys["sku"]) for name in self.names])


def names_of(batch: Batch) -> tuple[Codes, Ints]:
    """Each row's key as bytes, which seed its random numbers, and offsets into them."""
    joined = item_keys(batch).select(pl.concat_str(pl.all().fill_null(""), separator="\0"))
    return arrow.bytes_of(joined.to_series())
