"""The part of an explanation that is about an item's warehouse."""

import datetime
from collections.abc import Iterator
from typing import Any

import polars as pl

from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.jobs.explain.working import Record
from freshlot.jobs.reorder.job import ReorderJob
from freshlot.jobs.reorder.warehouse.solving import ALLOCATION
from freshlot.kernels.ordering.item import PURCHASE
from freshlot.pages.document import Grid
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.text import count, exact, figure, short_date

_NIGHTS, _MOST_STORES = 14, 30


def group_of(job: ReorderJob, batch: Batch, product: pl.DataFrame) -> Record | None:
    """Describe an item's warehouse, if it has one. `product` has all its solved rows."""
    if not roles_of(batch)[0]:
        return None
    everywhere, name = job.read(product), batch.labels["warehouse"]
    rows = job(everywhere)[0].filter(pl.col("warehouse") == name)
    own = rows.filter(pl.col("store") == name).sort("can_send", nulls_last=True)
    if own.is_empty():
        return None
    stores = rows.filter(pl.col("store") != name).sort(
        "order_quantity", descending=True, maintain_order=True
    )
    solved = (
        everywhere.matched[ALLOCATION]
        .filter(everywhere.labels["store"] == name)
        .drop_nulls("nights")
    )
    draws, doubts = (solved[n][0].head(_NIGHTS) for n in ("units", "variance"))
    transfers = stores.select(
        as_text(stores["store"]),
        "order_quantity",
        pl.col("expiry_date").cast(pl.String),
        "reason_code",
        "reason",
    )
    return {
        "name": as_text(name)[0],
        "is_own_row": bool(roles_of(batch)[0] == PURCHASE),
        "likely_stock": own["likely_stock"][0],
        "can_send": own["can_send"][0],
        "sent": stores["order_quantity"].sum(),
        "purchase": own["order_quantity"][0],
        "purchase_date": str(own["delivery_date"][0]) if own["delivery_date"][0] else None,
        "transfers": transfers.to_dicts(),
        "draws": [
            {"date": str(job.date + datetime.timedelta(night)), "quantity": units, "sd": doubt**0.5}
            for night, (units, doubt) in enumerate(zip(draws, doubts, strict=True))
        ],
    }


def _day(text: str | None) -> str:
    return f"{(date := datetime.date.fromisoformat(text)):%a} {short_date(date)}" if text else ""


def in_words(group: dict[str, Any]) -> Iterator[str | Grid]:
    name, transfers = group["name"], group["transfers"]
    served = sum(transfer["order_quantity"] > 0 for transfer in transfers)
    bought = f"It buys {exact(group['purchase'])} for {_day(group['purchase_date'])}."
    yield (
        f"With this morning's delivery, {name} has {exact(group['can_send'])} that can reach "
        "a store "
        f"in date. It sends {exact(group['sent'])} tonight, to {served:,} of its "
        f"{count(len(transfers), 'store')}, and the oldest lots go to those that sell most. "
        + (bought if group["purchase"] else "It buys none tonight.")
    )
    rows = [
        (t["store"], exact(t["order_quantity"]), _day(t["expiry_date"]), t["reason"])
        for t in transfers[:_MOST_STORES]
    ]
    caption = "Tonight's transfers" + f": the largest {len(rows)}" * (len(rows) < len(transfers))
    yield Grid(("Store", "Sent", "Last day", "Why"), rows, "lrll", caption)
    if group["is_own_row"]:
        yield (
            "The purchase covers what the stores are likely to order until the delivery after it, "
            "less what is in stock or on its way. The stores' own stock stands in for some "
            "safety stock."
        )
        nights = [(_day(draw["date"]), figure(draw["quantity"])) for draw in group["draws"]]
        yield Grid(
            ("Night", "Likely orders"),
            nights,
            "lr",
            "What the stores would order, were it never short",
        )
