"""An explanation in plain words, for the terminal and for a page."""

import datetime
import math
from collections.abc import Iterator
from typing import Any

from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.jobs.explain import charts, markdowns, warehouse
from freshlot.jobs.explain.explanation import Explanation
from freshlot.jobs.plan.columns import POOR_FIT
from freshlot.kernels.models.registry import model_named
from freshlot.kernels.ordering.reasons import CODES, LATER, NO_ORDER_DAY, SUPPLIER_SHUT
from freshlot.pages.document import Chart, Document, Grid, Section, Tile
from freshlot.text import amount, clipped, count, exact, figure, in_a_list, percent, share_of, span

Blocks = Iterator[str | Grid | Chart]

_MOST_ROWS = 31
_FORECAST_ROWS = 14
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LIMITS = {
    None: "Nothing holds it back: no other allowed quantity costs less.",
    "min_order": "The case or minimum order limits it: a smaller order would cost less.",
    "max_order": "The maximum order limits it: a larger order would cost less.",
    "shelf_life": "The shelf life limits it: with a longer one, a larger order would cost less.",
}
_ORDERED_LATER = [CODES[reason] for reason in (LATER, NO_ORDER_DAY, SUPPLIER_SHUT)]
_COSTS = {
    "Deliveries": "daily_order_cost",
    "Holding": "daily_holding_cost",
    "Markdowns": "daily_markdown_cost",
    "Waste": "daily_waste_cost",
    "Total": "daily_cost",
}


def document_of(explained: Explanation, detail: bool = False) -> Document:
    item, plan = explained.item, explained.plan
    labels = [f"{name} {clipped(text)}" for name, text in item.items() if name != "name"]
    title, subtitle = clipped(item.get("name", f"sku {item['sku']}")), " · ".join(labels)
    steps = {"What was read": _inputs}
    if explained.forecast:
        steps = {"The forecast": _forecast} | steps
    if explained.shelf:
        steps = {"What is on the shelf": _shelf} | steps
    is_stored = bool(explained.warehouse and explained.warehouse["is_own_row"])
    if explained.warehouse:
        steps = {"The warehouse": _warehouse} | steps
    if explained.markdowns:
        steps = {"This morning's markdowns": _markdowns} | steps
    if explained.tonight and not is_stored:
        steps = {"Tonight's order": _tonight} | steps
    lead, tiles = "It has no demand, so its usual order is 0.", []
    # Where an order costs nothing, the best lot size is always the smallest, and explains nothing.
    has_lot_size = explained.baseline and not is_stored
    if has_lot_size and (explained.inputs["order_cost"] or detail or not explained.tonight):
        steps |= {
            "What keeping a unit costs": _holding,
            "The published optimum": _optimum,
            "The usual order" if explained.tonight else "The order to place": _order,
            "Room to move": _room,
        }
        if explained.hyperbola and detail:
            steps["The shape of the cost curve"] = _hyperbola
        lead = _lead(explained)
        tiles = [
            Tile("Usual order", exact(plan["order_quantity"]), f"every {span(plan['cycle_days'])}"),
            Tile("Saving", amount(plan["daily_saving"]), f"a day, against {_baseline(explained)}"),
            Tile("Cost", amount(plan["daily_cost"]), "a day"),
            Tile("Waste", figure(plan["daily_waste"]), "units a day"),
        ]
    if night := explained.tonight:
        lead, tiles = _tonights_lead(night)
    sections = [Section(name, list(step(explained))) for name, step in steps.items()]
    return Document(title, subtitle, lead, tiles, sections)


def _tonights_lead(night: dict[str, Any]) -> tuple[str, list[Tile]]:
    quantity, cases = night["order_quantity"], night["order_cases"]
    due = _day(night["delivery_date"])
    packed = f"{count(round(cases), 'case')} of {exact(night['case_pack'])}"
    order = f"{exact(quantity)}{f' ({packed})' * (cases != quantity)} for {due}"
    return f"Tonight, order {order if quantity else 'nothing'}: {night['reason']}.", [
        Tile("Tonight's order", exact(quantity), f"{'due' if quantity else 'next delivery'} {due}"),
        Tile("Stock by then", figure(night["usable_stock"]), "units"),
        Tile("To be served", percent(night["expected_fill_rate"]), "until the delivery after"),
        Tile(
            "Expected waste",
            figure(night["expected_waste"]),
            "units of the stock and orders, over their life",
        ),
    ]


def _baseline(explained: Explanation) -> str:
    return "today's order" if "current_order_quantity" in explained.inputs else "the classic EOQ"


