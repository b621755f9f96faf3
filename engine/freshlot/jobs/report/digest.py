"""Boils any number of rows down to the few that a page can hold, a batch at a time."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from freshlot.jobs.report.results import Results
from freshlot.tables.reading.source import Part
from freshlot.threads import Progress, map_in_order

BREAKDOWNS = ("category", "store", "supplier")
_MERGE_EVERY = 32


class Listing(NamedTuple):
    """The rows that pass a test, the highest ranked first."""

    test: pl.Expr
    rank: pl.Expr
    most: int = 100


class Questions(NamedTuple):
    sums: Mapping[str, pl.Expr]  # in all, and for each breakdown
    listings: Mapping[str, Listing]
    tallies: Mapping[str, Sequence[pl.Expr]]  # the rows with each value
    groups: Mapping[str, Sequence[pl.Expr]] = {}  # the sums for each value
    only: Mapping[str, Sequence[str]] = {}  # the sums of a group that has many values


class Digest(NamedTuple):
    totals: dict[str, Any]
    breakdowns: dict[str, pl.DataFrame]
    listings: dict[str, pl.DataFrame]
    counts: dict[str, int]  # of the rows that pass each listing's test
    tallies: dict[str, pl.DataFrame]
    groups: dict[str, pl.DataFrame]


Key = tuple[str, str]


def digest(results: Results, asked: Questions, progress: Progress | None) -> Digest:
    def of_part(part: Part) -> dict[Key, pl.DataFrame]:
        frame = results.read(part)
        labels = [name for name in BREAKDOWNS if results.has(name)]
        addends = frame.select(*labels, **asked.sums)
        passed = frame.select(**{name: listing.test for name, listing in asked.listings.items()})
        answers = {
            ("totals", ""): addends.drop(labels).sum().with_columns(rows=frame.height),
            ("counts", ""): passed.sum(),
        }
        for name in labels:
            answers["breakdowns", name] = addends.group_by(name).agg(pl.sum(*asked.sums))
        for name, listing in asked.listings.items():
            ranks = frame.select(rank=listing.rank).with_row_index().filter(passed[name])
            best = ranks.top_k(listing.most, by=["rank", "index"], reverse=[False, True])
            answers["listings", name] = frame[best["index"]].with_columns(best["rank"])
        for name, keys in asked.tallies.items():
            answers["tallies", name] = frame.group_by(keys).len("rows").cast({"rows": pl.Int64})
        for name, keys in asked.groups.items():
            by, wanted = frame.select(keys), addends.select(*asked.only.get(name, asked.sums))
            answers["groups", name] = by.hstack(wanted).group_by(by.columns).sum()
        return answers

    def merged(key: Key, frames: list[pl.DataFrame]) -> pl.DataFrame:
        (kind, name), frame = key, pl.concat(frames, how="vertical_relaxed")
        if kind == "listings":
            in_order = frame.sort("rank", descending=True, nulls_last=True, maintain_order=True)
            return in_order.head(asked.listings[name].most)
        if kind in ("breakdowns", "groups"):
            return frame.group_by(pl.exclude(*asked.sums)).sum()
        return frame.group_by(pl.exclude("rows")).sum() if kind == "tallies" else frame.sum()

    held: dict[Key, list[pl.DataFrame]] = {}
    done = 0
    with contextlib.closing(map_in_order(of_part, results.parts(), results.table.threads)) as parts:
        for answers in parts:
            for key, frame in answers.items():
                held.setdefault(key, []).append(frame)
                if len(held[key]) == _MERGE_EVERY:
                    held[key] = [merged(key, held[key])]
            done += answers["totals", ""]["rows"][0]
            if progress:
                progress(done, results.table.rows)

    def of_kind(kind: str) -> dict[str, pl.DataFrame]:
        return {key[1]: merged(key, frames) for key, frames in held.items() if key[0] == kind}

    totals, counts = (of_kind(kind)[""].row(0, named=True) for kind in ("totals", "counts"))
    kinds = {kind: of_kind(kind) for kind in ("breakdowns", "listings", "tallies", "groups")}
    return Digest(totals=totals, counts=counts, **kinds)
