"""What each table is, by the columns that it has and by its name."""

import re
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from freshlot.columns.definitions import Layout
from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.errors import FreshlotError
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.given import feed_module
from freshlot.inputs.meanings.table import InputTable
from freshlot.jobs.init.finding import Export, is_named, says
from freshlot.options.commands import COMMANDS
from freshlot.tables.reading import headers
from freshlot.tables.reading.table import Table

CATALOGUE, RECORDS = "catalogue", ("receipts", "waste")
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
    """Take the words of the sheet, the table or the file, or for a bare date of the folder."""
    files = [PurePath(name).stem for name in reversed(PurePath(path).parts[-2:])]
    names = [path.rpartition("#")[2]] * ("#" in path) + files
    stems = (" ".join(headers.words(name)) for name in names)
    return next((stem for stem in stems if re.search("[a-z]", stem)), "")


def _is_by_item(table: Table) -> bool:
    known = headers.Matcher(layouts()[CATALOGUE], {})
    return any(known.meaning(header) == "sku" for header in table.source.schema)


def _score(role: str, table: Table, words: str) -> int:
    has_name, telling = is_named(words, role), table.headers.keys() - _COMMON
    is_whole = not table.lacks() and len(telling) > 1
    if not (has_name or (is_whole and role not in _BY_NAME_ALONE)):
        return 0
    if role in RECORDS and not ("date" in table.headers and set(table.lacks()) <= {("sku",)}):
        return 0
    if role == "receipts" and says(words, f"{_TILLS}|open|order|expected|due|coming|planned"):
        return 0
    if role == "suppliers" and _is_by_item(table):
        return 0
    named = (_NAME_WEIGHT if is_whole else _NAME_WEIGHT // 2) * has_name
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
    if is_own or given.issuperset(_OWN_TASKS) or says(words, _OTHER_LOGS):
        return []
    readings = sorted((reading for reading in readings if reading.score), key=lambda r: -r.score)
    if is_named(words, "waste"):
        return [reading for reading in readings if reading.role == "waste"]
    if says(words, "receipt") and not says(words, "goods"):  # they may be the tills'
        return sorted(readings, key=lambda reading: reading.role != "sales")
    return sorted(readings, key=lambda reading: reading.role != "receipts")
