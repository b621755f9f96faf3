"""Matches a file's column names to freshlot's, in any case and spacing, or by a synonym."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from freshlot.advice import Advice
from freshlot.columns.definitions import Column, Kind, Layout, Measure
from freshlot.columns.measures import UNIT_WORDS
from freshlot.columns.words import unaccented, words_of
from freshlot.errors import FreshlotError
from freshlot.tables.reading.spelling.numbers import CURRENCY, TIME_UNITS

SEARCHED_ROWS = 100  # for the header, which may be below a title

_NOTE = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(%))\s*")
_REPEAT = re.compile(r" #\d+$")
# A note that changes nothing. One such as "(per year)" does, so that header is left unmatched.
_MONEY = CURRENCY.replace(r"\p{Sc}", "[$¢£¥€₹₽₩₺]")
_PLAIN_NOTE = re.compile(rf"{_MONEY}?[ /]*(?:per )?(?:units?|pcs|each|kg|lb)?")
_MONEY_NOTE = re.compile(_MONEY)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_CASES = re.compile(r"\b(?:in |of )?(?:cases|ctns)\b|\bin (?:case|cs|ctn)\b|\b(?:cs|ctn)$")
_BY_THE_CASE = re.compile(r"\b(?:per |a |by the |of )?(?:case|cs|ctn|outer)\b")
_ABBREVIATIONS = {pair.split()[0]: pair.split()[1] for pair in words_of("lists.abbreviations")}

# Ranks past every usual name's.
_WEAK, _ABBREVIATED, _IN_CASES = 1000, 2000, 4000

# The first lines of every file are searched for a header, and a folder's files are much alike.
_remembered = functools.lru_cache(maxsize=8192)


@_remembered
def squash(header: str) -> str:
    return "".join(filter(str.isalnum, unaccented(header).casefold()))


@_remembered
def _in_full(header: str) -> str:
    """Squash a header with its abbreviations written out, so that `Art No` is `article number`."""
    return "".join(_ABBREVIATIONS.get(word, word) for word in words(header))


def words(header: str) -> list[str]:
    """Split a header into words in lower case. `availableQty` has two."""
    return [word.lower() for word in _WORD.findall(unaccented(_REPEAT.sub("", header[:200])))]


@_remembered
def split_note(header: str) -> tuple[str, str]:
    match = _NOTE.fullmatch(unicodedata.normalize("NFKC", _REPEAT.sub("", header[:200])))
    return (match[1], (match[2] or match[3] or "").strip().lower()) if match else (header, "")


def in_percent(header: str) -> bool:
    return split_note(header)[1] in ("%", "in %", "percent", "pct")


def time_unit(header: str) -> str:
    note = split_note(header)[1].removeprefix("in ")
    return note if note in TIME_UNITS else "days"


def names_a_currency(header: str) -> bool:
    return bool(_MONEY_NOTE.fullmatch(split_note(header)[1]) or re.search("[$£¥€₹]", header))


@_remembered
def _without_cases(header: str, measure: Measure | None) -> str | None:
    """Strip the words for cases, or give None. `Case qty` and `Qty per case` are a case's size."""
    stem, note = split_note(header)
    text = " ".join(words(stem if _MONEY_NOTE.fullmatch(note) else header))
    if measure is Measure.COUNT and note in ("case", "cs", "ctn"):
        return stem
    if measure is Measure.COUNT and not re.search(r"\bper (?:cases?|cs|ctn|pallet|layer)\b", text):
        rest, removed = _CASES.subn("", text)
    elif measure is Measure.MONEY_EACH:
        rest, removed = _BY_THE_CASE.subn("", text)
    else:
        return None
    return rest if removed else None


def in_cases(header: str, measure: Measure | None) -> bool:
    return _without_cases(header, measure) is not None


