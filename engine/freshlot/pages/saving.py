"""Turns a document into one HTML file, or its charts into one picture."""

import base64
import functools
import hashlib
import importlib.resources
import logging
from collections.abc import Sequence
from typing import Any

from freshlot.errors import FreshlotError, OptionError, require_extra
from freshlot.pages.charts import CONFIG
from freshlot.pages.document import Cell, Document
from freshlot.pages.drawing import NO_ROOM, draw
from freshlot.storage.locations import Location
from freshlot.storage.publishing import put_in_place
from freshlot.text import clipped, plain
from freshlot.version import __version__

PAGES = (".html", ".htm")
PICTURES = (".svg", ".png")
_NOT_DRAWN = b"<p>This chart could not be drawn on the machine that made the page.</p>"

_log = logging.getLogger("freshlot")


def require_savable(path: Location, endings: Sequence[str]) -> None:
    if path.suffix not in endings:
        choices = " or ".join(ending for ending in endings if ending != ".htm")
        raise OptionError(f"Cannot tell the format of {path}: end it in {choices}.")
    require_extra("report", "Pages and charts", "jinja2", "vl_convert")


def save(document: Document, path: Location) -> None:
    content = _page(document, path).encode() if path.suffix in PAGES else _picture(document, path)
    put_in_place(path, lambda: path.write_bytes(content), bool(path.staging))


def _picture(document: Document, path: Location) -> bytes:
    title, subtitle = clipped(document.title, 80), clipped(document.subtitle)
    spec = {
        "title": {"text": title, "subtitle": subtitle, "fontSize": 18, "offset": 18},
        "concat": [
            {**chart.spec, "title": chart.title, "autosize": "pad", "width": 340, "height": 220}
            for chart in document.charts()
        ],
        "columns": 2 if len(document.charts()) == 4 else 3,
        "resolve": {"scale": {"color": "independent"}},
        "spacing": 30,
        "padding": 16,
    }
    if not (drawn := draw([spec], CONFIG, as_png=path.suffix == ".png")):
        raise FreshlotError(f"Cannot draw {path}: {NO_ROOM}")
    return drawn[0]


def _page(document: Document, path: Location) -> str:
    from markupsafe import Markup

    charts = document.charts()
    if (drawn := draw([chart.spec for chart in charts], CONFIG, as_png=False)) is None:
        _log.warning(f"{path} has no charts, as {NO_ROOM}")
        drawn = [_NOT_DRAWN] * len(charts)
    drawings = {id(chart): Markup(svg.decode()) for chart, svg in zip(charts, drawn, strict=True)}
    script = _template("page.js")
    return rendered(
        "page",
        document=document,
        draw=lambda chart: drawings[id(chart)],
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _template(name: str) -> str:
    return (importlib.resources.files("freshlot.pages") / "templates" / name).read_text("utf-8")


@functools.cache
def _compiled(template: str) -> Any:
    import jinja2
    from markupsafe import Markup

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
    )
    environment.filters["cell"] = lambda cell: Cell(cell) if isinstance(cell, str) else cell
    style = Markup(_template(f"{template}.css"))
    return environment.get_template(f"{template}.html", globals={"style": style})


def rendered(template: str, **values: object) -> str:
    """Fill in a template and its style sheet. Every value is text, unless it is marked up."""
    return str(_compiled(template).render(**values))
