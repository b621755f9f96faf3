"""One batch of the catalogue in, a row of sums out for each store and item."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.scorecard import (
    COMPARED,
    MONEY,
    SCORECARD,
    STORED,
    SUMS,
)
from freshlot.dates import day_number
from freshlot.errors import OptionError
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.catalogue import costs
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.given import Inputs
from freshlot.inputs.items import item_keys
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.scorecard.feeds import open_feeds
from freshlot.jobs.scorecard.figures import Figures
from freshlot.jobs.scorecard.scoring import ScoredSales
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import PURCHASE
from freshlot.kernels.stock.days import REPLAYED_DAYS
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Tally, Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped, suggest

_LEAD_IN = 28  # days that are played first, so that the opening stock rests on a count
_FAR_FROM_LIST = 1.6  # times: more than tax, stickers and promotions make

_ODD_TAKINGS = doubt(
    "takings-far-from-prices",
    "{file}: by {column}, the tills took {detail} times what the item list's prices would make.",
    "See that it is in their currency, and means what it was read as. If not, add {ignore_column}.",
)
_UNCOSTED = doubt(
    "no-margin",
    "{file}: {rows:,} item(s) that sold have no unit_cost or no price, so the margin and the "
    "losses are without them.",
    "Fill those in.",
)


class ScorecardJob(CatalogueJob):
    def __init__(
        self, inputs: Inputs, period: Period, controls: Sequence[str], allow_missing_stock: bool
    ) -> None:
        self._controls = codes.as_key(pl.Series("store", controls, pl.String))
        replayed = max(period.days + _LEAD_IN, REPLAYED_DAYS)
        settings = FeedSettings(period.stop, allow_missing_stock, replayed_days=replayed)
        self.columns = SCORECARD | (COMPARED if period.since is not None else {})
        feeds, layout = (
            open_feeds(inputs, period, settings, self._controls),
            costs.optional(REORDER_CATALOGUE),
        )
        super().__init__(*inputs.open(layout, self.columns, settings, feeds))
        (self.sales,) = (feed for feed in feeds if isinstance(feed, ScoredSales))
        nights = [day_number(entry.date) for entry in inputs.entries if entry.ordered]
        self._has_nights = any(period.start <= night < period.stop for night in nights)

    def begin(self) -> None:
        self.columns = self.columns | (STORED if self.catalogue.warehouses else {})
        if self._controls.is_empty():
            return
        stores = self.catalogue.stores().drop_nulls()
        known, named = codes.folded(stores), codes.folded(self._controls)
        listed = clipped(", ".join(stores.sort()))
        for name in self._controls.filter(~named.is_in(known.implode()).fill_null(False)):
            raise OptionError(
                f"{Advice('control')} {clipped(name)}: there is no such store."
                + (suggest(name, stores) or f" Give it once for each, of {listed}.")
            )
        if known.is_in(named.implode()).all():
            raise OptionError(
                f"{Advice('control')} names every store. Leave out those that changed."
            )

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        figures = Figures(batch, self.feeds, self.sales, self._has_nights)
        columns = figures.columns() | {"is_control": self._is_control(batch)}
        columns["is_warehouse"] = pl.Series(roles_of(batch) == PURCHASE)
        is_kept, sums = figures.is_scored & ~batch.faults.rejected, figures.sums
        named = (columns[name].alias(name) for name in self.columns)
        rows = pl.DataFrame([*self.catalogue.labels(batch), *named]).filter(is_kept)
        totals = _totals(rows, {name: figures.weekly[name][is_kept] for name in MONEY})
        at_list = sums["sold"] * values_or_nan(batch, "price")
        is_priced = is_kept & np.isfinite(at_list + sums["revenue"])
        totals["costed",] = _in_millionths(sums["revenue"][is_kept & ~np.isnan(sums["margin"])])
        totals["uncosted",] = int(
            np.count_nonzero(is_kept & (sums["sold"] > 0) & np.isnan(sums["margin"]))
        )
        totals["at list prices",] = _in_millionths(at_list[is_priced])
        totals["at the tills",] = _in_millionths(sums["revenue"][is_priced])
        return rows, totals

    def _is_control(self, batch: Batch) -> pl.Series:
        stores = item_keys(batch).get_column(
            "store", default=pl.repeat("", batch.given.height, eager=True)
        )
        named = codes.folded(self._controls)
        return codes.folded(stores).is_in(named.implode()).fill_null(False)

    def findings(self, tally: Tally) -> list[Finding]:
        findings = [found for found in super().findings(tally) if found.rule is not costs.NOT_GIVEN]
        taken, listed = tally.total("at the tills"), tally.total("at list prices")
        column = self.sales.table.headers.get("revenue") or self.sales.table.headers.get("price")
        if column and listed > 0 and not 1 / _FAR_FROM_LIST < taken / listed < _FAR_FROM_LIST:
            findings.append(
                _ODD_TAKINGS.found(self.sales.name, column, detail=f"{taken / listed:.3g}")
            )
        if tally.total("costed") and (uncosted := int(tally.total("uncosted"))):
            findings.append(_UNCOSTED.found(self.name, "", uncosted))
        return findings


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
