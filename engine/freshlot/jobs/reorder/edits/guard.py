"""Keeps a rerun from wiping out what a buyer has changed."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.inputs.journal.differences import ADDED, differences, first_in_words
from freshlot.inputs.journal.records import edits_of, lines_in
from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.reorder.edits.changes import changes_in, lines_of, night_of
from freshlot.jobs.reorder.edits.reading import reopen
from freshlot.storage.locations import Location
from freshlot.tables.reading.options import ReadOptions
from freshlot.text import count

_FORCE = "To order anew, add --force. What that replaces is kept in the journal."


def require_no_changes(night: OpenNight, orders: Location, given: Mapping[str, Any]) -> None:
    options: Any = {name: given[name] for name in ReadOptions.__annotations__ if name in given}
    if orders.is_file():
        _look_at_orders(night, orders, options)
    if night.force or not ((entry := night.earlier) and entry.sent):
        return
    for file in entry.sent.files:
        place = entry.place_of(file)
        is_table = place.is_file() and place.suffix in (".csv", ".tsv", ".parquet")
        if is_table and (edits := edits_of(entry, file, options)) is not None:
            _refuse(place, edits, _FORCE)
    if rows := entry.sent.changed:
        raise FreshlotError(
            f"The purchase orders of {night.date} have {count(rows, 'row')} changed by hand, which "
            f"a new run would replace. {_FORCE}"
        )


def _look_at_orders(night: OpenNight, place: Location, options: ReadOptions) -> None:
    try:
        orders = reopen(place, options)[0]
        if night_of(orders) not in (night.date, *[None] * bool(night.earlier)):
            return
        night.replaces_orders = True
        if night.force:
            return
        changes = changes_in(orders, night.earlier)
        if changes.is_empty() and not night.earlier and (record := night.records.get(night.date)):
            changes = differences(lines_in(record, options), lines_of(orders))
            changes = changes.filter(pl.col("change") != ADDED)  # those may have been held back
    except FreshlotError as error:
        if night.earlier and not night.force:
            raise FreshlotError(f"{error} It may hold a buyer's changes. {_FORCE}") from error
        return
    _refuse(place, changes, f"To send it as it is, run freshlot purchase-orders. {_FORCE}")


def _refuse(file: Location, changes: pl.DataFrame, advice: str) -> None:
    if changes.height:
        raise FreshlotError(
            f"{file} has {count(changes.height, 'row')} changed by hand, such as "
            f"{first_in_words(changes)}, which a new run would replace. {advice}"
        )
