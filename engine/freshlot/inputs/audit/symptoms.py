"""What is odd about each item tonight, and what many such items say of their store's files."""

from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from freshlot.inputs.audit.books import NIGHTS, Balance
from freshlot.inputs.items import ItemIndex
from freshlot.kernels.numerics.lanes import Floats

BY_ROW = ("bare", "changed", "off", "lost")
"""The symptoms that go on to an item's rows. The others are only counted."""

_FEWEST_ITEMS, _JUDGED_FROM = 3, 10  # with a symptom; and in a store, for a missing row to be one
_MUCH, _MOST, _NEARLY_ALL = 0.25, 0.5, 0.9  # of a store's items
_MISSING = 1 / 3  # of those that sell: more than are ever sold out
_NIGHTS_TO_KNOW = 3  # with fewer, a quarter of a store's books are taken to be off on any night
_CHANGED_BY, _FAR, _FEW_UNITS = 0.2, 0.4, 3.0  # of the larger of two figures for a week's sales
_DEVIATIONS = 2.0  # of a Poisson count, past that of a bad night


class Verdict(NamedTuple):
    said: str
    about: str = "any"
    """The symptom of the items that it touches."""
    is_mended: bool = False

    @property
    def text(self) -> str:
        return self.said + ", so the stock was worked out where it could be" * self.is_mended


VERDICTS = {
    "stale": Verdict("the items' figures are those of an earlier night", is_mended=True),
    "lost": Verdict("many items that should have stock have no row", "lost", is_mended=True),
    "swollen": Verdict("most items have far more than they can have", "off", is_mended=True),
    "negative": Verdict("nearly all the stock is below 0"),
    "off": Verdict("many figures do not follow from earlier nights' stock, deliveries and sales"),
    "paired": Verdict(
        "nearly every item has two rows and nothing tells them apart, so they may be two counts"
    ),
    "expired": Verdict("most items have only lots that are days out of date"),
    "bare": Verdict("a third of the items or more have no row, and count as sold out", "bare"),
}
"""What may be said of a store's stock. It gets the first that holds."""


def of_items(
    index: ItemIndex,
    balance: Balance | None,
    week: Floats,
    remembered: Floats,
    minds_rows: bool,
    has_lots: bool,
) -> pl.DataFrame:
    """Flag each item's symptoms, and whether it is among those that could have each."""
    traits, sold = index.traits, index.sold
    is_selling = (
        np.ones(len(index), np.bool_) if sold is None else np.nansum(sold.units[:, -7:], axis=1) > 0
    )
    quantity, larger = traits["quantity"].to_numpy(), np.maximum(week, remembered)
    is_dated = traits["is_dated"].fill_null(False).to_numpy() & is_selling
    is_bare = traits["lines"].is_null().to_numpy() & minds_rows
    flags = {
        "selling": is_selling,
        "bare": is_bare & is_selling,
        "stocked": quantity != 0,
        "negative": quantity < 0,
        "paired": (traits["lines"].fill_null(0) == 2).to_numpy() & (quantity != 0) & (not has_lots),
        "dated": is_dated,
        "expired": is_dated & (traits["days_empty"].fill_null(0) > 0).to_numpy(),
        "remembered": larger > _FEW_UNITS,
        "changed": np.abs(week - remembered) > np.maximum(_CHANGED_BY * larger, _FEW_UNITS),
        "far": np.abs(week - remembered) > np.maximum(_FAR * larger, _FEW_UNITS),
    }
    if balance:
        for name in ("compared", "off", "inexact", "emptied", "unchanged"):
            flags |= {f"{name} {night}": x for night, x in enumerate(getattr(balance, name))}
        flags |= {
            "off": balance.off[-1],
            "lost": balance.emptied[-1] & is_bare,
            "swollen": balance.swollen,
            "has_sold": balance.has_sold,
            "known": ~np.isnan(balance.expected),
            "exact": balance.has_sold & np.isclose(balance.expected, quantity),
        }
    return pl.DataFrame(flags)


def _has(name: str, share: float, among: str, usual: pl.Expr | int = 0) -> pl.Expr:
    return col(name) - usual >= (share * col(among)).clip(_FEWEST_ITEMS)


def _by_chance(name: str, worst: int = 2) -> pl.Expr:
    """The most items that chance gives a symptom, by that worst night and by a week ago."""
    earlier = range(NIGHTS - 1)
    counts = pl.concat_list(f"{name} {night}" for night in earlier).list.sort()
    nights = pl.sum_horizontal(col(f"compared {night}") > 0 for night in earlier)
    unknown = pl.when(nights < _NIGHTS_TO_KNOW).then(_MUCH * col("compared"))
    usual = counts.list.get(-pl.min_horizontal(worst, (nights + 1) // 2).clip(1).cast(pl.Int64))
    bad_night = pl.max_horizontal(usual, f"{name} 0", unknown)
    return bad_night + _DEVIATIONS * bad_night.sqrt()


def judge_stores(counts: pl.DataFrame) -> pl.DataFrame:
    """Give each store its `verdict`, whether its sales have changed, and which items it marks."""
    has_changed, is_large = _has("far", _MUCH, "remembered"), col("selling") >= _JUDGED_FROM
    holds = {
        "negative": _has("negative", _NEARLY_ALL, "stocked"),
        "paired": _has("paired", _NEARLY_ALL, "stocked"),
        "expired": _has("expired", _MOST, "dated"),
        "bare": _has("bare", _MISSING, "selling") & is_large,
    }
    marks = dict.fromkeys(("marks_off", "marks_lost"), pl.lit(False))
    if "off" in counts:
        counts = counts.with_columns(
            **{name: f"{name} {NIGHTS - 1}" for name in ("compared", "inexact")},
            unchanged=pl.max_horizontal("^unchanged .*$"),
        )
        off, emptied = _by_chance("off"), _by_chance("emptied")
        is_off = _has("off", _MUCH, "compared", off)
        is_off = (
            is_off | _has("inexact", _MUCH, "compared", _by_chance("inexact", NIGHTS // 2))
        ) & ~has_changed
        is_still = _has("unchanged", _NEARLY_ALL, "has_sold") & (2 * col("exact") < col("has_sold"))
        holds |= {
            "stale": is_still & (is_off | (col("unchanged") >= _JUDGED_FROM)),
            "lost": _has("lost", _MUCH / 2, "compared", emptied),
            "swollen": is_off & _has("swollen", _MOST, "compared"),
            "off": is_off,
            "bare": holds["bare"] & (2 * col("known") < col("selling")),
        }
        marks = {"marks_off": col("off") > off, "marks_lost": col("lost") > emptied}
    first = pl.coalesce(pl.when(holds[n]).then(pl.lit(n)) for n in VERDICTS if n in holds)
    return counts.select("store", verdict=first, has_changed=has_changed, **marks)
