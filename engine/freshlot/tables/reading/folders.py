"""The files that a folder or a glob stands for. None that could be the table's goes untold."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import NamedTuple

from freshlot.errors import DamagedError, FreshlotError, StorageError
from freshlot.findings.rules import doubt, note
from freshlot.storage.lakes import refuse_lake_tables
from freshlot.storage.locations import Location
from freshlot.storage.manifest import MANIFEST, require_whole
from freshlot.tables.reading.files import PARQUET_ENDINGS, PARQUET_MAGIC, magic_of, open_file
from freshlot.tables.reading.formats.dataset import DatasetSource
from freshlot.tables.reading.source import Hints, Source, reading
from freshlot.threads import map_requests

USUAL_ENDINGS = {
    "Parquet": PARQUET_ENDINGS,
    "Arrow": (".arrow", ".feather", ".ipc"),
    "text": (".csv", ".tsv", ".csv.gz", ".tsv.gz"),
    "JSON": (".jsonl", ".ndjson", ".jsonl.gz"),
    "workbook": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
}
"""Each format's endings, by a word in its name. A folder stands for the first that it holds."""
DOCUMENTS = (".html", ".htm", ".pdf", ".md", ".log", ".toml", ".png", ".jpg", ".svg", "thumbs.db")
# Backups and unfinished copies would repeat rows. The rest may hold some, and have no reader.
UNREAD_ENDINGS = (
    *("~", ".bak", ".old", ".orig", ".tmp", ".part", ".partial", ".crdownload"),
    *(".zip", ".bz2", ".xz", ".zst", ".7z", ".orc", ".avro"),
)
_UNREAD, _DOCUMENT = "unread", "document"

_OTHER_FORMAT = doubt(
    "other-format",
    "{file}: {rows:,} file(s) of another format are not read, such as {example}.",
    "Move away any backup, or whatever is no part of the table. To read them all, give "
    "'{file}/**/*'.",
)
_NO_TABLE = note(
    "not-a-table", "{file}: {rows:,} file(s) have none of its columns, such as {example}."
)


def is_hidden(path: PurePath) -> bool:
    """Whether readers pass over a path, such as _SUCCESS, _temporary/ or Excel's lock files."""
    return any(re.match(r"\.|(_|~\$)[^=]*$", part) for part in path.parts)


def _in_order(paths: list[Location]) -> list[Location]:
    """Sort paths with their numbers by value, so that store=2 comes before store=10."""

    def key(path: Location) -> str:
        return re.sub("[0-9]+", lambda digits: digits[0].zfill(30), str(path))

    return sorted(sorted(paths, key=lambda path: path.written), key=key)


def _format_of(file: Location, hints: Hints) -> tuple[str | None, Source | None]:
    """Name a file's format, or None if it is no such table. An odd ending has it opened to tell."""
    name = file.name.lower()
    for kind, endings in (USUAL_ENDINGS | {_DOCUMENT: DOCUMENTS, _UNREAD: UNREAD_ENDINGS}).items():
        if name.endswith(endings):
            return kind, None
    if magic_of(file).startswith(PARQUET_MAGIC):
        return "Parquet", None
    try:
        source = open_file(file, hints)
    except DamagedError:
        return _UNREAD, None
    except StorageError:
        raise
    except FreshlotError:
        return None, None
    if len(source.schema) < 2 or not any(map(hints.matcher.recognises, source.schema)):
        return None, source
    return next((kind for kind in USUAL_ENDINGS if kind in source.format), "text"), source


