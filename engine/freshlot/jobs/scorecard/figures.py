"""Turns a batch's scores into money, with NaN for each figure that the records cannot give."""

from typing import Any

import numpy as np
import polars as pl

from freshlot.columns.scorecard import ESTIMATED, KNOWN_FROM, MONEY, by_week
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.inputs.feed import Feeds
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.encoding import finite_or_null
from freshlot.jobs.scorecard.records import ScoredStock
from freshlot.jobs.scorecard.scoring import ScoredSales
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import PURCHASE
from freshlot.kernels.scoring.causes import CAUSES
from freshlot.kernels.scoring.kernel import WEEKLY
from freshlot.tables.reading.batch import Batch

_RECORDED_DECIMALS, _ESTIMATED_DECIMALS = 6, 3
_WHOLE_LIST = 0.5  # of the receipts: a list of past orders with less has only the overdue ones
_FEW_UNITS, _MOST_SCALED = 3.0, 2.0  # so that a few counts do not move the guesses far
_COUNTS = ("late_lines", "short_lines", "changed_orders", "order_lines", "deliveries")


def _rounded(name: str, values: Floats) -> Floats:
    is_estimated = name in ESTIMATED or name.startswith("forecast")
    return values.round(_ESTIMATED_DECIMALS if is_estimated else _RECORDED_DECIMALS) + 0.0


def _past(days: Any) -> Floats:
    return np.where(days < 0, days, np.nan)


class Figures:
    def __init__(self, batch: Batch, feeds: Feeds, sales: ScoredSales, has_nights: bool) -> None:
        """`has_nights` is whether the journal has any of the days that are scored."""
        self._batch, self._feeds, self._sales, self._period = batch, feeds, sales, sales.period
        scored = sales.of(batch)
        self.is_scored = scored["sold_out_days"].is_not_null().to_numpy()
        """Whether each row is its item's leading one."""
        blank = pl.lit([0.0] * len(self._period.weeks) * len(WEEKLY), scored.schema["weekly"])
        scored = scored.with_columns(pl.col("weekly").fill_null(blank)).fill_null(strategy="zero")
        self._scores = {column.name: column.to_numpy() for column in scored}
        self._known_from = self._first_days()
        self.weekly = {name: _rounded(name, x) for name, x in self._by_week().items()}
        sums = {name: weeks.sum(axis=1) for name, weeks in self.weekly.items()}
        self.sums = {
            name: _rounded(name, x) for name, x in (sums | self._others(has_nights)).items()
        }

    def _first_days(self) -> dict[str, Floats]:
        """Find the day, from tonight, on which each figure's records begin."""
        scores, stock = self._scores, self._feeds.get(ScoredStock)
        played = np.where(scores["sold_unplayed"] > 0, -scores["replayed_days"], -self._period.days)
        # A warehouse has no sales on any day, so that its waste is in every comparison.
        is_stored = roles_of(self._batch) == PURCHASE
        played *= self._sales.reads_events and any(feed.has_past for feed in self._feeds.by_item)
        played *= ~stock.is_unknown(self._batch) if stock else True
        sales = np.where(is_stored, -self._period.days, _past(scores["sales_from"]))
        played = np.maximum(_past(played), sales)
        return {
            "sales_from": sales,
            "waste_from": _past(scores["waste_from"]),
            "unrecorded_from": np.maximum(played, _past(scores["delivered_from"])),
            "lost_from": sales if "out_of_stock" in self._sales.table.headers else played,
        }

    def _unrecorded(self, units: Floats, presumed: Floats) -> Floats:
        """Scale what is presumed by how such guesses have fared at the chain's counts."""
        totals = self._sales.totals
        if not totals["is_tested"]:  # it would be nothing but the usual shop's
            return np.zeros_like(units)
        found, foreseen = totals["missing"], max(totals["expected_missing"], 0)
        borne_out = min(max((found + _FEW_UNITS) / (foreseen + _FEW_UNITS), 0), _MOST_SCALED)
        return np.asarray(units + (borne_out - 1) * presumed)

    def _by_week(self) -> dict[str, Floats]:
        figures = self._scores["weekly"].reshape(-1, len(self._period.weeks), len(WEEKLY))
        sold, revenue, stickers, wasted, *gone, lost, lost_revenue = figures.transpose(2, 0, 1)
        cost, price = (values_or_nan(self._batch, name)[:, None] for name in ("unit_cost", "price"))
        # Each of these is 0 where its figure is known, and else NaN.
        sales, waste, unrecorded, empty = (0 * self._known_from[n][:, None] for n in KNOWN_FROM)
        priced = 0.0 if self._sales.sales_lines.has_money else 0 * price
        paid = (
            0.0 if self._sales.table.headers.keys() & {"revenue", "price", "discount"} else np.nan
        )
        return {
            "sold": sold + sales,
            "revenue": revenue + sales + priced,
            "margin": revenue - sold * cost + sales + priced,
            "markdown_cost": stickers + sales + priced + paid,
            "wasted": wasted + waste,
            "waste_cost": wasted * cost + waste,
            "unrecorded_cost": self._unrecorded(*gone) * cost + unrecorded,
            "lost_sales": lost + empty,
            "lost_margin": np.maximum(lost_revenue - lost * cost, 0) + empty + priced,
        }

    def _others(self, has_nights: bool) -> dict[str, Floats]:
        scores, totals = self._scores, self._sales.totals
        has_orders = has_nights or totals["ordered"] > _WHOLE_LIST * max(totals["received"], 0)
        has_receipts = scores["has_receipts"]
        are_known = {
            ("sold_out_days",): ~np.isnan(self._known_from["lost_from"]),
            ("forecast_error", "forecast_bias", "forecast_demand"): scores["forecast_days"] > 0,
            ("ordered",): has_orders,
            ("received",): has_receipts,
            ("order_lines", "late_lines", "short_lines", "due_units", "short_units"): has_receipts
            & has_orders,
            ("changed_orders", "changed_units"): has_nights,
            ("deliveries",): has_receipts | (scores["replayed_days"] > 0),
        }
        return {
            name: np.where(is_known, scores[name], np.nan)
            for names, is_known in are_known.items()
            for name in names
        }

    def columns(self) -> dict[str, pl.Series]:
        """Give the scorecard's columns, and `since`."""
        columns = {name: finite_or_null(name, values) for name, values in self.sums.items()}
        columns |= {name: columns[name].cast(pl.Int64) for name in _COUNTS}
        for name in MONEY:
            lists = pl.Series(self.weekly[name]).arr.to_list()
            columns[by_week(name)] = lists.set(columns[name].is_null(), None)
        for name, basis in (("empty_cause", "lost_sales"), ("waste_cause", "sold")):
            cause = pl.Series([None, *CAUSES[1:]]).gather(self._scores[name])
            columns[name] = cause.set(columns[basis].is_null(), None)
        for name in ("case_pack", "shelf_life_days"):
            columns[name] = finite_or_null(name, values_or_nan(self._batch, name))
        start, stop, since = self._period
        days: dict[str, Any] = {"first_date": start, "last_date": stop - 1, "since": since}
        days |= {name: np.maximum(stop + day, start) for name, day in self._known_from.items()}
        ends = (_past(self._scores[name]) for name in ("sales_until", "waste_until"))
        days["known_until"] = stop + np.fmin(*ends)
        for name, day in days.items():
            by_row = np.broadcast_to(np.asarray(day, float), len(self.is_scored))
            columns[name] = finite_or_null(name, by_row).cast(pl.Int32).cast(pl.Date)
        return columns
