"""One order in two versions: as freshlot placed it, and as an ERP lists it. The ERP's is believed.

Where an ERP's list is given in place of freshlot's record, the journal shows what it should hold.
"""

import enum

import numpy as np
import polars as pl
from polars import col

from freshlot.findings import review
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.copies import least_hashed, sku_hashes, stores_of
from freshlot.inputs.feed import Facts, Folds, LineTotals
from freshlot.inputs.items import shown_stores, store_names
from freshlot.inputs.ledger import Judging
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import finding_of
from freshlot.tables.reading.spelling import codes

COUNTED_ONCE = note(
    "order-in-two-files",
    "{file}: {rows:,} line(s) are in two files and count once, such as {example}.",
)
PERHAPS_TWICE = doubt(
    "order-perhaps-twice",
    "{file}: {rows:,} line(s) are much like another file's, such as for {example}, and all count.",
    "If they are one order, leave one out, or give both the same order_number and figures.",
    review.REPEATED,
)
_AMENDED = note(
    "order-amended",
    "{file}: {rows:,} line(s) that were ordered are gone or far from it, such as for "
    "{example}. The list was believed.",
    review=review.ORDERS_OFF,
)
LOST = doubt(
    "orders-not-listed",
    "{file}: for {examples}, most of what was ordered is {detail}.",
    "Export it again. If it is right, add {ignore_rule}.",
    review.ORDERS_OFF,
)

# The lines by which one of our orders is known under another number. An ERP's order may hold more
# than ours did, and with no number it is all of a store's day.
_OURS_SKETCHED, _THEIRS_SKETCHED, _UNNUMBERED_SKETCHED = 4, 16, 256
_CUT, _RAISED = 0.6, 1.5  # of what was ordered: a line that is further from it is marked
_FEWEST_LINES = 3  # that differ, for a store's list to be doubted
_ORDER = ["origin", "store", "day", "number"]


class Origin(enum.IntEnum):
    ERP = 0  # or any file that freshlot did not write
    OWN = 1
    JOURNAL = 2  # an entry that none of the files stands for


_ORIGIN = col("origin")
_SKETCHED = (
    pl.when(_ORIGIN != Origin.ERP)
    .then(_OURS_SKETCHED)
    .when(col("number").is_null())
    .then(_UNNUMBERED_SKETCHED)
    .otherwise(_THEIRS_SKETCHED)
)
_OUR_ORDER = pl.coalesce("number", col("day").cast(pl.Int64, strict=False).cast(pl.String))
"""Names an order of ours. The output of `reorder` has no numbers, and is an order for each day."""
FOLDS: Folds = {
    "sizes": lambda sizes: sizes.group_by("origin", "store").sum(),
    "orders": lambda lines: least_hashed(lines.unique(), _ORDER, _SKETCHED),
}


def add_up(lines: KeyedLines) -> LineTotals:
    """Count each store's lines, and sketch each order. A lone file has nothing to compare with."""
    lines = lines if "origin" in lines.figures else lines.take(np.arange(0))
    kinds = {
        "origin": pl.UInt8,
        "number": pl.String,
        "asked_for": pl.Float64,
        "ordered": pl.Float64,
    }
    figures = [pl.Series(n, lines.figures.get(n, [])).cast(kind) for n, kind in kinds.items()]
    rows = pl.DataFrame([stores_of(lines).text(), sku_hashes(lines).alias("hash"), *figures])
    rows = rows.filter(~np.isnan(lines.figures["quantity"])).rename({"asked_for": "day"})
    return {"sizes": rows.group_by("origin", "store").len(), "orders": FOLDS["orders"](rows)}


def coverage(judging: Judging, has_lines: np.ndarray) -> list[Facts]:
    is_off = (judging.review & _AMENDED.review) > 0
    items = pl.DataFrame({"store": store_names(judging.index), "off": is_off})
    return (
        items.filter(has_lines | is_off).group_by("store").agg(pl.sum("off"), pl.len()).to_dicts()
    )


