"""Finds the header among a sheet's first rows, below any title."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

SEARCHED_ROWS = 100


class HeaderRow(NamedTuple):
    known: int  # how many of its cells name a known column
    filled: int
    place: int


def find_header(
    rows: Sequence[Sequence[str | None]], recognises: Callable[[str], bool]
) -> HeaderRow:
    """The row that names most known columns. A title has few cells, and is passed over."""
    cells = [[cell for cell in row if cell and cell.strip()] for row in rows]
    widths = sorted(len(row) for row in cells if row) or [0]
    candidates = [
        HeaderRow(sum(map(recognises, set(row))), len(row), place)
        for place, row in enumerate(cells)
        if row and 2 * len(row) > widths[len(widths) // 2]
    ]
    if not candidates:
        return HeaderRow(0, 0, 0)
    best = max(candidates, key=lambda row: row.known)
    # One known word lower down is more likely a product than a header.
    return best if best.known > 1 else candidates[0]
