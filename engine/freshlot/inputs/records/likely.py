"""Gathers a bucket's records for the kernel that learns its demand and its likely stock."""

import numpy as np
import polars as pl

from freshlot.inputs.items import ItemEvents, ItemIndex, folded, hashes_of
from freshlot.inputs.records.events import NO_DAY
from freshlot.inputs.records.habits import ChainHabits
from freshlot.kernels.encoding.sorting import sorted_by
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.stock.days import Events
from freshlot.kernels.stock.kernel import Records
from freshlot.tables import arrow
from freshlot.tables.reading.spelling import codes

TRAITS = ("shelf_life_days", "case_pack", "fifo_share", "decay_rate", "category")
"""The catalogue's columns that come to the buckets with its keys."""

_TYPES = ItemEvents(np.int32, np.uint8, np.int16, np.float64, np.int16)


def _events(index: ItemIndex, series_of: Ints, count: int) -> Events:
    """Sort the index's events by series. Those of an item with none go last, and are not read."""
    fields = zip(ItemEvents._make(np.zeros(0, kind) for kind in _TYPES), *index.events, strict=True)
    item, *figures = (np.concatenate(x, dtype=x[0].dtype, casting="unsafe") for x in fields)
    sorting = sorted_by(np.where(series_of < 0, count, series_of).astype(np.int32)[item], count + 1)
    kind, day, quantity, other = map(sorting.arrange, figures)
    other_day = np.where(other == NO_DAY, np.float32(np.nan), other)
    return Events(sorting.offsets, kind, day, quantity, other_day)


def records_of(
    index: ItemIndex, places: Ints, count: int, habits: ChainHabits, has_waste: bool
) -> tuple[Records, pl.Series]:
    """Gather the records and categories of `count` series. `places` has each row's series."""
    items = np.full(count, len(index))  # a series that is no item's has the last row of nothing
    series_of = places[index.leading_rows]
    items[series_of[series_of >= 0]] = np.flatnonzero(series_of >= 0)
    names = folded(index.keys).select(pl.concat_str(pl.all().fill_null(""), separator="\0"))
    traits = index.traits.with_columns(seed=hashes_of(names.to_series()) % 2**40)
    traits = pl.concat([traits, traits.clear(1)])[items]

    def figures(name: str, default: float) -> np.ndarray:
        column = traits.get_column(name, default=pl.repeat(np.nan, count, eager=True))
        values = arrow.floats(column.cast(pl.Float64))
        return np.where((values >= 0) & (values < np.inf), values, default)

    case, life = figures("case_pack", 0.0), np.ceil(figures("shelf_life_days", np.inf) - 1e-9)
    categories = traits.get_column("category", default=pl.repeat("", count, eager=True))
    categories = codes.folded(categories.fill_null(""))
    records = Records(
        _events(index, series_of, count),
        life,
        np.where(case > 0, case, 1.0),
        np.minimum(figures("fifo_share", np.nan), 1.0),
        -np.expm1(-figures("decay_rate", 0.0)),
        figures("days_empty", np.inf),
        figures("is_dated", 0.0).astype(np.uint8),
        figures("seed", 0.0).astype(np.int64),
        habits.groups(categories),
        habits.table(),
        has_waste,
    )
    return records, categories
