"""Vega-Lite charts, narrow enough to read on a phone."""

from collections.abc import Mapping, Sequence
from typing import Any

Spec = dict[str, Any]

PURPLE = "#6b4e9b"
GREEN, ORANGE, BLUE, GREY, RED = "#1b7a4b", "#d9822b", "#3a6ea5", "#8d979f", "#b5443c"
_INK, _RULE = "#46525a", "#e4e8e6"

CONFIG = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "axis": {
        **{"labelColor": _INK, "titleColor": _INK, "labelFontSize": 12, "titleFontSize": 12},
        **{"titleFontWeight": "normal", "gridColor": _RULE, "domainColor": GREY, "ticks": False},
        "labelPadding": 6,
    },
    "axisQuantitative": {"tickCount": 5},
    "legend": {
        **{"orient": "bottom", "title": None, "labelColor": _INK, "labelFontSize": 12},
        **{"labelLimit": 220, "offset": 10},
    },
    "title": {"anchor": "start", "fontSize": 14, "subtitleColor": _INK},
}


def sized(spec: Spec, height: int = 280) -> Spec:
    fit = {"type": "fit", "contains": "padding"}
    return {"width": 400, "height": height, "autosize": fit, **spec}


def number(field: str, title: str | None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def _labels(field: str, title: str | None) -> Spec:
    return {"field": field, "type": "nominal", "sort": None, "title": title}


def colours(by_name: Mapping[str, str], columns: int = 2) -> Spec:
    scale = {"domain": list(by_name), "range": list(by_name.values())}
    return {"field": "series", "type": "nominal", "scale": scale, "legend": {"columns": columns}}


def layer(values: Sequence[Mapping[str, Any]], mark: Spec, **encoding: Spec) -> Spec:
    return {"data": {"values": list(values)}, "mark": mark, "encoding": encoding}


def histogram(counts: Mapping[str, int], title: str, red: Sequence[str] = ()) -> Spec:
    values = [
        {"bin": name, "items": items, "colour": RED if name in red else GREEN}
        for name, items in counts.items()
    ]
    scale = {"domain": [0, 1.3 * max(1, *counts.values())]}
    place = {"y": _labels("bin", title), "x": number("items", None, axis=None, scale=scale)}
    bars = layer(values, {"type": "bar"}, **place, color={"field": "colour", "scale": None})
    text = {"field": "items", "type": "quantitative", "format": ",d"}
    style = {"type": "text", "align": "left", "dx": 4, "color": _INK}
    return sized({"layer": [bars, layer(values, style, **place, text=text)]}, 10 + 28 * len(values))


def _parts(bars: Mapping[str, Mapping[str, float]]) -> list[Spec]:
    return [
        {"bar": name, "series": part, "amount": amount, "place": place}
        for name, amounts in bars.items()
        for place, (part, amount) in enumerate(amounts.items())
    ]


def stacked(bars: Mapping[str, Mapping[str, float]], title: str) -> Spec:
    """Draw a bar for each name, made of the same parts."""
    parts, values = list(next(iter(bars.values()))), _parts(bars)
    palette = colours(dict(zip(parts, (BLUE, GREY, ORANGE, RED, PURPLE), strict=False)), 4)
    y, x = _labels("bar", None), number("amount", title)
    spec = layer(values, {"type": "bar"}, y=y, x=x, color=palette, order={"field": "place"})
    return sized(spec, 110 + 40 * len(bars))


def columns(
    bars: Mapping[str, Mapping[str, float]], palette: Mapping[str, str], faint: Sequence[str]
) -> Spec:
    """Draw a column for each name, made of the same parts."""
    parts = list(next(iter(bars.values())))
    values = [value | {"shade": 0.55 if value["bar"] in faint else 1} for value in _parts(bars)]
    axis = {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 8}
    place = {"x": _labels("bar", None) | {"axis": axis}, "y": number("amount", None)}
    colour, shade = (
        colours({part: palette[part] for part in parts}, 3),
        {"field": "shade", "type": "quantitative", "scale": None},
    )
    return sized(
        layer(
            values, {"type": "bar"}, **place, color=colour, opacity=shade, order={"field": "place"}
        )
    )
