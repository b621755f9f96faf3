"""Each row's stock as the order takes it: the book's lots, or those that are likely."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.audit.feed import Audit
from freshlot.inputs.feed import Feeds
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.ledger import lines_of, rows_of, totals_of
from freshlot.inputs.records.counted import Counted
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.kernels.ordering.loading import Lines
from freshlot.kernels.stock.kernel import MOST_LOTS
from freshlot.kernels.stock.replay import KEEPS
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch

_PASSED_ON = ("expired", "sell_outs", "sold_last_7_days", "theft")  # just as the sales give them
_DENIED = 0.5  # the chance of having gone, from which dated lots are doubted


class RowStock(NamedTuple):
    """Each figure is NaN where it is not known."""

    lots: Lines
    """What the order is worked out from."""
    given: Lines
    is_dated: NDArray[np.bool_]
    """Whether any of the lots as given has a date."""
    book: Floats
    leaving: Floats
    """The part of a warehouse's book that is already on its way to the stores, or 0."""
    last_counted: Floats
    """In days from tonight."""
    counted: Floats
    """On a task table, for tonight."""
    settled_week: Floats
    sd: Floats
    gone: Floats
    expired: Floats
    sell_outs: Floats
    sold_last_7_days: Floats
    theft: Floats


def _numbers(matched: pl.DataFrame, name: str, rows: int) -> Floats:
    if name not in matched:
        return np.full(rows, np.nan)
    return arrow.floats(matched[name].cast(pl.Float64))


def stock_of(feeds: Feeds, batch: Batch) -> RowStock:
    feed, sales, tasks = feeds.get(Stock), feeds.get(Sales), feeds.get(Counted)
    given, rows = lines_of(feed, batch), batch.given.height
    matched, inferred = (own.of(batch) if own else pl.DataFrame() for own in (feed, sales))
    book = np.where(given.starts < given.stops, totals_of(given), np.nan)
    last_counted = _numbers(matched, "last_counted", rows)
    counted = tasks.counts(batch) if tasks else np.full(rows, np.nan)
    likely, sd, gone = (_numbers(inferred, n, rows) for n in ("likely_stock", "stock_sd", "gone"))
    more = {name: _numbers(inferred, name, rows) for name in _PASSED_ON}
    has_date = (given.quantity > 0) & ~(np.isnan(given.expiry) & np.isnan(given.day))
    is_dated = np.bincount(rows_of(given), has_date, rows) > 0
    is_inferred = ~(np.isnan(likely) | is_dated | (np.isnan(book) & np.isnan(counted)))
    # Dated lots stand, unless it is known that nobody has counted them or the sales deny them.
    gone = np.where(is_dated & (gone < _DENIED), 0.0, gone)
    doubted = np.where(np.isnan(last_counted), book * (1 - gone), likely)
    total = np.where(np.isnan(counted), np.where(is_dated, np.fmin(doubted, book), np.nan), counted)
    is_changed = ~is_inferred & (np.abs(total - np.nan_to_num(book)) > 1e-3 * np.nan_to_num(book))
    sd = np.where(is_inferred | is_changed, sd, np.nan)
    change, lots = np.where(is_changed, total - np.nan_to_num(book), np.nan), given
    audit = feeds.get(Audit)
    mended, week = (audit.figure(batch, n) if audit else book * np.nan for n in ("mended", "week"))
    is_mended = ~np.isnan(mended) & np.isnan(counted)
    if (is_inferred | is_changed | is_mended).any():
        change, replaced = (
            np.where(is_mended, mended, change),
            np.flatnonzero(is_inferred & ~is_mended),
        )
        lots = _amended(given, ~(is_inferred | is_mended), change, inferred, replaced)
    leaving = np.fmin(audit.leaving(batch), np.fmax(book, 0)) if audit else np.zeros(rows)
    if leaving.any():  # a line below 0 comes off the oldest lots
        change = np.where(leaving > 0, -leaving, np.nan)
        lots = _amended(lots, np.ones(rows, np.bool_), change, inferred, np.arange(0))
    return RowStock(
        lots, given, is_dated, book, leaving, last_counted, counted, week, sd, gone, **more
    )


def _amended(
    given: Lines, stands: np.ndarray, change: Floats, inferred: pl.DataFrame, replaced: np.ndarray
) -> Lines:
    """Keep the lots that stand, add each `change` undated, and infer those of the `replaced`."""
    owners, changed = rows_of(given), np.flatnonzero(~np.isnan(change))
    is_kept, unknown = stands[owners], np.full(len(changed), np.nan)
    parts = [
        (owners[is_kept], given.quantity[is_kept], given.day[is_kept], given.expiry[is_kept]),
        (changed, change[changed], unknown, unknown),
    ]
    if len(replaced):
        units, expiries = (inferred[name][replaced].to_numpy() for name in ("lots", "expiries"))
        row, lot = np.nonzero((units > 0) | (np.arange(MOST_LOTS) == 0))
        expiry = np.where(expiries[row, lot] > KEEPS // 2, np.nan, expiries[row, lot])
        parts.append((replaced[row], units[row, lot], np.full(len(row), np.nan), expiry))
    owners, *figures = map(np.concatenate, zip(*parts, strict=True))
    order, offsets = (
        np.argsort(owners, kind="stable"),
        offsets_of(np.bincount(owners, minlength=len(change))),
    )
    return Lines._make([offsets[:-1], offsets[1:], *(x[order] for x in figures), np.zeros(0)])