def open_folder(folder: Location, hints: Hints) -> Source:
    names = dict(folder.files())
    require_whole(folder, names)
    files = _in_order([folder / name for name in names if not is_hidden(PurePath(name))])
    refuse_lake_tables(files)
    files = _without_rejected(files)
    probed = map_requests(lambda file: _format_of(file, hints), files, folder.is_remote)
    formats = {file: kind for file, (kind, _) in zip(files, probed, strict=True)}
    opened = {file: member for file, (_, member) in zip(files, probed, strict=True) if member}
    if not (held := [kind for kind in USUAL_ENDINGS if kind in formats.values()]):
        raise FreshlotError(f"Cannot read {folder}: it holds no Parquet or other table files.")

    # A new file of an earlier format would take the place of these.
    endings = sum(list(USUAL_ENDINGS.values())[: list(USUAL_ENDINGS).index(held[0]) + 1], ())
    chosen = [file for file in files if formats[file] == held[0]]
    source = DatasetSource(
        str(folder),
        map_requests(lambda f: opened.get(f) or open_file(f, hints), chosen, folder.is_remote),
        _base_of(folder),
        lambda path: path.is_within(folder) and path.name.endswith(endings),
        hints,
    )
    left: dict[bool, list[Location]] = {}
    for file in (file for file in files if formats[file] not in (held[0], _DOCUMENT)):
        has_no_header = file in opened and len(opened[file].schema) == len(source.schema) > 1
        left.setdefault(bool(formats[file]) or has_no_header, []).append(file)
    for may_have_rows, skipped in left.items():
        rule = _OTHER_FORMAT if may_have_rows else _NO_TABLE
        source.findings = [*source.findings, rule.found(str(folder), "", len(skipped), skipped[0])]
    return source


def open_glob(pattern: Location, hints: Hints) -> Source:
    folder = pattern.fixed_folder()
    files = [p for p in pattern.glob() if not is_hidden(p.written.relative_to(folder.written))]
    if not files:
        raise FreshlotError(f"Cannot read {pattern}: there is no such file. Check the path.")
    has_manifest = (folder / MANIFEST).is_file()
    require_whole(folder, dict(folder.files()) if has_manifest else [p.name for p in files])
    return open_matches(pattern, files, lambda path: path.matches(pattern), hints)


def open_matches(
    pattern: Location, files: list[Location], covers: Callable[[Location], bool], hints: Hints
) -> Source:
    refuse_lake_tables(files)
    folder = pattern.fixed_folder()
    below = pattern.written.relative_to(folder.written).parts[0]
    # A folder from which some files are picked by name is where they lie, and no partition.
    base = _base_of(folder) if below.startswith("*") or "=" in below else folder.written
    files = _in_order(_without_rejected(files))
    members = map_requests(lambda file: open_file(file, hints), files, pattern.is_remote)
    return DatasetSource(str(pattern), members, base, covers, hints)


class Files(NamedTuple):
    """Some files as one table, of which any that cannot be opened is left out."""

    files: list[Location]
    on_error: Callable[[Location, FreshlotError], None]

    def open(self, hints: Hints) -> Source:
        def member(file: Location) -> Source | None:
            try:
                with reading(file, "a table"):
                    return open_file(file, hints)
            except FreshlotError as error:
                self.on_error(file, error)
                return None

        last = self.files[-1]
        if not (members := [*filter(None, map_requests(member, self.files, last.is_remote))]):
            raise FreshlotError("None of its earlier files can be read.")
        name = f"{last} and earlier" if len(members) > 1 else members[0].name
        return DatasetSource(name, members, last.written, self.files.__contains__, hints)


def _base_of(folder: Location) -> PurePath:
    """Find the table's root, if this folder is a partition. Those above it give no columns."""
    return next(path for path in (folder.written, *folder.written.parents) if "=" not in path.name)


def _without_rejected(files: list[Location]) -> list[Location]:
    """Leave out files of rejected rows that lie beside their outputs."""
    places = {place for file in files for place in (file.written, *file.written.parents)}

    def is_beside_its_output(place: PurePath) -> bool:
        name = re.sub(r"(?<=.)\.rejected(?=(\.\w+)?$)", "", place.name)
        return name != place.name and place.parent / name in places

    beside = set(filter(is_beside_its_output, places))
    return [file for file in files if beside.isdisjoint((file.written, *file.written.parents))]
