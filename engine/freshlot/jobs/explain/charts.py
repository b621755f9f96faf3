"""An explanation's charts."""

import datetime
from collections.abc import Iterable
from typing import Any

from freshlot.jobs.explain.explanation import Explanation
from freshlot.pages.charts import BLUE, GREEN, GREY, ORANGE, Spec, colours, layer, number, sized
from freshlot.pages.document import Chart
from freshlot.text import exact, figure

_LINE = {"type": "line", "strokeWidth": 2.2, "clip": True}
_SHADE = "#f6dcc0"
Points = list[dict[str, Any]]


def _series(name: str, points: Iterable[tuple[Any, Any]]) -> Points:
    return [{"series": name, "place": n, "x": x, "y": y} for n, (x, y) in enumerate(points)]


def _dates(**axis: Any) -> Spec:
    return {"field": "x", "type": "temporal", "title": None, "axis": axis, "scale": {"type": "utc"}}


def holding(item: Explanation) -> Chart:
    days, fits = item.holding, item.plan["curve_exponent"] is not None
    real = _series("Real cost", [(0, 0), *((day["day"], day["total"]) for day in days)])
    encoding = {
        "x": number("x", "Days since delivery", scale={"nice": False}),
        "y": number("y", "Cost of one unit so far"),
        "color": colours({"Real cost": GREEN} | ({"Fitted curve": ORANGE} if fits else {})),
    }
    layers = [layer(real, _LINE | {"point": len(days) <= 40}, **encoding)]
    if fits:
        fitted = _series("Fitted curve", [(0, 0), *((day["day"], day["fitted"]) for day in days)])
        layers.append(layer(fitted, _LINE | {"interpolate": "monotone"}, **encoding))
    return Chart("Holding cost by age", sized({"layer": layers}))


def costs(item: Explanation) -> Chart:
    plan, cost_of = item.plan, {point["quantity"]: point["daily_cost"] for point in item.costs}
    order, baseline, optimum = (plan[f"{n}_quantity"] for n in ("order", "baseline", "optimal"))
    choices = [
        (f"Order: {exact(order)}", order, GREEN, 150),
        (f"Baseline: {exact(baseline)}", baseline, ORANGE, 80),
        (f"Published optimum: {figure(optimum, 4)}", optimum, BLUE, 35),
    ]
    marks = [
        {"series": name, "x": quantity, "y": cost_of[quantity], "size": size}
        for name, quantity, _, size in choices
        if cost_of.get(quantity) is not None
    ]
    top = max(2 * plan["daily_cost"], *(1.15 * mark["y"] for mark in marks), 1e-9)
    place = {
        "x": number("x", "Order quantity", scale={"domain": [0, max(cost_of)], "nice": False}),
        "y": number("y", "Cost a day", scale={"domain": [0, top]}),
    }
    palette = {name: colour for name, _, colour, _ in choices} | {"Within 5%": "#d5ebdd"}
    low, high = item.within["5%"]
    band = [{"series": "Within 5%", "x": low, "end": high or max(cost_of)}]
    shade, dot = {"type": "rect", "clip": True}, {"type": "circle", "opacity": 1}
    size = {"field": "size", "type": "quantitative", "scale": None}
    layers = [
        layer(band, shade, x=place["x"], x2={"field": "end"}, color=colours(palette)),
        layer(_series("", cost_of.items()), _LINE | {"color": "#46525a"}, **place),
        layer(marks, dot, **place, color=colours(palette), size=size),
    ]
    return Chart("Cost against quantity", sized({"layer": layers}))


def stock(item: Explanation) -> Chart:
    points: Points = []
    for name in ("baseline", "order"):
        points += _series(name.title(), ((p["day"], p["stock"]) for p in item.stock[name]))
    x, y = number("x", "Days since delivery"), number("y", "Units on the shelf")
    palette = colours({"Order": GREEN, "Baseline": ORANGE})
    in_order = {"field": "place", "type": "quantitative"}
    spec = layer(points, _LINE, x=x, y=y, color=palette, order=in_order)
    return Chart("Stock through a cycle", sized(spec))


def coming_days(days: Points, ordered: bool) -> Chart:
    names = {"closing_without_order": "Without it", "closing_stock": "With tonight's order"}
    names = names if ordered else {"closing_stock": "With no order"}
    points: Points = []
    for key, name in names.items():
        points += _series(name, ((day["date"], day[key]) for day in days))
    x = _dates(format="%a %e", tickCount={"interval": "day", "step": 1 + len(days) // 8})
    y = number("y", "Units at the end of the day")
    palette = colours(dict(zip(reversed(names.values()), (GREEN, GREY), strict=False)))
    spec = layer(points, _LINE | {"point": True, "clip": False}, x=x, y=y, color=palette)
    return Chart("Expected stock", sized(spec))


def _moment(day: dict[str, Any], hours: int = 0) -> str:
    start = datetime.datetime.fromisoformat(day["date"]) + datetime.timedelta(hours=hours)
    return f"{start.isoformat()}Z"


def book_and_likely(days: Points) -> Chart:
    sell_outs = [
        {"series": "Sold out", "x": _moment(day), "end": _moment(day, 24)}
        for day in days
        if day["sold_out"] > 0.5
    ]
    lines = _series("Book", ((_moment(day), day["book_stock"]) for day in days))
    lines += _series("Likely", ((_moment(day), day["likely_stock"]) for day in days))
    counts = _series("Counted", ((_moment(d), d["likely_stock"]) for d in days if d["counted"]))
    x, y = (
        _dates(format="%e %b", tickCount=min(len(days) - 1, 5)),
        number("y", "Units in the morning"),
    )
    names = {"Book": GREY, "Likely": GREEN} | ({"Counted": BLUE} if counts else {})
    palette = colours(names | ({"Sold out": _SHADE} if sell_outs else {}), 4)
    layers = [
        layer(sell_outs, {"type": "rect"}, x=x, x2={"field": "end"}, color=palette),
        layer(lines, _LINE | {"strokeWidth": 1.8}, x=x, y=y, color=palette),
        layer(counts, {"type": "circle", "opacity": 1, "size": 45}, x=x, y=y, color=palette),
    ]
    return Chart(
        "Book and likely stock", sized({"layer": [x for x in layers if x["data"]["values"]]})
    )


def sales_and_forecast(sales: Points, days: Points) -> Chart:
    promoted = [
        {"series": "Promotion", "x": _moment(day, -12), "end": _moment(day, 12)}
        for day in (*sales, *days)
        if day["promoted"]
    ]
    spreads = ((_moment(day), day["quantity"], day["sd"]) for day in days)
    band = [{"x": x, "y": max(mean - sd, 0), "top": mean + sd} for x, mean, sd in spreads]
    lines = _series("Sales", ((_moment(day), day["quantity"]) for day in sales))
    lines += _series("Forecast", ((_moment(day), day["quantity"]) for day in days))
    x, y = _dates(format="%e %b", tickCount=5), number("y", "Units a day")
    shades = {"Promotion": _SHADE} if promoted else {}
    palette = colours({"Sales": GREY, "Forecast": GREEN} | shades, 3)
    area = {"type": "area", "color": GREEN, "opacity": 0.18}
    layers = [
        layer(promoted, {"type": "rect"}, x=x, x2={"field": "end"}, color=palette),
        layer(band, area, x=x, y=y, y2={"field": "top"}),
        layer(lines, _LINE | {"strokeWidth": 1.6}, x=x, y=y, color=palette),
    ]
    return Chart("Sales and forecast", sized({"layer": layers[not promoted :]}))
