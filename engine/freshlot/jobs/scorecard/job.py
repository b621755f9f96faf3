"""One batch of the catalogue in, a row of sums out for each store and item."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.scorecard import (
    COMPARED,
    ESTIMATED,
    KNOWN_FROM,
    MONEY,
    SCORECARD,
    SUMS,
    by_week,
)
from freshlot.dates import day_number
from freshlot.errors import OptionError
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.catalogue import costs
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.given import Inputs
from freshlot.inputs.items import item_keys
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.encoding import finite_or_null
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.scorecard.feeds import open_feeds
from freshlot.jobs.scorecard.records import ScoredStock, ScoredWaste
from freshlot.jobs.scorecard.scoring import ScoredSales
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.scoring.causes import CAUSES
from freshlot.kernels.scoring.kernel import WEEKLY
from freshlot.kernels.stock.days import REPLAYED_DAYS
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Tally, Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped, suggest

_LEAD_IN = 28  # days that are played first, so that the opening stock rests on a count
_RECORDED_DECIMALS, _ESTIMATED_DECIMALS = 6, 3
_WHOLE_LIST = 0.5  # of the receipts: a list of past orders with less has only the overdue ones
_FAR_FROM_LIST = 1.6  # times: more than tax, stickers and promotions make
_FEW_UNITS, _MOST_SCALED = 3.0, 2.0  # so that a few counts do not move the guesses far
_COUNTS = ("late_lines", "changed_orders", "order_lines", "deliveries")

_ODD_TAKINGS = doubt(
    "takings-far-from-prices",
    "{file}: by {column}, the tills took {detail} times what the item list's prices would make.",
    "See that it is in their currency, and means what it was read as. If not, add {ignore_column}.",
)


class ScorecardJob(CatalogueJob):
    def __init__(
        self, inputs: Inputs, period: Period, controls: Sequence[str], allow_missing_stock: bool
    ) -> None:
        self.period, self._controls = period, pl.Series("store", controls, pl.String)
        replayed = max(period.days + _LEAD_IN, REPLAYED_DAYS)
        settings = FeedSettings(period.stop, allow_missing_stock, replayed_days=replayed)
        self.columns = SCORECARD | (COMPARED if period.since is not None else {})
        feeds, layout = open_feeds(inputs, period, settings), costs.optional(REORDER_CATALOGUE)
        super().__init__(*inputs.open(layout, self.columns, settings, feeds))
        (self.sales,) = (feed for feed in feeds if isinstance(feed, ScoredSales))
        nights = [day_number(entry.date) for entry in inputs.entries if entry.ordered]
        self._has_nights = any(period.start <= night < period.stop for night in nights)

    def begin(self) -> None:
        if self._controls.is_empty():
            return
        stores = self.catalogue.stores().drop_nulls()
        known, named = codes.folded(stores), codes.folded(codes.as_key(self._controls))
        for name in self._controls.filter(~named.is_in(known.implode()).fill_null(False)):
            raise OptionError(
                f"{Advice('control')} {clipped(name)}: there is no such store."
                + suggest(name, stores)
            )
        if known.is_in(named.implode()).all():
            raise OptionError(
                f"{Advice('control')} names every store. Leave out those that changed."
            )

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        scored, period = self.sales.of(batch), self.period
        is_kept = scored["sold_out_days"].is_not_null().to_numpy() & ~batch.faults.rejected
        blank = pl.lit([0.0] * len(period.weeks) * len(WEEKLY), scored.schema["weekly"])
        scored = scored.with_columns(pl.col("weekly").fill_null(blank)).fill_null(strategy="zero")
        scores = {column.name: column.to_numpy() for column in scored}
        known_from = self._known_from(batch, scores)
        weekly = self._weekly(batch, scores, known_from)
        figures = {name: weeks.sum(axis=1) for name, weeks in weekly.items()}
        figures |= self._others(scores, known_from)
        columns = {name: _rounded(name, values) for name, values in figures.items()}
        columns |= {name: columns[name].cast(pl.Int64) for name in _COUNTS}
        for name in MONEY:
            lists = pl.Series(weekly[name]).arr.to_list()
            columns[by_week(name)] = lists.set(columns[name].is_null(), None)
        for name, losses in (("empty_cause", "lost_sales"), ("waste_cause", "sold")):
            cause = pl.Series([None, *CAUSES[1:]]).gather(scores[name])
            columns[name] = cause.set(columns[losses].is_null(), None)
        for name in ("case_pack", "shelf_life_days"):
            columns[name] = finite_or_null(name, values_or_nan(batch, name))
        days: dict[str, Any] = {
            name: np.maximum(day + period.stop, period.start) for name, day in known_from.items()
        }
        days |= {"first_date": period.start, "last_date": period.stop - 1, "since": period.since}
        for name in days.keys() & self.columns.keys():
            day = np.broadcast_to(np.asarray(days[name], float), len(is_kept))
            columns[name] = finite_or_null(name, day).cast(pl.Int32).cast(pl.Date)
        columns["is_control"] = self._is_control(batch)
        named = (columns[name].alias(name) for name in self.columns)
        rows = pl.DataFrame([*self.catalogue.labels(batch), *named]).filter(is_kept)
        at_list = np.where(is_kept, figures["sold"] * values_or_nan(batch, "price"), np.nan)
        is_priced = np.isfinite(at_list + figures["revenue"])
        totals = _totals(rows, {name: weekly[name][is_kept] for name in MONEY})
        totals["at list prices",] = _in_millionths(at_list[is_priced])
        totals["at the tills",] = _in_millionths(figures["revenue"][is_priced])
        return rows, totals

    def _known_from(self, batch: Batch, scores: dict[str, Any]) -> dict[str, Floats]:
        """Find the day, from tonight, on which each figure's records begin; or NaN."""
        stock, waste = self.feeds.get(ScoredStock), self.feeds.get(ScoredWaste)
        sales = np.where(scores["sales_from"] < 0, scores["sales_from"], np.nan)
        played = np.where(scores["sold_unplayed"] > 0, -scores["replayed_days"], -self.period.days)
        has_past = self.sales.reads_events and any(feed.has_past for feed in self.feeds.by_item)
        is_played = has_past & (played < 0) & ~(stock.is_unknown(batch) if stock else np.False_)
        played = np.maximum(np.where(is_played, played, np.nan), sales)
        delivered = np.where(scores["delivered_from"] < 0, scores["delivered_from"], np.nan)
        return {
            "sales_from": sales,
            "waste_from": np.full(len(sales), waste.first if waste and waste.is_dated else np.nan),
            "unrecorded_from": np.maximum(played, delivered),
            "lost_from": sales if "out_of_stock" in self.sales.table.headers else played,
        }

    def _weekly(
        self, batch: Batch, scores: dict[str, Any], known_from: dict[str, Floats]
    ) -> dict[str, Floats]:
        by_figure = scores["weekly"].reshape(-1, len(self.period.weeks), len(WEEKLY))
        figures = by_figure.transpose(2, 0, 1)
        sold, revenue, stickers, wasted, unrecorded, presumed, lost, lost_revenue = figures
        # 0 where it is known, and else NaN.
        sales, waste, gone, empty = (0 * known_from[name][:, None] for name in KNOWN_FROM)
        cost, price = (values_or_nan(batch, name)[:, None] for name in ("unit_cost", "price"))
        has_paid = not self.sales.table.headers.keys().isdisjoint(("revenue", "price", "discount"))
        unpriced = 0.0 if self.sales.sales_lines.has_money else 0 * price
        # What is presumed is scaled by how such guesses have fared at the chain's counts.
        totals = self.sales.totals
        borne_out = (totals["missing"] + _FEW_UNITS) / (
            max(totals["expected_missing"], 0) + _FEW_UNITS
        )
        unrecorded = unrecorded + (np.clip(borne_out, 0, _MOST_SCALED) - 1) * presumed
        unrecorded *= bool(totals["is_tested"])  # or it would be nothing but the usual shop's
        weekly = {
            "sold": sold + sales,
            "revenue": revenue + sales + unpriced,
            "margin": revenue - sold * cost + sales + unpriced,
            "markdown_cost": stickers + sales + unpriced + (0.0 if has_paid else np.nan),
            "wasted": wasted + waste,
            "waste_cost": wasted * cost + waste,
            "unrecorded_cost": unrecorded * cost + gone,
            "lost_sales": lost + empty,
            "lost_margin": np.maximum(lost_revenue - lost * cost, 0) + empty + unpriced,
        }
        return {name: weeks.round(_decimals(name)) + 0.0 for name, weeks in weekly.items()}

    def _others(self, scores: dict[str, Any], known_from: dict[str, Floats]) -> dict[str, Floats]:
        ordered, received = (self.sales.totals[name] for name in ("ordered", "received"))
        has_orders = self._has_nights or (ordered > 0 and ordered >= _WHOLE_LIST * received)
        has_receipts = scores["has_receipts"]
        are_known = {
            ("sold_out_days",): ~np.isnan(known_from["lost_from"]),
            ("forecast_error", "forecast_bias", "forecast_demand"): scores["forecast_days"] > 0,
            ("ordered",): has_orders,
            ("received",): has_receipts,
            ("order_lines", "late_lines", "short_units"): has_receipts & has_orders,
            ("changed_orders", "changed_units"): self._has_nights,
            ("deliveries",): has_receipts | (scores["replayed_days"] > 0),
        }
        return {
            name: np.where(is_known, scores[name], np.nan)
            for names, is_known in are_known.items()
            for name in names
        }

    def _is_control(self, batch: Batch) -> pl.Series:
        stores = item_keys(batch).get_column(
            "store", default=pl.repeat("", batch.given.height, eager=True)
        )
        named = codes.folded(codes.as_key(self._controls))
        return codes.folded(stores).is_in(named.implode()).fill_null(False)

    def findings(self, tally: Tally) -> list[Finding]:
        findings = [found for found in super().findings(tally) if found.rule is not costs.NOT_GIVEN]
        taken, listed, headers = (
            tally.total("at the tills"),
            tally.total("at list prices"),
            self.sales.table.headers,
        )
        column = headers.get("revenue") or headers.get("price")
        if column and listed > 0 and not 1 / _FAR_FROM_LIST < taken / listed < _FAR_FROM_LIST:
            findings.append(
                _ODD_TAKINGS.found(self.sales.name, column, detail=f"{taken / listed:.3g}")
            )
        return findings


def _decimals(name: str) -> int:
    is_estimated = name in ESTIMATED or name.startswith("forecast")
    return _ESTIMATED_DECIMALS if is_estimated else _RECORDED_DECIMALS


def _rounded(name: str, values: Floats) -> pl.Series:
    return finite_or_null(name, values.round(_decimals(name)) + 0.0)


def _in_millionths(values: Floats) -> float:
    """Add up whole millionths, so that the sum does not depend on the batches."""
    return float(np.nansum(np.rint(values * MILLIONTHS)))


def _totals(rows: pl.DataFrame, weekly: dict[str, Floats]) -> Totals:
    """Sum each figure that any row has, and the money by week too."""
    known = [name for name in SUMS if rows[name].null_count() < rows.height]
    totals: Totals = {
        ("sum", n): _in_millionths(rows[n].cast(pl.Float64).to_numpy()) for n in known
    }
    for name in weekly.keys() & known:
        totals |= {(name, str(n)): _in_millionths(week) for n, week in enumerate(weekly[name].T)}
    return totals | {("items",): rows.height}
