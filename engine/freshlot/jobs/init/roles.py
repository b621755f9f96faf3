"""What each table is, by the columns that it has and by its name."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from freshlot.columns.definitions import Layout
from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.columns.words import unaccented, words_of
from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.given import feed_module
from freshlot.inputs.meanings.table import InputTable
from freshlot.jobs.init.finding import Export
from freshlot.options.commands import COMMANDS
from freshlot.tables.reading import headers
from freshlot.tables.reading.table import Table

CATALOGUE, RECORDS = "catalogue", ("receipts", "waste")
_WHOLE_BELOW = 4  # letters: "po" is no start of "potatoes"
_OTHER_LOGS = "return|invoice|adjust"  # they look like sales
_BY_NAME_ALONE = ("forecast", "receipts", "waste")  # as their columns are those of the sales
_TILLS = r"sale|till|pos\b|customer|(in )?store receipt"  # whose receipts are no deliveries
_COMMON = {"store", "name", "category", "status", "unit"}  # nearly any table may have them
# In columns: a name counts for more than any few, and so does having all that a feed needs.
_NAME_WEIGHT, _FEED_WEIGHT = 6, 3
_OWN_OUTPUTS = ("expected_waste", "cycle_days", "policy", "history_days")
_OWN_TASKS = ("task", "value", "counted")
_OWN_HEADINGS = PURCHASE_COLUMNS, ("Order", "Supplier", "Store", "Due", "Cases", "Value")


class Reading(NamedTuple):
    """An export, taken as one kind of table."""

    export: Export
    role: str
    table: InputTable
    score: int


def layouts() -> dict[str, Layout]:
    items = Layout(CATALOGUE, REORDER_CATALOGUE.columns, (("sku",),), CATALOGUE)
    return {CATALOGUE: items} | {key: feed_module(key).LAYOUT for key in COMMANDS["reorder"].feeds}


def _words(path: str) -> str:
    """Take the words of the sheet's name, or the file's, or for a bare date the folder's."""
    names = (path.rpartition("#")[2], *reversed(PurePath(path).parts[-2:]))[("#" not in path) :]
    stems = (" ".join(headers.words(PurePath(name).stem)) for name in names)
    return next((stem for stem in stems if re.search("[a-z]", stem)), "")


def _says(words: str, starts: str) -> bool:
    return bool(re.search(rf"\b(?:{starts})", words))


def _is_named(words: str, role: str) -> bool:
    starts = map(unaccented, words_of(f"files.{role}"))
    return _says(words, "|".join(start + r"\b" * (len(start) < _WHOLE_BELOW) for start in starts))


def _is_by_item(table: Table) -> bool:
    known = headers.Matcher(layouts()[CATALOGUE], {})
    return any(known.meaning(header) == "sku" for header in table.source.schema)


def _score(role: str, table: Table, words: str) -> int:
    is_named, telling = _is_named(words, role), table.headers.keys() - _COMMON
    is_whole = not table.lacks() and len(telling) > 1
    if not (is_named or (is_whole and role not in _BY_NAME_ALONE)):
        return 0
    if role in RECORDS and not ("date" in table.headers and set(table.lacks()) <= {("sku",)}):
        return 0
    if role == "receipts" and _says(words, f"{_TILLS}|open|order|expected|due|coming|planned"):
        return 0
    if role == "suppliers" and _is_by_item(table):
        return 0
    named = (_NAME_WEIGHT if is_whole else _NAME_WEIGHT // 2) * is_named
    return len(telling) + named + _FEED_WEIGHT * (is_whole and role != CATALOGUE)


def reading_as(export: Export, role: str) -> Reading:
    """Open an export in a role. Of two rival headers the first will do, and the trial says so."""
    layout = layouts()[role]
    try:
        table = InputTable(export.latest, layout, {})
    except FreshlotError:
        lenient = {name: replace(c, lenient=True) for name, c in layout.columns.items()}
        table = InputTable(export.latest, replace(layout, columns=lenient), {})
    return Reading(export, role, table, _score(role, table, _words(export.latest)))


def readings_of(export: Export) -> list[Reading]:
    """List an export's roles, likeliest first. freshlot's own output has none."""
    readings = [reading_as(export, role) for role in layouts()]
    given = set(readings[0].table.source.schema)
    is_own = given.intersection(_OWN_OUTPUTS) or any(map(given.issuperset, _OWN_HEADINGS))
    words = _words(export.latest)
    if is_own or given.issuperset(_OWN_TASKS) or _says(words, _OTHER_LOGS):
        return []
    readings = sorted((reading for reading in readings if reading.score), key=lambda r: -r.score)
    if _is_named(words, "waste"):
        return [reading for reading in readings if reading.role == "waste"]
    if _says(words, "receipt") and not _says(words, "goods"):  # they may be the tills'
        return sorted(readings, key=lambda reading: reading.role != "sales")
    return sorted(readings, key=lambda reading: reading.role != "receipts")
