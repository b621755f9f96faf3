"""A batch's tasks, each with the money that doing it is expected to save."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.ledger import rows_of
from freshlot.jobs.reorder.columns import TASK_TYPES
from freshlot.jobs.reorder.morning.reducing import reductions
from freshlot.jobs.reorder.stock import RowStock
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.kernel import NightArrays
from freshlot.kernels.ordering.markdowns import Markdowns

TASKS, STORES = "tasks", "stores"
"""The job's outputs of these, and of the stores that have a row."""
COUNT, REMOVE = "count", "remove"
LABELS = ("store", "sku", "name", "category")

_SALES_A_SPREAD = 0.4  # that each unit of spread loses on one order: a normal's mean excess
# An error in the stock lasts until its lots have gone, so it misleads an order every so many days
# of the life, within these bounds.
_DAYS_AN_ORDER, _FEWEST_ORDERS, _MOST_ORDERS = 3.0, 1.0, 4.0
_UNNOTICED_DAYS = 3.0  # for which a shelf stays empty, until its lack of sales has shown it
_LEAST_STAKE = 0.25  # of its cost: what a sale is worth, of an item that has no margin or no price
_FEWEST_SAVED = 0.2  # units. For less, nobody should walk to a shelf.
_LIKELY_GONE = 0.2  # the chance from which a book's whole stock is in doubt
# A warning is for stock that is this many times as uncertain as the demand, and by so many units.
_VAGUER, _FEWEST_DOUBTED = 1.5, 2.0
_LEAST_EXPIRED = 0.5  # of a unit, or of a slow item's daily demand


def _demand_spread(night: NightArrays) -> Floats:
    """Return the standard deviation of the demand up to the day after the next delivery."""
    more, demand = night.more, night.catalogue.daily_demand
    daily = np.where(np.isnan(more.demand_sd), np.sqrt(demand), more.demand_sd)
    return np.asarray(daily * np.sqrt(np.fmax(more.lead_time_days, 1) + 1))


def needs_count(night: NightArrays, stock: RowStock) -> NDArray[np.bool_]:
    """Find the rows whose stock is far less certain than their demand, or may well have gone."""
    with np.errstate(invalid="ignore"):  # in rows that are rejected
        is_vague = stock.sd > np.maximum(_VAGUER * _demand_spread(night), _FEWEST_DOUBTED)
    return np.asarray((is_vague | (stock.gone > _LIKELY_GONE)) & np.isnan(stock.counted))


def _worth(units: Floats, unit_worth: Floats) -> Floats:
    """Value units. Where nothing has a price or a cost, each counts as 1."""
    return np.round(units * np.where(unit_worth > 0, unit_worth, 1.0), 4)


def _in_units(name: str) -> pl.Expr:
    """Round as a person would: to the unit, or a small amount to a tenth."""
    units = pl.col(name)
    return pl.when(units.abs() < 10).then(units.round(1)).otherwise(units.round())


def _counts(night: NightArrays, stock: RowStock, likely: Floats) -> pl.DataFrame:
    items, spread, book = night.catalogue, _demand_spread(night), np.nan_to_num(stock.book)
    sd = np.fmax(np.nan_to_num(stock.sd), np.minimum(-book, spread))  # a book below 0 is wrong
    orders = np.fmin(items.shelf_life_days / _DAYS_AN_ORDER, _MOST_ORDERS).clip(_FEWEST_ORDERS)
    saved = _SALES_A_SPREAD * orders * (np.hypot(spread, sd) - spread)
    saved += np.nan_to_num(stock.gone) * np.minimum(_UNNOTICED_DAYS * items.daily_demand, book)
    is_wanted = (saved >= _FEWEST_SAVED) | needs_count(night, stock)
    rows = np.flatnonzero(is_wanted & np.isnan(stock.counted) & (night.withheld == 0))
    stake = np.fmax(
        items.price - items.unit_cost, _LEAST_STAKE * np.fmin(items.unit_cost, items.price)
    )
    figures = {"quantity": likely, "value": _worth(saved, stake), "book": book, "gone": stock.gone}
    figures["days"] = -stock.last_counted
    counts = pl.DataFrame({name: x[rows] for name, x in figures.items()}, nan_to_null=True)
    shown = _in_units("book").cast(pl.String).str.strip_suffix(".0")
    days = pl.col("days").cast(pl.Int32)
    reason = (
        pl.when(pl.col("gone") > _LIKELY_GONE)
        .then(pl.format("the book has {}, but none has sold for days", shown))
        .when(pl.col("book") < 0)
        .then(pl.format("the book has {}, which cannot be", shown))
        .when(days > 1)
        .then(pl.format("the book has {}, and was last counted {} days ago", shown, days))
        .otherwise(pl.format("the book has {}, and may have drifted", shown))
    )
    return counts.select(
        "value", row=rows, task=pl.lit(COUNT), quantity=_in_units("quantity"), reason=reason
    )


