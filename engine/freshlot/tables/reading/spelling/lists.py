"""Lists in one cell: `5|10`, `5; 10`, `[5, 10]`, `12.5%; 25%`."""

import polars as pl

from freshlot.tables.reading.spelling.numbers import Evidence, gather_evidence, tidy

_BRACKETS = "[](){} "
_ROUND_STEPS = "[1-9][05],[1-9][05]%"  # 25,50% is two discounts at least as often as it is one


def _marked(text: pl.Series) -> pl.Series:
    """Put | for every separator, other than a bare comma, which may be a decimal mark."""
    text = tidy(text)
    # In brackets, and with no other separator, commas separate.
    plain_array = text.str.contains(r"^[\[({][^;|]*$") & ~text.str.contains(r"[0-9],[0-9].*, ")
    text = text.str.replace_all(",", "|", literal=True).zip_with(plain_array.fill_null(False), text)
    text = text.str.strip_chars(_BRACKETS).str.replace_all(r"\s*(?:[;|\n]|,\s)\s*", "|")
    for _ in range(2):  # matches overlap
        text = text.str.replace_all(r"([0-9%.])\s+([0-9.])", "${1}|${2}")
    return text.str.strip_suffix("|").replace("", None)


def evidence(text: pl.Series) -> Evidence:
    """Count the cells that need a decimal point (first) or a decimal comma (second)."""
    text = text.filter(text.str.contains_any([".", ","]))
    if not text.str.contains(",", literal=True).any():
        return Evidence(first=len(text))
    marked = _marked(text)
    point = marked.str.contains(".", literal=True)
    decimal = ~point & marked.str.contains("[0-9],[0-9]") & ~marked.str.contains(",[^|]*,")
    unclear = decimal & marked.str.contains(f"^(?:[1-9][0-9]*,[0-9]+|{_ROUND_STEPS})$")
    return gather_evidence(text, point, decimal & ~unclear, unclear)


def split(text: pl.Series, decimal_comma: bool) -> pl.Series:
    """Split each cell into its items, which are still text."""
    if not text.str.contains(r"[^0-9.|]|\|$|^$").any():  # the usual case, and quicker
        return text.str.split("|")
    marked = _marked(text)
    return (marked if decimal_comma else marked.str.replace_all(",", "|")).str.split("|")
