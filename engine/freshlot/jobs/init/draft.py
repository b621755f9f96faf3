"""The config's text: what is left to settle, what was matched, and what is assumed."""

import contextlib
import datetime
import importlib.util
import json
import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue import costs
from freshlot.inputs.config import USUAL_JOURNAL, USUAL_SCORECARD, USUAL_TASKS
from freshlot.inputs.feeds.suppliers import plain_names
from freshlot.jobs.init import styles
from freshlot.jobs.init.answers import Answers
from freshlot.jobs.init.choosing import TITLES, Choice
from freshlot.jobs.init.roles import CATALOGUE, Reading
from freshlot.jobs.purchase_orders.sheets import MOST_SUPPLIERS
from freshlot.storage.passwords import secrets_of
from freshlot.tables.reading import headers
from freshlot.tables.reading.table import Table
from freshlot.text import plain

SENT = "purchase-orders"
"""The folder of each night's purchase orders."""

_WIDTH = 100
_SHEET_ROWS = 50_000  # past this, nobody edits a night's orders by hand
SEVERAL = ("calendar", "open_orders", "join")
_SUPPLIERS_CODE = re.compile(r"(supplier|vendor)s? .*(code|sku|ref|reference|item|no|number|part)")
_NO_LETTER = re.compile("[\udc80-\udcff]")
_TOLD_HERE = ["column-names", "item-list", "own-orders"]
_LEAD_TIMES = ("lead_time_days", "lead_time_working_days")

# By the columns of which one will do: what is assumed without them, and a line to change that.
_ASSUMED: dict[tuple[str, ...], tuple[str, str]] = {
    ("order_cost",): (
        "An order line costs nothing, so orders are small and frequent.",
        f"order_cost = {costs.ORDER_COST:g}",
    ),
    costs.HOLDING_FORMS: (
        f"Holding a unit costs {costs.HOLDING_RATE:.0%} of its cost a year.",
        f'holding_rate = "{costs.HOLDING_RATE:.0%}"',
    ),
    ("fifo_share",): (
        "Seven customers in ten take the oldest unit, until the records show otherwise.",
        "fifo_share = 0.7",
    ),
    _LEAD_TIMES: ("An order comes the next day.", "lead_time_days = 1"),
    ("delivery_days",): ("Suppliers deliver on any day.", 'delivery_days = "Mon-Sun"'),
    ("case_pack",): ("Items are ordered by the unit.", "case_pack = 1"),
}
_WANTED = {
    "shelf_life_days": "every item is taken to keep for ever",
    "unit_cost": "waste has no price, and the orders have no value",
    "price": "a lost sale has no price, and 95% of the demand is served whatever that wastes",
    "supplier": "each store gets one purchase order a day, for everything",
}
_WITHOUT = {
    "stock": "No stock count was found, and a night needs one. Give it as stock.",
    "sales": "No sales were found, so the demand is the item list's daily_demand.",
    "suppliers": "No suppliers' terms were found, so no delivery has a charge or a minimum.",
    "calendar": "No calendar was found, so no coming closed day or promotion is known.",
}
_ABOUT_WAREHOUSE = (
    "A warehouse reaches its stores on the next day, every day, unless the suppliers' terms have a "
    "row under its name. An item's supplier, lead time, days and case are then the warehouse's."
)
_ABOUT_OUTLOOK = """\
# To tell each supplier what is likely to be ordered in the next four weeks, take off this #.
# outlook = "outlook/{date}/\""""
_ABOUT_LIKE = """\
# To start a new store with the range and the demand of an old one, name the two.
[like]
# "NEW" = "OLD\""""
_ABOUT_TASKS = f"""\
# What each store should count or take off goes to this table, and to a page for the store.
# These are the defaults.
# tasks = "{USUAL_TASKS}"
# counts = 10
# If the stores write their counts into that table, name it after the stock above:
# stock = ["...", "{USUAL_TASKS.replace("date", "earlier")}"]"""
_ABOUT_SCORECARD = f"""\
# To have each night show the last four weeks' margin, waste and empty shelves, take off these #.
# [scorecard]
# output = "{USUAL_SCORECARD}\""""


