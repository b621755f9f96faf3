"""Matches a file's column names to freshlot's."""

import difflib
from collections.abc import Collection, Mapping

from freshlot.columns import Layout

_NEAR_MISS = 0.82


def match(headers: Collection[str], layout: Layout, mapped: Mapping[str, str]) -> dict[str, str]:
    """The file's name for each of freshlot's columns that it has."""
    chosen = {
        name: header
        for name, header in mapped.items()
        if name in layout.columns and header in headers
    }
    free = [header for header in headers if header not in chosen.values()]
    return {name: name for name in layout.columns if name in free} | chosen


def near_misses(headers: Collection[str], names: Collection[str]) -> dict[str, str]:
    """For headers that look like a slip of the pen, the name that was probably meant."""
    close = {h: difflib.get_close_matches(h.lower(), list(names), 1, _NEAR_MISS) for h in headers}
    return {header: found[0] for header, found in close.items() if found}
