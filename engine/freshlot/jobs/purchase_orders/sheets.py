"""Purchase orders as a workbook: a summary, and a sheet for each supplier."""

from collections.abc import Mapping

import polars as pl
from polars import col

from freshlot.errors import FreshlotError
from freshlot.inputs.feeds.suppliers import plain_names
from freshlot.jobs.purchase_orders.gathering import Gathered
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.jobs.purchase_orders.transfers import picking_list
from freshlot.jobs.purchase_orders.wording import notices_of, title_of, to_review
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.writing.sheets import Block, Sheet, write_sheets

MOST_SUPPLIERS = 1000
_WHOSE = {"Supplier": "supplier", "Store": "store", "Due": "delivery_date"}
_AMOUNTS = ("Value", "Charge", "Total")
_MONEY, _COST = "#,##0.00", "#,##0.00####"


def workbook_of(
    lines: pl.DataFrame,
    gathered: Gathered,
    summary: PurchaseOrdersSummary,
    names: Mapping[str, str],
    properties: Mapping[str, str],
) -> bytes:
    keys = plain_names(lines["supplier"])
    if keys.n_unique() > MOST_SUPPLIERS:
        raise FreshlotError(
            f"A workbook takes {MOST_SUPPLIERS:,} suppliers, and there are {keys.n_unique():,}. "
            "Write .csv or .parquet, or a folder."
        )
    formats = {names["unit_cost"]: _COST, names["order_value"]: _MONEY}
    sheets = [Sheet("Summary", _summary(gathered, summary), title_of(summary))]
    for rows in keys.to_frame().with_row_index().partition_by("supplier"):
        supplied = lines[rows["index"]]
        table = Block(supplied.rename(dict(names)), formats=formats)
        sheets.append(Sheet(as_text(supplied["supplier"])[0] or "No supplier", [table]))
    if summary.transfers:
        sheets.append(Sheet("Picking list", [Block(picking_list(lines))]))
    return write_sheets(sheets, properties)


def _summary(gathered: Gathered, summary: PurchaseOrdersSummary) -> list[Block | str]:
    blocks: list[Block | str] = []
    if summary.under_review:
        number = pl.when("held").then(pl.lit("left out")).otherwise("order_number")
        reviewed = gathered.reviewed.select(
            Order=number,
            **_WHOSE,
            Item=pl.coalesce(as_text(gathered.reviewed["name"]), as_text(gathered.reviewed["sku"])),
            Cases="order_cases",
            Value="order_value",
            SKU=as_text(gathered.reviewed["sku"]),
            Quantity="order_quantity",
            **{"Unit": "unit"} if "unit" in gathered.kept else {},
            Why="review",
        )
        blocks.append(Block(reviewed, to_review(summary), {"Value": _MONEY}))
    for title, is_transfer in (("Deliveries", False), ("Transfers", True))[
        : 1 + bool(summary.transfers)
    ]:
        blocks.append(_totalled(gathered.deliveries.filter(is_transfer=is_transfer), title))
    return [*blocks, *notices_of(summary)]


def _totalled(deliveries: pl.DataFrame, title: str) -> Block:
    unpriced = pl.when(col("unpriced") > 0).then(pl.format("{} line(s) with no cost", "unpriced"))
    check = pl.concat_str("breach", unpriced, separator="; ", ignore_nulls=True).replace("", None)
    rows = deliveries.select(
        Order="order_number",
        **_WHOSE,
        Lines="lines",
        Cases="cases",
        Value="value",
        Charge="charge",
        Total=col("value") + col("charge"),
        Check=check,
    )
    sums = rows.select(pl.lit("Total").alias("Order"), col("Lines", "Cases", *_AMOUNTS).sum())
    totalled = pl.concat([rows, sums], how="diagonal")
    return Block(totalled, title, dict.fromkeys(_AMOUNTS, _MONEY), has_total=True)
