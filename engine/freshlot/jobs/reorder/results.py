"""A batch's orders as the output's columns, and as totals for the summary."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.dates import date_of
from freshlot.findings.review import REVIEWS
from freshlot.inputs.items import Keys
from freshlot.inputs.ledger import totals_of
from freshlot.jobs.reorder import wording
from freshlot.jobs.reorder.columns import VALUE_DECIMALS
from freshlot.jobs.reorder.stock import RowStock
from freshlot.kernels.deliveries.solving import Shares
from freshlot.kernels.numerics.lanes import Ints
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import NightArrays, Orders
from freshlot.runners.tally import Totals
from freshlot.tables.reading.common_type import as_text

_ESTIMATES = (
    "usable_stock",
    "expected_waste",
    "expected_fill_rate",
    "likely_stock",
    "expected_demand",
)


def figures_of(
    night: NightArrays, stock: RowStock, orders: Orders, review: Ints
) -> dict[str, pl.Series]:
    items, is_second = night.catalogue, night.withheld == reasons.OTHER_SUPPLIER
    dates = pl.Series(orders.arrival + night.today).cast(pl.Date)
    dates = dates.scatter(np.flatnonzero(orders.arrival == NEVER), None)
    quantity, promotions = (
        pl.Series(orders.order_quantity),
        wording.promotions_of(night, orders),
    )
    cost = pl.Series(items.unit_cost, nan_to_null=True)
    columns = {
        "order_quantity": quantity,
        "order_cases": pl.Series(orders.order_cases),
        "delivery_date": dates,
        "reason": wording.reasons_in_words(orders, stock.book, promotions, night.today),
        "coming_promotion": wording.promotions_in_words(promotions, night.today),
        "reason_code": pl.Series(reasons.CODES).gather(orders.reason),
        "warnings": _in_words(reasons.WARNINGS, orders.warnings),
        "review": _in_words(REVIEWS, review),
        "case_pack": pl.Series(np.where(items.case_pack > 0, items.case_pack, 1.0)),
        "unit_cost": cost,
        "order_value": (quantity * cost).round(VALUE_DECIMALS),
        "suggested_quantity": quantity,
        "suggested_date": dates,
        "order_date": pl.repeat(date_of(night.today), len(quantity), eager=True),
    }
    for name in _ESTIMATES:
        # Estimates, whose later digits are single precision's rounding.
        estimate = pl.Series(getattr(orders, name), nan_to_null=True)
        columns[name] = estimate.round_sig_figs(6).round(4)
    facts = {
        "book_stock": stock.book,
        "on_order": totals_of(night.open_orders),
        "sold_last_7_days": stock.sold_last_7_days,
        "forecast_next_7_days": orders.forecast.sum(axis=1, dtype=np.float64).round(2),
    }
    for name, figure in facts.items():
        own = pl.Series(np.where(is_second, np.nan, figure), nan_to_null=True)
        columns[name] = own.round(VALUE_DECIMALS)
    return columns


def ordered_row_last(keys: Keys, is_second: NDArray[np.bool_]) -> pl.Series:
    """Order the rows so that an item's ordered row is its last, which some imports alone keep."""
    rows, row = keys.with_row_index("row").with_columns(is_second=is_second), pl.col("row")
    ordered = row.filter(~pl.col("is_second")).first().over(keys.columns)
    place = pl.when("is_second", ordered < row).then(ordered - 0.5).otherwise(row)
    return rows.sort(place, "row")["row"]


def _in_words(words: Sequence[str], bits: Ints) -> pl.Series:
    marked = np.flatnonzero(bits)  # usually few
    kinds, places = np.unique(bits[marked], return_inverse=True)
    texts = ["; ".join(w for n, w in enumerate(words) if kind >> n & 1) for kind in kinds]
    chosen = np.full(len(bits), len(texts))
    chosen[marked] = places
    return pl.Series([*texts, None], dtype=pl.String).gather(chosen)


def count_bits(title: str, words: Sequence[str], bits: Ints) -> Totals:
    marked = bits[bits != 0]
    return {(title, text): int(np.count_nonzero(marked >> n & 1)) for n, text in enumerate(words)}


def sum_orders(frame: pl.DataFrame, unit_cost: np.ndarray, shares: Shares) -> Totals:
    totals: Totals = {("expected_waste",): float(frame["expected_waste"].sum())}
    for name in ("cases_added", "cases_left"):
        totals[name,] = float(getattr(shares, name).sum())
    supplier = as_text(frame["supplier"]) if "supplier" in frame.columns else pl.lit("")
    lines = frame.select(
        supplier=supplier.fill_null(""),
        cases="order_cases",
        value=pl.col("order_quantity") * pl.Series(unit_cost, nan_to_null=True),
        deliveries=pl.Series(shares.deliveries),
        charges=pl.Series(shares.deliveries * shares.delivery_charge),
    ).filter(pl.col("cases") > 0)
    by_supplier = lines.group_by("supplier", maintain_order=True)
    sums = by_supplier.agg(pl.exclude("supplier").sum(), lines=pl.len())
    for entry in sums.iter_rows(named=True):
        totals |= {(name, entry["supplier"]): entry[name] for name in sums.columns[1:]}
    return totals
