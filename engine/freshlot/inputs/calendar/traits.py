"""Each series' category, supplier, list price and lift, which its sales lines do not have."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import polars as pl

from freshlot.inputs.catalogue.warehouses import SOURCE
from freshlot.inputs.items import KEY_NAMES, Keys, folded, item_keys
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

Scan: TypeAlias = Callable[[Callable[[Batch], pl.DataFrame]], Iterable[pl.DataFrame]]
"""A pass over a table, of one batch at least."""


class Traits:
    """The items' traits, held by product, and by store only for products whose stores differ."""

    def __init__(self, scan: Scan, names: Sequence[str]) -> None:
        self._names, self._rows = list(names), None
        if not names:
            return
        lowest, highest = pl.col(names).min(), pl.col(names).max().name.prefix("last_")
        ends = [f"last_{name}" for name in names]
        products = None
        for more in scan(lambda batch: self._of(batch).group_by("sku").agg(lowest, highest)):
            products = more if products is None else pl.concat([products, more])
            products = products.group_by("sku").agg(lowest, pl.col(ends).max())
        assert products is not None
        self._products = products.drop(ends)
        differs = pl.any_horizontal(pl.col(name) != pl.col(f"last_{name}") for name in names)
        if len(varied := products.filter(differs)["sku"]):
            chosen = pl.col("sku").is_in(varied.implode())
            rows = pl.concat(scan(lambda batch: self._of(batch).filter(chosen).unique()))
            self._rows = rows.group_by(n for n in KEY_NAMES if n in rows.columns).agg(lowest)

    def _of(self, batch: Batch) -> pl.DataFrame:
        labels = batch.labels | (
            {"supplier": batch.labels[SOURCE]} if SOURCE in batch.labels else {}
        )
        traits = (
            pl.Series(name, batch.cells[name].values, nan_to_null=True)
            if name in batch.cells
            else codes.as_key(labels[name]).alias(name)
            for name in self._names
        )
        return folded(item_keys(batch)).hstack(list(traits))

    def categories(self) -> pl.Series:
        """List the distinct categories, folded and in order."""
        if "category" not in self._names:
            return pl.Series(dtype=pl.String)
        tables = [self._products, *([] if self._rows is None else [self._rows])]
        categories = pl.concat(table["category"] for table in tables)
        return codes.folded(categories).drop_nulls().unique().sort()

    def of(self, keys: Keys) -> dict[str, pl.Series]:
        if not self._names:
            return {}
        keys = folded(keys)
        by_product = keys.join(self._products, "sku", "left", maintain_order="left")
        if self._rows is None:
            return {name: by_product[name] for name in self._names}
        shared = [name for name in KEY_NAMES if name in self._rows.columns]
        by_store = keys.join(self._rows, shared, "left", maintain_order="left")
        return {name: by_store[name].fill_null(by_product[name]) for name in self._names}
