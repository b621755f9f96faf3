"""An item list with no `store`, spread over the stores that the feeds name.

A store's range is the items that it carries. It is held as one bit for each store and item.
"""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.errors import FreshlotError
from freshlot.inputs.items import MOST_GENERATIONS, Keys, bare_key, key_of
from freshlot.kernels.encoding.packing import mark_pairs
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.storage.locations import Location
from freshlot.tables.arrow import distinct_of
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.keys.pieces import KeyedLines, Piece, pack_columns, unpack_columns
from freshlot.tables.reading.source import BATCH_ROWS, MISSHAPEN, Part, Source, pick
from freshlot.tables.reading.spelling import codes

Bits: TypeAlias = NDArray[np.uint8]
"""A row for each store, packed."""

_MOST_BITS = 2**32  # half a gigabyte, which 20,000 stores of 200,000 items stay within


def _places(values: pl.Series, among: pl.Series) -> Ints:
    return KeyIndex([among]).find_rows([values])


def _extended(known: pl.Series, more: pl.Series) -> pl.Series:
    return distinct_of(pl.concat([known, more]))[0]


def _require_room(stores: int, items: int) -> None:
    if stores * items > _MOST_BITS:
        raise FreshlotError(
            f"{stores:,} stores and {items:,} items are too many for one item list. "
            "Give the catalogue a column store."
        )