def _lead(explained: Explanation) -> str:
    plan, usual = explained.plan, explained.baseline
    order = f"{exact(plan['order_quantity'])} at a time, every {span(plan['cycle_days'])}"
    lead = f"Order {order}."
    if not explained.inputs["order_cost"]:
        return f"{lead} With an order_cost of 0, the smallest order is always best."
    if usual["order_quantity"] == plan["order_quantity"]:
        return f"{lead} That is the same as {_baseline(explained)}."
    saving, other = plan["daily_saving"] or 0.0, exact(usual["order_quantity"])
    change = f"{amount(abs(saving))} a day {'less' if saving >= 0 else 'more'}"
    why = "" if saving >= 0 else ", which is not an allowed quantity"
    return f"{lead} That costs {change} than {_baseline(explained)} of {other}{why}."


def _shown(name: str, value: Any) -> str:
    column = REORDER_CATALOGUE.columns[name]
    if name in ("order_days", "delivery_days"):
        return " ".join(_WEEKDAYS[day - 1] for day in value)
    if isinstance(value, list):
        return clipped(", ".join(_shown(name, part) for part in value), 200)
    if isinstance(value, bool):
        return "yes" if value else "no"
    is_share = column.share and name != "weekday_profile"
    return f"{figure(100 * value, 4)}%" if is_share else figure(value, 6)


def _inputs(explained: Explanation) -> Blocks:
    model = explained.plan["model"]
    life, assumption = (
        explained.inputs.get("shelf_life_days"),
        model_named(model).wording.assumption,
    )
    expiry = f" What is left after {span(life)} is thrown away." if life else ""
    yield f"The model is {model}. {assumption}{expiry}"
    columns = REORDER_CATALOGUE.columns
    rows = [(n, _shown(n, value), columns[n].help) for n, value in explained.inputs.items()]
    yield Grid((), rows, "lll")


