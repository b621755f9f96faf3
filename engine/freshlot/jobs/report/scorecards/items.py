"""The items that were most often empty, and those most wasted, with their causes."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
from polars import col

from freshlot.jobs.report import sections
from freshlot.jobs.report.scorecards import advice
from freshlot.jobs.report.scorecards.figures import Figures, title_of
from freshlot.jobs.report.scorecards.rows import GLUT
from freshlot.jobs.report.sections import Field
from freshlot.pages.document import Cell, Grid, Section
from freshlot.text import figure, percent, whole

_MOST_PRODUCTS = 100
_MANY_STORES = 5  # from which a list of items would be one product over and over
_MUCH = 0.25
_HARDLY_SEEN = (
    "Much of the loss is of items that sold out on most days. Their demand is hardly ever seen, so "
    "it is probably larger still."
)


class _Loss(NamedTuple):
    listing: str
    cause: str
    money: str


_EMPTY = _Loss("empty", "empty_cause", "lost_margin")
_WASTED = _Loss("wasted", "waste_cause", "glut")


def _with_causes(grid: Grid, words: list[tuple[str, str, str]]) -> Grid:
    rows = [
        (*cells, Cell(title, note=evidence), Cell(change))
        for cells, (title, evidence, change) in zip(grid.rows, words, strict=True)
    ]
    titles = *grid.titles, "Likely cause", "What to change"
    return grid._replace(titles=titles, rows=rows, align=f"{grid.align}ll")


def _by_product(figures: Figures, loss: _Loss) -> Grid:
    """Add up each product's stores, and give it the cause of most of its loss."""
    groups, money = figures.answers.groups[loss.cause].drop_nulls(loss.cause), col(loss.money)
    groups = groups.sort(loss.money, loss.cause, "name", descending=[True, False, False])
    products = groups.group_by("sku").agg(
        money.sum(), pl.first("name", loss.cause), pl.sum("items"), so=pl.first("items")
    )
    products = products.filter(money > 0).sort(money, "sku", descending=[True, False])
    products = products.head(_MOST_PRODUCTS)
    fields = [Field("Lost", money, figures.item_money, True), Field("Stores", col("items"), whole)]
    words = []
    for cause, stores in products.select(loss.cause, "so").iter_rows():
        title, change = advice.wording(loss.cause, cause)
        words.append((title, f"in {stores:,} of them", change))
    return _with_causes(sections.items(products, fields, "Products, in all stores"), words)


def _by_cause(figures: Figures, loss: _Loss) -> list[Grid]:
    groups = figures.answers.groups[loss.cause].drop_nulls(loss.cause)
    groups = groups.group_by(loss.cause).agg(pl.sum(loss.money, "items"))
    groups = groups.filter(col(loss.money) > 0).sort(loss.money, loss.cause, descending=True)
    titles = [Cell(advice.wording(loss.cause, cause)[0]) for cause in groups[loss.cause]]
    lost = Field("Lost", col(loss.money), figures.money, bar=True)
    grid = sections.table(
        groups, titles, "Likely cause", [lost, Field("Items", col("items"), whole)]
    )
    return [grid._replace(searchable=False, caption="All items, by cause")] * (groups.height > 1)


def _blocks(figures: Figures, loss: _Loss, fields: list[Field], about: str) -> list[str | Grid]:
    answers, days = figures.answers, figures.period.days
    rows, stores = answers.listings[loss.listing], answers.breakdowns.get("store", ())
    words = [advice.explained(row, loss.cause, days) for row in rows.iter_rows(named=True)]
    grids = [_with_causes(sections.items(rows, fields), words)]
    if len(stores) >= _MANY_STORES and (products := _by_product(figures, loss)).rows:
        grids = [products, grids[0]._replace(caption="Items, store by store")]
    listed = f"{answers.counts[loss.listing]:,} of {answers.totals['rows']:,} items {about}"
    some = (
        f"The {rows.height} costliest are listed"
        if rows.height < answers.counts[loss.listing]
        else "The costliest come first"
    )
    return [f"{listed}. {some}.", *grids, *_by_cause(figures, loss)]


def worst(figures: Figures) -> Iterator[Section]:
    money, given, counts = figures.item_money, figures.given, figures.answers.counts
    margin = [Field("Its margin", col("margin"), money)] * ("margin" in given)
    if "lost_sales" in given:
        served = col("sold") / (col("sold") + col("lost_sales"))
        fields = [
            *[Field("Margin lost", col("lost_margin"), money, bar=True)] * ("lost_margin" in given),
            Field("Days sold out", col("sold_out_days").round(mode="half_away_from_zero"), whole),
            Field("Served", served, lambda share: percent(share, 0)),
        ]
        blocks = _blocks(figures, _EMPTY, fields, "are estimated to have sold out")
        if figures.total["hardly_seen"] > _MUCH * figures.total["lost_sales"]:
            blocks[0] = f"{blocks[0]} {_HARDLY_SEEN}"
        yield Section(
            "Most often empty", blocks if counts["empty"] else ["None seems to have been."]
        )
    if figures.gluts or "wasted" in given:
        parts = [Field(title_of(name), col(name), money) for name in figures.gluts]
        fields = [
            *[Field("Lost", GLUT, money, bar=True)] * (len(parts) > 1),
            *parts,
            *margin,
            *[Field("Units written off", col("wasted"), figure)] * (not parts),
        ]
        blocks = _blocks(
            figures, _WASTED, fields, "were wasted" + " or stickered" * ("markdown_cost" in given)
        )
        yield Section("Most wasted", blocks if counts["wasted"] else ["Nothing was."])
