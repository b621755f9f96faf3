"""Chooses the reader for whatever the user gave, by what a file holds rather than by its name."""

import fnmatch
import glob
import os
import re
from pathlib import Path
from typing import Any

from freshlot.errors import FreshlotError
from freshlot.tables.formats.dataset import DatasetSource
from freshlot.tables.formats.frames import frame_source
from freshlot.tables.formats.parquet import ParquetSource
from freshlot.tables.source import Hints, Source, reading

_PARQUET = (".parquet", ".parq", ".pq")
# A folder stands for the first of these kinds of file that it holds.
_FOLDER_KINDS = (
    _PARQUET,
    (".arrow", ".feather", ".ipc"),
    (".csv", ".tsv", ".csv.gz", ".tsv.gz"),
    (".jsonl", ".ndjson", ".jsonl.gz"),
    (".xlsx", ".ods"),
)


def open_source(table: Any, title: str, hints: Hints) -> Source:
    if isinstance(table, Source):
        return table
    if not isinstance(table, str | os.PathLike):
        return frame_source(table, f"the {title}")
    path = Path(table).expanduser()
    with reading(path, "a table"):
        if path.is_file():
            return _open_file(path, hints)
        if path.is_dir():
            return _open_folder(path, hints)
        if path.exists():
            raise FreshlotError(f"Cannot read {path}: it is a pipe or a device. Save it as a file.")
        book, _, sheet = str(path).rpartition("#")
        if book and Path(book).is_file():
            return _open_file(Path(book), hints, sheet)
        return _open_glob(path, hints)


def _is_hidden(path: Path) -> bool:
    """Such as _SUCCESS, _temporary/, .part.crc and Excel's lock files."""
    return any(part.startswith((".", "_", "~$")) and "=" not in part for part in path.parts)


def _in_order(paths: list[Path]) -> list[Path]:
    """store=2 comes before store=10."""

    def key(path: Path) -> str:
        return re.sub("[0-9]+", lambda digits: digits[0].zfill(30), str(path))

    return sorted(sorted(paths), key=key)


def _open_folder(folder: Path, hints: Hints) -> Source:
    files = [
        path
        for parent, _, names in os.walk(folder, onerror=_raise, followlinks=True)
        for name in names
        if not _is_hidden((path := Path(parent, name)).relative_to(folder))
    ]
    for endings in _FOLDER_KINDS:
        chosen = [path for path in files if path.name.lower().endswith(endings)]
        if endings is _PARQUET:  # Hive gives its files no ending
            chosen += [path for path in files if not path.suffix and _magic(path)[:4] == b"PAR1"]
        if chosen:
            break
    else:
        raise FreshlotError(f"Cannot read {folder}: it holds no Parquet or other table files.")

    def covers(path: Path) -> bool:
        # A new file of an earlier kind would take the place of these.
        kinds = sum(_FOLDER_KINDS[: _FOLDER_KINDS.index(endings) + 1], ())
        return path.resolve().is_relative_to(folder.resolve()) and path.name.endswith(kinds)

    return DatasetSource(
        str(folder), [_open_file(p, hints) for p in _in_order(chosen)], covers, hints
    )


def _raise(error: OSError) -> None:
    raise error


def _open_glob(pattern: Path, hints: Hints) -> Source:
    matches = map(Path, glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    fixed = next((n for n, part in enumerate(pattern.parts) if re.search(r"[*?[]", part)), 0)
    files = [p for p in matches if p.is_file() and not _is_hidden(Path(*p.parts[fixed:]))]
    if not files:
        raise FreshlotError(f"Cannot read {pattern}: there is no such file. Check the path.")

    def covers(path: Path) -> bool:
        whole = str(pattern.absolute())
        if "**" in whole:
            return fnmatch.fnmatch(str(path.absolute()), whole.replace("**" + os.sep, "*"))
        return path.absolute().match(whole)

    return DatasetSource(
        str(pattern), [_open_file(p, hints) for p in _in_order(files)], covers, hints
    )


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _open_file(path: Path, hints: Hints, sheet: str | None = None) -> Source:
    """Readers are imported as they are needed: some take longer to import than a small plan."""
    with reading(path, "a table"):
        magic = _magic(path)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from freshlot.tables.formats.workbook import WorkbookSource

        return WorkbookSource(path, hints, sheet)
    if magic.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        from freshlot.tables.formats.arrow_ipc import ArrowSource

        return ArrowSource(path, is_stream=not magic.startswith(b"ARROW1"))
    if magic.startswith(b"PAR1") or path.suffix.lower() in _PARQUET:
        return ParquetSource(path)

    from freshlot.tables.formats.delimited import DelimitedSource
    from freshlot.tables.formats.json_lines import JsonLinesSource
    from freshlot.tables.formats.text import TextFile

    text = TextFile(path, hints.encoding)
    if re.match(r"\s*\[\s*\{", text.head):
        raise FreshlotError(f"Cannot read {path}: it is one JSON array. Write one object a line.")
    if re.match(r'\s*\{\s*"', text.head):
        return JsonLinesSource(text)
    return DelimitedSource(text, hints)
