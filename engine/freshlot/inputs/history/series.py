"""Some products' sales lines, gathered into one series for each store and item."""

import numpy as np
import polars as pl

from freshlot.inputs.items import SOLD_DAYS, Sold, bare_key
from freshlot.kernels.demand.days import INHERITED, VOID, SeriesLines
from freshlot.kernels.demand.timeline import Timeline
from freshlot.kernels.encoding.sorting import sorted_by
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.tables import arrow
from freshlot.tables.keys.coded import Coded, paired
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.keys.pieces import KeyedLines

_TYPES = {"day": np.int32, "quantity": np.float64, "marks": np.uint8, "promotion": np.uint8}
_TYPES |= {"price": np.float32, "discount": np.float32, "money": np.float64}
_SERIES_AT_ONCE = 2**14  # so that their lines stay in the cache


def gather_series(lines: KeyedLines, stores: pl.Series) -> pl.DataFrame:
    """A row for each `sku` and `store`, in that order, with a list for each figure of its lines.

    Its `store_number` is its place among `stores`, and `written` has any leading zeros of the sku.
    """
    names, written = lines.keys["store"].names, lines.keys["sku"]
    skus = written.spelled(bare_key)
    skus = skus if skus.names.equals(written.names) else Coded.joined([skus])
    pairs, numbers = paired(skus, lines.keys["store"])
    sorting = sorted_by(numbers, len(pairs))
    sizes = np.diff(sorting.offsets)
    (sku, store) = np.divmod(pairs[sizes > 0], max(len(names), 1))
    offsets = offsets_of(sizes[sizes > 0])
    keys = {"store": names[store], "sku": skus.names[sku]}
    keys |= {"written": _with_zeros(skus.names, written.names)[sku]}
    arranged = {
        name: sorting.arrange(values, arrow.allocate(values.shape, values.dtype))
        for name, values in lines.figures.items()
        if name in _TYPES
    }
    lists = {name: arrow.lists_of(pl.Series(values), offsets) for name, values in arranged.items()}
    store_numbers = KeyIndex([stores]).find_rows([names])[store]
    return pl.DataFrame(keys | {"store_number": store_numbers} | lists)


def _with_zeros(keys: pl.Series, written: pl.Series) -> pl.Series:
    """Spell each key with the most zeros that it was `written` with. `written` is in order."""
    return written[KeyIndex([bare_key(written)]).find_rows([keys]).clip(0)]


def lines_of(series: pl.DataFrame) -> pl.DataFrame:
    """Keep only the series' stores and lists, in the same types whatever they hold."""
    kinds = {name: pl.List(pl.Series(np.zeros(0, kind)).dtype) for name, kind in _TYPES.items()}
    return series.select("store_number", *(pl.col(n).cast(kinds[n]) for n in kinds if n in series))


def no_series(count: int, store: int = 0) -> pl.DataFrame:
    """Make `count` series that have no lines, each a product of its own."""
    keys = pl.DataFrame({"sku": np.arange(count), "store_number": np.full(count, store)})
    return keys.with_columns(pl.lit(None, pl.List(pl.Int32)).alias("day"))


def flat(series: pl.DataFrame, name: str, kind: type) -> np.ndarray:
    """A column's lists end to end, or nothing if there is no such column."""
    chunks = series[name].get_chunks() if name in series else []
    given = [arrow.flatten(chunk)[0].to_numpy() for chunk in chunks] or [np.zeros(0)]
    into = arrow.allocate((sum(map(len, given)),), kind)
    return np.concatenate(given, out=into, casting="unsafe")


def last_days(series: pl.DataFrame, timeline: Timeline, places: Ints) -> Sold:
    """Add up the last days of the series at these places. A place of −1 has sold nothing."""
    count = SOLD_DAYS
    first, sold = timeline.first + timeline.days - count, np.zeros((series.height + 1) * count)
    done = 0
    for chunk in series.select("day", "quantity", "marks").iter_slices(_SERIES_AT_ONCE):
        (days, offsets), (units, _), (marks, _) = map(arrow.flatten, chunk)
        rows = np.flatnonzero(days.to_numpy() >= first)
        rows = rows[(marks.to_numpy()[rows] & (VOID | INHERITED)) == 0]
        owners = done + np.repeat(np.arange(chunk.height), np.diff(np.searchsorted(rows, offsets)))
        cells = owners * count + (days.to_numpy()[rows].astype(np.int64) - first)
        np.add.at(sold, cells, units.to_numpy()[rows].astype(np.float64))
        done += chunk.height
    totals, before = sold.reshape(-1, count)[places], max(count - timeline.days, 0)
    totals[:, :before] = np.nan
    shut = np.pad(timeline.shut[:, -count:], ((0, 1), (0, 0)))
    stores = np.append(series["store_number"].to_numpy(), -1)[places]
    return Sold(totals, np.pad(shut, ((0, 0), (before, 0)), constant_values=1)[stores] > 0)


def as_arrays(series: pl.DataFrame) -> SeriesLines:
    """Turn series into the kernels' arrays. A series that is null has no lines."""
    stores, offsets = series["store_number"].fill_null(0), arrow.flatten(series["day"])[1]
    columns = (flat(series, name, kind) for name, kind in _TYPES.items())
    return SeriesLines(np.array(stores, np.int64), np.ascontiguousarray(offsets), *columns)
