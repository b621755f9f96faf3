"""The orders as a workbook, with what a buyer needs to judge each one beside it."""

import datetime

from freshlot.columns.shared import LABELS, SKU
from freshlot.jobs.reorder.columns import ORDERS, ROUTED
from freshlot.tables.writing.views import View
from freshlot.text import long_date

_SHOWN = (
    *("sku", "store", "name", "supplier", "unit"),
    *("book_stock", "likely_stock", "on_order", "sold_last_7_days", "forecast_next_7_days"),
    *("coming_promotion", "case_pack", "order_cases", "order_quantity", "delivery_date"),
    *("reason", "review"),
)
_EDITED = {
    "order_cases": "Tonight's order, in cases. To overrule it, change this, and save.",
    "order_quantity": "The same in units. Change either: the other is then passed over.",
    "delivery_date": "When it arrives. You may move it.",
}
_PROSE = {"coming_promotion": 16, "reason": 44, "review": 16, "warnings": 30}


def view_of(date: datetime.date) -> View:
    tips = {name: column.help for name, column in ({"sku": SKU} | LABELS | ORDERS | ROUTED).items()}
    title = f"Orders of {long_date(date)}"
    shown = _SHOWN, tips | _EDITED, _PROSE
    return View(
        title,
        *shown,
        edited=tuple(_EDITED)[:2],
        marked=("coming_promotion", "review", "warnings"),
        near=("warnings", "order_value", "expected_waste"),
    )
