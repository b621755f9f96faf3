"""`--like NEW=OLD`: a new store gets the rows of an old one, for the items that it has none for."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import OptionError
from freshlot.findings.rules import Finding, note
from freshlot.inputs.catalogue.added_rows import ORIGIN, PLACE
from freshlot.inputs.items import item_keys
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped, suggest

_SKU, _STORE = "\0sku", "\0store"  # folded keys, beside the file's own columns
_ONLY_NAMED = note(
    "store-only-named",
    "{file} lacks the store(s) {detail}, so they are ordered for only because of {like}.",
)


class Likes:
    """The new stores, and the `old` store that each is like. Both are folded."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        names, others = (
            codes.as_key(pl.Series([*map(str, side)], dtype=pl.String))
            for side in (given.keys(), given.values())
        )
        self.names, self._others = names, others
        self.new, self.old = codes.folded(names), codes.folded(others)
        if self.new.has_nulls() or self.old.has_nulls() or self.new.is_duplicated().any():
            raise OptionError(f"{Advice('like')} takes NEW=OLD, once for each new store.")
        for name in others.filter(self.old.is_in(self.new.implode())):
            raise OptionError(
                f"{Advice('like')}: {clipped(name)} is new itself. Name a store that has sales."
            )

    def __bool__(self) -> bool:
        return len(self.new) > 0

    def only_named(self, stores: pl.Series, file: str) -> list[Finding]:
        """Name the new stores that are not among these, as one may be a slip."""
        names = self.names.filter(~self.new.is_in(codes.folded(stores).drop_nulls().implode()))
        return [_ONLY_NAMED.found(file, detail=clipped(", ".join(names)))] if len(names) else []

    def require_among(self, stores: pl.Series, what: str) -> None:
        for name in self._others.filter(
            ~self.old.is_in(codes.folded(stores).drop_nulls().implode())
        ):
            raise OptionError(
                f"{Advice('like')}: {what} has no store {clipped(name)}."
                + (suggest(name, stores.drop_nulls()) or " Write it as NEW=OLD.")
            )

    def rows_in(self, batch: Batch) -> pl.DataFrame:
        """Pick the rows of the old and the new stores, each with its `ORIGIN` in the batch."""
        keys = item_keys(batch)
        marks = {_SKU: keys["sku"], _STORE: codes.folded(keys["store"]), PLACE: keys["store"]}
        rows = batch.given.with_columns(**marks, **{ORIGIN: pl.int_range(pl.len())})
        return rows.filter(pl.col(_STORE).is_in(pl.concat([self.new, self.old]).implode()))

    def copies(self, found: Iterable[pl.DataFrame]) -> pl.DataFrame:
        """Make the added rows, from what `rows_in` gave for every batch."""
        rows = pl.concat(found, how="diagonal_relaxed")
        return pl.concat(map(functools.partial(self._copies, rows), range(len(self.new))))

    def _copies(self, rows: pl.DataFrame, number: int) -> pl.DataFrame:
        has, old = (rows.filter(pl.col(_STORE) == side[number]) for side in (self.new, self.old))
        name = has[PLACE].min() or self.names[number]
        lacking = old.filter(~pl.col(_SKU).is_in(has[_SKU].implode()))
        return lacking.with_columns(pl.lit(name, pl.String).alias(PLACE)).drop(_SKU, _STORE)
