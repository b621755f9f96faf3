"""Turns a document into one HTML file, or its charts into one picture."""

import base64
import hashlib
import importlib.resources
from collections.abc import Sequence

from freshlot.errors import OptionError, require_extra
from freshlot.pages.charts import CONFIG
from freshlot.pages.document import Cell, Chart, Document
from freshlot.storage.locations import Location
from freshlot.storage.publishing import put_in_place
from freshlot.text import clipped, plain
from freshlot.version import __version__

PAGES = (".html", ".htm")
PICTURES = (".svg", ".png")


def require_savable(path: Location, endings: Sequence[str]) -> None:
    if path.suffix not in endings:
        choices = " or ".join(ending for ending in endings if ending != ".htm")
        raise OptionError(f"Cannot tell the format of {path}: end it in {choices}.")
    require_extra("report", "Pages and charts", "jinja2", "vl_convert")


def save(document: Document, path: Location) -> None:
    content = _page(document).encode() if path.suffix in PAGES else _picture(document, path.suffix)
    put_in_place(path, lambda: path.write_bytes(content))


def _picture(document: Document, ending: str) -> bytes:
    import vl_convert

    spec = {
        "title": {
            "text": clipped(document.title, 80),
            "subtitle": clipped(document.subtitle),
            "fontSize": 18,
            "offset": 18,
        },
        "concat": [
            {**chart.spec, "title": chart.title, "autosize": "pad", "width": 340, "height": 220}
            for chart in document.charts()
        ],
        "columns": 2 if len(document.charts()) == 4 else 3,
        "resolve": {"scale": {"color": "independent"}},
        "spacing": 30,
        "padding": 16,
    }
    if ending == ".png":
        return vl_convert.vegalite_to_png(spec, scale=2, config=CONFIG, allowed_base_urls=[])
    return vl_convert.vegalite_to_svg(spec, config=CONFIG, allowed_base_urls=[]).encode()


def _page(document: Document) -> str:
    import jinja2
    import vl_convert
    from markupsafe import Markup

    def draw(chart: Chart) -> Markup:
        return Markup(vl_convert.vegalite_to_svg(chart.spec, config=CONFIG, allowed_base_urls=[]))

    folder = importlib.resources.files("freshlot.pages") / "templates"
    page, style, script = (
        (folder / f"page.{ending}").read_text("utf-8") for ending in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
    )
    environment.filters |= {"draw": draw, "cell": lambda c: Cell(c) if isinstance(c, str) else c}
    return environment.from_string(page).render(
        document=document,
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
