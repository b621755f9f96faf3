"""The key of a store's item, and the catalogue's items numbered by it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints
from freshlot.kernels.numerics.random import seeds_of
from freshlot.tables import arrow
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

Keys: TypeAlias = pl.DataFrame
"""`sku`, and `store` where there is one, as `key_of` gives them."""

KEY_NAMES = ("store", "sku")
NO_STORE = "-"
"""Stands for the store in a history that has no such column."""
SOLD_DAYS = 12
"""The days of `ItemIndex.sold`: nine for tonight, and for each of the last three nights."""
MOST_GENERATIONS = 8  # of codes that replace each other; it also ends a circle

DISCONTINUED, NOT_PREFERRED, LISTED, PREFERRED = range(4)
"""A catalogue row's standing. Of an item's rows, the one that stands highest is ordered."""


def key_of(code: pl.Series) -> pl.Series:
    return Coded.of(code).spelled(bare_key).text()


def bare_key(key: pl.Series) -> pl.Series:
    """Drop a sku's leading zeros if it is a GTIN, which is the same item without them."""
    return key if key.name == "store" else codes.bare_gtin(key)


def coded_keys(batch: Batch) -> dict[str, Coded]:
    """Number the batch's keys as the file spells them, which `bare_key` may yet change."""
    labels = {name: batch.labels[name] for name in KEY_NAMES if name in batch.labels}
    for name, label in labels.items():
        if name not in batch.keys or batch.keys[name][0] is not label:
            batch.keys[name] = label, Coded.of(label.alias(name))
    return {name: batch.keys[name][1] for name in labels}


def keys_as_text(keys: Mapping[str, Coded]) -> Keys:
    return pl.DataFrame({name: key.spelled(bare_key).text() for name, key in keys.items()})


def item_keys(batch: Batch) -> Keys:
    return keys_as_text(coded_keys(batch))


def folded(keys: Keys) -> Keys:
    """Fold keys, so that case and leading zeros do not count."""
    return pl.DataFrame({n: codes.folded(keys[n]) for n in KEY_NAMES if n in keys.columns})


def described(keys: Keys) -> pl.Series:
    """Word each key for a message, as in `store 12, sku K10`."""
    parts = [f"{name} " + pl.col(name).fill_null("(empty)") for name in KEY_NAMES if name in keys]
    return keys.select(pl.concat_str(parts, separator=", ")).to_series()


def standings(batch: Batch) -> Codes:
    preferred = batch.cells["preferred"].values if "preferred" in batch.cells else np.nan
    standing = np.select([preferred == 1, preferred == 0], [PREFERRED, NOT_PREFERRED], LISTED)
    return np.where(batch.skipped, DISCONTINUED, standing).astype(np.uint8)


def hashes_of(names: pl.Series) -> Ints:
    """Hash each name, alike on any machine and in any release of Polars."""
    hashes = np.zeros(len(names), np.int64)
    seeds_of(*arrow.bytes_of(names), hashes)
    return hashes >> 8


class ItemEvents(NamedTuple):
    """Arrays of what was recorded of some items, as `kernels/stock/days.py` takes it."""

    item: Any
    kind: Any
    day: Any
    quantity: Any
    other_day: Any


class Sold(NamedTuple):
    """By item and day, for the last `SOLD_DAYS`."""

    units: Floats
    """Net of returns. It is NaN for a day from before the history."""
    is_unknown: NDArray[np.bool_]
    """Whether it is such a day, or its store counts as shut."""


class ItemIndex:
    """Some of the catalogue's store-items, numbered. Their rows may come with a `standing`."""

    def __init__(self, rows: Keys) -> None:
        self.names = [name for name in KEY_NAMES if name in rows.columns]
        self._index = index = KeyIndex([rows[name] for name in self.names])
        self.keys = rows.select(self.names)[index.firsts]
        self.numbers, self.items = index.numbers, np.where(index.is_whole, index.numbers, -1)
        """Each row's item. In `items` it is −1 if a part of the row's key is empty."""
        ranks = rows["standing"].to_numpy() if "standing" in rows else np.full(rows.height, LISTED)
        self.standing = np.zeros(len(index), np.uint8)
        """The highest standing among each item's rows."""
        np.maximum.at(self.standing, index.numbers, ranks.astype(np.uint8))
        leading = np.flatnonzero(ranks == self.standing[index.numbers])
        highest, self.leading_rows = index.numbers[leading], index.firsts.copy()
        """A row of each item that has that standing."""
        self.leading_rows[highest] = leading
        self.listings = np.bincount(highest, minlength=len(index)).astype(np.int32)
        """How many of each item's rows have that standing."""
        self.traits = rows[self.leading_rows]
        """What came with each item's keys, to which a feed's `match` may add."""
        self.events: list[ItemEvents] = []
        """What the feeds that have been matched so far recorded of the items' past."""
        self.sold: Sold | None = None
        """Each item's last days, once the sales are matched."""
        self.due = np.zeros(len(index))
        """The units that are expected this morning, once the open orders are matched."""

    def __len__(self) -> int:
        return len(self._index)

    def complete(self, keys: Keys) -> Keys:
        """Give keys just the parts that the index has. With one store, they may leave it out."""
        if "store" in self.names and "store" not in keys.columns:
            keys = keys.with_columns(store=pl.lit(self.keys["store"].max(), pl.String))
        return keys.select(self.names)

    def find(self, keys: Keys) -> Numbers:
        """Each row's item, or −1."""
        return self._index.find(self.complete(keys).get_columns())


def store_names(index: ItemIndex) -> pl.Series:
    """Give each item's store, or one with no name."""
    unnamed = pl.repeat("", len(index), eager=True).alias("store")
    return index.keys.get_column("store", default=unnamed).fill_null("")


def shown_stores(stores: pl.Series) -> pl.Series:
    """Word `store_names` for a message."""
    return ("store " + stores).replace("store ", "the store")


def names_of(batch: Batch) -> tuple[Codes, Ints]:
    """Each row's key as bytes, which seed its random numbers, and offsets into them."""
    keys = pl.DataFrame({n: codes.as_key(batch.labels[n]) for n in KEY_NAMES if n in batch.labels})
    joined = keys.select(pl.concat_str(pl.all().fill_null(""), separator="\0"))
    return arrow.bytes_of(joined.to_series())
