"""Numbers written as text, with either decimal mark."""

from typing import NamedTuple

import polars as pl

from freshlot.columns.words import word_list

UNREADABLE = float("-inf")
"""Stands for a cell that makes no sense. It breaks every rule, so its row is rejected."""

_BLANKS = r"- -- – — n/a n.a. na #n/a <na> nan none null \n"
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
CURRENCY = (
    r"(?:[a-z]{0,3}\p{Sc}|usd|eur|gbp|chf|jpy|cny|rmb|cad|aud|nzd|inr|sek|nok|dkk|pln|czk|huf|brl"
    r"|mxn|zar|rub|kr\.?|zł|kč|ft|lei|rs\.?|fr\.?|руб\.?|元|円)"
)
# Days in a unit, as a fraction, so that 4 hours is exactly 4/24.
TIME_UNITS = {
    **dict.fromkeys(["min", "mins", "minute", "minutes"], (1, 1440)),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], (1, 24)),
    **dict.fromkeys(["d", "day", "days", *sorted(word_list("days"))], (1, 1)),
    **dict.fromkeys(["w", "wk", "wks", "week", "weeks"], (7, 1)),
    **dict.fromkeys(["mo", "month", "months"], (365, 12)),
    **dict.fromkeys(["y", "yr", "yrs", "year", "years"], (365, 1)),
}
_TIME_UNIT = rf"([0-9])\s*({'|'.join(TIME_UNITS)})$"
PIECES = f"(?:{'|'.join(sorted(word_list('pieces')))})"
_CASE = "(?:case|cs|ctn|carton|box|crate|tray|outer|pack|pk)"
_COUNT_UNIT = (
    rf"^(?:[x×]|{_CASE} of)\s*([0-9].*)$"
    rf"|^(.*?[0-9])[\s-]*(?:{PIECES}|[x×]|pack|pk|{PIECES}?\s*(?:/|per )\s*{_CASE})\.?$"
)
_CONTENT = (
    r"[0-9]+(?:[.,][0-9]+)?\s*(?:k?g|gr?ms?|gr|[cdm]?l|ltrs?|lt|(?:fl\.? ?)?oz|lbs?|pt|gal)\.?"
)
SO_MANY_OF = (
    rf"^(?:1\s*[x×]\s*)?([1-9][0-9]*)\s*(?:(?:[x×*/]|à|of)\s*{_CONTENT}|[x×]\s*1|er)$"
    rf"|^(?:{_CONTENT}|1)\s*[x×*]\s*([1-9][0-9]*)$"
)
"""A case as a count and what each one holds, such as 6x500 g."""
MONEY = rf"^[-+(]?\s*{CURRENCY}|{CURRENCY}\)?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


class Evidence(NamedTuple):
    """How a column's cells can be read, where there are two ways."""

    first: int = 0  # cells that only the first way reads: a decimal point, or the day first
    second: int = 0
    unclear: tuple[str, ...] = ()  # examples that both ways read, and differently

    def merged(self, other: "Evidence") -> "Evidence":
        unclear = {"," in example: example for example in (*other.unclear, *self.unclear)}
        return Evidence(self.first + other.first, self.second + other.second, (*unclear.values(),))


def gather_evidence(
    text: pl.Series, first: pl.Series, second: pl.Series, unclear: pl.Series
) -> Evidence:
    doubtful = text.filter(unclear)
    with_comma = doubtful.str.contains(",", literal=True)
    examples = (*doubtful.filter(with_comma).head(1), *doubtful.filter(~with_comma).head(1))
    return Evidence(int(first.sum()), int(second.sum()), examples)


class Style(NamedTuple):
    """How one column is written."""

    decimal_comma: bool = False
    day_first: bool = True
    in_percent: bool = False  # its header ends in (%)
    time_unit: str = "days"  # from a header such as "Shelf life (weeks)"
    in_cases: bool = False  # from a header such as "Qty (cases)" or "Cost per case"
    time_zone: str | None = None  # that timestamps which carry their own are moved to


def tidy(text: pl.Series) -> pl.Series:
    """Trim text and put it in lower case, with null for the usual ways to say nothing."""
    if text.str.contains("[！-～]").any():  # to look is much quicker than to set up the replacing
        text = text.str.replace_many(_FULL_WIDTH)
    text = text.str.strip_chars().str.strip_chars("\u200b\ufeff").str.to_lowercase()
    return text.set(text.is_in(["", *_BLANKS.split()]).fill_null(False), None)


