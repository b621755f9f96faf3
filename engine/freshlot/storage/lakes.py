"""Tables whose folders keep the files of deleted rows. Only their logs say which files count."""

import contextlib
from collections.abc import Sequence

from freshlot.errors import FreshlotError
from freshlot.storage.locations import Location
from freshlot.threads import map_requests

DELTA_LOG = "_delta_log"
_LOGS = {"Delta Lake": DELTA_LOG, "Hudi": ".hoodie"}
_REMEDIES = {
    "Delta Lake": "Give that very folder",
    "Iceberg": "Give its current metadata file, or its name as iceberg://CATALOGUE#NAMESPACE.TABLE",
    "Hudi": "Export the table to plain Parquet",
}


def is_delta(place: Location) -> bool:
    """Whether this is a Delta table's folder. A file's ending spares S3 the question."""
    with contextlib.suppress(OSError):  # whoever reads it will say why
        is_named_as_a_file = place.is_remote and place.suffix in (".parquet", ".csv")
        return not is_named_as_a_file and (place / DELTA_LOG).is_dir()
    return False


def lake_format(folder: Location) -> str | None:
    """Name the lake format of the table whose root this folder is, if it is one."""
    with contextlib.suppress(OSError):  # a folder above the inputs may not be ours to list
        for name, log in _LOGS.items():
            if (folder / log).is_dir():
                return name
        metadata = folder / "metadata"
        if metadata.is_dir() and any(".metadata.json" in name for name, _ in metadata.files()):
            return "Iceberg"
    return None


def refuse_lake_tables(files: Sequence[Location]) -> None:
    parents = {place.resolved() for place in {f.parent for f in files if f.suffix == ".parquet"}}
    above = {top.at(path) for top in parents for path in (top.written, *top.written.parents)}
    folders = sorted((place for place in above if place.name and "=" not in place.name), key=str)
    formats = map_requests(lake_format, folders, any(place.is_remote for place in folders))
    for folder, name in zip(folders, formats, strict=True):
        if name:
            raise FreshlotError(
                f"{folder} is a table of {name}, whose files also hold rows that were deleted or "
                f"overwritten. {_REMEDIES[name]}."
            )