def unit_of(header: str) -> tuple[object, ...]:
    cases = (in_cases(header, measure) for measure in Measure)
    return in_percent(header), TIME_UNITS[time_unit(header)], *cases


def unique(cells: Iterable[str | None]) -> list[str]:
    """Give distinct names to a header row's cells, some of which may be empty or repeated."""
    names: dict[str, None] = {}
    for place, cell in enumerate(cells, 1):
        name = (cell or "").strip().strip("\ufeff") or f"column {place}"
        names[f"{name} #{place}" if name in names else name] = None
    return list(names)


class HeaderRow(NamedTuple):
    known: int  # how many of its cells name a known column
    filled: int
    place: int


@functools.lru_cache(maxsize=64)
def _names_of(columns: tuple[Column, ...]) -> dict[str, tuple[Column, int]]:
    """Give the column and the rank of each name, squashed. A usual name comes before a weak one."""
    weak = [(c, *named) for c in columns for named in enumerate(c.words("weak_aliases"), _WEAK)]
    usual = [(c, *named) for c in columns for named in enumerate((c.name, *c.words("aliases")))]
    names = [*reversed(weak), *usual]
    in_full = {_in_full(name): (column, rank + _ABBREVIATED) for column, rank, name in names}
    return in_full | {squash(name): (column, rank) for column, rank, name in names}


