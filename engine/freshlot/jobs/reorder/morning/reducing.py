"""The markdowns that the kernel is to choose, and the tasks that come of them."""

import numpy as np
import polars as pl

from freshlot.inputs.feed import Feeds
from freshlot.inputs.journal.stickers import Stickers
from freshlot.jobs.reorder.stock import RowStock
from freshlot.kernels.ordering.item import MAX_DISCOUNTS
from freshlot.kernels.ordering.kernel import NightArrays
from freshlot.kernels.ordering.markdowns import Markdowns, longest_window, new_markdowns
from freshlot.tables.reading.batch import Batch

REDUCE = "reduce"

_SINGLE = 1e-6  # the relative error of a calendar's prices, which are kept in single precision
_FINEST = 10_000  # parts of the currency, for a price that is not in whole cents


def markdowns_for(
    feeds: Feeds, batch: Batch, night: NightArrays, is_wanted: bool, is_explained: bool
) -> Markdowns:
    days = longest_window(night.more) * is_wanted
    markdowns = new_markdowns(batch.given.height, days, MAX_DISCOUNTS * is_explained)
    if stickers := feeds.get(Stickers):
        stickers.fill(batch, markdowns.stickers)
    return markdowns


def reduced_price(price: np.ndarray, discount: np.ndarray) -> np.ndarray:
    """Round a sticker's price down, so that it never gives less off than it says."""
    cents = price * 100
    is_in_cents = np.isclose(cents, cents.round(), rtol=_SINGLE, atol=0)
    scale = np.where(is_in_cents, 100, _FINEST)
    return np.asarray(np.floor(((price * scale).round() * (1 - discount)).round(6)) / scale)


def sticker_prices(chosen: Markdowns) -> np.ndarray:
    """Give the price on each lot once this morning's stickers are on, or 0."""
    new = reduced_price(chosen.price[:, None], chosen.discount)
    return np.where(chosen.discount > chosen.standing, new, chosen.stickers)


def reductions(night: NightArrays, stock: RowStock, chosen: Markdowns) -> pl.DataFrame:
    """List the lots that get a sticker this morning, or a deeper one."""
    rows, days = np.nonzero((chosen.discount > chosen.standing) & (chosen.units > 0))
    names = ("standing", "discount", "units", "saving", "wasted")
    lots = pl.DataFrame({name: getattr(chosen, name)[rows, days] for name in names})
    lots = lots.with_columns(is_dated=stock.is_dated[rows])
    wasted = pl.col("wasted").round(1).cast(pl.String).str.strip_suffix(".0")
    before = (100 * pl.col("standing")).round().cast(pl.Int32)
    reason = (
        pl.when(pl.col("saving") == 0)
        .then(pl.lit("a fresher lot is reduced as much"))
        .when(pl.col("standing") > 0)
        .then(pl.format("at {}% off, about {} would still be left", before, wasted))
        .otherwise(pl.format("about {} would be left at the full price", wasted))
    )
    return lots.select(
        "discount",
        row=rows,
        task=pl.lit(REDUCE),
        expiry_date=pl.Series(days + night.today).cast(pl.Date),
        quantity=pl.when("is_dated").then("units").otherwise(pl.col("units").round(1)).round(6),
        price=reduced_price(chosen.price[rows], lots["discount"].to_numpy()),
        value=pl.col("saving").round(4),
        reason=pl.when("is_dated").then(reason).otherwise("probably on the shelf, and " + reason),
    )
