"""A scorecard's rows as the report takes them, and the questions that it asks of them."""

import numpy as np
import polars as pl
from polars import col

from freshlot.columns.scorecard import GOODS, KNOWN_FROM, MONEY, SUMS, by_week
from freshlot.dates import MOST_SCORED_DAYS
from freshlot.errors import FreshlotError
from freshlot.inputs.items import hashes_of
from freshlot.jobs.report.digest import Digest, Listing, Questions, digest
from freshlot.jobs.report.results import Results
from freshlot.jobs.report.scorecards.period import HOLIDAY_DAYS, Period
from freshlot.tables.reading.spelling import codes
from freshlot.text import Money
from freshlot.threads import Progress

GONE = pl.sum_horizontal(GOODS)
"""The goods that were lost, at cost."""
GLUT = pl.sum_horizontal(*GOODS, "markdown_cost")
"""That and the stickers: all that comes of having too much."""
_PRODUCT_GROUPS = 256  # products fall into so many at random, so that memory does not follow them
_LARGE_LOSS = 0.1  # of the sales
_BY_CAUSE = {"empty_cause": ("lost_margin", "items"), "waste_cause": ("glut", "items")}
_DATES = ("first_date", "last_date", "since")
_SOLD_OUT = (col("sold_out_days") >= 0.5) & (col("lost_sales") >= 0.5)


def in_week(name: str, week: int) -> str:
    return f"{name} in week {week}"


def known(name: str) -> str:
    return f"rows with {name}"


def for_totals(money: Money, answers: Digest) -> Money:
    """Choose one format for all the totals, by the size of a large loss."""
    return money.beside(_LARGE_LOSS * answers.totals["revenue"])


def period_of(results: Results) -> Period:
    """Read the days that the first row covers."""
    rows = (results.read(part) for part in results.parts())
    if (first := next((frame for frame in rows if frame.height), None)) is None:
        raise FreshlotError(f"{results.table.name} has no rows, so there is nothing to report.")
    start, last, since = (None if day is None else int(day) for day in first.select(_DATES).row(0))
    if start is None or last is None or not 0 <= last - start < MOST_SCORED_DAYS:
        raise _not_one(results)
    return Period(start, last + 1, since)


def _not_one(results: Results) -> FreshlotError:
    return FreshlotError(
        f"{results.table.name}: its rows must all be of one scorecard, with the same first_date "
        "and last_date."
    )


def _product(skus: pl.Series) -> pl.Series:
    return pl.Series(hashes_of(codes.folded(codes.as_key(skus).fill_null(""))) % _PRODUCT_GROUPS)


def answers_of(results: Results, period: Period, progress: Progress | None) -> Digest:
    """Sum the rows up. The groups have each `KNOWN_FROM` as the number of its first whole week."""
    starts = np.array([week.start for week in period.weeks])
    first_weeks = [
        pl.lit(pl.Series(starts, dtype=pl.Float64))
        .search_sorted(col(name).fill_null(np.inf))
        .alias(name)
        for name in KNOWN_FROM
    ]
    sums = {name: col(name) for name in SUMS} | {"items": col("sku").is_not_null().cast(pl.Int64)}
    sums |= {known(name): col(name).is_not_null().cast(pl.Int64) for name in SUMS}
    sums |= {
        "gone": GONE,
        "stored": (col("is_warehouse") == 1).cast(pl.Int64),
        "served": pl.when(col("lost_sales").is_not_null()).then("sold"),
        "hardly_seen": pl.when(col("sold_out_days") > period.days / 2).then("lost_sales"),
        "glut": GLUT,
        "costed": pl.when(col("margin").is_not_null()).then("revenue"),
        "by_supplier": pl.when(col("empty_cause") == "supplier_short").then("lost_margin"),
        "by_cuts": pl.when(col("empty_cause") == "buyer_changes").then("lost_margin"),
        "by_raises": pl.when(col("waste_cause") == "buyer_changes").then(GLUT),
    }
    for name in MONEY:
        weeks = col(by_week(name)).list
        sums |= {in_week(name, n): weeks.get(n, null_on_oob=True) for n in range(len(starts))}
    groups = {name: [col("sku"), col("name"), col(name)] for name in _BY_CAUSE}
    groups["known"] = first_weeks
    if period.since is not None:
        arm, product = col("is_control") == 1, col("sku").map_batches(_product, pl.Int64)
        stopped = (
            (col("known_until") < period.stop - 1 - HOLIDAY_DAYS).fill_null(False).alias("stopped")
        )
        groups["products"] = [*first_weeks, stopped, arm, product.alias("cluster")]
        groups["stores"] = [*first_weeks, stopped, arm, col("store").alias("cluster")]
    in_money = pl.when(pl.any_horizontal(col(GOODS).is_not_null()) | (GLUT > 0)).then(GLUT)
    listings = {
        "empty": Listing(_SOLD_OUT, pl.coalesce("lost_margin", "lost_sales")),
        "wasted": Listing((GLUT > 0) | (col("wasted") > 0), pl.coalesce(in_money, "wasted")),
    }
    asked = Questions(
        sums, listings, {"periods": [col(name) for name in _DATES]}, groups, _BY_CAUSE
    )
    answers = digest(results, asked, progress)
    if answers.tallies["periods"].height > 1:
        raise _not_one(results)
    return answers
