"""Open orders that have come, in a list that nobody has brought up to date."""

import numpy as np
import polars as pl
from polars import col

from freshlot.findings.rules import note
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.records.diary import diary_of
from freshlot.kernels.ordering.loading import GRACE_DAYS

HAVE_COME = note(
    "orders-have-come",
    "{file}: {rows:,} overdue line(s), such as for {example}, have come by the receipts or the "
    "stock, and do not count again.",
)
_LEAST, _MOST = 0.6, 1.5  # of a line: a delivery of another size was not this one


def have_come(index: ItemIndex, lines: pl.DataFrame) -> pl.Series:
    """Find the overdue lines that are listed as untouched, although they arrived on their day."""
    is_overdue = col("day").is_between(-GRACE_DAYS, -1) & col("is_untouched")
    lines = lines.select("item", "quantity", day=pl.when(is_overdue).then("day").cast(pl.Int64))
    due = lines.drop_nulls("day").group_by("item", "day").agg(due=col("quantity").sort().sum())
    if due.is_empty():
        return pl.repeat(False, lines.height, eager=True)
    is_wanted = np.bincount(due["item"].to_numpy(), minlength=len(index)) > 0
    days = diary_of(index, is_wanted, GRACE_DAYS).cast({"item": due["item"].dtype})
    days = due.join(days, ["item", "day"])
    sold = np.nan if index.sold is None else index.sold.units[days["item"], days["day"]]
    came = pl.coalesce("received", (col("rise") + sold).fill_nan(None))
    # A list may show only the rest of an order that came short, which the journal then gives away.
    is_whole = col("ordered").is_null() | (col("due") > _LEAST * col("ordered"))
    closed = days.filter(is_whole, (came / col("due")).is_between(_LEAST, _MOST, closed="left"))
    closed = closed.select("item", "day", has_come=True)
    return lines.join(closed, ["item", "day"], "left", maintain_order="left")[
        "has_come"
    ].is_not_null()