def sightings_in(lines: KeyedLines) -> Piece:
    """Pack the skus that these joined lines show in each store, for `Sightings.add`."""
    stores, skus = lines.keys["store"], lines.keys["sku"]
    _require_room(len(stores.names), len(skus.names))
    bits = np.zeros((len(stores.names), -(-len(skus.names) // 8)), np.uint8)
    counts = np.zeros(len(bits), np.int64)
    mark_pairs(stores.numbers, skus.numbers, bits, counts)
    seen = {"store": stores.names, "sku": skus.names, "lines": counts, "bits": bits.ravel()}
    return pack_columns(seen)


class Sightings:
    """The skus that the feeds' lines show in each store.

    Stores that differ only in case or in leading zeros are one, under the first feed's spelling.
    """

    def __init__(self) -> None:
        self._stores = self.skus = pl.Series(dtype=pl.String)
        self._bits: Bits = np.zeros((0, 0), np.uint8)
        self._spellings: Counter[tuple[int, str, str]] = Counter()
        self._are_numbers = True
        self.shows_demand = False
        """Whether an item that has sold out is seen too."""

    def __len__(self) -> int:
        return len(self._stores)

    def add(self, feed: int, piece: Piece, are_numbers: bool) -> None:
        seen = unpack_columns(piece)
        skus, stores = bare_key(seen["sku"]), seen["store"]
        rows = np.flatnonzero(stores.is_not_null().to_numpy() & (seen["lines"] > 0))
        bits, stores = seen["bits"].reshape(len(stores), -(-len(skus) // 8)), stores.gather(rows)
        plain = codes.folded(stores)
        self._are_numbers = self._are_numbers and (are_numbers or not len(rows))
        for folded, store, lines in zip(plain, stores, seen["lines"][rows].tolist(), strict=True):
            self._spellings[feed, folded, store] += lines
        self._stores, self.skus = _extended(self._stores, plain), _extended(self.skus, skus)
        _require_room(len(self), len(self.skus))
        height, width = self._bits.shape
        if any(more := (len(self) - height, -(-len(self.skus) // 8) - width)):
            self._bits = np.pad(self._bits, [(0, extra) for extra in more])
        places = _places(skus, self.skus)
        for store, row in zip(_places(plain, self._stores), rows, strict=True):
            is_seen = np.zeros(len(self.skus) + 1, np.bool_)  # the last is for an empty sku
            is_seen[places[np.unpackbits(bits[row], count=len(skus)).view(np.bool_)]] = True
            self._bits[store] |= np.packbits(is_seen[:-1])

    def in_order(self) -> tuple[pl.Series, Bits]:
        """The stores, with store 2 before store 10, and their bits."""
        ranked = sorted(self._spellings, key=lambda key: (key[0], -self._spellings[key], key))
        spelled = {plain: store for _, plain, store in reversed(ranked)}
        stores = pl.Series("store", [spelled[plain] for plain in self._stores], pl.String)
        order = codes.naturally(stores).arg_sort()
        stores = stores.cast(pl.Int64, strict=False) if self._are_numbers else stores
        return stores[order], self._bits[order.to_numpy()]


class Ranges:
    """Which rows of the item list each store carries."""

    def __init__(self, seen: Sightings, skus: pl.Series, replaced: pl.Series | None) -> None:
        """Give each store the items seen in it, and the items that have `replaced` those."""
        self.stores, sighted = seen.in_order()
        self.items, self._keys = len(skus), key_of(skus.alias("sku"))
        _require_room(len(self.stores), self.items)
        self._rows = KeyIndex([self._keys])
        links = pl.concat(_links(keys, seen.skus) for keys in _generations(self._keys, replaced))
        rows, skus_seen = links["row"].to_numpy(), links["seen"].to_numpy()
        self.carried: Bits = np.zeros((len(self.stores), -(-self.items // 8)), np.uint8)
        for store, bits in enumerate(sighted):
            is_carried = np.zeros(self.items, np.bool_)
            is_carried[rows[np.unpackbits(bits)[skus_seen] > 0]] = True
            if store == 0:  # a row with no sound code must be somewhere, to be rejected
                is_carried |= self._keys.is_null().to_numpy()
                is_carried[codes.destroyed(skus).to_numpy()] = True
            self.carried[store] = np.packbits(is_carried)

    def carries(self, keys: Keys) -> NDArray[np.bool_]:
        """Say whether each store carries each of some known items. An unseen store has them all."""
        rows = self._rows.find_rows([keys["sku"]])
        stores = _places(keys["store"], codes.as_key(self.stores))
        return np.asarray(
            (self.carried[stores, rows >> 3] & (128 >> (rows & 7)) > 0) | (stores < 0)
        )


def everywhere(stores: int, items: int) -> Bits:
    _require_room(stores, items)
    return np.tile(np.packbits(np.ones(items, np.bool_)), (stores, 1))


def _links(keys: pl.Series, seen: pl.Series) -> pl.DataFrame:
    """Each `row` with the skus `seen` that are its own, or failing any owner are spelled alike."""
    items = keys.to_frame("key").with_row_index("row")
    lines = seen.to_frame("key").with_row_index("seen")
    others = lines.join(items, "key", "anti")
    alike = [side.with_columns(key=codes.folded(side["key"])) for side in (items, others)]
    return pl.concat([items.join(lines, "key"), alike[0].join(alike[1], "key")]).drop("key")


def _generations(keys: pl.Series, replaced: pl.Series | None) -> Iterator[pl.Series]:
    """Each row's own key, then that of the item that it replaced, and so on."""
    yield keys
    if replaced is None:
        return
    earlier = key_of(replaced.alias("sku"))
    parents = dict(zip(keys.filter(earlier.is_not_null()), earlier.drop_nulls(), strict=True))
    for _ in range(MOST_GENERATIONS):
        yield earlier
        earlier = earlier.replace_strict(parents, default=None, return_dtype=pl.String)


class StoreItems(Source):
    """The item list with a row for each bit, store by store. Its first file has them all."""

    def __init__(self, listed: Source, items: pl.DataFrame, stores: pl.Series, bits: Bits) -> None:
        self._listed, self._items, self._stores, self._bits = listed, items, stores, bits
        self._starts = offsets_of(np.bitwise_count(bits).sum(axis=1, dtype=np.int64))
        self.name, self.format, self.rows = listed.name, listed.format, int(self._starts[-1])
        self.schema = {stores.name: stores.dtype} | listed.schema
        self.files, self.stamps, self.findings = listed.files, listed.stamps, listed.findings
        self.is_sheet, self.sheet, self.version = listed.is_sheet, listed.sheet, listed.version

    def would_read(self, path: Location) -> bool:
        return self._listed.would_read(path)

    def headers(self) -> list[str]:
        return self._listed.headers()

    def _spans(self, rows: range) -> Iterator[range]:
        return (rows[start : start + BATCH_ROWS] for start in range(0, len(rows), BATCH_ROWS))

    def row_groups(self, unit: int) -> list[int]:
        return [] if unit else [len(span) for span in self._spans(range(self._starts[-1]))]

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        for span in self._spans(range(0 if unit else self._starts[-1]) if rows is None else rows):
            yield functools.partial(self._part, columns, span)

    def _pairs(self, span: range) -> tuple[Ints, Ints]:
        """The store and the listed row of each of these rows."""
        first, last = np.searchsorted(self._starts, [span.start, span.stop - 1], "right") - 1
        stores, rows = np.nonzero(np.unpackbits(self._bits[first : last + 1], axis=1))
        wanted = slice(span.start - self._starts[first], span.stop - self._starts[first])
        return stores[wanted] + first, rows[wanted]

    def _part(self, columns: Sequence[str], span: range) -> pl.DataFrame:
        stores, rows = self._pairs(span)
        names = [name for name in self._items.columns if name in (*columns, MISSHAPEN)]
        items = (column[rows] for column in pick(self._items, names))
        part = pl.DataFrame([self._stores[stores], *items])
        return pick(part, [*columns, *[MISSHAPEN] * (MISSHAPEN in names)])

    def listed_rows(self, rows: Ints) -> Ints:
        """Find the item list's row for each of these rows, which must rise and be close."""
        return np.asarray(self._pairs(range(rows[0], rows[-1] + 1))[1][rows - rows[0]])
