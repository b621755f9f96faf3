"""Matches a file's column names to freshlot's, in any case and spacing, or by a synonym."""

import difflib
import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from freshlot.columns.definitions import Column, Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.tables.reading.spelling.numbers import CURRENCY, TIME_UNITS

_NEAR_MISS = 0.82
_NOTE = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(%))\s*")
_REPEAT = re.compile(r" #\d+$")
# A note that changes nothing. One such as "(per year)" does, so that header is left unmatched.
_MONEY = CURRENCY.replace(r"\p{Sc}", "[$¢£¥€₹₽₩₺]")
_PLAIN_NOTE = re.compile(rf"{_MONEY}?[ /]*(?:per )?(?:units?|pcs|each|kg|lb)?")


def squash(header: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def _split_note(header: str) -> tuple[str, str]:
    found = _NOTE.fullmatch(unicodedata.normalize("NFKC", _REPEAT.sub("", header[:200])))
    return (found[1], (found[2] or found[3] or "").strip().lower()) if found else (header, "")


def in_percent(header: str) -> bool:
    return _split_note(header)[1] in ("%", "in %", "percent", "pct")


def time_unit(header: str) -> str:
    note = _split_note(header)[1].removeprefix("in ")
    return note if note in TIME_UNITS else "days"


def unit_of(header: str) -> tuple[bool, tuple[int, int]]:
    return in_percent(header), TIME_UNITS[time_unit(header)]


def unique(cells: Iterable[str | None]) -> list[str]:
    """Names for a header row, in which some cells may be empty or repeated."""
    names: dict[str, None] = {}
    for place, cell in enumerate(cells, 1):
        name = (cell or "").strip().strip("\ufeff") or f"column {place}"
        names[f"{name} #{place}" if name in names else name] = None
    return list(names)


class Matcher:
    def __init__(self, layout: Layout, mapped: Mapping[str, Sequence[str]]) -> None:
        self._columns = layout.columns
        self._mapped = {name: theirs for name, theirs in mapped.items() if name in layout.columns}
        self._spellings = {
            squash(spelling): (column, rank)
            for column in layout.columns.values()
            for rank, spelling in enumerate((column.name, *column.synonyms))
        }

    def _look_up(self, header: str) -> tuple[Column, int] | None:
        stem, note = _split_note(header := _REPEAT.sub("", header))
        column, rank = self._spellings.get(squash(stem), (None, 0))
        if column and (
            (column.share and in_percent(header))
            or (column.days and note.removeprefix("in ") in TIME_UNITS)
            or _PLAIN_NOTE.fullmatch(note)
        ):
            return column, rank
        return None if in_percent(header) else self._spellings.get(squash(header))

    def recognises(self, header: str) -> bool:
        given = (squash(theirs) for group in self._mapped.values() for theirs in group)
        return bool(squash(header)) and (bool(self._look_up(header)) or squash(header) in given)

    def match(self, headers: Collection[str], file: str) -> dict[str, str]:
        """The file's name for each of freshlot's columns that it has."""
        chosen = {}
        for name, wanted in self._mapped.items():
            if found := next(filter(None, (find(theirs, headers) for theirs in wanted)), None):
                chosen[name] = found
        ranked: dict[str, list[tuple[int, str]]] = {}
        for header in headers:
            known = None if header in chosen.values() else self._look_up(header)
            if known and known[0].name not in chosen:
                ranked.setdefault(known[0].name, []).append((known[1], header))
        for name, candidates in ranked.items():
            (rank, header), *others = sorted(candidates, key=lambda candidate: candidate[0])
            # Of two names for a label, the likelier will do. A wrong figure would go unseen.
            is_figure = self._columns[name].kind not in (Kind.KEY, Kind.LABEL)
            if others and (others[0][0] == rank or (rank and is_figure)):
                raise FreshlotError(
                    f"{file}: both {header} and {others[0][1]} could be {name}. "
                    f"Choose with --map {name}={shlex.quote(header)}."
                )
            chosen[name] = header
        return {name: chosen[name] for name in self._columns if name in chosen}


def find(wanted: str, headers: Collection[str]) -> str | None:
    """The header that the user means."""
    if wanted in headers:
        return wanted
    alike = [header for header in headers if squash(header) == squash(wanted) != ""]
    return alike[0] if len(alike) == 1 else None


def near_misses(headers: Collection[str], columns: Iterable[Column]) -> dict[str, str]:
    """For headers that look like a slip of the pen, the name that was probably meant."""
    absent = {column.name: column for column in columns}
    names = {squash(word): name for name, c in absent.items() for word in (*c.synonyms, name)}
    names |= {squash(word): name for name, c in absent.items() for word in c.vague_names}
    close = {
        header: difflib.get_close_matches(squash(_split_note(header)[0]), names, 1, _NEAR_MISS)
        for header in headers
    }
    return {header: names[found[0]] for header, found in close.items() if found}
