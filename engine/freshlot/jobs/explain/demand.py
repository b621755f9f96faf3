"""One item's recent sales and stock, and the parts of its forecast."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from freshlot.dates import date_of
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.history.forecaster import USUAL_DAYS
from freshlot.inputs.history.learning import Wanted
from freshlot.inputs.items import folded, item_keys
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.explain.working import Record
from freshlot.kernels.demand.days import units_on
from freshlot.kernels.demand.kernel import PARTS
from freshlot.kernels.demand.sell_outs import new_replaying
from freshlot.kernels.demand.series import Learning
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE
from freshlot.kernels.stock.days import SAID_SOLD_OUT
from freshlot.tables.reading.batch import Batch

_PAST_DAYS = 56


class Relearned(NamedTuple):
    """What is left in the workspaces, once one item has been learned again."""

    learned: pl.DataFrame
    store: int
    work: Learning
    stock_days: Any
    """Its `StockDay`s, or None with no stock."""


def relearn(sales: Sales, batch: Batch) -> Relearned | None:
    """Learn an item again, with the rest of its product. Returns None if it has no sales."""
    keys = item_keys(batch)
    if sales.of(batch)["history_days"][0] is None or not sales.explained:
        return None
    # The kernel leaves the last series in its workspace, so the item's own is put last.
    series, index, places = sales.explained
    is_own = [series["sku"] == keys["sku"][0]]
    if "store" in keys.columns:
        is_own.insert(0, folded(series)["store"] == folded(keys)["store"][0])
    series = series.sort([match.alias(str(n)) for n, match in enumerate(is_own)])
    # Codes that differ only in case are other products, and must not come between.
    series, stock = series.filter(pl.col("sku") == series["sku"][-1]), None
    if sales.reads_events:
        numbers, count = series["number"].cast(pl.Int64), series.height
        places = pl.Series(places).replace_strict(numbers, np.arange(count), default=-1).to_numpy()
        stock = sales.records(index, places, count)[0], new_replaying(count)
    work = sales.forecaster.new_learning()
    learned = sales.forecaster.learn(series, Wanted(0, USUAL_DAYS, len(PARTS)), work, stock)[-1]
    days = stock[1].tables[series.height - 1] if stock else None
    return Relearned(learned, series["store_number"][-1], work, days)


def shelf_of(sales: Sales, batch: Batch, item: Relearned, tonight: Record) -> Record | None:
    """Describe the days that were played again, or return None if there were none."""
    if item.stock_days is None or not (count := item.learned["replayed_days"][0]):
        return None

    def about(t: int) -> Record:
        day, date = item.stock_days[t - 1], date_of(sales.timeline.first + sales.timeline.days + t)
        sold_out = 1.0 if day["says"] == SAID_SOLD_OUT else day["sold_out"]
        figures = {"book_stock": day["book"], "likely_stock": day["likely"], "sold_out": sold_out}
        rounded = {name: round(float(figure), 3) for name, figure in figures.items()}
        return {"date": date.isoformat(), **rounded, "counted": bool(day["count_chance"] == 1)}

    *days, last = map(about, range(-count, 1))
    last |= {"likely_stock": tonight["likely_stock"], "sold_out": 0.0}
    habits = {name: float(sales.of(batch)[name][0]) for name in ("life_share", "theft")}
    fifo_share = np.nan_to_num(values_or_nan(batch, "fifo_share")[0], nan=USUAL_FIFO_SHARE)
    return {"days": [*days, last], "fifo_share": float(fifo_share), **habits}


def forecast_of(sales: Sales, batch: Batch, item: Relearned) -> Record | None:
    """Describe an item's recent sales and its forecast, unless it has no usual demand."""
    (learned, store, work, _), used = item, sales.of(batch)
    forecaster, timeline = sales.forecaster, sales.timeline
    parts = learned["forecast"].to_numpy().reshape(USUAL_DAYS, -1).copy()
    if rate := learned["daily_demand"][0]:  # a delisting or a short history may have changed it
        parts[:, : PARTS.index("weekday")] *= used["daily_demand"][0] / rate
    elif used["daily_demand"][0]:
        return None

    def about(day: int) -> Record:
        is_promoted = bool(forecaster.is_marked and work.situations[day].push > 0)
        return {"date": date_of(timeline.first + day).isoformat(), "promoted": is_promoted}

    past = range(max(timeline.days - _PAST_DAYS, 0), timeline.days)
    return {
        "sales": [
            about(day) | {"quantity": float(units_on(work.days, timeline, day)) / MILLIONTHS}
            for day in past
            if not timeline.shut[store, day]
        ],
        "days": [
            about(day) | dict(zip(PARTS, np.round(row, 9).tolist(), strict=True))
            for day, row in enumerate(parts, timeline.days)
        ],
    }
