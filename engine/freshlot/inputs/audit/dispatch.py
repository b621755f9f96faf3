"""When a warehouse's book lets go of a transfer: as it is picked, or only when a store gets it.

In the second case tonight's figure still has the transfers that are due this morning, and they
would be promised twice. The last days' arithmetic tells the two apart.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from freshlot.findings.rules import note
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.records.diary import diary_of
from freshlot.kernels.numerics.lanes import Floats

BOOKED_ON_DELIVERY = note(
    "booked-on-delivery",
    "{file}: the stock of {examples} falls only when a store gets a transfer, so those that are "
    "due this morning were taken off.",
)
_DAYS = 14
_NEAR = 0.05  # of what was sent: a warehouse's book is nearly exact, but for goods sold by weight
_FEWEST_DAYS = 3  # of any items, since one or two may fit by chance


def _groups(index: ItemIndex) -> pl.DataFrame:
    """Give each item that comes through a warehouse that place's number, and its own sku."""
    items = index.keys.select("sku", warehouse=index.traits["warehouse"].cast(pl.Int64))
    return items.with_columns(item=pl.int_range(pl.len())).filter(col("warehouse") >= 0)


def votes(index: ItemIndex, is_stored: NDArray[np.bool_]) -> dict[str, list[int]]:
    """Count the days that can tell, and those on which a book fell by that day's deliveries."""
    groups, keys = _groups(index), ["warehouse", "sku", "day"]
    days = diary_of(index, index.traits["warehouse"].to_numpy() >= 0, _DAYS).join(groups, "item")
    days = days.with_columns(came=pl.coalesce("received", "ordered", 0.0))
    is_own = pl.Series(is_stored[days["item"]])
    sent = days.filter(~is_own).group_by(keys).agg(sent=col("came").sort().sum())
    following = sent.select(*keys[:2], col("day") - 1, next_sent="sent")
    own = days.filter(is_own).drop_nulls("rise").join(sent, keys).join(following, keys, "left")
    near = _NEAR * col("sent")
    own = own.filter(near > 0, (col("next_sent").fill_null(0) - col("sent")).abs() > 2 * near)
    fits = (col("came") - col("rise") - col("sent")).abs() <= near
    return own.group_by("warehouse").agg(days=pl.len(), fitting=fits.sum()).to_dict(as_series=False)


def on_delivery(counts: pl.DataFrame) -> pl.Series:
    """Give the numbers of the warehouses whose books wait for the delivery."""
    totals = counts.group_by("warehouse").sum()
    fitting = col("fitting")
    return totals.filter(fitting >= _FEWEST_DAYS, 2 * fitting > col("days"))["warehouse"].sort()


def leaving(index: ItemIndex, is_stored: NDArray[np.bool_]) -> Floats:
    """Give a warehouse's own items the units that its stores expect this morning, and others 0."""
    groups = _groups(index)
    groups = groups.with_columns(due=index.due[groups["item"]] * ~is_stored[groups["item"]])
    totals = groups.select(col("due").sort().sum().over("warehouse", "sku"))["due"].to_numpy()
    units = np.zeros(len(index))
    units[groups["item"]] = totals
    return np.asarray(units * is_stored)
