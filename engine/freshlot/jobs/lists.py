"""The options that the command line and a config write as one text, and Python as a list."""

import math
from collections.abc import Iterable

MOST_STEPS = 1000


def parse_quantities(text: str) -> list[float]:
    """`400,800`, or `400:1200:100` for every hundred from 400 to 1,200."""
    if ":" not in text:
        return [float(part) for part in text.split(",")]
    first, last, step = map(float, text.split(":"))
    if not (0 < step < math.inf and 0 <= (last - first) / step < MOST_STEPS):
        raise ValueError(text)
    steps = math.floor((last - first) / step + 1e-9)
    return [float(f"{first + n * step:.12g}") for n in range(steps + 1)]


def grid_of(pairs: Iterable[object]) -> dict[str, str]:
    """Each is `COLUMN=VALUES`, and a column may come again."""
    grid: dict[str, str] = {}
    for pair in pairs:
        name, equals, values = (text.strip() for text in str(pair).partition("="))
        if not equals:
            raise ValueError(f"{pair!r} is not COLUMN=VALUES")
        grid[name] = f"{grid[name]},{values}" if name in grid else values
    return grid
