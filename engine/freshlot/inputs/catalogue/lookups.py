"""What a feed's lines need from the catalogue as they are read. Each takes a pass over it."""

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import Keys, folded, item_keys, key_of, standings
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading.batch import Batch

_MOST_GENERATIONS = 8  # of codes that replace each other; it also ends a circle


def _sizes(batch: Batch) -> pl.DataFrame:
    own = (
        batch.cells["case_pack"].values
        if "case_pack" in batch.cells
        else np.zeros(len(batch.given))
    )
    sizes = pl.Series("size", np.where(np.isfinite(own) & (own > 0), own, np.nan))
    return item_keys(batch).with_columns(sizes)


class CaseSizes:
    """A row a product, and a row a store only for the products whose case differs between rows."""

    def __init__(self, catalogue: Catalogue) -> None:
        def by_product(batch: Batch) -> pl.DataFrame:
            own = _sizes(batch)
            return folded(own.select("sku")).with_columns(own["size"]).unique()

        def exceptions(batch: Batch) -> pl.DataFrame:
            own = _sizes(batch).with_columns(standing=standings(batch))
            return own.filter(folded(own)["sku"].is_in(varied))

        products = pl.DataFrame(schema={"sku": pl.String, "size": pl.Float64})
        for own in catalogue.scan(by_product):
            products = pl.concat([products, own]).unique()
        is_varied = products["sku"].is_duplicated()
        varied = products["sku"].filter(is_varied).implode()
        self._products = products.with_columns(
            pl.when(is_varied).then(np.nan).otherwise("size").alias("size")
        ).unique("sku")
        self._rows = None
        if is_varied.any():
            self._rows = pl.concat(catalogue.scan(exceptions)).sort("standing", maintain_order=True)

    def __call__(self, batch: Batch) -> Floats:
        keys = item_keys(batch)
        found = folded(keys).join(self._products, "sku", "left", maintain_order="left")["size"]
        if self._rows is not None:
            names = [name for name in keys.columns if name in self._rows.columns]
            rows = self._rows.unique(names, keep="last")  # the row that is ordered
            found = keys.join(rows, names, "left", maintain_order="left")["size"].fill_null(found)
        return found.fill_null(0.0).to_numpy()


class Heirs:
    """The items that inherit another's sales, by the catalogue's `replaces`."""

    def __init__(self, catalogue: Catalogue, by_store: bool) -> None:
        def links(batch: Batch) -> pl.DataFrame:
            keys = item_keys(batch).rename({"sku": "heir"})
            keys = keys.with_columns(sku=key_of(batch.labels["replaces"].alias("sku")))
            return keys.select(*self._names, "heir").drop_nulls().unique()

        self._names = ["store", "sku"] if by_store and "store" in catalogue.available else ["sku"]
        known = direct = pl.concat(catalogue.scan(links)).unique()
        for _ in range(_MOST_GENERATIONS):
            later = direct.rename({"sku": "heir", "heir": "next"})
            further = known.join(later, [*self._names[:-1], "heir"]).with_columns(heir="next")
            known = pl.concat([known, further.drop("next")]).unique()
        self._links = known.filter(pl.col("sku") != pl.col("heir"))

    def of(self, keys: Keys) -> pl.DataFrame:
        """A `row` of the keys, and its `heir`, for each pair that there is."""
        pairs = keys.with_row_index("row").join(self._links, self._names, maintain_order="left")
        return pairs.select("row", "heir")

    def without_replaced(self, keys: Keys) -> Keys:
        return keys.join(self._links, self._names, "anti")
