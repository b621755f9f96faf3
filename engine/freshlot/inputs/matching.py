"""Ties a table's lines to the catalogue's items: by their keys, or else by another spelling."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, doubt, note
from freshlot.inputs.items import KEY_NAMES, ItemIndex, Keys, described, folded, keys_as_text
from freshlot.kernels.encoding.numbering import Numbers
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.keys.coded import Coded, paired
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import finding_of

UNMATCHED_LINES = doubt(
    "unmatched-lines",
    "{file}: {rows:,} line(s) are for items outside the catalogue, such as {example}.",
    "If that is as it should be, add {ignore_rule}.",
)
OTHER_SPELLING = note(
    "other-spelling",
    "{file}: {rows:,} line(s) were matched to a code that differs in case or leading zeros, such "
    "as {example}.",
)
_TWO_SPELLINGS = "its code is spelled in another way, which could be either of two items"


def match_lines(
    index: ItemIndex, name: str, lines: pl.DataFrame, minds_idle: bool, findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The good lines of known items, and the `rule` and `reason` of each `item`'s first bad one.

    `lines` has keys, `row`, a bad line's `rule` and `reason`, and the feed's own columns. A null
    `quantity` is left out.
    """
    items, is_bad = index.find(lines), pl.col("rule").is_not_null()
    known = lines.with_columns(item=items)
    if items.min(initial=0) < 0:
        unknown = lines.filter(items < 0, pl.col("quantity").is_not_null() | is_bad | minds_idle)
        known = known.filter(items >= 0)
        has_lines = np.zeros(len(index), np.bool_)
        has_lines[known.filter(pl.col("quantity").is_not_null() | is_bad)["item"].to_numpy()] = True
        taken = _take_respelled(index, name, unknown, np.flatnonzero(~has_lines), findings)
        known = pl.concat([known, taken])
        if (left := unknown.filter(~pl.col("row").is_in(taken["row"].implode()))).height:
            first = finding_of(UNMATCHED_LINES, name, "", described(left[0]), ranks=left["row"][:1])
            findings.add(first._replace(rows=left.height))
    faults = known.filter(is_bad).unique("item", keep="first")
    rule = pl.format("{}: {}", pl.lit(name), "rule")
    reason = pl.format("{}, row {}: {}", pl.lit(name), pl.col("row") + 1, "reason")
    good = known.filter(~is_bad).drop(*KEY_NAMES, "row", "rule", "reason", strict=False)
    return good.drop_nulls("quantity"), faults.select("item", rule=rule, reason=reason)


def _take_respelled(
    index: ItemIndex, name: str, lines: pl.DataFrame, bare: np.ndarray, findings: Findings
) -> pl.DataFrame:
    """The lines that go to the `bare` items, which have none spelled as the catalogue spells it."""
    keys, theirs = index.keys[bare], index.complete(lines)
    items = folded(keys).with_columns(item=pl.Series(bare, dtype=pl.Int32), ours=described(keys))
    pairs = (
        folded(theirs)
        .with_columns(theirs=described(theirs))
        .with_row_index("line")
        .join(items, index.names, maintain_order="left")
    )
    is_shared = pairs["line"].is_duplicated()
    shown = pairs["theirs"] + " to " + pairs["ours"]
    if not is_shared.all():
        findings.add(finding_of(OTHER_SPELLING, name, "", shown.filter(~is_shared)))
    both = pairs["theirs"] + " could be " + pairs["ours"] + " or another item: spell it as one does"
    return lines[pairs["line"]].with_columns(
        item=pairs["item"],
        rule=pl.when(is_shared).then(pl.lit(_TWO_SPELLINGS)).otherwise("rule"),
        reason=pl.when(is_shared).then(both).otherwise("reason"),
    )


def items_of(index: ItemIndex, keys: Mapping[str, Coded]) -> Numbers:
    """Find each line's item or −1, by its key or else by another spelling, once for each key."""
    skus = keys["sku"]
    distinct, places = {"sku": skus._replace(numbers=np.arange(len(skus.names)))}, skus.numbers
    if stores := keys.get("store"):
        pairs, places = paired(skus, stores)
        is_used = np.bincount(places, minlength=len(pairs)) > 0
        sku, store = np.divmod(pairs[is_used], max(len(stores.names), 1))
        distinct = {"store": stores._replace(numbers=store), "sku": skus._replace(numbers=sku)}
        places = (np.cumsum(is_used, dtype=np.int32) - 1)[places]
    items = index.find(texts := index.complete(keys_as_text(distinct)))
    if len(missed := np.flatnonzero(items < 0)) and len(index):
        by_spelling = KeyIndex(folded(index.keys).get_columns())
        alike = by_spelling.find(folded(texts[missed]).get_columns())
        is_one = (alike >= 0) & (by_spelling.sizes()[alike] == 1)
        items[missed[is_one]] = by_spelling.firsts[alike[is_one]]
    return np.asarray(items[places])


def match_series(index: ItemIndex, series: Keys) -> tuple[Ints, pl.Series]:
    """Each row's series or −1, and its `spelling` if that differs in case or in leading zeros."""
    items = index.keys.select(series.columns)
    places = KeyIndex(series.get_columns()).find_rows(items.get_columns())
    spelling = pl.Series("spelling", dtype=pl.String).clear(len(index))
    if len(missed := np.flatnonzero(places < 0)) and series.height:
        # The one series so spelled, if no item of the catalogue has it for its own.
        by_spelling = KeyIndex(folded(series).get_columns())
        alike = by_spelling.find(folded(items[missed]).get_columns())
        rows = by_spelling.firsts[alike]
        is_free = (alike >= 0) & (by_spelling.sizes()[alike] == 1) & ~np.isin(rows, places)
        places[missed[is_free]] = rows[is_free]
        spelling = spelling.scatter(missed[is_free], described(series[rows[is_free]]))
    return places[index.numbers], spelling[index.numbers]
