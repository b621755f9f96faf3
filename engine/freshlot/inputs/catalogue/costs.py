"""The costs that few shops know. A night's orders can do without them, and a plan cannot."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from freshlot.advice import Advice
from freshlot.columns.definitions import Layout
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.lines import values_or_nan
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text

ORDER_COST = 0.0
"""The order cost that is assumed. It needs no currency, and errs towards small, fresh orders."""
HOLDING_RATE = 1.0
"""The yearly rate that is assumed. Money and chilled space cost less: the rest keeps stock lean."""

HOLDING_FORMS = ("holding_cost", "annual_holding_cost", "holding_rate")
_ASSUMED = {
    ("order_cost",): f"order_cost is taken to be {ORDER_COST:g}",
    HOLDING_FORMS: f"holding_rate is taken to be {HOLDING_RATE:.0%} a year",
}
_FOR_A_PLAN = {
    "order_cost": ("order_cost", "0.3", "a minute's work on each order line"),
    "holding_cost": ("holding_rate", "30%", "a year's holding as a share of unit_cost"),
}

NOT_GIVEN = note(
    "assumed-costs", "{file} does not give every cost, so {detail}.", "That suits fresh food."
)
_GAPS = doubt(
    "empty-costs",
    "{file}: {rows:,} row(s) have no {column} of their own, such as sku {example}, so {detail}.",
    "Fill them in, or give {setting}.",
    setting=Advice("set", "VALUE", "{column}"),
)


def optional(layout: Layout) -> Layout:
    return replace(layout, needed=tuple(group for group in layout.needed if group not in _ASSUMED))


def advice(missing: Collection[str]) -> str:
    """Suggest values to start from, for a plan that lacks these columns."""
    wanted = (_FOR_A_PLAN[name] for name in _FOR_A_PLAN if name in missing)
    values = [f"{Advice('set', value, column)} for {what}" for column, value, what in wanted]
    return (
        f" A plan weighs ordering against holding, so it needs both. To start, try "
        f"{', and '.join(values)}. A night's orders need neither."
    ) * bool(values)


def findings(file: str, available: Collection[str]) -> list[Finding]:
    assumed = [text for forms, text in _ASSUMED.items() if not any(n in available for n in forms)]
    return [NOT_GIVEN.found(file, detail=" and ".join(assumed))] * bool(assumed)


def doubt_zeros(batch: Batch, file: str) -> None:
    """Take a cost or a price of 0 for none, as a till writes that where none was entered.

    It stands if the row says in another way what waste or a lost sale costs, or nothing expires.
    """
    expires = values_or_nan(batch, "shelf_life_days") > 0
    for name, instead in (("unit_cost", "disposal_cost"), ("price", "stockout_cost")):
        values = values_or_nan(batch, name)
        is_unset = (
            (values == 0) & ~(values_or_nan(batch, instead) > 0) & (expires | (name == "price"))
        )
        if is_unset.any():
            rows = np.flatnonzero(is_unset & ~batch.skipped & ~batch.faults.rejected)
            skus, detail = (
                as_text(batch.labels["sku"][rows]),
                f"a {name} of 0 counts as none",
            )
            batch.report(_GAPS, file, name, rows, skus, detail)
            batch.cells[name] = cells.of_numbers(np.where(is_unset, np.nan, values))
            if name == "unit_cost" and "holding_rate" in batch.cells:  # which was a share of it
                yearly = values_or_nan(batch, "annual_holding_cost")
                by_rate = batch.cells["holding_rate"].values * _worth(batch)
                yearly = np.where(is_unset & np.isnan(yearly), by_rate, yearly)
                batch.cells["annual_holding_cost"] = cells.of_numbers(yearly)


def assume(batch: Batch, file: str, days_per_year: float) -> None:
    """Fill in the missing costs. A gap is doubted where other rows have the figure."""
    for forms, text in _ASSUMED.items():
        if (gaps := np.isnan([values_or_nan(batch, name) for name in forms]).all(axis=0)).any():
            if stated := next((name for name in forms if name in batch.cells), None):
                rows = np.flatnonzero(gaps & ~batch.skipped & ~batch.faults.rejected)
                batch.report(_GAPS, file, stated, rows, as_text(batch.labels["sku"][rows]), text)
            holding_cost = _worth(batch) * (HOLDING_RATE / days_per_year)
            value = holding_cost if forms == HOLDING_FORMS else ORDER_COST
            given = values_or_nan(batch, forms[0])
            batch.cells[forms[0]] = cells.of_numbers(np.where(gaps, value, given))


def _worth(batch: Batch) -> Floats:
    """A unit with neither a cost nor a price is taken to be worth 1."""
    cost, price = values_or_nan(batch, "unit_cost"), values_or_nan(batch, "price")
    return np.where(cost > 0, cost, np.where(price > 0, price, 1.0))
