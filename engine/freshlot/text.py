"""Figures and users' text, as people read them."""

import datetime
import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME = 24  # letters, of up to four bytes each: a file's name may have 255 bytes
_LONGEST = 120
_HUGE = 1e15
MISSING = "–"


def plain(text: object) -> str:
    """Spell out control characters, so that none reaches a terminal or a page."""
    return _CONTROLS.sub(lambda match: ascii(match.group())[1:-1], str(text))


def as_unicode(name: str) -> str:
    """A file's name may have bytes that are no letters. They are spelled out, as in `K\\xe4se`."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def clipped(text: object, longest: int = _LONGEST) -> str:
    shown = plain(str(text)[: longest + 1])
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def for_a_file_name(text: str | None) -> str:
    """Keep letters and digits alone, joined by dashes, which every system takes in a name."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text or "")[:200])
    return "-".join(words)[:_LONGEST_NAME].strip("-")


def long_date(date: datetime.date) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def short_date(date: datetime.date) -> str:
    return f"{date.day} {date:%B}"


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def in_a_list(texts: Sequence[str], joint: str = "and") -> str:
    *others, last = texts or [""]
    return f"{', '.join(others)} {joint} {last}" if others else last


def amount(value: float | None, currency: str = "", whole_from: float = 10_000) -> str:
    """Format a sum of money, with no decimals from `whole_from` up."""
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(value)
    style = ",.0f" if size >= whole_from else ",.2f"
    if size >= _HUGE or 1e-9 < size < 0.0095 < whole_from:
        style = ".2g"
    digits = f"{size:{style}}"
    return f"{'-' * (value < 0 < float(digits.replace(',', '')))}{currency}{digits}"


def currency_sign(currency: str) -> str:
    """Give the currency as it goes before an amount, with a space after a letter."""
    return clipped(currency, 8) + "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()


@dataclass(frozen=True)
class Money:
    sign: str = ""
    whole_from: float = 1000

    def __call__(self, value: float | None) -> str:
        return amount(value, self.sign, self.whole_from)

    def beside(self, largest: float) -> "Money":
        """Choose the format for a column, so that all its amounts have the same decimals."""
        return Money(self.sign, 0) if largest >= self.whole_from else self


def figure(value: float | None, digits: int = 3) -> str:
    """Format a number to so many significant digits, or to the unit if it is longer."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0 or not 1e-6 <= abs(value) < _HUGE:
        return f"{value + 0:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def whole(value: float | None) -> str:
    return figure(value and round(value), 1)


def exact(value: float | None) -> str:
    """Format an ordered quantity, or a figure that the user gave, with all its digits."""
    return figure(value, 10)


def percent(share: float | None, decimals: int = 1) -> str:
    if share is None or not math.isfinite(share):
        return MISSING
    return f"{share:z,.{decimals}%}" if abs(share) < 1e9 else f"{100 * share:.2g}%"


def span(days: float) -> str:
    length, unit = (days * 24, "hour") if days < 1 else (days, "day")
    if days < 1 / 24:
        length, unit = days * 24 * 60, "minute"
    return f"{figure(length)} {unit}{'' if figure(length) == '1' else 's'}"


def share_of(part: float | None, total: float | None) -> float | None:
    return part / total if part is not None and total else None


def suggest(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
