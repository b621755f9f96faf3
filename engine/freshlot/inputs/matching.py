"""Ties a table's lines to the catalogue's items: by their keys, or else by another spelling."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.items import KEY_NAMES, ItemIndex, described, folded
from freshlot.inputs.lines import OTHER_SPELLING, UNMATCHED_LINES
from freshlot.tables.reading.batch import finding_of

_TWO_SPELLINGS = "its code is spelled in another way, which could be either of two items"
_FAULT = ("item", "row", "rule", "reason")


class Matched(NamedTuple):
    size: int
    lines: pl.DataFrame
    """The good lines of known items: `item`, and the feed's own columns."""
    faults: pl.DataFrame
    """`item`, `row`, `rule` and `reason`, for each item's first bad line."""
    respelled: pl.DataFrame
    """Unmatched lines as they came, whose keys may be an item's in another spelling."""
    unmatched: int
    first_unmatched: pl.DataFrame
    """The `row` and the keys of one of the others."""
    stores: list[str]
    """Up to two, where the catalogue has none."""


def _split(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The good and the bad of lines that have an `item`. A null `quantity` is left out."""
    faults = lines.drop_nulls("rule").select(_FAULT).unique("item", keep="first")
    good = lines.filter(pl.col("rule").is_null()).drop(*KEY_NAMES, *_FAULT[1:], strict=False)
    return good.drop_nulls("quantity"), faults


def match_part(index: ItemIndex, lines: pl.DataFrame, minds_idle: bool) -> Matched:
    """`lines` has keys, `row`, a bad line's `rule` and `reason`, and the feed's own columns."""
    items, stores = index.find(lines), []
    if "store" in lines.columns and "store" not in index.names:
        stores = lines["store"].drop_nulls().unique().head(2).to_list()
    known = lines.with_columns(item=pl.Series(items).cast(pl.Int32)).filter(items >= 0)
    unknown = lines.filter(
        items < 0, pl.col("quantity").is_not_null() | pl.col("rule").is_not_null() | minds_idle
    )
    is_near = index.may_be_respelled(unknown)
    others = unknown.filter(~is_near)
    return Matched(
        lines.height, *_split(known), unknown.filter(is_near), others.height, others.head(1), stores
    )


class MatchedTable(NamedTuple):
    lines: list[pl.DataFrame]
    faults: pl.DataFrame
    stores: list[str]


def match_table(
    index: ItemIndex, name: str, parts: Iterable[Matched], findings: Findings
) -> MatchedTable:
    """Adds up one part or more. Each counts its rows from its own start."""
    lines, faults, respelled, examples = ([] for _ in range(4))
    done, unmatched, stores = 0, 0, set[str]()
    for part in parts:
        row = pl.col("row") + done
        lines.append(part.lines)
        faults.append(part.faults.with_columns(row))
        respelled.append(part.respelled.with_columns(row))
        examples += [part.first_unmatched.with_columns(row)] * (not unmatched)
        done, unmatched = done + part.size, unmatched + part.unmatched
        stores.update(part.stores)

    near = pl.concat(respelled)
    if near.height:
        has_lines = np.zeros(len(index), np.bool_)
        for own in (*lines, *faults):
            has_lines[own["item"].to_numpy()] = True
        taken = _take_respelled(index, name, near, np.flatnonzero(~has_lines), findings)
        good, bad = _split(taken)
        lines, faults = [*lines, good], [*faults, bad]
        near = near.filter(~pl.col("row").is_in(taken["row"].implode()))
    if unmatched := unmatched + near.height:
        first = pl.concat([*examples, near]).sort("row").head(1)
        found = finding_of(UNMATCHED_LINES, name, "", described(first), ranks=first["row"])
        findings.add(found._replace(rows=unmatched))

    rule = pl.format("{}: {}", pl.lit(name), "rule")
    reason = pl.format("{}, row {}: {}", pl.lit(name), pl.col("row") + 1, "reason")
    return MatchedTable(
        lines, pl.concat(faults).select("item", rule=rule, reason=reason), sorted(stores)[:2]
    )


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
