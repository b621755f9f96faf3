"""A calendar's price that is too far from its item's own to be meant, such as 0.39 for 3.99."""

import polars as pl
from polars import col

from freshlot.findings import review
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import key_of
from freshlot.inputs.lines import values_or_nan
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.spelling import codes

PRICE_SLIP = doubt(
    "price-slip",
    "{file}: {rows:,} coming price(s) are far below or above their item's own, and were not used: "
    "{examples}.",
    "Mend them. If they are right, add {ignore_rule}.",
    review.PRICE_SLIP,
)

_FAR = 4.0  # times. A clearance takes three quarters off at most, and a slipped point makes ten.
_BELOW_COST = 0.6  # of it: a deep cut that still pays this much may be meant


def without_slips(
    rows: pl.DataFrame, catalogue: Catalogue, name: str, today: int | None, findings: Findings
) -> tuple[pl.DataFrame, pl.Series]:
    """Take such prices out of the calendar's rows, and list the skus that have one coming."""

    def figures(batch: Batch) -> pl.DataFrame:
        columns = {
            "usual": values_or_nan(batch, "price"),
            "cost": values_or_nan(batch, "unit_cost"),
        }
        skus = codes.folded(key_of(batch.labels["sku"].unique(maintain_order=True)))
        by_sku = pl.DataFrame(columns, nan_to_null=True).group_by(
            batch.labels["sku"], maintain_order=True
        )
        return by_sku.median().with_columns(sku=skus)

    is_priced = col("sku").is_not_null() & pl.any_horizontal(col("price", "discount").is_not_null())
    if PRICE_SLIP.name in catalogue.caution.ignored or rows.filter(is_priced).is_empty():
        return rows, rows["sku"].clear()
    items = pl.concat(catalogue.scan(figures)).group_by("sku").median()
    keyed = rows.with_columns(key=codes.folded(rows["sku"]))
    keyed = keyed.join(items.rename({"sku": "key"}), "key", "left", maintain_order="left")
    price, usual = pl.coalesce("price", col("usual") * (1 - col("discount"))), col("usual")
    is_low = (_FAR * price < usual.fill_null(col("cost"))) & (
        price < _BELOW_COST * col("cost")
    ).fill_null(True)
    is_slip = keyed.select((is_low | (price > _FAR * usual)).fill_null(False)).to_series()
    coming = keyed.filter(is_slip, col("stop") > (today or 0))
    if coming.height:
        shown = coming.select(pl.format("{} for sku {}", price.cast(pl.Float64).round(4), "sku"))
        findings.add(finding_of(PRICE_SLIP, name, "", shown.to_series()))
    return rows.with_columns(pl.when(~is_slip).then(col("price", "discount"))), coming[
        "sku"
    ].unique()
