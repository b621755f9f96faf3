"""What each store sold on each day, from which its calendar and its files are judged."""

import numpy as np
import polars as pl

from freshlot.kernels.demand.calendar import POOLED_ITEMS
from freshlot.kernels.demand.days import INHERITED, VOID

_UNFOLDED_ROWS = 1_500_000
_MOST_FILE_DAYS = 5_000_000  # about 250 MB
_GLANCE = 37  # every so many lines: a prime, so as not to keep in step with the stores
_PRINT_BITS = 24  # so that a day's fingerprints add up exactly


def _own_lines(lines: pl.DataFrame) -> pl.DataFrame:
    """Those that were sold, each once. With several files, each gets a `fingerprint`."""
    is_other = lines["marks"].to_numpy() & (VOID | INHERITED)
    lines = lines.filter(is_other == 0) if is_other.any() else lines
    if "file" not in lines.columns:
        return lines
    hashes = lines.select("sku", "quantity").hash_rows().to_numpy()
    return lines.with_columns(fingerprint=(hashes >> np.uint64(64 - _PRINT_BITS)).astype(float))


def trading_of(lines: pl.DataFrame) -> pl.DataFrame:
    """For `Trading`: a row for each store and day, and rows with a few of each store's items."""
    return pl.concat([_days(_own_lines(lines)), _some_items(lines)], how="diagonal")


def _some_items(lines: pl.DataFrame) -> pl.DataFrame:
    """Enough to tell which stores have `POOLED_ITEMS`. A glance at the lines settles most."""
    items = lines.select("store", "sku")
    found = _first_items(items.gather_every(_GLANCE))
    settled = found.filter(pl.len().over("store") == POOLED_ITEMS)["store"].unique()
    return pl.concat([found, _first_items(items.filter(~pl.col("store").is_in(settled.implode())))])


def _first_items(items: pl.DataFrame) -> pl.DataFrame:
    return items.unique().group_by("store").head(POOLED_ITEMS)


def _days(lines: pl.DataFrame) -> pl.DataFrame:
    """`lines` with a sale, `units` and the `largest` line, for each `store` and `day`.

    With a `file`, they also give their `size` and `fingerprint`.
    """
    if not lines["store"].dtype.is_integer():  # numbered lines come a file at a time
        return _grouped(lines)
    store, day, quantity = (lines[name].to_numpy() for name in ("store", "day", "quantity"))
    first = day.min(initial=2**31 - 1)
    days = int(day.max(initial=first)) - int(first) + 1
    if (int(store.max(initial=0)) + 1) * days > len(day):
        return _grouped(lines)
    places = store.astype(np.int64) * days + (day - first)  # several times quicker than grouping
    sizes = np.bincount(places)
    seen, largest = np.flatnonzero(sizes), np.zeros(len(sizes))
    np.maximum.at(largest, places, np.abs(quantity))
    found = {
        "store": (seen // days).astype(store.dtype),
        "day": (seen % days + first).astype(day.dtype),
        "lines": np.bincount(places, quantity > 0)[seen],
        "units": np.bincount(places, quantity)[seen],
        "largest": largest[seen],
    }
    if "file" in lines.columns:
        found["file"] = np.full(len(seen), lines["file"][0], np.uint32)
        found["size"] = sizes[seen].astype(float)
        found["fingerprint"] = np.bincount(places, lines["fingerprint"].to_numpy())[seen]
    return pl.DataFrame(found)


def _grouped(lines: pl.DataFrame) -> pl.DataFrame:
    quantity, by_file = pl.col("quantity"), "file" in lines.columns
    return lines.group_by("store", "day", *["file"] * by_file).agg(
        *[pl.len().cast(pl.Float64).alias("size"), pl.sum("fingerprint")] * by_file,
        lines=(quantity > 0).sum().cast(pl.Float64),
        units=quantity.sum(),
        largest=quantity.abs().max(),
    )


class _Folded:
    """Frames that are added up as they come, to bound the memory."""

    def __init__(self, keys: list[str], sums: list[pl.Expr]) -> None:
        self._keys, self._sums, self.held = keys, sums, list[pl.DataFrame]()

    def add(self, frame: pl.DataFrame) -> None:
        self.held.append(frame.select(*self._keys, *(own.meta.output_name() for own in self._sums)))
        if sum(map(len, self.held[1:])) > len(self.held[0]) + _UNFOLDED_ROWS:
            self.total()

    def total(self) -> pl.DataFrame:
        self.held = [pl.concat(self.held).group_by(self._keys).agg(self._sums)]
        return self.held[0]


class Trading:
    """Adds up what `trading_of` gives. It needs one frame at least."""

    def __init__(self) -> None:
        sums = [pl.sum("lines"), pl.sum("units")]
        self._days = _Folded(["store", "day"], [*sums, pl.max("largest")])
        self._files = _Folded(
            ["file", "store", "day"], [*sums, pl.sum("size"), pl.sum("fingerprint")]
        )
        self._items: list[pl.DataFrame] = []
        self.is_too_scattered = False
        """Whether so many files share each store's days that they cannot all be compared."""

    def add(self, trading: pl.DataFrame) -> None:
        days, items = trading.drop_nulls("day"), trading.select("store", "sku").drop_nulls()
        self._items = [_first_items(pl.concat([*self._items, items]))]
        self._days.add(days)
        if "file" in days.columns and not self.is_too_scattered:
            self._files.add(days)
            self._bound()

    def _bound(self) -> None:
        if len(self._files.held[0]) > _MOST_FILE_DAYS:
            self._files.held, self.is_too_scattered = [], True

    def items(self) -> pl.DataFrame:
        """Each `store`, and its `items` as far as `POOLED_ITEMS`."""
        return self._items[0].group_by("store").len("items")

    def by_day(self) -> pl.DataFrame:
        return self._days.total()

    def by_file(self) -> pl.DataFrame | None:
        if self._files.held:
            self._files.total()
            self._bound()
        return next(iter(self._files.held), None)
