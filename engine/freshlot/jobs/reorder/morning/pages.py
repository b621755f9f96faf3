"""A page of tasks for each store, to print or to read on a phone."""

import datetime
import hashlib
import importlib.util
from collections import Counter
from collections.abc import Mapping
from typing import Any

import polars as pl

from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.reorder.morning.reducing import REDUCE
from freshlot.jobs.reorder.morning.valuing import COUNT, LABELS, REMOVE
from freshlot.pages.saving import rendered
from freshlot.storage.atomic import writing
from freshlot.storage.locations import Location
from freshlot.storage.replacing import require_only
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.writing.outputs import Output
from freshlot.text import amount, exact, for_a_file_name, long_date, percent
from freshlot.threads import map_requests

_MOST_SHOWN = 200  # tasks of a kind on one page: more is no morning's work
_SECTIONS = {
    REMOVE: ("Take off the shelf", "Before opening. Write off what you remove.", "Done"),
    REDUCE: (
        "Reduce",
        "Before opening. Sticker every unit with that date. An older one must cost no more.",
        "Done",
    ),
    COUNT: (
        "Count",
        "At closing time. Count all that is in date, in the back too, and hand it in.",
        "Found",
    ),
}


def _file_names(stores: list[str]) -> list[str]:
    """Name each store's page. Stores that would share a name each get a mark of their own."""
    names = [for_a_file_name(store) or "store" for store in stores]
    uses = Counter(name.casefold() for name in names)
    marks = (hashlib.sha256(store.encode()).hexdigest()[:8] for store in stores)
    return [
        f"{name}{f'-{mark}' * (uses[name.casefold()] > 1)}.html"
        for name, mark in zip(names, marks, strict=True)
    ]


def _entry(task: Mapping[str, Any]) -> dict[str, str]:
    about = [task["sku"] if task["name"] else None, task["category"]]
    what, sticker = task["reason"][0].upper() + task["reason"][1:], ""
    if day := task["expiry_date"]:
        units = exact(round(task["quantity"]) or task["quantity"])
        lot = f"Look for {units} or so, dated {day.day} {day:%B}"
        what = lot if task["task"] == REDUCE else f"{what}. {lot}"
    if task["task"] == REDUCE:
        sticker = f"{percent(task['discount'], 0)} off: {amount(task['price'])}"
    name = task["name"] or task["sku"]
    small = " · ".join(filter(None, about))
    return {"name": name, "about": small, "what": f"{what}.", "sticker": sticker}


def _page(store: str, tasks: pl.DataFrame, date: datetime.date) -> bytes:
    sections = []
    for kind, words in _SECTIONS.items():
        if (own := tasks.filter(task=kind)).height:
            entries = [*map(_entry, own.head(_MOST_SHOWN).iter_rows(named=True))]
            sections.append((*words, entries, own.height - len(entries)))
    return rendered("tasks", store=store, day=long_date(date), sections=sections).encode()


def write_pages(
    night: OpenNight, tasks: pl.DataFrame, stores: list[str], table: Location
) -> Location | None:
    """Stage the pages in a folder that is named after the task table, and return that."""
    if not importlib.util.find_spec("jinja2"):
        return None
    folder = table.sibling(table.written.stem)
    tasks = tasks.with_columns(as_text(tasks[name]).fill_null("") for name in LABELS)
    by_store = tasks.partition_by("store", as_dict=True)

    def write(page: tuple[str, str]) -> None:
        own = by_store.get((page[0],), tasks.clear())
        (staged / page[1]).write_bytes(_page(page[0], own, night.date))

    with night.sparing(folder), writing(folder):
        require_only(folder, lambda name: name.endswith(".html") and "/" not in name)
        staged = night.stage(Output(folder, is_dataset=True)).place
        map_requests(write, zip(stores, _file_names(stores), strict=True), folder.is_remote)
    return folder