def _removals(night: NightArrays, stock: RowStock) -> pl.DataFrame:
    """List the dated lots that have expired, and what probably did so last night unrecorded."""
    items, lots, owners = night.catalogue, stock.given, rows_of(stock.given)
    by_life = lots.day + np.ceil(items.shelf_life_days[owners]) - 1
    expiry = np.where(np.isnan(lots.expiry), by_life, lots.expiry)
    is_dated = np.bincount(owners, ~np.isnan(expiry) & (lots.quantity > 0), len(stock.book)) > 0
    dated = np.flatnonzero((expiry < 0) & (lots.quantity > 0))
    least = _LEAST_EXPIRED * np.fmin(1.0, np.fmax(items.case_pack, items.daily_demand))
    undated = np.flatnonzero((stock.expired > least) & ~is_dated & np.isnan(stock.counted))
    removals = pl.DataFrame(
        {
            "row": np.append(owners[dated], undated),
            "day": np.append(expiry[dated], np.full(len(undated), -1.0)) + night.today,
            "quantity": np.append(lots.quantity[dated], stock.expired[undated].round(1)),
            "is_dated": np.arange(len(dated) + len(undated)) < len(dated),
        }
    )
    removals = removals.group_by("row", "day", "is_dated", maintain_order=True).sum()
    rows, units = removals["row"].to_numpy(), removals["quantity"].to_numpy()
    # Each one that is sold must be refunded.
    sold = np.fmin(units, np.fmax(items.daily_demand[rows], 1.0))
    words = pl.when("is_dated").then(pl.lit("past its date"))
    return removals.select(
        "row",
        "quantity",
        task=pl.lit(REMOVE),
        expiry_date=pl.col("day").cast(pl.Int32).cast(pl.Date),
        value=_worth(sold, np.fmax(items.price, items.unit_cost)[rows]),
        reason=words.otherwise(pl.lit("probably past its date, and not written off")),
    )


def tasks_of(
    labels: Sequence[pl.Series],
    night: NightArrays,
    stock: RowStock,
    likely: Floats,
    markdowns: Markdowns,
    has_stock: NDArray[np.bool_],
) -> pl.DataFrame:
    """List the tasks of the rows that are good, and that `has_stock` of their item."""
    with np.errstate(all="ignore"):  # in rows that are rejected
        kinds = (
            _counts(night, stock, likely),
            _removals(night, stock),
            reductions(night, stock, markdowns),
        )
    schema: Any = {"row": pl.Int64} | {c.name: kind for c, kind in TASK_TYPES.items()}
    tasks = pl.concat([pl.DataFrame(schema=schema), *kinds], how="diagonal_relaxed")
    tasks = tasks.filter(has_stock[tasks["row"].to_numpy()]).cast(schema)
    rows, given = tasks.drop_in_place("row"), {column.name: column for column in labels}
    blank = pl.Series(dtype=pl.String).clear(len(rows))
    named = {name: given[name].gather(rows) if name in given else blank for name in LABELS}
    return pl.DataFrame(named).hstack(tasks).with_columns(date=pl.lit(night.today, pl.Date))


def ranked(tasks: pl.DataFrame, counts: int) -> pl.DataFrame:
    """Put the most valuable first, and keep so many counts for each store."""
    ties = ("store", "sku", "task", "expiry_date")
    tasks = tasks.sort(-pl.col("value"), *(pl.col(name).cast(pl.String) for name in ties))
    is_count = pl.col("task") == COUNT
    return tasks.filter(~is_count | (is_count.cum_sum().over("store") <= counts))
