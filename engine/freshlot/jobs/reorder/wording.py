"""What is particular to each order, in words: its reason, and any coming promotion."""

import numpy as np
import polars as pl
from polars import col

from freshlot.kernels.calendar.promotions import SEEN_DAYS, Promotions, next_promotions
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.kernel import NightArrays, Orders
from freshlot.tables.reading.common_type import as_text

_NOTICE_DAYS = 7  # past the next delivery, within which a buyer wants to know of a promotion
_WHOLE_FROM = 3.0  # units. A smaller estimate is shown with a decimal.
_NEXT_TO_NONE = 0.05
_DOUBTED_SHARE, _DOUBTED_UNITS = 0.5, 3.0  # a book that overstates by both is worth a word


def promotions_of(night: NightArrays, orders: Orders) -> Promotions:
    prices = np.where(night.catalogue.price > 0, night.catalogue.price, np.nan)
    before = np.minimum(orders.next_arrival, SEEN_DAYS) + _NOTICE_DAYS
    return next_promotions(night.calendar, prices, night.today, before)


def _dates(days: Ints, today: int, form: str) -> pl.Series:
    """Word days from tonight. Each distinct one is worded once, as that is slow."""
    distinct, places = np.unique(days, return_inverse=True)
    return pl.Series(distinct + today).cast(pl.Date).dt.to_string(form).gather(places)


def promotions_in_words(found: Promotions, today: int) -> pl.Series:
    rows = np.flatnonzero(found.stop)
    facts = pl.DataFrame(found._asdict())[rows].with_columns(
        first=_dates(found.start[rows], today, "%-d %b"),
        last=_dates(found.stop[rows] - 1, today, "%-d %b"),
        off=(100 * col("discount")).round().cast(pl.Int64),
    )
    is_coming, is_one_day = col("start") > 0, col("stop") - col("start") == 1
    words = facts.select(
        pl.concat_str(
            pl.when(col("off") > 0).then(pl.format("{}% off", "off")).otherwise(pl.lit("promoted")),
            pl.when(is_one_day)
            .then("on " + col("first"))
            .when(is_coming)
            .then("from " + col("first")),
            pl.when(~is_one_day, col("stop") < SEEN_DAYS).then("until " + col("last")),
            separator=" ",
            ignore_nulls=True,
        )
    )
    return pl.Series(dtype=pl.String).clear(len(found.stop)).scatter(rows, words.to_series())


def _units(figures: Floats) -> pl.Series:
    tenths = np.where(figures < _WHOLE_FROM, np.rint(10 * figures), 10 * np.rint(figures))
    distinct, places = np.unique(np.nan_to_num(tenths), return_inverse=True)
    return as_text(pl.Series(distinct / 10)).str.strip_suffix(".0").gather(places)


def _day(days: Ints, today: int) -> pl.Series:
    return _dates(days, today, "%a").zip_with(pl.Series(days < 7), _dates(days, today, "%-d %b"))


def reasons_in_words(orders: Orders, book: Floats, found: Promotions, today: int) -> pl.Series:
    """Give each row's reason. Where stock would run low, say how low, by when, and why."""
    rows = np.flatnonzero(np.isin(orders.reason, (reasons.NEEDED, reasons.COMES_ALONG)))
    left, wanted, there = (
        x[rows] for x in (orders.usable_stock, orders.to_sell, orders.likely_stock)
    )
    due, following, book = orders.arrival[rows], orders.next_arrival[rows], book[rows]
    facts = pl.DataFrame(
        {
            "left": _units(left),
            "wanted": _units(wanted),
            "due": _day(due, today),
            "following": _day(following, today),
            "is_empty": np.maximum(left, there) < _NEXT_TO_NONE,
            "runs_out": left < _NEXT_TO_NONE,
            "is_short": left < wanted,
            "is_promoted": (found.stop[rows] > due) & (found.start[rows] < following),
            "is_doubted": (there < _DOUBTED_SHARE * book) & (book - there >= _DOUBTED_UNITS),
            "is_likely": orders.reason[rows] == reasons.COMES_ALONG,
        }
    )
    stock = (
        pl.when("is_empty")
        .then(pl.lit("none in stock"))
        .when("runs_out")
        .then("none left by " + col("due"))
        .when("is_short")
        .then(pl.format("only {} left by {}", "left", "due"))
        .otherwise(pl.format("{} left by {} would not cover a busy spell", "left", "due"))
    )
    words = pl.concat_str(
        pl.when("is_promoted").then(pl.lit("promotion: ")),
        pl.when("is_doubted").then(pl.lit("less is there than the book shows: ")),
        stock,
        pl.format(", with {} to sell before the next ", "wanted"),
        pl.when("is_likely").then(pl.lit("likely ")),
        "delivery, on " + col("following"),
        ignore_nulls=True,
    )
    plain = pl.Series(reasons.REASONS).gather(orders.reason)
    plain = plain.scatter(rows, facts.select(words).to_series())
    rows = np.flatnonzero(orders.reason == reasons.FOR_STORES)
    units, day = _units(orders.to_sell[rows]), _day(orders.next_arrival[rows], today)
    covered = (
        "the stores will likely order " + units + " from then until the next delivery, on " + day
    )
    return plain.scatter(rows, covered)
