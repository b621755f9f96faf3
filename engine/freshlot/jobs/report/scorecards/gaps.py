"""The figures that a scorecard's records could not give, and what would give each."""

from collections.abc import Collection

from freshlot.advice import Advice
from freshlot.text import in_a_list

TITLES = {
    "revenue": "Sales",
    "margin": "Margin",
    "markdown_cost": "Stickers",
    "waste_cost": "Waste",
    "unrecorded_cost": "Unrecorded loss",
    "lost_margin": "Empty shelves",
    "forecast_error": "The forecasts' errors",
    "received": "What was delivered",
    "late_lines": "Late and short deliveries",
    "changed_orders": "Buyers' changes",
}


def gaps(given: Collection[str]) -> dict[str, str]:
    """Say what each missing figure needs. `given` names the columns that some row has."""
    cost = "a unit_cost in the item list"
    money = cost if "revenue" in given else f"a price and {cost}"
    stock = f"the stock ({Advice('stock')})"
    receipts = f"the deliveries ({Advice('receipts')})"
    journal = f"the journal of freshlot's nights ({Advice('journal')})"
    orders = f"{journal}, or a list of past orders ({Advice('open_orders')})"
    for_balance = [cost] * ("revenue" in given and "margin" not in given)
    for_balance += [stock] * ("lost_sales" not in given) + [receipts] * ("received" not in given)
    needs = {
        "revenue": "a price in the item list, or in the sales",
        "margin": money,
        "markdown_cost": "the price, discount or revenue of each line of the sales",
        "waste_cost": cost
        if "wasted" in given
        else f"the write-offs, with their dates ({Advice('waste')})",
        "unrecorded_cost": in_a_list(for_balance) or f"{stock} and {receipts}, up to its last day",
        "lost_margin": money
        if "lost_sales" in given
        else f"{stock} of earlier nights too, or with {receipts}; or out_of_stock in the sales",
        "forecast_error": journal,
        "received": receipts,
        "late_lines": receipts if "ordered" in given else orders,
        "changed_orders": journal,
    }
    return {name: need for name, need in needs.items() if name not in given}
