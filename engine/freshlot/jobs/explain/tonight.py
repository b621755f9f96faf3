"""Tonight's order for one item, with its stock played forward day by day."""

import datetime
from collections.abc import Iterable

import numpy as np
import polars as pl

from freshlot.columns.terms import TERMS
from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.jobs.explain.markdowns import markdowns_of
from freshlot.jobs.explain.working import Record
from freshlot.jobs.reorder.accounts import DELIVERY
from freshlot.jobs.reorder.columns import ORDERS
from freshlot.jobs.reorder.job import ReorderJob
from freshlot.kernels.ordering.item import PURCHASE
from freshlot.kernels.ordering.kernel import thread_scratch
from freshlot.kernels.ordering.projection import PROJECTED, project
from freshlot.kernels.ordering.schedule import arrival_after
from freshlot.kernels.ordering.shelf import never_expires
from freshlot.runners.regrouping import grouped, solve
from freshlot.tables.reading.batch import Batch

_DAYS_PAST_DELIVERY = 21


def tonights_order(job: ReorderJob, batch: Batch, parts: Iterable[pl.DataFrame]) -> Record | None:
    """Work out one item's order and its coming days, or return None if its row is rejected."""
    shared = _delivery(job, batch, parts)
    today, (orders, _) = job.date, job(batch)
    if orders.is_empty():
        return None
    order = {name: orders[name][0] for name in ORDERS}
    if order["delivery_date"] is None:
        raise FreshlotError(f"There is no order to explain: {order['reason']}.")
    # The kernel leaves a batch's last item in its workspace.
    space, arrival = thread_scratch().space, (order["delivery_date"] - today).days
    following = int(arrival_after(space, arrival))

    def date(day: int) -> str:
        return (today + datetime.timedelta(int(day))).isoformat()

    lots = [space.known[n] for n in range(space.shelf.known)]
    played = np.zeros((2, arrival + _DAYS_PAST_DELIVERY, len(PROJECTED)))
    for days, quantity in zip(played, (order["order_quantity"], 0.0), strict=True):
        project(space, arrival, quantity, days)
    arriving = np.zeros(played.shape[1])
    deliveries = [(arrival, order["order_quantity"]), *((x.arrival, x.quantity) for x in lots)]
    for day, quantity in deliveries:
        if 0 <= day < len(arriving):
            arriving[day] += quantity
    stocked = np.flatnonzero(played[0, :, -1] > 0.01 * played[0, :, -1].max())
    shown = max(following, stocked.max(initial=0) + 2)
    if roles_of(batch)[0] == PURCHASE:  # whose shelf in the kernel has its stores' stock too
        lots, shown = [], 0
    return order | {
        **shared,
        "markdowns": markdowns_of(job.markdowns, space, today),
        "date": date(0),
        "order_date": date(0),
        "delivery_date": date(arrival),
        "suggested_date": date(arrival),
        "next_delivery_date": date(following),
        "daily_demand": float(space.item.usual_demand),
        "lots": [
            {
                "quantity": float(lot.quantity),
                "delivery_date": date(lot.arrival) if lot.arrival >= 0 else None,
                "expiry_date": date(lot.expiry) if not never_expires(lot.expiry) else None,
            }
            for lot in lots
        ],
        "days": [
            {"date": date(day), "received": float(arriving[day])}
            | dict(zip(PROJECTED, ordered.tolist(), strict=True))
            | {"sold_without_order": float(bare[1]), "closing_without_order": float(bare[3])}
            for day, (ordered, bare) in enumerate(zip(*played[:, :shown], strict=True))
        ],
    }


def _delivery(job: ReorderJob, batch: Batch, parts: Iterable[pl.DataFrame]) -> Record:
    """Settle the item with the rest of its supplier's, and describe what they share."""
    if not (job.suppliers and job.suppliers.joins_rows) or batch.faults.rejected[0]:
        return {}
    if DELIVERY not in batch.matched:
        (*_, by_account), (group, member) = job.regroupings(), job.accounts_of(batch).row(0)
        rows = pl.concat(
            grouped(job, by_account, p).filter(pl.col("group").eq_missing(group)) for p in parts
        )
        rows = rows.sort("member", maintain_order=True).rechunk()
        solved = solve(job, by_account, rows).filter(rows["member"] == member)
        joint = solved[DELIVERY].struct.unnest().filter(is_joint=1).head(1)
    else:
        joint = batch.matched[DELIVERY].filter(is_joint=1)
    if joint.is_empty():
        return {}
    batch.matched[DELIVERY], shared = joint, joint.row(0, named=True)
    terms = job.suppliers.accounts(batch, np.arange(2))._asdict()
    return {
        "delivery": {
            "terms": {name: float(terms[name][0]) for name in TERMS if terms[name][0] > 0},
            **{name: shared[f"delivery_{name}"] for name in ("value", "cases", "charge")},
            **{name: shared[name] for name in ("cases_added", "cases_left")},
            "usual_days_apart": shared["rhythm"] or None,
        }
    }