def _grammar(decimal: str, group: str) -> str:
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (group, r"[\s'’]"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else ""
    whole = f"(?:[0-9]+|{grouped}{lakhs})"
    return rf"^[+-]?(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:e[+-]?[0-9]+)?$"


_WITH_POINT, _WITH_COMMA = _grammar(r"\.", ","), _grammar(",", r"\.")


def _bare(text: pl.Series) -> pl.Series:
    """Strip any currency, percent sign or unit, and move any minus sign to the front."""
    return (
        text.str.replace("−", "-", literal=True)
        .str.replace(r"^'", "")
        .str.replace(_TIME_UNIT, "${1}")
        .str.replace(_COUNT_UNIT, "${1}${2}")
        .str.replace(rf"^([-+(]?)\s*{CURRENCY}\s*", "${1}")
        .str.replace(rf"\s*{CURRENCY}(\)?)$", "${1}")
        .str.replace(r"\s*%$", "")
        .str.replace(r"^\((.+)\)$|^([0-9].*)-$", "-${1}${2}")
        .str.replace(r"^-$", "0")  # "$ -" is how accountants write 0
    )


def evidence(text: pl.Series) -> Evidence:
    """Count the cells that need a decimal point (first) or a decimal comma (second)."""
    text = text.filter(text.str.contains_any([".", ",", "．", "，"]))
    if text.cast(pl.Float64, strict=False).null_count() == 0:  # the usual case, and quicker
        unclear = text.str.contains(_EITHER_WAY)
        return gather_evidence(text, ~unclear, unclear.clear(), unclear)
    bare = _bare(tidy(text))
    point, comma = bare.str.contains(_WITH_POINT), bare.str.contains(_WITH_COMMA)
    return gather_evidence(text, point & ~comma, comma & ~point, bare.str.contains(_EITHER_WAY))


def parse(
    text: pl.Series, style: Style, share: bool = False, days: bool = False, counts: bool = False
) -> pl.Series:
    """Read numbers: null where blank, and `UNREADABLE` where it is no number.

    A percent sign is for a `share` alone, a unit of time for `days` alone, and one such as "pcs"
    for `counts` alone. Those are never money.
    """
    if style.decimal_comma or style.in_percent or style.time_unit != "days":
        return _parse_written(text, style, share, days, counts)
    plain = text.cast(pl.Float64, strict=False)
    if plain.null_count() == text.null_count():
        return plain
    rest = (plain.is_null() & text.is_not_null()).arg_true()
    return plain.scatter(rest, _parse_written(text.gather(rest), style, share, days, counts))


def _parse_written(
    text: pl.Series, style: Style, share: bool, days: bool, counts: bool
) -> pl.Series:
    text = tidy(text)
    bare, percent = _bare(text), text.str.ends_with("%")
    unit = text.str.extract(_TIME_UNIT, 2)
    valid = bare.str.contains(_WITH_COMMA if style.decimal_comma else _WITH_POINT)
    valid &= (~percent | share | style.in_percent) & (unit.is_null() | days)
    valid &= ~text.str.contains(MONEY if counts else _COUNT_UNIT)
    digits = bare.str.replace_all(r"[\s'’.]" if style.decimal_comma else r"[\s'’,]", "")
    digits = digits.str.replace(",", ".")
    parts = pl.DataFrame({"digits": digits, "percent": percent, "unit": unit, "valid": valid})
    written = pl.col("digits")
    number = written.cast(pl.Float64, strict=False)
    # Moving the decimal point rounds once, so 4.39% is the same number as 0.0439.
    hundredths = (written + "e-2").cast(pl.Float64, strict=False).fill_null(number / 100)
    number = pl.when(pl.col("percent") | style.in_percent).then(hundredths).otherwise(number)
    if days:
        units = pl.col("unit").fill_null(style.time_unit)
        times, over = ({name: size[n] for name, size in TIME_UNITS.items()} for n in (0, 1))
        number = number * units.replace_strict(times) / units.replace_strict(over)
    readable = pl.when(pl.col("valid") | written.is_null()).then(number).otherwise(UNREADABLE)
    return parts.select(readable).to_series()
