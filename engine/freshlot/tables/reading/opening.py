"""Chooses the reader for whatever the user gave, by what a file holds rather than by its name."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.findings.rules import doubt
from freshlot.storage.addresses import locate
from freshlot.storage.dated import earlier_files
from freshlot.storage.locations import Location, fixed_parts
from freshlot.storage.manifest import MANIFEST, require_whole
from freshlot.tables.reading.formats.dataset import DatasetSource
from freshlot.tables.reading.formats.frames import frame_source
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import Hints, Source, reading
from freshlot.threads import map_requests

_PARQUET = (".parquet", ".parq", ".pq")
# A folder stands for the first of these kinds of file that it holds.
_FOLDER_KINDS = (
    _PARQUET,
    (".arrow", ".feather", ".ipc"),
    (".csv", ".tsv", ".csv.gz", ".tsv.gz"),
    (".jsonl", ".ndjson", ".jsonl.gz"),
    (".xlsx", ".ods"),
)

_OTHER_FORMAT = doubt(
    "other-format",
    "{file}: {rows:,} file(s) of another format are not read, such as {example}.",
    "To read them all, give '{file}/**/*'.",
)


def open_source(table: Any, title: str, hints: Hints) -> Source:
    if isinstance(table, Source):
        return table
    if not isinstance(table, str | os.PathLike):
        return frame_source(table, f"the {title}")
    path = locate(table)
    with reading(path, "a table"):
        if path.is_file():
            return _open_file(path, hints)
        if path.is_dir():
            return _open_folder(path, hints)
        if path.exists():
            raise FreshlotError(f"Cannot read {path}: it is a pipe or a device. Save it as a file.")
        if files := earlier_files(str(path)):
            return _open_all(path, files, lambda _: False, hints)
        book, _, sheet = str(path).rpartition("#")
        if book and locate(book).is_file():
            return _open_file(locate(book), hints, sheet)
        return _open_glob(path, hints)


def is_hidden(path: PurePath) -> bool:
    """Such as _SUCCESS, _temporary/, .part.crc and Excel's lock files."""
    return any(re.match(r"\.|(_|~\$)[^=]*$", part) for part in path.parts)


def _in_order(paths: list[Location]) -> list[Location]:
    """store=2 comes before store=10."""

    def key(path: Location) -> str:
        return re.sub("[0-9]+", lambda digits: digits[0].zfill(30), str(path))

    return sorted(sorted(paths, key=lambda path: path.written), key=key)


def _open_folder(folder: Location, hints: Hints) -> Source:
    names = dict(folder.files())
    require_whole(folder, names)
    files = [folder / name for name in names if not is_hidden(PurePath(name))]
    for endings in _FOLDER_KINDS:
        chosen = [path for path in files if path.name.lower().endswith(endings)]
        if endings is _PARQUET:  # Hive gives its files no ending
            chosen += [path for path in files if not path.suffix and _magic(path)[:4] == b"PAR1"]
        if chosen:
            break
    else:
        raise FreshlotError(f"Cannot read {folder}: it holds no Parquet or other table files.")

    # A new file of an earlier kind would take the place of these.
    kinds = sum(_FOLDER_KINDS[: _FOLDER_KINDS.index(endings) + 1], ())
    source = _open_all(
        folder, chosen, lambda p: p.is_within(folder) and p.name.endswith(kinds), hints
    )
    later = sum(_FOLDER_KINDS, ())[len(kinds) :]
    if unread := [path for path in files if path.name.lower().endswith(later)]:
        found = _OTHER_FORMAT.found(str(folder), "", len(unread), _in_order(unread)[0])
        source.findings = [*source.findings, found]
    return source


def _open_glob(pattern: Location, hints: Hints) -> Source:
    fixed = fixed_parts(pattern.written)
    files = [p for p in pattern.glob() if not is_hidden(PurePath(*p.written.parts[fixed:]))]
    if not files:
        raise FreshlotError(f"Cannot read {pattern}: there is no such file. Check the path.")
    folder = pattern.at(type(pattern.written)(*pattern.written.parts[:fixed]))
    has_manifest = (folder / MANIFEST).is_file()
    require_whole(folder, dict(folder.files()) if has_manifest else [p.name for p in files])
    return _open_all(pattern, files, lambda path: path.matches(pattern), hints)


def _without_rejected(files: list[Location]) -> list[Location]:
    """In a folder of outputs, the rows that each rejected are not more of its rows."""
    places = {place for file in files for place in (file.written, *file.written.parents)}

    def is_beside_its_output(place: PurePath) -> bool:
        name = re.sub(r"(?<=.)\.rejected(?=(\.\w+)?$)", "", place.name)
        return name != place.name and place.parent / name in places

    beside = set(filter(is_beside_its_output, places))
    return [file for file in files if beside.isdisjoint((file.written, *file.written.parents))]


def _open_all(
    name: Location, files: list[Location], covers: Callable[[Location], bool], hints: Hints
) -> Source:
    open_one = functools.partial(_open_file, hints=hints)
    members = map_requests(open_one, _in_order(_without_rejected(files)), name.is_remote)
    return DatasetSource(str(name), members, covers, hints)


def _magic(path: Location) -> bytes:
    with path.open() as file:
        return file.read(8)


def _open_file(path: Location, hints: Hints, sheet: str | None = None) -> Source:
    with reading(path, "a table"):
        stamp, magic = path.stamp(), _magic(path)
    source = _reader(path, magic, hints, sheet)
    source.stamps = [stamp]
    return source


def _reader(path: Location, magic: bytes, hints: Hints, sheet: str | None) -> Source:
    """Readers are imported as they are needed: some take longer to import than a small plan."""
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from freshlot.tables.reading.formats.workbook.source import WorkbookSource

        return WorkbookSource(path, hints, sheet)
    if magic.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        from freshlot.tables.reading.formats.arrow_ipc import ArrowSource

        return ArrowSource(path, is_stream=not magic.startswith(b"ARROW1"))
    if magic.startswith(b"PAR1") or path.suffix in _PARQUET:
        return ParquetSource(path)

    from freshlot.tables.reading.formats.delimited import DelimitedSource
    from freshlot.tables.reading.formats.json_lines import JsonLinesSource
    from freshlot.tables.reading.formats.text import TextFile

    text = TextFile(path, hints.encoding)
    if re.match(r"\s*\[\s*\{", text.head):
        raise FreshlotError(f"Cannot read {path}: it is one JSON array. Write one object a line.")
    if re.match(r'\s*\{\s*"', text.head):
        return JsonLinesSource(text)
    return DelimitedSource(text, hints)
