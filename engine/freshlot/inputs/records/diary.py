"""Some items' last days as a table, for the checks that set one record beside another."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from freshlot.inputs.items import ItemEvents, ItemIndex
from freshlot.kernels.stock.days import BOOK, EARLIER_BOOK, ORDER, RECEIPT, WRITE_OFF

_TYPES = pl.Schema(dict.fromkeys(ItemEvents._fields, pl.Int64) | {"quantity": pl.Float64})


def events_of(index: ItemIndex, is_wanted: NDArray[np.bool_], days: int) -> pl.DataFrame:
    """List these items' events of the last days, in an order that no file's can change."""
    frames = [pl.DataFrame(schema=_TYPES)]
    for events in index.events:
        rows = is_wanted[events.item] & (events.day >= -days)
        frames.append(pl.DataFrame([x[rows] for x in events], ItemEvents._fields).cast(_TYPES))
    return pl.concat(frames).sort(ItemEvents._fields)


def diary_of(index: ItemIndex, is_wanted: NDArray[np.bool_], days: int) -> pl.DataFrame:
    """Give each `item` and `day` what was `received` and `ordered`, and the book's `rise` that day.

    The rise is before write-offs. A figure that no record gives is null.
    """

    def total(kind: int) -> pl.Expr:
        units = col("quantity").filter(col("kind") == kind)
        return pl.when(units.len() > 0).then(units.sum())

    by_day = (
        events_of(index, is_wanted, days)
        .group_by("item", "day")
        .agg(
            book=pl.coalesce(total(BOOK), total(EARLIER_BOOK)),
            received=total(RECEIPT),
            ordered=total(ORDER),
            wasted=total(WRITE_OFF).abs().fill_null(0),
        )
    )
    mornings = by_day.select("item", col("day") - 1, next_book="book")
    by_day = by_day.join(mornings, ["item", "day"], "left").sort("item", "day")
    rise = col("next_book") - col("book") + col("wasted")
    return by_day.select("item", "day", "received", "ordered", rise=rise)