class Matcher:
    def __init__(
        self, layout: Layout, mapped: Mapping[str, Sequence[str]], ignored: Iterable[str] = ()
    ) -> None:
        self._columns, self._ignored = layout.columns, set(map(squash, ignored)) - {""}
        self._mapped = {name: theirs for name, theirs in mapped.items() if name in layout.columns}
        needed = (layout.columns[group[0]] for group in layout.needed)
        self._essential = [
            c.name for c in needed if c.words("conflicts") or c.kind is not Kind.NUMBER
        ]
        self._names = _names_of(tuple(layout.columns.values()))

    def _named(self, text: str) -> tuple[Column, int] | None:
        if known := self._names.get(squash(text)):
            return known
        known = self._names.get(_in_full(text))
        return known and (known[0], known[1] % _ABBREVIATED + _ABBREVIATED)

    def _look_up(self, header: str) -> tuple[Column, int] | None:
        stem, note = split_note(header := _REPEAT.sub("", header))
        column, rank = self._named(stem) or (None, 0)
        if column and column.counts and names_a_currency(header):
            return None
        if column and (
            (column.share and in_percent(header))
            or (column.days and note.removeprefix("in ") in TIME_UNITS)
            or _PLAIN_NOTE.fullmatch(note)
        ):
            return column, rank
        if column and column.words("conflicts") and note.removeprefix("in ") in UNIT_WORDS:
            return column, _IN_CASES
        if in_percent(header):
            return None
        return self._named(header) or self._look_up_cases(header)

    def _look_up_cases(self, header: str) -> tuple[Column, int] | None:
        """Match `Qty (cases)` or `Case cost`, but not `Case price`: it may be paid or charged."""
        for measure in (Measure.COUNT, Measure.MONEY_EACH):
            if (rest := _without_cases(header, measure)) is None:
                continue
            rest = squash(rest)
            for spelling in (rest, f"{rest}quantity", f"quantity{rest}", f"{rest}price"):
                column, _ = self._names.get(spelling, (None, 0))
                if column and column.measure is measure and spelling not in ("price", "unitprice"):
                    return column, _IN_CASES
        return None

    def meaning(self, header: str) -> str | None:
        """Name the column that this header stands for, if any."""
        known = self._look_up(header)
        return known and known[0].name

    def is_usual(self, header: str) -> bool:
        """Whether --map names it, or it is a usual name of a column that is not lenient."""
        known = self._look_up(header)
        return self.is_mapped(header) or bool(known and known[1] < _WEAK and not known[0].lenient)

    def is_weak(self, header: str) -> bool:
        known = self._look_up(header)
        return bool(known and known[1] >= _WEAK)

    def is_mapped(self, header: str) -> bool:
        given = (squash(theirs) for group in self._mapped.values() for theirs in group)
        return bool(squash(header)) and squash(header) in given

    def recognises(self, header: str) -> bool:
        known = self._look_up(header) if squash(header) else None
        return self.is_mapped(header) or bool(known and not known[0].lenient)

    def find_header(self, rows: Sequence[Sequence[str | None]]) -> HeaderRow:
        """Choose the row that names most known columns. A title, with few cells, is passed over."""
        cells = [[cell for cell in row if cell and cell.strip()] for row in rows]
        widths = sorted(len(row) for row in cells if row) or [0]
        candidates = [
            HeaderRow(sum(map(self.recognises, set(row))), len(row), place)
            for place, row in enumerate(cells)
            if row and 2 * len(row) > widths[len(widths) // 2]
        ] or [HeaderRow(0, 0, 0)]
        best = max(candidates, key=lambda row: row.known)
        # One known word lower down is more likely a product than a header.
        return best if best.known > 1 else candidates[0]

    def kinds(self, headers: Collection[str], file: str) -> dict[str, Kind]:
        """Give each header's kind. A bare "Date" holds dates, even if it is not known of what."""
        known = {h: self._columns[name].kind for name, h in self.match(headers, file).items()}
        return {h: Kind.DATE for h in headers if h.strip().lower() == "date"} | known

    def ignored(self, headers: Collection[str]) -> set[str]:
        """Find the headers to ignore: by their own names or, if lenient, by freshlot's.

        One file's spare `date` or `Qty` may be what another cannot do without, and that is read.
        """
        ignored = {header for header in headers if squash(header) in self._ignored}
        others = self._ignored - set(map(squash, ignored))
        for header in headers if others else ():
            known = self._look_up(header)
            if known and known[0].lenient and squash(known[0].name) in others:
                ignored.add(header)
        for name in self._essential if ignored else ():
            candidates = {header for header in headers if self._could_be(name, header)}
            ignored -= candidates if candidates <= ignored else set()
        return ignored

    def _could_be(self, name: str, header: str) -> bool:
        is_mapped = squash(header) in map(squash, self._mapped.get(name, ()))
        return is_mapped or self.meaning(header) == name

    def match(self, headers: Collection[str], file: str) -> dict[str, str]:
        """Find the file's name for each of freshlot's columns that it has."""
        chosen, ignored = {}, self.ignored(headers)
        headers = [header for header in headers if header not in ignored]
        for name, wanted in self._mapped.items():
            if meant := next(filter(None, (find(theirs, headers) for theirs in wanted)), None):
                chosen[name] = meant
        ranked: dict[str, list[tuple[int, str]]] = {}
        for header in headers:
            known = None if header in chosen.values() else self._look_up(header)
            if known and known[0].name not in chosen:
                ranked.setdefault(known[0].name, []).append((known[1], header))
        for name, candidates in ranked.items():
            (rank, header), *others = sorted(candidates, key=lambda candidate: candidate[0])
            # Of two names for a label, the likelier will do. A wrong figure would go unseen.
            is_figure = self._columns[name].kind not in (Kind.KEY, Kind.LABEL)
            others = [other for other in others if self.is_usual(other[1])]
            if others and (others[0][0] == rank or (rank and is_figure)):
                raise FreshlotError(
                    f"{file}: both {header} and {others[0][1]} could be {name}. "
                    f"Choose with {Advice('map', header, name)}."
                )
            chosen[name] = header
        return {name: chosen[name] for name in self._columns if name in chosen}


def find(wanted: str, headers: Collection[str]) -> str | None:
    """Find the header that the user means, in any case and spacing."""
    if wanted in headers:
        return wanted
    alike = [header for header in headers if squash(header) == squash(wanted) != ""]
    return alike[0] if len(alike) == 1 else None
