"""The tables in some folders or databases. One export's files for several nights go together."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from freshlot.columns.words import unaccented, words_of
from freshlot.errors import FreshlotError
from freshlot.inputs.journal.entries import ITEMS_FILE, Journal
from freshlot.options.commands import COMMANDS
from freshlot.storage.addresses import locate
from freshlot.storage.databases.places import ICEBERG, TableLocation, engine_of
from freshlot.storage.lakes import lake_format
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading import headers
from freshlot.tables.reading.folders import USUAL_ENDINGS, is_hidden

_TABLES = sum(USUAL_ENDINGS.values(), (".txt", ".gz", ".gzip", ".dat", ".tab", ".psv"))
_DEEPEST = 2  # folders below the one given
_MOST_EXPORTS = 100
_WHOLE_BELOW = 4  # letters: "po" is no start of "potatoes"
_ROLES = ("catalogue", *COMMANDS["reorder"].feeds)


class Export(NamedTuple):
    """One table, or several whose names differ only in their digits."""

    paths: list[str]

    @property
    def latest(self) -> str:
        return self.paths[-1]


def says(words: str, starts: str) -> bool:
    return bool(re.search(rf"\b(?:{starts})", words))


def is_named(words: str, role: str) -> bool:
    starts = map(unaccented, words_of(f"files.{role}"))
    return says(words, "|".join(start + r"\b" * (len(start) < _WHOLE_BELOW) for start in starts))


def _is_dataset(folder: Path) -> bool:
    parts = (re.match(r"part-.*\.(parquet|c[0-9]+)$|\w+=", path.name) for path in folder.iterdir())
    return any(parts) or bool(lake_format(locate(folder)))


def _in_database(address: str) -> list[str] | None:
    """List a database's tables, if this is one. Of very many, take those with a telling name."""
    place = locate(address)
    whole = TableLocation(place, "", place) if engine_of(place) else place
    if not (isinstance(whole, TableLocation) and whole.table == ""):
        return None
    with snapshots().connection(whole) as connection:
        names = connection.tables()
    if len(names) > _MOST_EXPORTS:
        names = [
            name
            for name in names
            if any(is_named(" ".join(headers.words(name)), role) for role in _ROLES)
        ]
    return [f"{whole.address()}#{name}" for name in names]


def _below(folder: Path, depth: int) -> Iterator[str]:
    for path in sorted(folder.iterdir()):
        if is_hidden(Path(path.name)) or ".rejected" in path.name:
            continue
        if not path.is_dir():
            is_table = path.name.lower().endswith(_TABLES)
            yield from [str(path)] if is_table else _in_database(str(path)) or ()
        elif any(path.glob(f"*/{ITEMS_FILE}")) and Journal(path).entries:
            continue
        elif _is_dataset(path):
            yield f"{path}/"
        elif depth < _DEEPEST and not (path / "pyvenv.cfg").exists():
            yield from _below(path, depth + 1)


def _by_sheet(export: Export) -> list[Export]:
    if not export.latest.lower().endswith(USUAL_ENDINGS["workbook"]):
        return [export]
    from freshlot.tables.reading.formats.workbook.source import sheet_names

    try:
        names = sheet_names(locate(export.latest))
    except FreshlotError:  # it is named with its fault when it is read
        return [export]
    sheets = [Export([f"{path}#{name}" for path in export.paths]) for name in names]
    return sheets if len(sheets) > 1 else [export]


def _expanded(place: str) -> list[str]:
    """Expand a glob, which Windows' shells leave to the program."""
    if (tables := _in_database(place)) is not None:
        return tables
    matches = [] if locate(place).exists() else locate(place).glob()
    return sorted(map(os.fspath, matches)) or [place]


def exports_in(places: Sequence[str]) -> list[Export]:
    series: dict[tuple[str, str], list[str]] = {}
    for place in (path for given in places for path in _expanded(given)):
        if not (locate(place).exists() or "#" in place or place.startswith(ICEBERG)):
            raise FreshlotError(f"Cannot read {place}: there is no such file or folder.")
        is_folder = Path(place).is_dir() and not _is_dataset(Path(place))
        for path in _below(Path(place), 0) if is_folder else [place]:
            folder, name = os.path.split(path.rstrip("/"))
            series.setdefault((folder, re.sub("[0-9]+", "0", name)), []).append(path)
    if len(series) > _MOST_EXPORTS:
        raise FreshlotError(
            f"There are {len(series):,} tables here. Name the files, or a folder of their own."
        )
    return [one for paths in series.values() for one in _by_sheet(Export(sorted(set(paths))))]
