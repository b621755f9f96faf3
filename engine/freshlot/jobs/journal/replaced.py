"""What a rerun replaces: how its lines differ, and a copy of its files in the night's entry."""

import itertools
from collections.abc import Iterable
from pathlib import PurePosixPath

import polars as pl

from freshlot.inputs.journal.differences import differences, suggestions_in
from freshlot.inputs.journal.entries import Entry, batches_of
from freshlot.inputs.journal.records import lines_in
from freshlot.storage.addresses import relative_address
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.locations import Location
from freshlot.threads import map_requests


def lines_that_differ(
    old: Entry | None, new: Entry, record: Location | None
) -> pl.DataFrame | None:
    """Compare a rerun with the run before, if any. `record` stands in for a missing entry."""
    if not (new.ordered and new.ordered.staging):
        if old and old.items and new.items:
            return differences(suggestions_in(old.items), suggestions_in(new.items))
    elif old and old.ordered:
        return differences(batches_of(old.ordered), batches_of(new.ordered))
    elif record:
        return differences(lines_in(record, {}), batches_of(new.ordered))
    return None


def next_folder(entry: Location) -> Location:
    folders = (entry / f"replaced-{number}" for number in itertools.count(1))
    with writing(entry):
        return next(folder for folder in folders if not folder.exists())


def keep(places: Iterable[Location], folder: Location, journal: Location) -> None:
    """Copy files into a folder. Each keeps the folders of its path, as two may have one name."""
    copies: dict[Location, Location] = {}
    with writing(folder):
        for place in places:
            is_table = isinstance(place, TableLocation)
            parts = PurePosixPath(
                f"tables/{place.name}" if is_table else relative_address(place, journal)
            ).parts
            path = "/".join(part for part in parts if part not in ("..", "/", "s3:"))
            copy = folder / (place.name if place.is_within(journal) else path)
            while is_table and copy in copies:  # another database's, of the same name
                copy = copy.sibling(f"other-{copy.name}")
            if place.is_file():
                copies[copy] = place
            elif place.is_dir():
                copies |= {copy / name: place / name for name, _ in place.files()}
        map_requests(lambda copy: copy.copy_from(copies[copy]), copies, folder.is_remote)
