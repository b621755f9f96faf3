"""The calendar's rows for a span of days, sorted so that each item's are found at once."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from freshlot.inputs.calendar import words
from freshlot.inputs.calendar.rows import FIGURES, SCOPES
from freshlot.kernels.calendar.entries import UNNAMED_EVENT, UNSAID, Entries, ItemEntries
from freshlot.tables.keys.index import KeyIndex

MOST_EVENTS = 200
"""The most events that are told apart by name. Any rarer one is learned as some event."""
CARRIER = "carrier"
"""The label of who delivers an item. Its closures count, and the `supplier`'s promotions."""


class Listing:
    """An index of calendar rows, as `read_rows` gives them but with `promotion` as its code."""

    def __init__(self, rows: pl.DataFrame) -> None:
        names = words.commonest(rows["event"].drop_nulls(), MOST_EVENTS, UNNAMED_EVENT + 1)
        self.events = UNNAMED_EVENT + 1 + len(names)
        """One more than the highest code of an event."""
        event = pl.col("event")
        code = event.replace_strict({words.NO: UNSAID, **names}, default=UNNAMED_EVENT)
        rows = rows.with_columns(
            event=pl.when(event.is_null()).then(UNSAID).otherwise(code).cast(pl.UInt8),
            scope=pl.sum_horizontal(
                (pl.col("supplier").is_not_null() & (pl.col("closed") != UNSAID)).cast(pl.Int32),
                *(
                    pl.col(name).is_not_null().cast(pl.Int32) * 2**n
                    for n, name in enumerate(SCOPES, 1)
                ),
            ),
        )
        self._scopes: list[tuple[list[str], KeyIndex | None, np.ndarray]] = []
        parts, done = [rows.clear()], 0
        for scope in rows["scope"].unique().sort():
            named = [name for n, name in enumerate(SCOPES, 1) if scope >> n & 1]
            scoped = rows.drop(set(SCOPES) - set(named)).filter(scope=scope)
            index = KeyIndex([scoped[name] for name in named]) if named else None
            ordered = _in_order(scoped.drop(named), index.numbers if index else None)
            parts.append(ordered.with_columns(is_suppliers=pl.lit("supplier" in named)))
            starts = index.offsets() if index else np.array([0, scoped.height])
            named = [CARRIER if name == "supplier" and scope & 1 else name for name in named]
            self._scopes.append((named, index, starts + done))
            done += scoped.height
        self._entries = _entries(pl.concat(parts, how="diagonal"))

    def __bool__(self) -> bool:
        return bool(self._scopes)

    def of(self, labels: Mapping[str, pl.Series], count: int) -> ItemEntries:
        """Find each item's entries. `labels` has its known `SCOPES`, as the rows spell them."""
        starts, stops = np.zeros((2, count, len(self._scopes)), np.int64)
        for n, (named, index, places) in enumerate(self._scopes):
            if set(named) <= labels.keys():
                keys = index.find([labels[name] for name in named]) if index else np.zeros(1, int)
                starts[:, n] = np.where(keys >= 0, places[keys], 0)
                stops[:, n] = np.where(keys >= 0, places[keys + 1], 0)
        return ItemEntries(self._entries, starts, stops)


def _in_order(rows: pl.DataFrame, keys: np.ndarray | None) -> pl.DataFrame:
    """Sort by key, with the shorter run later. Ties are broken so that no file's order counts."""
    rows = rows.with_columns(key=0 if keys is None else pl.Series(keys))
    rows = rows.with_columns(brevity=pl.col("start") - pl.col("stop"))
    ties = "brevity", "closed", "event", "promotion", *FIGURES
    order = ["key", *(name for name in ties if rows[name].n_unique() > 1)]
    return rows.sort(order).drop("key", "brevity")


def _entries(rows: pl.DataFrame) -> Entries:
    closed = pl.col("closed")
    is_suppliers = pl.col("is_suppliers") if rows.height else pl.lit(False)
    columns = rows.select(
        "start",
        "stop",
        pl.when(is_suppliers).then(UNSAID).otherwise(closed).cast(pl.UInt8).alias("store"),
        pl.when(is_suppliers).then(closed).otherwise(UNSAID).cast(pl.UInt8).alias("supplier"),
        "event",
        "promotion",
        pl.col(FIGURES).fill_null(np.nan),
    )
    return Entries._make(np.array(column.to_numpy()) for column in columns)


def no_entries(count: int) -> ItemEntries:
    kinds = (np.int32,) * 2 + (np.uint8,) * 4 + (np.float32,) * 3
    entries = Entries._make(np.zeros(0, kind) for kind in kinds)
    return ItemEntries(entries, *np.zeros((2, count, 0), np.int64))
