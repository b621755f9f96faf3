"""What each store sold on each day, from which its timeline and its files are judged."""

import numpy as np
import polars as pl

from freshlot.kernels.demand.days import INHERITED, VOID
from freshlot.kernels.demand.timeline import POOLED_ITEMS
from freshlot.kernels.demand.totals import DAY_TOTALS, StoreLines, add_up_days
from freshlot.tables.reading.source import pick

_UNFOLDED_ROWS = 1_500_000
_MOST_FILE_DAYS = 5_000_000  # about 250 MB
_FEWEST_A_DAY = 4  # lines, for a table of every store and day to be worth making
_GLANCE = 37  # every so many lines: a prime, so as not to keep in step with the stores
_PRINT_BITS = 24  # so that a day's fingerprints add up exactly


def _own_lines(lines: pl.DataFrame) -> pl.DataFrame:
    """Those that were sold, each once. With several files, each gets a `fingerprint`."""
    is_other = lines["marks"].to_numpy() & (VOID | INHERITED)
    lines = lines.filter(is_other == 0) if is_other.any() else lines
    if "file" not in lines.columns:
        return lines
    hashes = pick(lines, ("sku", "quantity")).hash_rows().to_numpy()
    prints = (hashes >> np.uint64(64 - _PRINT_BITS)).view(np.int64).astype(np.float64)
    return lines.hstack([pl.Series("fingerprint", prints)])


def trading_of(lines: pl.DataFrame) -> pl.DataFrame:
    """For `Trading`: a row for each `store` and `day`, and then a few of each store's `sku`s.

    A day has the `lines` with a sale, their `units`, and the `largest`. With a `file`, it also has
    their `size` and `fingerprint`.
    """
    own = _own_lines(lines)
    if own.height and lines["store"].dtype.is_integer():
        return _of_numbered(own)
    found = _first_items(own.select("store", "sku").gather_every(_GLANCE))  # settles most stores
    settled = found.filter(pl.len().over("store") == POOLED_ITEMS)["store"].unique()
    others = own.select("store", "sku").filter(~pl.col("store").is_in(settled.implode()))
    unsold = lines.select(pl.col("store").unique()) if own.height < lines.height else own[:0, :1]
    return pl.concat([_grouped(own), found, _first_items(others), unsold], how="diagonal")


def _first_items(items: pl.DataFrame) -> pl.DataFrame:
    return items.unique().sort("sku", nulls_last=True).group_by("store").head(POOLED_ITEMS)


def _of_numbered(lines: pl.DataFrame) -> pl.DataFrame:
    """Much quicker than grouping. Such lines come a file at a time."""
    by_file = "file" in lines.columns
    columns = [lines[name].to_numpy() for name in StoreLines._fields[:-1]]
    columns.append(lines["fingerprint"].to_numpy() if by_file else np.zeros(0))
    own = StoreLines._make(np.require(column, None, ["C", "A"]) for column in columns)
    first = int(own.store.min()), int(own.day.min())
    stores, days = int(own.store.max()) + 1 - first[0], int(own.day.max()) + 1 - first[1]
    is_dense = stores * days <= lines.height // _FEWEST_A_DAY
    totals = np.zeros((stores, days * is_dense, len(DAY_TOTALS)))
    skus = np.full((stores, POOLED_ITEMS), -1)
    add_up_days(own, first, totals, skus)

    seen, (store, place) = np.nonzero(totals[..., 0]), np.nonzero(skus >= 0)
    items = {"store": store + first[0], "sku": skus[store, place]}
    found: dict[str, np.ndarray] = {"store": (seen[0] + first[0]).astype(np.uint32)}
    found["day"] = (seen[1] + first[1]).astype(np.int32)
    found |= dict(zip(DAY_TOTALS, totals[seen].T, strict=True))
    if by_file:
        found["file"] = np.full(len(seen[0]), lines["file"][0], np.uint32)
    some = pl.DataFrame({name: numbers.astype(np.uint32) for name, numbers in items.items()})
    return pl.concat([pl.DataFrame(found) if is_dense else _grouped(lines), some], how="diagonal")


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
        self._names = [*keys, *(own.meta.output_name() for own in sums)]

    def add(self, frame: pl.DataFrame) -> None:
        self.held.append(pick(frame, self._names))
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
        days = trading.head(trading["day"].count())
        self._items.append(pick(trading.slice(days.height), ("store", "sku")))
        if sum(map(len, self._items[1:])) > len(self._items[0]) + _UNFOLDED_ROWS:
            self._items = [_first_items(pl.concat(self._items))]
        self._days.add(days)
        if "file" in days.columns and not self.is_too_scattered:
            self._files.add(days)
            self._bound()

    def _bound(self) -> None:
        if len(self._files.held[0]) > _MOST_FILE_DAYS:
            self._files.held, self.is_too_scattered = [], True

    def items(self) -> pl.DataFrame:
        """Each `store`, and its `items` as far as `POOLED_ITEMS`."""
        return _first_items(pl.concat(self._items)).group_by("store").agg(items=pl.count("sku"))

    def by_day(self) -> pl.DataFrame:
        return self._days.total()

    def by_file(self) -> pl.DataFrame | None:
        if self._files.held:
            self._files.total()
            self._bound()
        return next(iter(self._files.held), None)
