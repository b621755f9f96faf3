"""The columns that a night's orders have only if some item comes through a warehouse."""

import numpy as np
import polars as pl

from freshlot.jobs.reorder.columns import ROUTED
from freshlot.jobs.reorder.warehouse.routed import Routed
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import TRANSFER
from freshlot.kernels.ordering.kernel import NightArrays
from freshlot.kernels.stock.replay import KEEPS
from freshlot.runners.tally import Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import show_numbers

_DECIMALS = 6


def _dates(days: Floats, today: int) -> pl.Series:
    known = np.where(days < KEEPS // 2, days + today, np.nan)
    return pl.Series(known, nan_to_null=True).cast(pl.Int32).cast(pl.Date)


def _lots_in_words(units: Floats, expiries: Floats, ordered: Floats, today: int) -> pl.Series:
    """Name the lots of each transfer that has several, unless its delivery's terms changed it."""
    rows = np.flatnonzero((units[:, 1] > 0) & np.isclose(units.sum(axis=1), ordered))
    order = np.argsort(expiries[rows], axis=1, kind="stable")
    units, expiries = (np.take_along_axis(x[rows], order, axis=1) for x in (units, expiries))
    texts = [
        (
            show_numbers(amounts.round(_DECIMALS))
            + " of "
            + _dates(days, today).cast(pl.String).fill_null("no date")
        ).set(pl.Series(amounts == 0), None)
        for amounts, days in zip(units.T, expiries.T, strict=True)
    ]
    words = pl.select(pl.concat_str(texts, separator=", ", ignore_nulls=True).replace("", None))
    return pl.Series(dtype=pl.String).clear(len(ordered)).scatter(rows, words.to_series())


def columns_of(
    batch: Batch, routed: Routed, night: NightArrays, ordered: Floats
) -> list[pl.Series]:
    # No picker can find a lot whose date was a guess.
    ordered = np.where(routed.figure("is_guessed") > 0, 0, ordered)
    columns = {
        "warehouse": batch.labels["warehouse"],
        "expiry_date": _dates(np.where(ordered > 0, night.routes.expiry, np.nan), night.today),
        "lots": _lots_in_words(*routed.lots(), ordered, night.today),
        "can_send": pl.Series(routed.figure("can_send"), nan_to_null=True).round(_DECIMALS),
    }
    return [columns[name].alias(name) for name in ROUTED]


def totals_of_transfers(frame: pl.DataFrame, roles: np.ndarray, why: np.ndarray) -> Totals:
    """Sum the rows that a warehouse supplies, for the summary."""
    sent = frame.filter(roles == TRANSFER, pl.col("order_quantity") > 0)
    totals: Totals = {
        ("transfers", "lines"): sent.height,
        ("transfers", "cases"): float(sent["order_cases"].sum()),
        ("transfers", "value"): float(sent["order_value"].sum()),
    }
    for reason in (reasons.WAREHOUSE_SHORT, reasons.KEPT_BACK, reasons.SURPLUS):
        totals["transfers", reasons.CODES[reason]] = int(np.count_nonzero(why == reason))
    return totals | {("warehouse", name): 1 for name in sent["supplier"].unique().sort()}
