"""Each row's likely orders, held to its delivery's terms, and summed over a batch's stores."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from polars import col

from freshlot.kernels.deliveries.records import Accounts
from freshlot.kernels.deliveries.solving import Shares
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import JointOrders, NightArrays
from freshlot.kernels.ordering.outlook import LikelyOrders, Tonight, likely_orders

OUTLOOK = "outlook"
"""The job's output of each batch's sums."""
KEYS = ("supplier", "sku", "delivery_date")
SUMS = ("order_quantity", "order_cases", "order_value", "variance")
_WORTH_FILLING = 0.6  # of a minimum: a delivery that wants less waits, and a larger one is raised
_STILL_WANTED = 0.5  # of what a full van left behind, by the next. The rest were lost sales.


def of_accounts(
    night: NightArrays, accounts: Accounts, joint: JointOrders, shares: Shares, nights: int
) -> LikelyOrders:
    """Play whole accounts' rows at their deliveries' rhythm, and fit each to its limits."""
    plan = (x.astype(np.int64) for x in (shares.likely_next, shares.likely_rhythm))
    is_wanted = (joint.reason != reasons.MINIMUM_OUT_OF_REACH).astype(np.int64)
    likely = likely_orders(night, Tonight(is_wanted, joint.order_quantity, *plan), nights)
    items, sizes = night.catalogue, np.diff(accounts.starts)
    owner, count = np.repeat(np.arange(len(sizes)), sizes), len(sizes)
    case, cost = np.where(items.case_pack > 0, items.case_pack, 1), np.nan_to_num(items.unit_cost)
    most = np.where(accounts.max_order_cases > 0, np.floor(accounts.max_order_cases), np.inf)
    carried = np.zeros(len(owner))
    for n in range(1, nights):
        is_chance = likely.arrival[:, n] != NEVER
        wanted = np.maximum(likely.units[:, n] + carried, 0) * is_chance
        with np.errstate(all="ignore"):  # for an account that wants nothing
            cases, value = (np.bincount(owner, x, count) for x in (wanted / case, wanted * cost))
            to_least = np.fmax(accounts.min_order_value / value, accounts.min_order_cases / cases)
            scale = np.where(
                to_least > 1 / _WORTH_FILLING, 0, np.fmin(np.fmax(to_least, 1), most / cases)
            )
        ordered = wanted * scale[owner]
        is_cut = is_chance & (cases > most)[owner]
        carried = (carried + likely.units[:, n] - ordered) * np.where(is_cut, _STILL_WANTED, 1)
        likely.variance[:, n] *= (ordered > 0) * np.minimum(scale[owner], 1) ** 2
        likely.units[:, n] = ordered
    return likely


def of_rows(
    night: NightArrays, ordered: Floats, solved: pl.DataFrame | None, nights: int
) -> LikelyOrders:
    """Play the rows that are ordered alone, and fill in those `solved` with an account."""
    is_alone = (
        np.ones(len(ordered), np.bool_) if solved is None else solved["units"].is_null().to_numpy()
    )
    none = np.zeros(len(ordered), np.int64)
    likely = likely_orders(night, Tonight(is_alone.astype(np.int64), ordered, none, none), nights)
    if solved is not None:
        for name, figures in likely._asdict().items():
            figures[~is_alone] = solved[name].drop_nulls().to_numpy().reshape(-1, nights)
    likely.units[:, 0] = ordered
    return likely


def summed(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up rows with the same `KEYS`. The sums are whole millionths, so their order is moot."""
    return rows.group_by(KEYS).agg(col("name").min(), col("is_tonight").max(), pl.sum(*SUMS))


def lines_of(
    labels: Sequence[pl.Series], night: NightArrays, likely: LikelyOrders, good: np.ndarray
) -> pl.DataFrame:
    row, n = np.nonzero((likely.units > 0) & (likely.arrival != NEVER) & good[:, None])
    items, units, given = night.catalogue, likely.units[row, n], {x.name: x for x in labels}
    blank = pl.Series(dtype=pl.String).clear(len(good))
    figures = {
        "order_quantity": units,
        "order_cases": units / np.where(items.case_pack > 0, items.case_pack, 1)[row],
        "order_value": units * items.unit_cost[row],
        "variance": likely.variance[row, n],
    }
    lines = pl.DataFrame(figures, nan_to_null=True).select((pl.all() * MILLIONTHS).round())
    lines = lines.with_columns(
        *(given.get(name, blank).gather(row).alias(name) for name in ("supplier", "sku")),
        name=given.get("name", blank).cast(pl.String).gather(row),
        delivery_date=pl.Series(likely.arrival[row, n] + night.today).cast(pl.Date),
        is_tonight=n == 0,
    )
    return summed(lines.with_columns(col("order_value").fill_null(np.nan)))
