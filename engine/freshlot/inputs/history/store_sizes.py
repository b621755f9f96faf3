"""How much each store sells, by which a newcomer's demand is scaled."""

import numpy as np
import polars as pl
from polars import col

from freshlot.columns.words import word_list
from freshlot.inputs.catalogue.likes import Likes
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline
from freshlot.tables.keys.coded import Coded
from freshlot.tables.reading.spelling import codes

NEW_FOR_DAYS = 28
"""A store or an item with fewer days is new. A store's size is from its last so many."""
_HEAD_START = 7  # days: what began this soon after the history did is no newcomer
_PRIOR_DAYS = 1.5  # a store's whole day tells its size well, so a guess soon gives way


def sounds_like_a_warehouse(names: pl.Series) -> pl.Series:
    words = names.str.to_lowercase().str.extract_all(r"\p{L}+")
    return words.list.eval(pl.element().is_in(list(word_list("warehouses")))).list.any()


class StoreSizes:
    """Each store's median units a day. One with few days or none starts from another's."""

    def __init__(
        self, days: pl.DataFrame, timeline: Timeline, likes: Likes, warehouses: pl.Series
    ) -> None:
        """`days` has the `units` and `lines` of each `store` and `day`."""
        self._likes, self._warehouses = likes, codes.folded(warehouses)
        self.new_below = min(NEW_FOR_DAYS, timeline.days - _HEAD_START)
        days = days.filter(col("lines") > 0, col("units") > 0, col("day") >= timeline.first)
        days = days.select(
            "day", codes.folded(days["store"]), col("units") / (MILLIONTHS * timeline.period)
        )
        days = days.filter(~col("store").is_in(self._warehouses.implode()))
        opening = col("day").min().over("store") - timeline.first
        days = days.with_columns(days=timeline.days - opening)
        days = days.filter(
            col("day").rank("ordinal", descending=True).over("store") <= NEW_FOR_DAYS
        )
        is_new = col("days") < self.new_below
        # A new store's few days may all be busy ones, or all quiet.
        days = days.with_columns(
            busyness=pl.when(~is_new).then(col("units") / col("units").median().over("store"))
        )
        usual = col("units") / col("busyness").median().over("day").fill_null(1)
        stores = (
            days.with_columns(usual=usual)
            .group_by("store")
            .agg(col("days").first(), size=col("usual").median(), traded=pl.len())
        )
        self._stores = stores.with_columns(is_new=is_new)
        self._median = self._stores.filter(~col("is_new"))["size"].median()

    def of(self, stores: pl.Series) -> pl.DataFrame:
        """Give each store's `size` and `days`, and what kind of place it is."""
        names, numbers = Coded.of(stores)
        known, likes = self._stores, self._likes
        rows = pl.DataFrame(
            {"store": codes.folded(names), "sounds_so": sounds_like_a_warehouse(names)}
        )
        rows = rows.join(known, "store", "left", maintain_order="left")
        old = col("store").replace_strict(
            likes.new, likes.old, default=None, return_dtype=pl.String
        )
        guess = old.replace_strict(
            known["store"], known["size"], default=None, return_dtype=pl.Float64
        )
        guess, traded = guess.fill_null(self._median or np.nan), col("traded").fill_null(0)
        blended = (traded * col("size").fill_null(0) + _PRIOR_DAYS * guess) / (traded + _PRIOR_DAYS)
        is_new, is_named = col("is_new").fill_null(True), old.is_not_null()
        is_shop = (traded > 0) | is_named | ~col("sounds_so").fill_null(True)
        return rows.select(
            size=pl.when(is_new).then(blended).otherwise("size"),
            days=col("days").fill_null(0),
            has_sales=traded > 0,
            is_new=is_new,
            is_named=is_named,
            is_shop=is_shop & ~col("store").is_in(self._warehouses.implode()).fill_null(True),
        )[numbers]
