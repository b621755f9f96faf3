"""A store's days whose lines are plainly there twice, or of the other sign, put right."""

from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, Rule, note
from freshlot.inputs.copies import REPEATED, surplus_rows
from freshlot.inputs.history.repeats import lines_on
from freshlot.inputs.items import NO_STORE
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import finding_of

_LEDGER = note(
    "sales-below-zero",
    "{file}: as in a stock ledger, {rows:,} line(s) below 0 were read as sales, and those above "
    "were left out, such as on {example}.",
)

# A ledger has about as much going out as coming in. A till's returns are a few in a hundred.
_LEDGER_LINES, _LEDGER_UNITS = 1 / 3, 0.5
_FEWEST_LINES = 3
# Each distinct line halves the chance that a run of days has all of them an even number of times.
_SURE_BITS, _SURE_BITS_IF_JUMPED, _VARIED = 24, 7, 10
_JUMP = 1.75  # times the most lines of the three weeks before, on the same weekday


class Mends(NamedTuple):
    """Each frame has a `store` and a `day`."""

    flipped: pl.DataFrame
    doubled: pl.DataFrame

    def applied(self, lines: KeyedLines) -> KeyedLines:
        if self.flipped.height:
            rows = lines_on(lines, self.flipped, "day")
            quantity = lines.figures["quantity"].astype(np.float64)
            quantity[rows] = np.maximum(-quantity[rows], 0)
            lines = lines._replace(figures=lines.figures | {"quantity": quantity})
        if self.doubled.height:
            rows = lines_on(lines, self.doubled, "day")
            surplus = rows[surplus_rows(lines.take(rows), ("day", "quantity", "marks"), 2)]
            lines = lines.take(np.delete(np.arange(lines.height), surplus))
        return lines


def store_days(days: pl.DataFrame) -> pl.Series:
    """Word each `store` and `day` for a message."""
    store = (
        pl.when(pl.col("store") != NO_STORE).then(" in " + pl.col("store")).otherwise(pl.lit(""))
    )
    return days.select(pl.col("day").cast(pl.Date).cast(pl.String) + store).to_series()


def mend_days(days: pl.DataFrame, name: str, findings: Findings) -> tuple[pl.DataFrame, Mends]:
    """Give the stores' totals by day as they are once mended, and the mends for their lines."""

    def tell(rule: Rule, chosen: pl.DataFrame, lines: pl.Series) -> pl.DataFrame:
        if chosen.height:
            found = finding_of(rule, name, "", store_days(chosen), ranks=-chosen["day"])
            findings.add(found._replace(rows=int(lines.sum())))
        return chosen.select("store", "day")

    flipped, doubled = days.clear(), days.clear()
    if days["returns"].sum() >= _FEWEST_LINES:
        is_flipped = days.select(_is_flipped()).to_series()
        flipped = days.filter(is_flipped)
        sales = {"lines": "returns", "units": "returned"}
        days = days.with_columns(
            **{n: pl.when(is_flipped).then(given).otherwise(n) for n, given in sales.items()}
        )
    if (days["parity"] == 0).any():
        days = days.sort("store", "day")
        doubled = days.filter(is_doubled := _is_doubled(days))
        days = days.with_columns(pl.col("lines", "units") / (1 + is_doubled.cast(pl.Int8)))
    return days, Mends(
        tell(_LEDGER, flipped, flipped["returns"]), tell(REPEATED, doubled, doubled["size"] / 2)
    )


def _is_flipped() -> pl.Expr:
    """Whether a day is of a store whose file is a ledger, or is a usual day's lines all below 0."""
    lines, returns, returned = pl.col("lines"), pl.col("returns"), pl.col("returned")
    has_many = returns.sum() >= (_LEDGER_LINES * (lines + returns).sum()).clip(_FEWEST_LINES)
    is_even = returned.sum() >= _LEDGER_UNITS * (pl.col("units") + returned).sum()
    is_throughout = (returns > 0).mean() > 0.9
    usual = (lines + returns).median().over("store")
    is_whole_day = (returns >= (usual / 2).clip(_FEWEST_LINES)) & (returns >= 9 * lines)
    return (has_many & is_even & is_throughout).over("store") | is_whole_day


def _is_doubled(days: pl.DataFrame) -> pl.Series:
    """Find the days on which every line is there twice, unless that may be chance."""
    is_even, variety = pl.col("parity") == 0, pl.col("variety")
    sizes = days.select("store", "day", before="size")
    earlier = pl.concat(sizes.with_columns(pl.col("day") + 7 * weeks) for weeks in (1, 2, 3))
    most = earlier.group_by("store", "day").agg(pl.max("before"))
    runs = days.join(most, ["store", "day"], "left", maintain_order="left")
    runs = runs.with_columns(run=pl.struct("store", is_even).rle_id())
    distinct = variety.bitwise_count_ones()
    is_sure = distinct.sum() >= _SURE_BITS
    is_varied = variety.bitwise_or().bitwise_count_ones() >= _VARIED
    # Till lines of a few items are often even by chance. A day's totals, in pairs, are not.
    is_telling = (distinct >= _SURE_BITS_IF_JUMPED) | (pl.col("size") <= 2 * (distinct + 1))
    has_jumped = (pl.col("size") >= _JUMP * pl.col("before").clip(_FEWEST_LINES)) & is_telling
    is_doubled = is_even & ((is_sure & is_varied) | has_jumped.any()).over("run")
    return runs.select(is_doubled.fill_null(False)).to_series()
