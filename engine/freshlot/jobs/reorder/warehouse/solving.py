"""Solves whole groups, each of which is one item in one warehouse and all of its stores."""

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.arrays import explain_faults
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.inputs.items import item_keys
from freshlot.inputs.ledger import rows_of
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import DIRECT, FORECAST_DAYS, PURCHASE, TRANSFER
from freshlot.kernels.ordering.kernel import NightArrays
from freshlot.kernels.ordering.outlook import Tonight, likely_orders
from freshlot.kernels.warehouse.kernel import Demands, Groups, Results, new_scratch, solve_groups
from freshlot.kernels.warehouse.records import NAMED_LOTS, Picks
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

ALLOCATION, RHYTHM = "allocation", "rhythm"
"""What a batch holds of each row: from its group, and before that from its warehouse's terms."""
_LOOK_ON = 21  # nights past an outlook's last, whose draws its last purchases are for


def groups_of(batch: Batch) -> pl.DataFrame:
    names = codes.as_key(batch.labels["warehouse"]).set(pl.Series(roles_of(batch) == DIRECT), None)
    keys = item_keys(batch).with_columns(names)
    return keys.select(group=pl.concat_str("warehouse", "sku", separator="\0"), member="store")


def _plan_of(batch: Batch) -> list[Floats]:
    """Give the `waits`, `next_delivery` and `rhythm` of `Groups`."""
    if (plan := batch.matched.get(RHYTHM)) is None:
        return [*np.zeros((3, batch.given.height))]
    waits = (pl.col("is_joint") > 0) & (pl.col("delivery_cases") == 0)
    figures = plan.select(waits, "likely_next", "likely_rhythm").cast(pl.Float64).fill_null(0)
    return [np.array(column) for column in figures]


def solve(
    batch: Batch, starts: Ints, night: NightArrays, book: Floats, outlook_days: int
) -> pl.DataFrame:
    """Give each row its `Routes`, and a warehouse's own row its `Demands`."""
    count, roles, routes = len(starts) - 1, roles_of(batch), night.routes
    owner = np.repeat(np.arange(count), np.diff(starts))
    own_rows = np.flatnonzero((roles == PURCHASE) & (night.withheld != reasons.OTHER_SUPPLIER))
    depots = np.full(count, -1)
    depots[owner[own_rows]] = own_rows
    by_sales = np.lexsort((-np.nan_to_num(night.catalogue.daily_demand), owner))
    groups = Groups(starts, by_sales, depots, np.nan_to_num(book), *_plan_of(batch))
    by_group = np.zeros((len(Demands._fields) - 2, count))
    demands = Demands(*np.zeros((2, count, FORECAST_DAYS)), *by_group)
    picks = Picks(*np.zeros((2, len(roles), NAMED_LOTS)))
    results = Results(picks, np.zeros(len(roles), np.int64), demands)
    scratch = new_scratch(np.diff(starts).max(initial=0))
    solve_groups(night._replace(foresight=FORECAST_DAYS), groups, results, scratch)
    explain_faults(night.catalogue, batch.faults)

    figures = demands._asdict()
    if outlook_days:
        figures["outlook"] = _draws_for_outlook(night, groups, owner, picks, outlook_days)
    sums = pl.DataFrame(figures).with_columns(pl.col(pl.Array).arr.to_list())
    return (
        pl.DataFrame(routes._asdict())
        .drop("role", "reserve")
        .with_columns(
            *arrow.spread(sums[owner[own_rows]], own_rows, len(roles)),
            lots=picks.units,
            expiries=picks.expiry,
            warnings=results.warnings,
            is_guessed=_has_undated_stock(night)[depots[owner]],
            held=_why_held(batch, depots[owner]).set(pl.Series(roles != TRANSFER), None),
        )
    )


def _has_undated_stock(night: NightArrays) -> np.ndarray:
    lots = night.stock
    is_undated = (lots.quantity > 0) & np.isnan(lots.expiry) & np.isnan(lots.day)
    return np.bincount(rows_of(lots), is_undated, len(lots.starts)) > 0


def _why_held(batch: Batch, depots: Ints) -> pl.Series:
    """Give each row the reason for which its warehouse's own row was rejected, if it was."""
    faults = batch.faults.frame().select("row", "rule")
    rows = pl.DataFrame({"row": depots}).join(faults, "row", "left", maintain_order="left")
    return rows["rule"].set(pl.Series(depots < 0), "it has no row that can be ordered")


def _draws_for_outlook(
    night: NightArrays, groups: Groups, owner: Ints, picks: Picks, days: int
) -> Floats:
    """Sum the stores' outlook, which is played for more nights than tonight's purchase needs."""
    is_store, packs = night.routes.role == TRANSFER, night.catalogue.case_pack
    plan = (x.astype(np.int64) for x in (groups.next_delivery, groups.rhythm))
    tonight = Tonight(is_store.astype(np.int64), picks.units.sum(axis=1), *plan)
    units = likely_orders(night, tonight, min(days + _LOOK_ON, FORECAST_DAYS)).units
    units[:, 0] = np.nan_to_num(night.routes.allotted) * np.where(packs > 0, packs, 1)
    draws = np.zeros((len(groups.depots), units.shape[1]))
    np.add.at(draws, owner, units)
    return draws
