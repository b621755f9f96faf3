"""The lines that a warehouse sends to its stores: their picking list, and a check on their sum."""

from collections.abc import Iterator

import polars as pl
from polars import col

from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feeds.suppliers import plain_names
from freshlot.inputs.items import key_of
from freshlot.jobs.reorder.edits.amounts import amounts_of
from freshlot.jobs.reorder.edits.reading import figure_of, label_of
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.cells import show_numbers
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

OF_TRANSFERS = ("warehouse", "expiry_date", "lots")
"""The columns that end each line, if the orders have a warehouse."""
_SLACK = 1e-6

_MORE_THAN_THERE_IS = doubt(
    "more-than-in-warehouse",
    "{file}: the changed transfers of {rows:,} item(s) come to more than their warehouse has, such "
    "as {example}. They stay as they are.",
    "Take as much off another store's line.",
)


def is_transfer(supplier: pl.Series, warehouse: pl.Series) -> pl.Series:
    return (plain_names(supplier) == plain_names(warehouse)).fill_null(False).alias("is_transfer")


def picking_list(lines: pl.DataFrame) -> pl.DataFrame:
    """List each warehouse's transfers item by item, with the oldest lots first."""
    if not {*OF_TRANSFERS} <= {*lines.columns}:
        lines = lines.clear().with_columns(**dict.fromkeys(OF_TRANSFERS, pl.lit(None, pl.String)))
    sent = lines.filter(is_transfer(lines["supplier"], lines["warehouse"]))
    warehouse, sku, store = (
        codes.naturally(codes.as_key(sent[n])) for n in ("warehouse", "sku", "store")
    )
    sent = sent.sort(warehouse, sku, "expiry_date", col("lots").is_null(), store, nulls_last=True)
    return sent.select(
        *("warehouse", "sku", "name", "store", "order_cases", "order_quantity"),
        *("expiry_date", "lots", "delivery_date", "order_number"),
    )


def doubt_excess(orders: Catalogue) -> Iterator[Finding]:
    """Doubt the items of which a buyer's changes would send more than there is."""

    def sums(batch: Batch) -> pl.DataFrame:
        warehouse = label_of(batch, "warehouse")
        sent = pl.Series(amounts_of(batch).quantity) * is_transfer(
            label_of(batch, "supplier"), warehouse
        )
        keys = as_text(warehouse), key_of(label_of(batch, "sku"))
        return _by_item(pl.DataFrame([*keys, sent.alias("sent"), figure_of(batch, "can_send")]))

    items = _by_item(pl.concat(orders.scan(sums)))
    items = items.filter(col("sent") > col("can_send") * (1 + _SLACK))
    if items.height:
        sent, there = (
            show_numbers(items[name].round(3).to_numpy()) for name in ("sent", "can_send")
        )
        shown = sent + " of sku " + items["sku"] + ", with " + there + " in " + items["warehouse"]
        yield finding_of(_MORE_THAN_THERE_IS, orders.name, "", shown)


def _by_item(rows: pl.DataFrame) -> pl.DataFrame:
    return (
        rows.drop_nulls("warehouse")
        .group_by("warehouse", "sku")
        .agg(pl.sum("sent"), pl.max("can_send"))
    )
