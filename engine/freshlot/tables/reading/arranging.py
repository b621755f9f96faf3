"""Finds a layout's columns where their names alone do not tell: by their values and neighbours."""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from freshlot.columns.definitions import Column, Kind, Layout
from freshlot.columns.measures import UNIT_WORDS
from freshlot.findings.rules import Finding, note
from freshlot.tables.reading import advice, filler, glance, headers
from freshlot.tables.reading.formats.wide import QUANTITY, WideSource
from freshlot.tables.reading.source import Source
from freshlot.tables.reading.spelling import dates

_WIDE = note("column-a-date", "{file}: read a column for each {detail}, such as {example}.")
_FULLER = 1.25  # times the figures that the likelier header has: a few more may be stale ones
_BRACKETED = re.compile(r"(.+?)\s*\[([^\[\]]+)\]")


class Arranged(NamedTuple):
    source: Source
    matched: dict[str, str]
    findings: list[Finding]


def arrange(source: Source, layout: Layout, matcher: headers.Matcher) -> Arranged:
    placed = layout.by_place(source) if layout.by_place else {}
    others = [header for header in source.schema if header not in placed.values()]
    matched = matcher.match(others, source.name) | placed
    matched = {name: header for name, header in matched.items() if name in layout.columns}
    ignored = matcher.ignored(source.schema)
    unread = [h for h in source.schema if h not in matched.values() and h not in ignored]
    by_shop = _by_shop(unread, layout, matcher, matched) if layout.input else {}
    for label in (label for label in layout.wide if label not in matched):
        if label == "store":
            values = by_shop.get(QUANTITY, {})
        else:
            values = _dated(unread) if label == "date" else _items(source, unread, matched)
        if len(values) > 1:
            totals = [header for name, header in matched.items() if name == QUANTITY]
            of_shops = [header for shops in by_shop.values() for header in shops]
            wide = WideSource(source, label, values, [*totals, *of_shops])
            found = _WIDE.found(source.name, example=next(iter(values)), detail=label)
            return Arranged(wide, matcher.match(wide.schema, wide.name), [found])
    matched |= {name: next(iter(shops)) for name, shops in by_shop.items() if len(shops) == 1}
    for name, column in layout.columns.items():
        if name in matched and column.overrides:
            matched.setdefault(column.overrides, matched[name])
        elif column.overrides:  # --map may have given its header to another column
            for header in [h for h in matched.values() if matcher.meaning(h) == name]:
                matched[name] = header
    if not placed:
        matched = _by_values(source, layout, matcher, matched, unread)
    return Arranged(source, matched, [])


def _dated(unread: Collection[str]) -> dict[str, str]:
    text = pl.Series(list(unread), dtype=pl.String)
    days = [dates.parse(text, day_first).is_finite() for day_first in (True, False)]
    return {header: header for header in text.filter((days[0] | days[1]).fill_null(False))}


def _items(source: Source, unread: list[str], matched: dict[str, str]) -> dict[str, str]:
    """Find a column for each item. Such a table has each store's day on one row."""
    if "date" not in matched or QUANTITY in matched:
        return {}
    keys = [matched[name] for name in ("date", "store") if name in matched]
    rows = glance.first_rows(source, [*keys, *unread], keys[0])
    days = pl.DataFrame([rows.get_column(key) for key in keys])
    if days.is_empty() or days.is_duplicated().any():
        return {}
    is_total = filler.says_total(pl.Series(unread, dtype=pl.String))
    items = (header for header, total in zip(unread, is_total, strict=True) if not total)
    return {header: header for header in items if glance.holds_numbers(rows.get_column(header))}


def _by_shop(
    unread: Collection[str], layout: Layout, matcher: headers.Matcher, matched: Collection[str]
) -> dict[str, dict[str, str]]:
    """Find the columns that are named with a shop, and for each one the shop of each header.

    A shop is in square brackets, as in `In stock [Quay Street]`, or ends several headers.
    """
    splits = []
    for header in unread:
        cuts = (gap.span() for gap in re.finditer(r"[\s(\[:-]+", header[:200]))
        splits += [(header, header[:a], header[b:].rstrip(")]")) for a, b in cuts]
    endings, by_shop = Counter(shop for *_, shop in splits), dict[str, dict[str, str]]()
    known = UNIT_WORDS.union(*(column.words("conflicts") for column in layout.columns.values()))
    for header, stem, shop in splits:
        bracketed = _BRACKETED.fullmatch(header)
        is_shop = bracketed[2] == shop if bracketed else endings[shop] > 1 and shop[:1].isupper()
        if is_shop and (name := matcher.meaning(stem)) and name not in matched:
            is_known = known.intersection(headers.words(shop)) or matcher.meaning(shop)
            is_figure = layout.columns[name].kind in (Kind.NUMBER, Kind.FLAG)
            if is_figure and not (is_known or advice.has_a_sense(shop)):
                by_shop.setdefault(name, {})[header] = shop
    return by_shop


def _figures(cells: pl.Series, column: Column) -> int:
    values = glance.as_days(cells) if column.kind is Kind.DATE else glance.as_numbers(cells)
    return 0 if values is None else int((values != 0).sum())


def _by_values(
    source: Source,
    layout: Layout,
    matcher: headers.Matcher,
    matched: dict[str, str],
    unread: Collection[str],
) -> dict[str, str]:
    """Prefer a header with figures to an empty one, and drop a weak match that holds words."""
    needed, choices = {name for group in layout.needed for name in group}, {}
    for name, header in matched.items():
        is_figure = layout.columns[name].kind in (Kind.NUMBER, Kind.DATE)
        if is_figure and name not in needed and not matcher.is_mapped(header):
            others = [other for other in unread if matcher.meaning(other) == name]
            if others or matcher.is_weak(header):
                choices[name] = [header, *others]
    rows = glance.first_rows(source, [h for group in choices.values() for h in group])
    matched = dict(matched)
    for name, (header, *others) in choices.items():
        column, cells = layout.columns[name], rows.get_column(header)
        counts = {other: _figures(rows.get_column(other), column) for other in (header, *others)}
        if counts[fullest := max(counts, key=counts.__getitem__)] > _FULLER * counts[header]:
            matched[name] = fullest
        elif matcher.is_weak(header) and not (counts[header] or glance.holds_numbers(cells)):
            del matched[name]
    return matched
