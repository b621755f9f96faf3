"""Some items' last days as a table, for the checks that set one record beside another."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from freshlot.inputs.items import ItemEvents, ItemIndex
from freshlot.kernels.stock.days import BOOK, EARLIER_BOOK, ORDER, RECEIPT, WRITE_OFF

_TYPES = pl.Schema(dict.fromkeys(ItemEvents._fields, pl.Int64) | {"quantity": pl.Float64})
_KINDS = {"book": BOOK, "earlier_book": EARLIER_BOOK}
_KINDS |= {"received": RECEIPT, "ordered": ORDER, "wasted": WRITE_OFF}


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
    # Plain sums and counts of a column for each kind, as a filter within each group is slow.
    units = {name: pl.when(col("kind") == kind).then("quantity") for name, kind in _KINDS.items()}
    events = events_of(index, is_wanted, days).select("item", "day", **units)
    sums = events.group_by("item", "day").agg(
        col(*units).sum(), col(*units).count().name.prefix("n_")
    )
    total = {name: pl.when(col(f"n_{name}") > 0).then(name) for name in units}
    by_day = sums.select(
        "item",
        "day",
        book=pl.coalesce(total["book"], total["earlier_book"]),
        received=total["received"],
        ordered=total["ordered"],
        wasted=col("wasted").abs(),
    )
    mornings = by_day.select("item", col("day") - 1, next_book="book")
    by_day = by_day.join(mornings, ["item", "day"], "left").sort("item", "day")
    rise = col("next_book") - col("book") + col("wasted")
    return by_day.select("item", "day", "received", "ordered", rise=rise)
