"""What a feed's lines need from the catalogue as they are read. Each takes a pass over it."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs import items
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import Keys, folded, item_keys, key_of, standings
from freshlot.inputs.lines import values_or_nan
from freshlot.inputs.meanings.units import unit_words
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading.batch import Batch


def _sizes(batch: Batch) -> pl.DataFrame:
    packs = values_or_nan(batch, "case_pack")
    sizes = pl.Series("size", np.where(np.isfinite(packs) & (packs > 0), packs, np.nan))
    return item_keys(batch).with_columns(sizes)


def _units(batch: Batch, unit: pl.Series | None) -> pl.DataFrame:
    word = pl.lit(None, pl.String) if unit is None else unit_words(unit)
    return folded(item_keys(batch).select("sku")).with_columns(unit=word)


class Units:
    """The catalogue's units and cases, held by product, and by store only where cases differ."""

    def __init__(self, catalogue: Catalogue, sold_by: frozenset[str]) -> None:
        self.sold_by = sold_by

        def by_product(batch: Batch) -> pl.DataFrame:
            return _units(batch, batch.labels.get("unit")).hstack(_sizes(batch)[["size"]]).unique()

        def exceptions(batch: Batch) -> pl.DataFrame:
            lines = _sizes(batch).with_columns(standing=standings(batch))
            return lines.filter(folded(lines)["sku"].is_in(varied))

        products = pl.DataFrame(schema={"sku": pl.String, "unit": pl.String, "size": pl.Float64})
        for more in catalogue.scan(by_product):
            products = pl.concat([products, more]).unique()
        self._units = products.select("sku", "unit", is_own=True).drop_nulls().unique()
        sizes = products.drop("unit").unique()
        is_varied = sizes["sku"].is_duplicated()
        varied = sizes["sku"].filter(is_varied).implode()
        sizes = sizes.with_columns(size=pl.when(is_varied).then(np.nan).otherwise("size"))
        self._sizes, self._rows = sizes.unique("sku"), None
        if is_varied.any():
            rows, size = pl.concat(catalogue.scan(exceptions)), pl.col("size")
            ordered = size.sort_by("standing", "size").last()
            several = size.filter(pl.col("standing") > items.DISCONTINUED).n_unique() > 1
            keys = items.KEY_NAMES if catalogue.varies_by_store else ["sku"]
            self._rows = rows.group_by(keys).agg(pl.when(several).then(-ordered).otherwise(ordered))

    def case_sizes(self, batch: Batch) -> Floats:
        keys = item_keys(batch)
        sizes = folded(keys).join(self._sizes, "sku", "left", maintain_order="left")["size"]
        if self._rows is not None:
            names = [name for name in keys.columns if name in self._rows.columns]
            by_store = keys.join(self._rows.unique(names), names, "left", maintain_order="left")
            sizes = by_store["size"].fill_null(sizes)
        return sizes.fill_null(0.0).to_numpy()

    def units(self, batch: Batch, said: pl.Series) -> pl.Series:
        if self._units.is_empty():
            return said.clear(len(said))
        lines = _units(batch, said).join(
            self._units, ["sku", "unit"], "left", maintain_order="left"
        )
        usual = self._units.group_by("sku").agg(usual=pl.min("unit"))
        lines = lines.join(usual, "sku", "left", maintain_order="left")
        return lines.select(pl.when("is_own").then("unit").otherwise("usual")).to_series()


class Heirs:
    """The items that inherit another's sales, by the catalogue's `replaces`."""

    def __init__(self, catalogue: Catalogue, by_store: bool) -> None:
        def links(batch: Batch) -> pl.DataFrame:
            keys = item_keys(batch).rename({"sku": "heir"})
            keys = keys.with_columns(sku=key_of(batch.labels["replaces"].alias("sku")))
            return keys.select(*self._names, "heir").drop_nulls().unique()

        self._names = ["store", "sku"] if by_store and catalogue.varies_by_store else ["sku"]
        known = direct = pl.concat(catalogue.scan(links)).unique()
        for _ in range(items.MOST_GENERATIONS):
            later = direct.rename({"sku": "heir", "heir": "next"})
            further = known.join(later, [*self._names[:-1], "heir"]).with_columns(heir="next")
            known = pl.concat([known, further.drop("next")]).unique()
        self._links = known.filter(pl.col("sku") != pl.col("heir"))

    def of(self, keys: Keys) -> pl.DataFrame:
        """A `row` of the keys, and its `heir`, for each pair that there is."""
        pairs = keys.with_row_index("row").join(self._links, self._names, maintain_order="left")
        return pairs.select("row", "heir")

    def may_have_heirs(self, skus: pl.Series) -> NDArray[np.bool_]:
        return skus.is_in(self._links["sku"].implode()).fill_null(False).to_numpy()

    def without_replaced(self, keys: Keys) -> Keys:
        return keys.join(self._links, self._names, "anti")
