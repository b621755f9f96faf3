"""Purchase orders as a page each. What is for the buyer alone is shown, and not printed."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from polars import col

from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.jobs.purchase_orders.gathering import Gathered
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.jobs.purchase_orders.transfers import OF_TRANSFERS, picking_list
from freshlot.jobs.purchase_orders.wording import notices_of, quantity_in, title_of, to_review
from freshlot.pages.document import Form, Grid
from freshlot.pages.saving import rendered
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes
from freshlot.text import MISSING, count, currency_sign, exact, long_date

_TITLES = {"sku": "Code", "name": "Item", "order_cases": "Cases", "order_quantity": "Quantity"}
_TITLES |= {"unit_cost": "Unit cost", "order_value": "Value"}
_PICKING = _TITLES | {"total": "In all", "store": "For store", "lots": "From the lot dated"}
_FIGURES = ("order_cases", "order_quantity", "unit_cost", "order_value")


def _money(value: float | None, sign: str) -> str:
    """Show an amount with every decimal of a unit's cost, and two at least."""
    if value is None:
        return MISSING
    whole, _, decimals = f"{value:,.6f}".partition(".")
    return f"{sign}{whole}.{decimals.rstrip('0').ljust(2, '0')}"


def page_of(
    lines: pl.DataFrame,
    gathered: Gathered,
    summary: PurchaseOrdersSummary,
    names: Mapping[str, str],
    currency: str,
    buyer: str,
) -> bytes:
    sign, kept = currency_sign(currency), lines.columns[len(PURCHASE_COLUMNS) :]
    shown = [n for n in ("sku", *kept, "name", *_FIGURES) if lines[n].null_count() < lines.height]
    shown = [name for name in shown if name not in ("unit", *OF_TRANSFERS * gathered.has_warehouse)]
    titles = [_TITLES.get(n, n) if names[n] == n else names[n] for n in shown]
    align = "".join("r" if name in _FIGURES else "l" for name in shown)

    def cells(name: str) -> list[str]:
        if name not in _FIGURES:
            show = codes.as_key if lines[name].dtype.is_numeric() else as_text
            return show(lines[name]).fill_null("").to_list()
        if name == "order_quantity" and "unit" in kept:
            return list(map(quantity_in, lines[name], as_text(lines["unit"])))
        return [exact(x) if name in _FIGURES[:2] else _money(x, sign) for x in lines[name]]

    rows, forms, start = list(zip(*map(cells, shown), strict=True)), [], 0
    for order in gathered.deliveries.iter_rows(named=True):
        grid = Grid(titles, rows[start : (start := start + order["lines"])], align)
        facts, totals = _facts(order, buyer), _totals(order, sign)
        kind = "Transfer" if order["is_transfer"] else "Purchase order"
        forms.append(Form(kind, order["order_number"], facts, grid, totals))
    forms += _picking_lists(picking_list(lines), summary.date) if summary.transfers else []
    title, preface, notices = title_of(summary), _under_review(summary, sign), notices_of(summary)
    return rendered("forms", title=title, preface=preface, notices=notices, forms=forms).encode()


def _picking_lists(picks: pl.DataFrame, night: str | None) -> Iterator[Form]:
    """Make a form for each warehouse. An item is named once, with its total."""
    for rows in picks.partition_by("warehouse"):
        is_first, lot = col("sku").is_first_distinct(), col("expiry_date").cast(pl.String)
        total = col("order_quantity").sum().over("sku")
        shown = rows.with_columns(as_text(rows[name]) for name in ("sku", "name", "store")).select(
            pl.when(is_first).then(col("sku", "name")).name.keep(),
            pl.when(is_first).then(total).alias("total"),
            *("store", "order_cases", "order_quantity"),
            pl.coalesce("lots", lot),
        )
        shown = shown.select(c.name for c in shown if c.null_count() < shown.height)
        cells = [
            [x if isinstance(x, str) else "" if x is None else exact(x) for x in row]
            for row in shown.iter_rows()
        ]
        titles = [_PICKING[name] for name in shown.columns]
        align = "".join("r" if column.dtype.is_numeric() else "l" for column in shown)
        facts = [("Warehouse", str(rows["warehouse"][0]))]
        facts += [("Pick on", long_date(datetime.date.fromisoformat(night)))] if night else []
        totals = [
            (f"{count(rows.height, 'line')}, {exact(float(rows['order_cases'].sum()))} cases", "")
        ]
        yield Form("Picking list", "", facts, Grid(titles, cells, align), totals)


def _facts(order: Mapping[str, Any], buyer: str) -> list[tuple[str, str]]:
    facts = {
        "From" if order["is_transfer"] else "Supplier": order["supplier"],
        "Deliver to": order["store"],
        "Deliver on": long_date(order["delivery_date"]),
        "Ordered by": buyer or None,
        "Ordered on": order["order_date"] and long_date(order["order_date"]),
    }
    return [(label, str(text)) for label, text in facts.items() if text is not None]


def _totals(order: Mapping[str, Any], sign: str) -> list[tuple[str, str]]:
    cases = f"{exact(order['cases'])} case{'s' * (order['cases'] != 1)}"
    goods = f"{count(order['lines'], 'line')}, {cases}"
    if order["unpriced"] == order["lines"]:
        return [(goods, "")]
    goods += f", {order['unpriced']:,} with no cost" * bool(order["unpriced"])
    totals = [(goods, order["value"])]
    if charge := order["charge"]:
        totals += [("Delivery charge", charge), ("Total", order["value"] + charge)]
    return [(label, _money(amount, sign)) for label, amount in totals]


def _under_review(summary: PurchaseOrdersSummary, sign: str) -> Grid:
    rows = [
        [
            "left out" if line["held"] else line["order_number"],
            *(str(line[name] or "") for name in ("supplier", "store")),
            str(line["name"] or line["sku"]),
            quantity_in(line["order_quantity"], line["unit"]),
            _money(line["order_value"], sign),
            line["review"],
        ]
        for line in summary.review
    ]
    titles = "Order", "Supplier", "Store", "Item", "Quantity", "Value", "Why"
    return Grid(titles, rows, "llllrrl", to_review(summary))
