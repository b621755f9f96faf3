"""A warehouse's undated stock, as lots. The oldest leave first, so it holds the latest ones."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from freshlot.inputs.items import ItemIndex
from freshlot.inputs.records.diary import events_of
from freshlot.inputs.records.events import NO_DAY
from freshlot.inputs.records.habits import USUAL
from freshlot.kernels.stock.days import COUNT, ORDER, RECEIPT, REPLAYED_DAYS
from freshlot.kernels.stock.kernel import MOST_LOTS
from freshlot.tables import arrow


def with_stored_lots(
    rows: pl.DataFrame, index: ItemIndex, is_stored: NDArray[np.bool_]
) -> pl.DataFrame:
    """Give a warehouse's rows their likely stock, where it can be dated."""
    kind, units = col("kind"), col("quantity")
    events = events_of(index, is_stored, REPLAYED_DAYS).filter(kind.is_between(COUNT, ORDER))
    traits = index.traits
    life = traits.get_column("shelf_life_days", default=pl.repeat(np.nan, len(index), eager=True))
    life, book = (
        np.ceil(life.to_numpy().astype(float)),
        np.maximum(traits["quantity"].to_numpy(), 0),
    )
    counts = events.filter(kind == COUNT, col("day") == 0)
    book[counts["item"].to_numpy()] = counts["quantity"].to_numpy()

    came = events.filter(kind > COUNT, col("day") < 0, units > 0)
    came = came.filter(
        kind == pl.when((kind == RECEIPT).any().over("item")).then(RECEIPT).otherwise(ORDER)
    )
    came = came.filter((life[came["item"]] > 0) & (life[came["item"]] < np.inf)).sort(
        "item", -col("day"), "other_day", "quantity"
    )
    item, day, quantity = (came[name].to_numpy() for name in ("item", "day", "quantity"))
    expiry = np.where(came["other_day"] == NO_DAY, day + life[item] - 1, came["other_day"])
    newer, slot = (
        came.select(
            newer=units.cum_sum().over("item") - units, slot=pl.int_range(pl.len()).over("item")
        )
        .to_numpy()
        .T
    )
    held, slot = (
        np.clip(book[item] - newer, 0, quantity),
        slot.astype(np.int64).clip(max=MOST_LOTS - 2),
    )

    dated, place = np.unique(item, return_inverse=True)
    lots, expiries = np.zeros((len(dated), MOST_LOTS)), np.full((len(dated), MOST_LOTS), np.inf)
    np.add.at(lots, (place, slot), held * (expiry >= 0))
    np.minimum.at(expiries, (place, slot), np.where((held > 0) & (expiry >= 0), expiry, np.inf))
    # What no delivery accounts for is older than them all.
    np.minimum.at(expiries[:, -1], place, expiry - 1)
    lots[:, -1] = (book[dated] - np.bincount(place, held, len(dated))) * (expiries[:, -1] >= 0)
    likely = np.minimum(lots.sum(axis=1), book[dated])
    counted = traits["last_counted"].to_numpy()[dated].astype(np.int64)
    figures = {
        "likely_stock": likely,
        "stock_sd": likely * USUAL["theft"] * np.minimum(-counted, REPLAYED_DAYS),
        "gone": np.zeros(len(dated)),
        "expired": book[dated] - likely,
        "lots": lots,
        "expiries": np.where(np.isinf(expiries), 0, expiries),
    }
    stored = arrow.spread(pl.DataFrame(figures), dated, len(index))[index.numbers]
    return rows.with_columns(x.cast(rows[x.name].dtype).fill_null(rows[x.name]) for x in stored)
