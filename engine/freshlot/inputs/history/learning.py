"""What is learned from each series, and what is to be said about it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, Rule, doubt, note
from freshlot.inputs.copies import PERHAPS_REPEATED
from freshlot.inputs.history.series import as_arrays, flat
from freshlot.inputs.items import Keys, described
from freshlot.kernels.demand.kernel import (
    Ahead,
    Demand,
    Estimates,
    Results,
    Weighed,
    estimate_series,
)
from freshlot.kernels.demand.sell_outs import Replaying, new_replaying
from freshlot.kernels.demand.series import Chain, Learning
from freshlot.kernels.demand.timeline import Timeline
from freshlot.kernels.numerics.ragged import offsets_of
from freshlot.kernels.stock.kernel import Records, new_likely, no_records
from freshlot.tables.reading.batch import finding_of

LEARNED = Demand._fields
NEW_BELOW_DAYS = 7
EVIDENCE = {"feature": np.int16, "total": np.float32, "weight": np.float32}

_UNUSUAL = note(
    "unusual-sale",
    "{file}: {rows:,} item(s) have an unusual sale, which was not taken as demand, such as "
    "{example}.",
)
_IMPOSSIBLE = doubt(
    "impossible-sale",
    "{file}: {rows:,} item(s) have an unusual sale, far past any customer's, such as {example}. It "
    "was not taken as demand.",
    "Mend the line, or give it the status void.",
)

_STICKERED = note(
    "stickered-sales",
    "{file}: {rows:,} item(s) have stickered sales, such as {example}. What only the sticker sold "
    "was not taken as demand.",
    "If those lines were cheaper for another reason, give them reduced as no.",
)

_FLAGS = ("out_of_range", "impossible", "starts_late", "is_promoted_soon", "has_stickers")
_SIZES = ("unusual_sale", "idle_chance", "best_day")


class Wanted(NamedTuple):
    """What is wanted of the coming days."""

    shaped_days: int = 0
    """How many days get `lifts` and `widths`."""
    days: int = 0
    parts: int = 0
    """How many of `PARTS`, as `forecast`: all of one day's, and then the next's."""


def learn(
    series: pl.DataFrame,
    chain: Chain,
    span: int,
    work: Learning,
    wanted: Wanted,
    stock: tuple[Records, Replaying] | None = None,
) -> pl.DataFrame:
    """The fields of `Demand` and `Estimates`, each one's `lines`, and with records its `Likely`.

    Each product's series come together, with any `EVIDENCE` that was collected.
    """
    count = series.height
    demand, likely = (
        Demand._make([*np.zeros((2, count)), np.zeros((count, 7))]),
        new_likely(count * bool(stock)),
    )
    kinds = dict.fromkeys(_FLAGS, np.uint8) | dict.fromkeys(_SIZES, np.float64)
    estimates = Estimates._make(np.zeros(count, kinds.get(n, np.int64)) for n in Estimates._fields)
    lifts, widths = np.zeros((2, count, wanted.shaped_days), np.float32)
    ahead = Ahead(lifts, widths, np.zeros((count, wanted.days, wanted.parts)))
    products = offsets_of(series["sku"].rle().struct.field("len").to_numpy().astype(np.int64))
    lines, weighed = as_arrays(series), _weighed(series)
    results, records = (
        Results(demand, estimates, ahead, likely),
        stock or (no_records(), new_replaying()),
    )
    estimate_series(lines, products, weighed, chain, span, work, records, results)
    columns = demand._asdict() | estimates._asdict() | (likely._asdict() if stock else {})
    if wanted.shaped_days:
        columns |= {"lifts": lifts, "widths": widths}
    if wanted.days:
        columns["forecast"] = ahead.parts.reshape(count, wanted.days * wanted.parts)
    frame = pl.DataFrame(columns).with_columns(pl.col(LEARNED[-1]).arr.to_list())
    return frame.with_columns(
        pl.col(*_FLAGS).cast(pl.Boolean),
        pl.col("review") | (pl.col("repeated_days") > 0) * PERHAPS_REPEATED.review,
        lines=series["day"].list.len(),
    )


def _weighed(series: pl.DataFrame) -> Weighed:
    sizes = series["feature"].list.len().to_numpy() if "feature" in series else np.zeros(0)
    offsets = offsets_of(sizes.astype(np.int64))
    lists = (flat(series, name, kind) for name, kind in EVIDENCE.items())
    flattening = np.array(series.get_column("flattening", default=pl.Series()), np.float64)
    return Weighed._make([offsets, *lists, flattening])


def findings_of(keys: Keys, learned: pl.DataFrame, timeline: Timeline, file: str) -> Findings:
    """Report unusual, repeated and stickered sales. The latest sale is the example."""
    findings, day = Findings(), pl.col("unusual_day")
    sale = pl.format(
        "{} on {} for ",
        pl.col("unusual_sale").round(3).cast(pl.String).str.strip_suffix(".0"),
        (day + timeline.first).cast(pl.Date),
    )
    rules: list[tuple[Rule, pl.Expr, pl.Expr]] = [
        (_UNUSUAL, (pl.col("unusual_days") > 0) & ~pl.col("impossible"), sale),
        (_IMPOSSIBLE, pl.col("impossible"), sale),
        (PERHAPS_REPEATED, pl.col("repeated_days") > 0, pl.lit("")),
        (_STICKERED, pl.col("has_stickers"), pl.lit("")),
    ]
    for rule, test, lead in rules:
        if len(rows := learned.select(test).to_series().arg_true()):
            odd = learned[rows].with_columns(lead=lead, rank=-day)
            shown = odd["lead"] + described(keys[rows])
            findings.add(finding_of(rule, file, "", shown, ranks=odd["rank"]))
    return findings
