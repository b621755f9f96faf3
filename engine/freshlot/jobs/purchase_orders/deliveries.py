"""Lines gathered into deliveries, each numbered and held against its supplier's terms."""

from typing import NamedTuple

import polars as pl
from polars import col

from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.columns.terms import TERMS
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.order_numbers import order_number
from freshlot.jobs.purchase_orders.job import HELD, KEPT, OPEN, ORDERED, PLACED
from freshlot.tables.reading.batch import finding_of
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

DELIVERY = ("supplier_key", "store_key", "delivery_date")
_CENTS = 2  # a line is rounded as on an invoice, so that the printed lines add up
_COST_DECIMALS = 6  # a case's cost shared among its units may have no end of them
_SLACK = 1e-6  # of a limit: a sum of floats that misses it by less has met it

_BREAKS_TERMS = doubt(
    "broken-terms",
    "{file}: {rows:,} order(s) break their supplier's terms, and were written even so: {examples}.",
    "Change those rows. If open orders make up the minimum, give {open_orders}.",
)
_TWICE = doubt(
    "line-twice",
    "{file}: {rows:,} line(s) repeat an item of their order, such as {example}. All were kept.",
    "Keep one row for each.",
)


class Orders(NamedTuple):
    """Some whole orders."""

    lines: pl.DataFrame
    """The lines, with `PURCHASE_COLUMNS` and then the kept columns."""
    deliveries: pl.DataFrame
    """A row for each delivery, in the lines' order."""
    reviewed: pl.DataFrame
    """The lines under `review`, with `at_risk`, whether they are `held`, and any `unit`."""
    placed: pl.DataFrame
    """The `order_number` that tonight's line would have, for each `sku` that is on order."""
    findings: list[Finding]


def _unused_number(key: str, used: set[str]) -> str:
    """Number an order by its night, supplier, store and day, and not by its lines."""
    while (number := order_number(key)) in used:
        key += "+"
    used.add(number)
    return number


def orders_of(rows: pl.DataFrame, used_numbers: set[str], file: str) -> Orders:
    """Gather rows into purchase orders. `rows` must have every row of each of its deliveries."""
    role, worth = col("role"), col("order_quantity") * col("unit_cost")
    stores = codes.naturally(rows["store_key"])
    rows = rows.sort("supplier_key", stores, *DELIVERY[1:], maintain_order=True)
    rows = rows.with_columns(
        col("supplier").first().over(DELIVERY),
        col("unit_cost").round(_COST_DECIMALS),
        worth=worth,
        order_value=worth.round(_COST_DECIMALS).round(_CENTS, "half_away_from_zero"),
    )
    is_line, is_open = role == ORDERED, role == OPEN
    deliveries = rows.group_by(DELIVERY, maintain_order=True).agg(
        col("supplier", "store", *TERMS).first(),
        col("order_date").max(),
        lines=is_line.sum().cast(pl.Int64),
        cases=col("order_cases").filter(is_line).sum(),
        value=col("order_value").filter(is_line).sum().round(_CENTS),
        unpriced=(is_line & col("unit_cost").is_null()).sum().cast(pl.Int64),
        all_cases=col("order_cases").filter(is_line | is_open).sum(),
        all_value=col("worth").filter(is_line | is_open).sum(),
        is_transfer=col("is_transfer").any(),
        is_paid=is_open.any(),
    )
    plain = deliveries.with_columns(store_key=codes.folded(deliveries["store_key"]))
    key = pl.concat_str(col("order_date").cast(pl.String).fill_null(""), *DELIVERY, separator="\0")
    keys = plain.select(key.fill_null("")).to_series()
    numbers = [_unused_number(text, used_numbers) for text in keys]
    deliveries = deliveries.with_columns(order_number=pl.Series(numbers, dtype=pl.String))
    rows = rows.join(deliveries[[*DELIVERY, "order_number"]], DELIVERY, maintain_order="left")
    deliveries = _with_terms(deliveries.filter(col("lines") > 0))
    lines = rows.filter(is_line)
    reviewed = rows.filter(role <= HELD, col("review").is_not_null())
    kept = reviewed[KEPT].struct.unnest() if KEPT in reviewed else pl.DataFrame()
    unit = as_text(kept["unit"]) if "unit" in kept else pl.lit(None, pl.String)
    return Orders(
        lines.select(PURCHASE_COLUMNS).hstack(lines[KEPT].struct.unnest() if KEPT in lines else []),
        deliveries,
        reviewed.select(
            *PURCHASE_COLUMNS,
            "review",
            at_risk=pl.max_horizontal("at_risk", "order_value"),
            held=role == HELD,
            unit=unit,
        ),
        rows.filter(role == PLACED).select("order_number", "sku"),
        _findings(lines, deliveries, file),
    )


def _with_terms(deliveries: pl.DataFrame) -> pl.DataFrame:
    def is_below(total: str, term: str) -> pl.Expr:
        return col(total) < col(term) * (1 - _SLACK)

    def breach(is_broken: pl.Expr, text: str, *names: str) -> pl.Expr:
        figures = (col(n).round(_CENTS).cast(pl.String).str.strip_suffix(".0") for n in names)
        return pl.when(is_broken).then(pl.format(text, *figures))

    is_free = (~is_below("all_value", "free_delivery_value")).fill_null(False) | col("is_paid")
    value = "all_value", "min_order_value"
    least, most = ("all_cases", "min_order_cases"), ("all_cases", "max_order_cases")
    faults = [
        breach(is_below(*value), "worth {}, under the minimum of {}", *value),
        breach(is_below(*least), "{} cases, under the minimum of {}", *least),
        breach(is_below(*reversed(most)), "{} cases, over the maximum of {}", *most),
    ]
    return deliveries.select(
        *("order_number", "supplier", "store", "order_date", "delivery_date", "lines", "cases"),
        *("value", "unpriced"),
        charge=pl.when(is_free).then(0.0).otherwise("delivery_charge").fill_null(0.0),
        breach=pl.concat_str(faults, separator=" and ", ignore_nulls=True).replace("", None),
        is_transfer="is_transfer",
    )


def _findings(lines: pl.DataFrame, deliveries: pl.DataFrame, file: str) -> list[Finding]:
    broken = deliveries.drop_nulls("breach")
    whose = as_text(broken["supplier"]) + (" for " + as_text(broken["store"])).fill_null("")
    items = pl.DataFrame([lines["order_number"], codes.as_key(lines["sku"])])
    repeats = items.filter(~pl.struct(pl.all()).is_first_distinct())
    shown = {
        _BREAKS_TERMS: broken["order_number"] + " to " + whose + " (" + broken["breach"] + ")",
        _TWICE: "sku " + repeats["sku"] + " on " + repeats["order_number"],
    }
    return [finding_of(rule, file, "", texts) for rule, texts in shown.items() if len(texts)]
