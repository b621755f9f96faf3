"""The parts that every kind of report has."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from freshlot.jobs.report.digest import BREAKDOWNS, Digest
from freshlot.jobs.report.rejected import Rejected
from freshlot.pages.charts import histogram
from freshlot.pages.document import Cell, Chart, Grid, Section
from freshlot.text import Money, clipped, count

MOST_GROUPS = 300
HEAVY_WASTE, LOW_FILL = 0.2, 0.8
COSTS = {"Deliveries": "order", "Holding": "holding", "Markdowns": "markdown", "Waste": "waste"}
_MOST_RULES = 10
_LONGEST_LABEL = 80
_LONGEST_DOUBT = 1000


class Field(NamedTuple):
    """A column of a table on the page."""

    title: str
    value: pl.Expr
    show: Callable[[Any], str] | None = None  # None for text
    bar: bool = False


def table(frame: pl.DataFrame, first: Sequence[Cell], title: str, fields: Sequence[Field]) -> Grid:
    columns: list[Sequence[Cell]] = [first]
    for field in fields:
        values = frame.with_columns(value=field.value)["value"]
        if field.show is None:
            columns.append([Cell(clipped(text if text is not None else "")) for text in values])
            continue
        figures = [value if value is not None and abs(value) < 1e308 else None for value in values]
        largest = max(map(abs, filter(None, figures)), default=0)
        show = field.show.beside(largest) if isinstance(field.show, Money) else field.show
        bars = [x / largest if field.bar and x and x > 0 else None for x in figures]
        columns.append([Cell(show(x), x, bar) for x, bar in zip(figures, bars, strict=True)])
    align = "l" + "".join("r" if field.show else "l" for field in fields)
    titles = (title, *(field.title for field in fields))
    return Grid(titles, list(zip(*columns, strict=True)), align, searchable=True)


def item_cell(row: Mapping[str, Any]) -> Cell:
    labels = ("sku", "name", "store", "category", "supplier")
    known = {n: clipped(row[n], _LONGEST_LABEL) for n in labels if row.get(n) is not None}
    title = known.pop("name", None) or known.pop("sku", "no sku")
    notes = [f"{name} {known[name]}" for name in ("sku", "store") if name in known]
    notes += [known[name] for name in ("category", "supplier") if name in known]
    return Cell(title, note=" · ".join(notes))


def items(frame: pl.DataFrame, fields: Sequence[Field], caption: str = "") -> Grid:
    cells = list(map(item_cell, frame.iter_rows(named=True)))
    return table(frame, cells, "Item", fields)._replace(caption=caption)


def some_of(digest: Digest, listing: str) -> str:
    shown, every = digest.listings[listing].height, digest.counts[listing]
    return f"The first {shown:,} of {every:,}" if shown < every else count(every, "item")


def breakdowns(
    digest: Digest, fields: Sequence[Field], names: Sequence[str] = BREAKDOWNS
) -> Iterator[Section]:
    """Yield a section for each breakdown, with its groups ranked by the field that has a bar."""
    rank = next(field.value for field in fields if field.bar)
    for name, groups in digest.breakdowns.items():
        if name not in names or groups[name].null_count() == groups.height:
            continue
        groups = groups.sort(rank, name, descending=[True, False], nulls_last=True)
        shown, rest = groups.head(MOST_GROUPS), groups.slice(MOST_GROUPS)
        titles = [f"No {name}" if x is None else clipped(x, _LONGEST_LABEL) for x in shown[name]]
        grid = table(shown, list(map(Cell, titles)), name.title(), fields)
        if rest.height:
            others = table(rest.drop(name).sum(), [Cell(f"{rest.height:,} others")], "", fields)
            last = [cell._replace(bar=None) for cell in others.rows[0] if isinstance(cell, Cell)]
            grid = grid._replace(rows=[*grid.rows, last])
        yield Section(f"By {name}", [grid])


def bin_of(share: pl.Expr, edges: Sequence[float]) -> pl.Expr:
    """Count the edges at or below a share."""
    return pl.when(share.is_not_nan()).then(pl.sum_horizontal(share >= edge for edge in edges))


def spread(tally: pl.DataFrame, edges: Sequence[float], title: str, axis: str) -> Chart:
    marks = [f"{100 * edge:z.0f}" for edge in edges]
    names = [f"{low} to {high}%" for low, high in itertools.pairwise(marks)]
    names = [f"under {marks[0]}%", *names, f"{marks[-1]}% or more"]
    rows = dict(tally.iter_rows())
    counts = {name: rows.get(place, 0) for place, name in enumerate(names)}
    below_zero = [name for name, top in zip(names, edges, strict=False) if top <= 0]
    return Chart(title, histogram(counts, axis, below_zero))


class Concern(NamedTuple):
    listing: str
    title: str
    advice: str
    fields: Sequence[Field]
    is_open: bool = False


def _folded(grid: Grid, title: str, number: int, advice: str) -> Grid:
    shown = f" The first {len(grid.rows)} are listed." * (number > len(grid.rows))
    return grid._replace(caption=f"{title}: {number:,}", summary=advice + shown)


def listed(digest: Digest, concerns: Sequence[Concern]) -> list[Grid]:
    grids = []
    for listing, title, advice, fields, is_open in concerns:
        if number := digest.counts[listing]:
            grid = items(digest.listings[listing], fields)._replace(is_open=is_open)
            grids.append(_folded(grid, title, number, advice))
    return grids


def attention(digest: Digest, concerns: Sequence[Concern], rejected: Rejected) -> Section:
    grids = listed(digest, concerns)
    if number := rejected.rules.total():
        rules = rejected.rules.most_common(_MOST_RULES)
        commonest = "; ".join(f"{clipped(rule)} ({rows:,})" for rule, rows in rules)
        rows = [
            (item_cell(x), Cell(clipped(x["row"]), _number(x["row"])), clipped(x["reason"], 240))
            for x in rejected.examples
        ]
        grid = Grid(("Item", "Row", "Reason"), rows, "lrl", searchable=True)
        advice = f"They are in no figure on this page. {commonest}."
        grids.append(_folded(grid, "Rejected rows", number, advice))
    return Section("Needs attention", grids or ["Nothing stands out."])


def held_back(stores: Mapping[str, int]) -> Section:
    words = (
        "Nothing was ordered for these stores, as the count has no row for most of their items. "
        "Export it again, and run the night again."
    )
    rows = [(clipped(store, _LONGEST_LABEL), f"{n:,}") for store, n in sorted(stores.items())]
    return Section("Held-back stores", [words, Grid(("Store", "Items"), rows[:MOST_GROUPS], "lr")])


def doubts(told: Sequence[Mapping[str, Any]]) -> Section:
    rows = [[clipped(d.get(n) or "", _LONGEST_DOUBT) for n in ("rule", "message")] for d in told]
    grid = Grid(("Rule", "What was found"), rows[:MOST_GROUPS], "ll")
    return Section("Doubts about the inputs", [grid])


def _number(text: str | None) -> float | None:
    return float(text) if text and text.replace(".", "", 1).isdecimal() else None