def _beside(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """Add to each of our lines what is `listed` for its item, under its number or for its day."""
    ours, pairs = ours.with_row_index("line"), []
    theirs = theirs.with_row_index("theirs").rename({"ordered": "listed"})
    for key, their_key in (("number", "number"), ("day", "day"), ("day", "asked_for")):
        keys = theirs.select("item", "theirs", "listed", key=their_key)
        pairs.append(ours.select("line", "item", key=key).join(keys, ["item", "key"]).drop("key"))
    listed = pl.concat(pairs).unique(["line", "theirs"])
    # A line for another day with the same quantity may be this one, moved.
    same = listed.join(ours.select("line", listed="ordered"), ["line", "listed"], "semi")
    unpaired = theirs.join(same, "theirs", "anti").filter(col("day") >= 0, col("quantity") > 0)
    moved = unpaired.select("item", ordered="listed", is_moved=True).unique()
    ours = ours.join(listed.group_by("line").agg(pl.sum("listed")), "line", "left")
    return ours.join(moved, ["item", "ordered"], "left").with_columns(col("is_moved").is_not_null())


_IS_NEAR = (col("listed") / col("ordered")).is_between(_CUT, _RAISED, closed="none")
_IS_FAR = ~(_IS_NEAR.fill_null(False) | col("is_moved"))


def _listed(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.Series:
    """Name our orders that an ERP has: by number, or by half their lines, on the day or moved."""
    line, ours = ["store", "day", "hash"], ours.with_row_index("line")
    same = ours.select(*line, "ordered", is_same=True).unique()
    theirs = theirs.join(same, [*line, "ordered"], "left")
    # An order of theirs that is ours for its own day is not another day's, moved.
    paired = theirs.join(ours, line, "semi").filter(
        2 * col("is_same").count().over(_ORDER) > pl.len().over(_ORDER)
    )
    moved = theirs.join(paired, _ORDER, "anti", nulls_equal=True).filter(col("day") >= 0)
    seen = [ours.join(theirs, line, "semi"), ours.join(moved, ["store", "hash", "ordered"], "semi")]
    is_seen = col("line").is_in(pl.concat(seen)["line"].implode())
    is_known = col("number").is_in(theirs["number"].unique().implode()).fill_null(False)
    orders = ours.group_by(order=_OUR_ORDER).agg(is_listed=(is_seen | is_known).mean() >= 0.5)
    return orders.filter("is_listed")["order"]


def _doubt(file: str, stores: pl.Series, detail: str) -> list[Finding]:
    return [finding_of(LOST, file, "", shown_stores(stores), detail)] if len(stores) else []


class Versions:
    def __init__(self, believes_list: bool) -> None:
        self._believes_list = believes_list
        self._lost = self._listed = pl.Series(dtype=pl.String)

    def take_totals(self, totals: LineTotals, name: str) -> list[Finding]:
        """Find the stores that the list has lost, and our orders that it has under any number."""
        sizes, orders = totals["sizes"], totals["orders"]
        if sizes["store"].replace("", None).drop_nulls().n_unique() < 2:  # a file may leave it out
            sizes, orders = (rows.with_columns(store=pl.lit("")) for rows in (sizes, orders))
        ours = col("len").filter(_ORIGIN == Origin.JOURNAL).sum()
        stores = sizes.group_by("store").agg(is_lost=2 * (col("len").sum() - ours) < ours)
        self._lost = stores.filter("is_lost", not self._believes_list)["store"]

        self._listed = _listed(orders.filter(origin=Origin.OWN), orders.filter(origin=Origin.ERP))
        detail = "not listed, so the journal's lines count too"
        return _doubt(name, self._lost, detail)

    def _is_lost(self, stores: pl.Series) -> pl.Series:
        is_all_lost = self._lost.to_list() == [""]
        return codes.folded(stores).is_in(self._lost.implode()) | is_all_lost

    def without_journal(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        """Hold the list to the journal's lines, and keep those only for a lost store."""
        if not (is_journals := lines["origin"] == Origin.JOURNAL).any():
            return lines
        given, ours = lines.filter(~is_journals), lines.filter(is_journals)
        if self._believes_list:
            return given
        ours = _beside(ours, given)
        is_lost = self._is_lost(store_names(judging.index))[ours["item"]]
        judging.report(_AMENDED, "", ours.filter(~is_lost & _IS_FAR))
        kept = ours.filter(is_lost & col("listed").is_null() & ~col("is_moved"))
        judging.review[ours.filter(is_lost & _IS_FAR)["item"].to_numpy()] |= LOST.review
        return pl.concat([given, kept.select(given.columns)])

    def without_replaced(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        """Leave out our own lines of the deliveries on which an ERP has had its word."""
        is_own, is_theirs = (lines["origin"] == origin for origin in (Origin.OWN, Origin.ERP))
        if not (is_own.any() and len(self._listed)):
            return lines
        ours = _beside(lines.filter(is_own), lines.filter(is_theirs))
        is_whole = col("number").is_not_null()  # so that a line which it lacks was cut
        is_replaced = col("listed").is_not_null() | col("is_moved") | is_whole
        is_replaced &= _OUR_ORDER.is_in(self._listed.implode()).fill_null(False)
        judging.report(COUNTED_ONCE, "", ours.filter(is_replaced & ~_IS_FAR))
        judging.report(_AMENDED, "", ours.filter(is_replaced & _IS_FAR))
        return pl.concat([lines.filter(~is_own), ours.filter(~is_replaced).select(lines.columns)])

    def judge(self, coverage: list[Facts], name: str) -> list[Finding]:
        """Doubt a store most of whose lines are amended: the list may be in another unit."""
        stores = pl.DataFrame(coverage, {"store": pl.String, "off": pl.Int64, "len": pl.Int64})
        is_mostly_off = 2 * col("off") > col("len").clip(2 * _FEWEST_LINES - 1)
        doubted = stores.group_by("store").sum().filter(is_mostly_off)["store"]
        detail = "gone or far from it, and the list was believed"
        return _doubt(name, doubted.filter(~self._is_lost(doubted)), detail)
