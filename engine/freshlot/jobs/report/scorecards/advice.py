"""An item's likely cause of loss in words, with the figures that show it, and what to change."""

from collections.abc import Mapping
from typing import Any

from freshlot.text import count, exact, figure, in_a_list, percent, span, whole

CAUSES = {
    "supplier_short": (
        "The supplier was short or late",
        "Take it up with the supplier, or find a second.",
    ),
    "buyer_changes": ("A buyer's changes", "Let the suggested orders stand."),
    "wrong_book": ("The stock figure was wrong", "Count it more often."),
    "case_too_large": ("The case is too large", "Ask for a smaller case, or drop it."),
    "sells_slowly": ("It sells too slowly for its life", "Drop it, or ask for a longer life."),
    "few_deliveries": ("Deliveries are too few", "Have it delivered more often."),
    "forecast_off": ("The forecast was off", "List its promotions and events in the calendar."),
    "unrecorded": ("It went with no record", "Look for theft, or waste that is not written off."),
    "chance": (
        "The usual ups and downs",
        "Nothing, while it stays this small.",
    ),
}
"""Each cause's title, and what to change."""
_ORDER_SIZE = {
    "empty_cause": ("Too little was ordered", "Order more. In freshlot, give it a service_level."),
    "waste_cause": (
        "Too much was ordered",
        "Order less, and check that it lasts as long as listed.",
    ),
}
_GOOD_CASE = 0.4  # of what sells within a life
_SMALLEST_CASE, _NOTABLE_BIAS = 3, 0.1


def wording(column: str, cause: str | None) -> tuple[str, str]:
    if cause == "order_size":
        return _ORDER_SIZE[column]
    return CAUSES.get(cause or "", ("Too small to tell", ""))


def _evidence(cause: str, column: str, item: Mapping[str, Any], days: int) -> str:
    life, late = item["shelf_life_days"], int(item["late_lines"])
    pace = f"{figure((item['sold'] + item['lost_sales']) / days, 2)} a day are wanted"
    keeps = f", and it keeps {span(life)}" * bool(life)
    bias = item["forecast_bias"] / (item["forecast_demand"] or 1)
    is_biased = (bias if column == "waste_cause" else -bias) > _NOTABLE_BIAS
    lean = f"it was {percent(abs(bias), 0)} too {'high' if bias > 0 else 'low'} in all"
    supply = [f"{exact(item['short_units'])} of {exact(item['due_units'])} units never came"]
    supply = supply * bool(item["short_units"]) + [f"{count(late, 'line')} missed the day"] * bool(
        late
    )
    changed = f"{count(int(item['changed_orders']), 'order')} changed"
    return {
        "supplier_short": in_a_list(supply),
        "buyer_changes": f"{changed}, by {exact(item['changed_units'])} units",
        "wrong_book": "the book showed stock on days when none sold",
        "case_too_large": f"a case is {exact(item['case_pack'])}, {pace}{keeps}",
        "sells_slowly": pace + keeps,
        "few_deliveries": f"it came on {whole(item['deliveries'])} of {days} days{keeps}",
        "forecast_off": lean if is_biased else "it missed widely on some days",
        "order_size": pace + keeps,
    }.get(cause, "")


def explained(row: Mapping[str, Any], column: str, days: int) -> tuple[str, str, str]:
    """Give the title of a row's cause, the figures that show it, and what to change."""
    cause, item = row[column], {name: value or 0 for name, value in row.items()}
    title, change = wording(column, cause)
    better = _GOOD_CASE * item["shelf_life_days"] * (item["sold"] + item["lost_sales"]) / days
    if cause == "case_too_large" and _SMALLEST_CASE <= better < item["case_pack"]:
        change = f"Ask for a case of about {int(better)}."
    return title, _evidence(cause, column, item, days), change