def _holding(explained: Explanation) -> Blocks:
    plan, days = explained.plan, explained.holding
    loss = model_named(plan["model"]).wording.loss_title
    titles = {"storage": "Storage", "markdown": "Markdown", "loss": loss}
    titles |= {"total": "Total", "fitted": "Fitted"}
    titles = {n: title for n, title in titles.items() if n == "total" or any(d[n] for d in days)}
    stride = -(-len(days) // _MOST_ROWS)
    rows = [
        (figure(day["day"]), *(_fixed(day[name], days[-1]["total"]) for name in titles))
        for n, day in enumerate(days, 1)
        if n % stride == 0 or n in (1, len(days)) or day["markdown"] != days[n - 2]["markdown"]
    ]
    yield "What one unit has cost by the end of each day on the shelf."
    yield Grid(("Day", *titles.values()), rows, "r" * (len(titles) + 1))
    yield charts.holding(explained)
    if plan["curve_exponent"] is not None:
        law = f"{figure(plan['curve_scale'])} × day^{plan['curve_exponent']:.2f}"
        r2 = plan["curve_r2"]
        quality = "" if r2 is None else f", with an R² of {r2:.3f}"
        poor = "That is a poor fit. " if r2 is not None and r2 < POOR_FIT else ""
        yield (
            f"The fitted curve is {law}{quality}. {poor}The fit gives the published optimum. "
            "The order to place is chosen on the real costs."
        )


def _fixed(value: float | None, largest: float | None) -> str:
    decimals = min(max(3 - math.floor(math.log10(largest or 1)), 2), 9)
    return f"{value:,.{decimals}f}" if value is not None and value < 1e15 else figure(value)


def _optimum(explained: Explanation) -> Blocks:
    plan = explained.plan
    if plan["optimal_quantity"] is None:
        yield "By the model alone, a larger order always costs less."
        return
    if not plan["optimal_cycle_days"]:
        yield "Deliveries are free, so by the model alone the smaller an order is, the better."
        return
    yield (
        f"Leaving cases and limits aside, the model's optimum is "
        f"{figure(plan['optimal_quantity'], 4)}, which"
        f" lasts {span(plan['optimal_cycle_days'])} and costs "
        f"{amount(plan['optimal_daily_cost'])} a day. The classic EOQ, likewise, is "
        f"{figure(plan['classic_quantity'], 4)}, and by this model costs "
        f"{percent(plan['cost_delta'], 0)} more."
    )
    if plan["formula_quantity"] is not None:
        rule = model_named(plan["model"]).wording.hand_rule
        yield f"The hand rule {rule}. It gives {figure(plan['formula_quantity'], 4)}."


def _order(explained: Explanation) -> Blocks:
    plan, usual, case = explained.plan, explained.baseline, explained.inputs.get("case_pack", 1)
    cases = round(plan["order_quantity"] / case)
    packed = f", in {count(cases, 'case')} of {exact(case)}" if case != 1 else ""
    verb = "Usually, order" if explained.tonight else "Order"
    yield f"{verb} {exact(plan['order_quantity'])}{packed}. {_LIMITS[plan['limited_by']]}"
    both = plan, usual
    titles = {"Holding": model_named(plan["model"]).wording.holding_title}
    rows = [
        ("Quantity", *(exact(order["order_quantity"]) for order in both)),
        ("Days it lasts", *(figure(order["cycle_days"]) for order in both)),
        ("Units wasted a day", *(figure(order["daily_waste"]) for order in both)),
    ]
    for title, name in _COSTS.items():
        rows.append((f"{titles.get(title, title)}, a day", *(amount(o[name]) for o in both)))
    name = _baseline(explained).removeprefix("the ")
    yield Grid(("", "This order", name[0].upper() + name[1:]), rows, "lrr", has_total=True)
    yield charts.stock(explained)
    if (share := share_of(plan["daily_saving"], usual["daily_cost"])) and share > 0:
        yield f"The saving is {amount(plan['daily_saving'])} a day, or {percent(share)}."


def _room(explained: Explanation) -> Blocks:
    def allowed(low: float | None, high: float | None) -> str:
        if low == high:
            return f"{exact(low)} alone"
        return f"{exact(low)} or more" if high is None else f"{exact(low)} to {exact(high)}"

    yield "The allowed quantities that come close to the least cost."
    rows = [(f"Within {share}", allowed(*ends)) for share, ends in explained.within.items()]
    yield Grid((), rows, "lr")
    yield charts.costs(explained)


def _hyperbola(explained: Explanation) -> Blocks:
    shape = explained.hyperbola or {}
    yield (
        f"The yearly cost curve is a hyperbola, set by a unit's yearly holding cost, H = "
        f"{figure(shape['yearly_holding_cost'], 6)}. The higher its eccentricity, the sharper its "
        "least point. These figures change with the units of money and quantity."
    )
    cut, turn, squares = shape["short_cut"], shape["rotation"], shape["squared_semi_axes"]
    rows = [
        ("Eccentricity", f"{shape['eccentricity']:,.2f}"),
        ("By the short cut", "none for H between 1 and 5" if cut is None else f"{cut:,.2f}"),
        ("Rotation", f"{figure(math.degrees(turn), 4)}°, or {figure(turn)} rad"),
        ("Semi-axes", " and ".join(figure(x and math.sqrt(x), 4) for x in squares)),
        ("Their squares", " and ".join(figure(x, 4) for x in squares)),
    ]
    yield Grid((), rows, "lr")


def _day(text: str) -> str:
    date = datetime.date.fromisoformat(text)
    return f"{_WEEKDAYS[date.weekday()]} {date.day} {date:%b}"


def _shelf(explained: Explanation) -> Blocks:
    shelf = explained.shelf or {}
    *days, tonight = shelf["days"]
    likely, sell_outs = round(tonight["likely_stock"], 1), sum(d["sold_out"] > 0.5 for d in days)
    counts = [day["date"] for day in shelf["days"] if day["counted"]]
    counted = f" The last count was for the morning of {_day(counts[-1])}." if counts else ""
    yield (
        f"The book has {figure(tonight['book_stock'])}, and about {figure(likely)} are likely to "
        f"be there and in date.{counted} It probably sold out on {sell_outs} of the last "
        f"{count(len(days), 'day')}, whose sales are then less than the demand."
    )
    habits = [f"{percent(shelf['fifo_share'], 0)} of customers take the oldest unit"]
    habits += [f"{percent(shelf['theft'])} of the stock goes each day with no record"] * (
        shelf["theft"] > 0
    )
    habits += [f"goods come with {percent(shelf['life_share'], 0)} of their life"] * (
        shelf["life_share"] < 1
    )
    yield f"It is taken that {in_a_list(habits)}."
    yield charts.book_and_likely(shelf["days"])


def _forecast(explained: Explanation) -> Blocks:
    forecast = explained.forecast or {}
    days = forecast["days"][:_FORECAST_ROWS]
    factors = ("weekday", "season", "event", "promotion")
    shown = [name for name in factors if any(abs(day[name] - 1) >= 0.005 for day in days)]
    yield (
        f"The level is {figure(days[0]['level'])} a day, with past promotions and events taken "
        "out. Each day's forecast is the level times that day's factors."
    )
    yield charts.sales_and_forecast(forecast["sales"], forecast["days"])
    formats = dict.fromkeys(shown, "× {:.2f}") | dict.fromkeys(("quantity", "sd"), "{:,.1f}")
    rows = [(_day(day["date"]), *(f.format(day[n]) for n, f in formats.items())) for day in days]
    titles = ("Day", *map(str.title, shown), "Forecast", "Give or take")
    yield Grid(titles, rows, "l" + "r" * (len(titles) - 1))


_TERMS = {
    "delivery_charge": "charges {} for a delivery",
    "free_delivery_value": "delivers free from {}",
    "min_order_value": "wants goods worth at least {}",
    "min_order_cases": "wants at least {} cases",
    "max_order_cases": "brings at most {} cases",
}


def _shared_delivery(delivery: dict[str, Any], supplier: str) -> str:
    terms = in_a_list([_TERMS[name].format(exact(x)) for name, x in delivery["terms"].items()])
    text = f"{supplier} {terms}, so its items in this store are ordered together. "
    if not delivery["cases"]:
        return text + "They take no delivery on that day."
    cases = count(round(delivery["cases"]), "case")
    text += (
        f"With any open orders, that day's delivery holds {cases}, worth {delivery['value']:,.2f}. "
        f"Tonight's lines bring a charge of {delivery['charge']:,.2f}."
    )
    if days := delivery["usual_days_apart"]:
        text += f" Deliveries are best about {count(days, 'day')} apart."
    if added := delivery["cases_added"]:
        text += f" This item has {count(round(added), 'case')} more than it needs, to make it up."
    if left := delivery["cases_left"]:
        text += f" This item has {count(round(left), 'case')} fewer than it needs, to make it fit."
    return text


def _warehouse(explained: Explanation) -> Blocks:
    group, night = explained.warehouse or {}, explained.tonight or {}
    yield from warehouse.in_words(group)
    if group["is_own_row"]:
        yield from _remarks(night, explained.item.get("supplier", ""))


def _markdowns(explained: Explanation) -> Blocks:
    yield from markdowns.in_words(explained.markdowns or {})


def _remarks(night: dict[str, Any], supplier: str) -> Blocks:
    if shared := night.get("delivery"):
        yield _shared_delivery(shared, supplier)
    if night["warnings"]:
        yield f"Take note: {night['warnings']}."
    if night["review"]:
        yield f"Look at it before it is sent: {night['review']}."


def _tonight(explained: Explanation) -> Blocks:
    night = explained.tonight or {}
    due, following, days = night["delivery_date"], night["next_delivery_date"], night["days"]
    window = [day for day in days if due <= day["date"] < following]
    demand = sum(day["demand"] for day in window)
    gained = sum(day["sold"] - day["sold_without_order"] for day in window)
    shared = night.get("delivery")
    planned = "is planned " if shared and shared["usual_days_apart"] else ""
    yield (
        f"Before trading on {_day(night['date'])}, the next order can arrive on {_day(due)}, and "
        f"the one after {planned}on {_day(following)}. Between the two, customers should want "
        f"about {figure(demand)}. About {figure(night['usable_stock'])} will be in stock when "
        "the first comes."
    )
    served = night["expected_fill_rate"]
    serves = "" if served is None else f"{percent(served)} of that demand is served, and "
    outcome = f"{serves}about {night['expected_waste']:,.1f} units go to waste in the end."
    if quantity := night["order_quantity"]:
        yield (
            f"With an order of {exact(quantity)}, {outcome} Without it, about {gained:,.1f} more "
            f"sales would be lost before {_day(following)}."
        )
    elif night["reason_code"] in _ORDERED_LATER:
        yield f"That delivery is ordered on a later night. With it, {outcome}"
    else:
        yield f"With no order, {outcome}"
    yield from _remarks(night, explained.item.get("supplier", ""))
    lots = [
        (
            f"Due {_day(lot['delivery_date'])}" if lot["delivery_date"] else "On the shelf",
            figure(lot["quantity"], 4),
            f"last day {_day(lot['expiry_date'])}" if lot["expiry_date"] else "",
        )
        for lot in night["lots"][:_MOST_ROWS]
    ]
    yield Grid((), lots, "lrl", "Stock and open orders") if lots else "Nothing is in stock or due."
    yield charts.coming_days(days, bool(quantity))
    figures = ("received", "demand", "sold", "wasted", "closing_stock", "closing_without_order")
    titles = ("Day", "Arrives", "Demand", "Sold", "Wasted", "Left", "Left without it")
    width = len(figures) - (not quantity)
    rows = [(_day(day["date"]), *(f"{day[n]:,.1f}" for n in figures[:width])) for day in days]
    caption = "The days ahead, on average, if nothing more were ordered"
    yield Grid(titles[: width + 1], rows, "l" + "r" * width, caption)