def _toml(value: Any) -> str:
    """Quote a value for TOML, with a wildcard for each byte of a file's name that is no letter."""
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return _NO_LETTER.sub("?", text)


def _comment(text: str, bullet: str = "") -> str:
    first, rest = f"# {bullet}", f"# {' ' * len(bullet)}"
    return textwrap.fill(
        plain(text), _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _count_suppliers(tables: Sequence[Table]) -> int:
    names = [pl.Series(dtype=pl.String)]
    with contextlib.suppress(FreshlotError):  # the trial night says why
        for table in (table for table in tables if "supplier" in table.headers):
            header, parts = table.headers["supplier"], table.parts_of(["supplier"])
            names += [plain_names(part().get_column(header).unique()) for part in parts]
    return pl.concat(names).n_unique()


class Draft:
    def __init__(self, choice: Choice, folder: Path) -> None:
        self._choice, self._folder = choice, folder
        self.files = [(reading, choice.path_of(reading)) for reading in choice.chosen]
        self.stores = choice.stores
        about_items = [r.table for r in choice.chosen if r.role in (CATALOGUE, "join")]
        unread = [header for table in about_items for header in table.unread()]
        self.keep = [h for h in unread if _SUPPLIERS_CODE.fullmatch(" ".join(headers.words(h)))]
        known = {name for table in about_items for name in table.headers}
        terms = choice.table("suppliers")
        given = {*known, *(terms.headers if terms else ())}
        self._unknown = dict(pair for names, pair in _ASSUMED.items() if given.isdisjoint(names))
        absent = [text for role, text in _WITHOUT.items() if not choice.table(role)]
        lacks_stock = not choice.table("stock")
        self._absent = absent[lacks_stock:] + [_ABOUT_WAREHOUSE] * ("warehouse" in known)
        self.assumptions = [*self._absent, *self._unknown]
        self._styles = styles.shown_by(choice.chosen)
        self._suppliers = _count_suppliers(about_items)
        self._answers = Answers(choice)
        self.questions = [*absent[:lacks_stock], *choice.questions]
        self.questions += [*self._lacking(known), *self._answers.questions]
        self.questions += styles.questions(self._styles)
        if self._suppliers > MOST_SUPPLIERS:
            self.assumptions.append(
                f"The purchase orders get no workbook, as one takes {MOST_SUPPLIERS:,} suppliers, "
                f"and there are {self._suppliers:,}."
            )

    def _lacking(self, known: set[str]) -> Iterator[str]:
        for name, outcome in _WANTED.items():
            if name not in known:
                yield (
                    f"The item list has no {name}, so {outcome}. Add that column, or name yours "
                    f'under [map] as {name} = "THEIRS".'
                )
        terms = self._choice.table("suppliers")
        if terms and (unread := terms.unread()):
            yield (
                f"{terms.name} has {', '.join(unread)}, which is not read. If that is one of the "
                'terms, name it under [map], as in delivery_days = "THEIRS" or lead_time_days = '
                '"THEIRS".'
            )
        for database in dict.fromkeys(path.partition("#")[0] for _, path in self.files):
            if secrets_of(database):
                yield (
                    f"The password for {database} is not written here. Give it to each night in "
                    "PGPASSWORD or ~/.pgpass, or for ODBC in FRESHLOT_ODBC_PASSWORD."
                )
        if theirs := self._choice.table("open_orders"):
            yield (
                f"What is on its way is taken from {theirs.name} and from freshlot's own purchase "
                "orders. Where both have a delivery, that file is believed. If it will not be "
                "kept up to date, take it out of open-orders once its last order has come."
            )

    def _relative(self, path: str) -> str:
        is_far = Path(path).is_absolute() and not Path(path).is_relative_to(self._folder.absolute())
        if is_far or "://" in path:
            return path
        return Path(os.path.relpath(path, self._folder)).as_posix() + "/" * path.endswith("/")

    def _matches(self, reading: Reading) -> str:
        table = reading.table
        read = [n if n == header else f"{header} as {n}" for n, header in table.headers.items()]
        read += [f"{header} as store" for header in self.stores if header in table.unread()]
        unread = [header for header in table.unread() if header not in (*self.stores, *self.keep)]
        title = TITLES[reading.role][0].upper() + TITLES[reading.role][1:]
        text = f"{title}. Read: {', '.join(read) or 'nothing'}."
        return _comment(text + f" Not read: {', '.join(unread)}." * bool(unread))

    def _inputs(self) -> Iterator[str]:
        for role in TITLES:
            files = [(reading, path) for reading, path in self.files if reading.role == role]
            lines = [self._matches(reading) for reading, _ in files]
            paths = [self._relative(path) for _, path in files]
            if role == "open_orders":
                lines.append(_comment("Earlier nights' purchase orders, so none is placed twice."))
                paths.append(f"{SENT}/{{earlier}}.csv")
            if paths:
                value = _toml(paths if role in SEVERAL else paths[-1])
                yield "\n".join([*lines, f"{role.replace('_', '-')} = {value}"])
        if not self._choice.table("stock"):
            yield '# stock = "stock.csv"'
        for option, answer, file in styles.settings(self._styles):
            about = _comment(f"As {file} shows, for a night whose files could be read either way.")
            yield f"{about}\n{option} = {_toml(answer)}"
        yield f"# An entry for each night, with what it ordered.\njournal = {_toml(USUAL_JOURNAL)}"
        if self.keep:
            yield f"# Copied to each line of a purchase order.\nkeep = {_toml(self.keep)}"
        if self._choice.unused:
            yield _comment(f"Not used: {'; '.join(self._choice.unused)}.")
        about = _comment(
            "Columns to leave unread, and notes or warnings to leave out. These three are "
            "notes on how the files are read, which is told above."
        )
        yield f"{about}\nignore = {_toml(_TOLD_HERE)}"
        stores = f"store = {_toml(self.stores)}" if self.stores else '# sku = "Article"'
        yield f"# Your own names for columns that were not matched.\n[map]\n{stores}"
        yield from self._answers.tables(_toml)

    def text(self, night: datetime.date, questions: Sequence[str], rows: int) -> str:
        orders = f"orders/{{date}}.{'xlsx' if rows <= _SHEET_ROWS else 'parquet'}"
        has_pages = all(map(importlib.util.find_spec, ("jinja2", "vl_convert")))
        forms = ["xlsx"] * (self._suppliers <= MOST_SUPPLIERS) + ["html"] * has_pages
        forms = forms if forms and rows <= _SHEET_ROWS else ["parquet"]
        assumed = [f"{_comment(text)}\n# {line}" for text, line in self._unknown.items()]
        parts = [
            _comment(
                f"To order, run: freshlot night --date {night}. Paths are from this file's folder. "
                "In them, {date} is that night's date, {yesterday} the day before, and {earlier} "
                "the dates before it."
            ),
            "# ---- Left to settle",
            "\n".join(_comment(text, "- ") for text in questions) or "# Nothing.",
            "# ---- What was matched",
            *self._inputs(),
            "# ---- What is assumed",
            *map(_comment, self._absent),
            "# To change a figure for every item, take the # off its line, and edit it.\n[set]",
            *assumed,
            _ABOUT_LIKE,
            "# ---- What a night writes",
            f"[reorder]\noutput = {_toml(orders)}\n{_ABOUT_TASKS}\n{_ABOUT_OUTLOOK}",
            f"[purchase-orders]\norders = {_toml(orders)}\n"
            "# Later nights know from this what is on its way.\n"
            f'record = "{SENT}/{{date}}.csv"\n'
            f"output = {_toml([f'{SENT}/{{date}}.{form}' for form in forms])}\n"
            '# hold-review = true\n# buyer = "Your name and address, for the printed orders"',
            *[f'[report]\nresults = {_toml(orders)}\noutput = "reports/{{date}}.html"'] * has_pages,
            *[_ABOUT_SCORECARD] * has_pages,
        ]
        return "\n\n".join(parts) + "\n"
