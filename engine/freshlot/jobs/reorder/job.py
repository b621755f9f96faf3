"""One batch of the catalogue in, its orders out."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.dates import day_number
from freshlot.findings.review import REVIEWS
from freshlot.findings.rules import Finding
from freshlot.inputs.ahead import ComingDays
from freshlot.inputs.audit.feed import Audit
from freshlot.inputs.audit.remembered import WEEK
from freshlot.inputs.catalogue import costs
from freshlot.inputs.catalogue.arrays import explain_faults
from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.inputs.catalogue.ordering import reject_extremes, reorder_arrays
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.feeds.forecast import Forecast, with_fallback_demand
from freshlot.inputs.feeds.open_orders import OpenOrders
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.feeds.stock import Stock
from freshlot.inputs.given import Inputs
from freshlot.inputs.items import item_keys
from freshlot.inputs.journal.entries import FORECAST_DAYS
from freshlot.inputs.journal.stickers import as_lists
from freshlot.inputs.ledger import lines_of, rows_of
from freshlot.jobs.reorder import missing_items, results
from freshlot.jobs.reorder.accounts import DELIVERY, JobWithSuppliers
from freshlot.jobs.reorder.columns import ORDERS
from freshlot.jobs.reorder.facts import FACTS, facts_of
from freshlot.jobs.reorder.morning.reducing import markdowns_for, sticker_prices
from freshlot.jobs.reorder.morning.valuing import STORES, TASKS, needs_count, ranked, tasks_of
from freshlot.jobs.reorder.outlook import rows as outlook
from freshlot.jobs.reorder.outlook.rows import OUTLOOK
from freshlot.jobs.reorder.plausibility import money_at_risk, reviews
from freshlot.jobs.reorder.stock import RowStock, stock_of
from freshlot.jobs.reorder.warehouse import solving
from freshlot.jobs.reorder.warehouse.columns import columns_of, totals_of_transfers
from freshlot.jobs.reorder.warehouse.routed import Routed
from freshlot.jobs.reorder.warehouse.solving import ALLOCATION, RHYTHM, groups_of
from freshlot.kernels.ahead import Kernels
from freshlot.kernels.deliveries.kernel import new_scratch, no_joint_orders, solve_accounts
from freshlot.kernels.deliveries.records import Accounts
from freshlot.kernels.deliveries.solving import Shares
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.ordering import kernel, reasons
from freshlot.kernels.ordering.item import PURCHASE, TRANSFER
from freshlot.kernels.ordering.kernel import JointOrders, NightArrays, Orders
from freshlot.kernels.ordering.markdowns import Markdowns
from freshlot.kernels.ordering.outlook import play_rows
from freshlot.kernels.ordering.projection import project
from freshlot.kernels.ordering.routes import new_routes
from freshlot.kernels.stock.kernel import SELL_OUT_DAYS
from freshlot.kernels.warehouse.kernel import solve_groups
from freshlot.runners.batches import Regrouping
from freshlot.runners.tally import NO_ROWS, Tally, Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text

_OFTEN_SOLD_OUT = SELL_OUT_DAYS / 2


class Night(NamedTuple):
    """A run's own options."""

    date: datetime.date
    allow_missing_stock: bool
    drop_unprofitable: bool
    journal: bool = False
    """Whether its rows come with their `FACTS`."""
    counts: int | None = None
    """The most counts among a store's `TASKS`, if those are wanted."""
    outlook_days: int = 0
    """The nights of its `OUTLOOK`, if that is wanted."""


class ReorderJob(JobWithSuppliers):
    # Under a second's work, so that threads share a small chain and Ctrl-C is quick.
    batch_rows = 20_000
    task_rows = 500_000
    only_checks = False

    def __init__(self, inputs: Inputs, night: Night, explains: str | None = None) -> None:
        self.date, self._today = night.date, day_number(night.date)
        self._drop_unprofitable, self._counts = night.drop_unprofitable, night.counts
        self.outputs = [FACTS] * night.journal + [TASKS, STORES] * (night.counts is not None)
        self.outputs += [OUTLOOK] * bool(night.outlook_days)
        self._outlook_days, self._is_explained = night.outlook_days, explains is not None
        self.markdowns: Markdowns | None = None
        """Those of the row that is explained, once it has been worked out."""
        settings = FeedSettings(self._today, night.allow_missing_stock, orders=True)
        settings = settings._replace(explains=explains, outlook_days=night.outlook_days)
        layout = replace(costs.optional(REORDER_CATALOGUE), copied=("unit",))
        super().__init__(*inputs.open(layout, ORDERS, settings))
        # A trial may be of a few items, and a range that only the stock shows changes every night.
        is_steady = not self.catalogue.item_list or any(feed.gives_demand for feed in self.feeds)
        is_whole = is_steady and (night.journal or self.only_checks)
        self._usual = missing_items.UsualRange(inputs.entries if is_whole else (), night.date)

    def kernels(self) -> Kernels:
        used: Kernels = [kernel.reorder_rows, *[play_rows] * bool(self._outlook_days)]
        shared: Kernels = [solve_groups] * bool(self.catalogue.warehouses)
        return [*super().kernels(), *used, *shared, *[project] * self._is_explained]

    def begin(self) -> None:
        self.coming = ComingDays(self.feeds, self._today, self._today, self._outlook_days)

    def findings(self, tally: Tally) -> list[Finding]:
        return [*self._usual.shortfall(self.name, tally), *super().findings(tally)]

    def enforce(self, tally: Tally) -> None:
        if NO_ROWS.name not in self.caution.ignored:
            missing_items.require_items(self.name, self.findings(tally))
        super().enforce(tally)

    def regroupings(self) -> list[Regrouping]:
        """A warehouse shares its stock out before any delivery is fitted to its terms."""
        accounts, warehouses = super().regroupings(), self.catalogue.warehouses
        if not (warehouses or (self.catalogue.item_list and self.catalogue.is_routed)):
            return accounts
        suppliers, is_used = self.suppliers, warehouses is not None
        has_terms = bool(warehouses and suppliers and suppliers.joins_rows_of(warehouses.names))
        rhythm = Regrouping(RHYTHM, self._transfers_of, self._plan, self.group_rows, has_terms)
        groups = Regrouping(ALLOCATION, groups_of, self._allocate, self.batch_rows, is_used)
        return [*[rhythm] * len(accounts), groups, *accounts]

    def _transfers_of(self, batch: Batch) -> pl.DataFrame:
        is_transfer = pl.Series(roles_of(batch) == TRANSFER)
        return self.accounts_of(batch).with_columns(pl.when(is_transfer).then("group"))

    def _plan(self, batch: Batch, starts: Ints) -> pl.DataFrame:
        """Find when its terms let each store have a delivery, as if none were yet ordered."""
        night = self._night(batch)[0]
        lines, lead = night.open_orders, np.nan_to_num(night.more.lead_time_days, nan=1)
        earlier = np.where(lines.day >= lead[rows_of(lines)], 0, lines.quantity)
        joint, shares = self._solve(
            batch, starts, night._replace(open_orders=lines._replace(quantity=earlier))
        )[1:]
        return pl.DataFrame({"is_joint": joint.is_joint} | shares._asdict())

    def _allocate(self, batch: Batch, starts: Ints) -> pl.DataFrame:
        night, stock, _ = self._night(batch)
        return solving.solve(batch, starts, night, stock.book - stock.leaving, self._outlook_days)

    def _solve(
        self, batch: Batch, starts: Ints, night: NightArrays
    ) -> tuple[Accounts, JointOrders, Shares]:
        assert self.suppliers
        rows = batch.given.height
        (joint, shares), accounts = no_joint_orders(rows), self.suppliers.accounts(batch, starts)
        solve_accounts(night, accounts, joint, shares, new_scratch(rows))
        return accounts, joint, shares

    def solve_accounts(self, batch: Batch, starts: Ints) -> pl.DataFrame:
        night, _, routed = self._night(batch)
        accounts, joint, shares = self._solve(batch, starts, night)
        figures = joint._asdict() | shares._asdict()
        if self._outlook_days:
            night = routed.for_outlook(night) if routed else night
            figures |= outlook.of_accounts(
                night, accounts, joint, shares, self._outlook_days
            )._asdict()
        return pl.DataFrame(figures)

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        (night, stock, routed), rows = self._night(batch), batch.given.height
        forecast = np.zeros((rows, FORECAST_DAYS), np.float32)
        blanks = [*np.zeros((9, rows)), *np.zeros((3, rows), np.int64), np.zeros(rows, np.uint8)]
        orders = Orders._make([*blanks, forecast])
        joint, shares = _joint_orders(batch)
        is_wanted = self._is_explained or self._counts is not None
        markdowns = markdowns_for(self.feeds, batch, night, is_wanted, self._is_explained)
        kernel.reorder_rows(night, joint, orders, markdowns, kernel.thread_scratch())
        if self._is_explained:
            self.markdowns = markdowns
        explain_faults(night.catalogue, batch.faults)
        sales = self.feeds.get(Sales)
        if learned := sales.learned(batch) if sales else None:
            orders.warnings[learned.missing & ~(learned.never_sold | learned.is_borrowed)] |= (
                reasons.NO_SALES
            )
            orders.warnings[learned.is_borrowed] |= reasons.BORROWED
            orders.warnings[learned.never_sold] |= reasons.NEVER_SOLD
            orders.warnings[learned.out_of_range] |= reasons.OUT_OF_RANGE
            orders.warnings[learned.new] |= reasons.LITTLE_HISTORY
            orders.warnings[learned.stocked_out] |= reasons.STOCKED_OUT
        orders.warnings[needs_count(night, stock)] |= reasons.NEEDS_COUNT
        orders.warnings[stock.sell_outs >= _OFTEN_SOLD_OUT] |= reasons.OFTEN_SOLD_OUT
        is_negative = (stock.book < 0) & (orders.likely_stock == 0) & np.isnan(stock.counted)
        orders.warnings[is_negative] |= reasons.NEGATIVE_STOCK
        review = batch.review | reviews(night, stock, orders, shares, learned)
        if routed:
            routed.correct(night, orders, review)
        review &= ~self.catalogue.caution.unwanted_reviews()
        review[night.withheld > 0] = orders.warnings[night.withheld > 0] = 0
        # Its stock is on the row that is ordered, and would otherwise be counted twice.
        is_second = night.withheld == reasons.OTHER_SUPPLIER
        orders.usable_stock[is_second] = orders.expected_waste[is_second] = 0
        orders.likely_stock[is_second] = np.nan
        orders.reason[batch.skipped] = reasons.DISCONTINUED
        orders.expected_fill_rate[night.withheld > 0] = np.nan

        good = ~batch.faults.rejected
        figures = results.figures_of(night, stock, orders, review)
        at_risk = money_at_risk(night, stock, orders, self._earlier_demand(batch))
        figures["at_risk"] = pl.Series(
            np.where(review > 0, at_risk, np.nan), nan_to_null=True
        ).round(2)
        labels = self.catalogue.labels(batch)
        frame = pl.DataFrame([*labels, *(figures[n].alias(n) for n in ORDERS)])
        if routed:
            frame = frame.with_columns(columns_of(batch, routed, night, orders.order_quantity))
        frame = frame.filter(good)
        if FACTS in self.outputs:
            facts = facts_of(batch, night, stock, orders, figures)
            if is_wanted and "markdown_steps" in self.catalogue.available:
                facts = facts.with_columns(
                    as_lists(sticker_prices(markdowns) * ~is_second[:, None])
                )
            batch.outputs[FACTS] = facts.filter(good)
        totals = results.sum_orders(
            frame, night.catalogue.unit_cost[good], Shares(*(x[good] for x in shares))
        )
        totals |= (
            totals_of_transfers(frame, night.routes.role[good], orders.reason[good])
            if routed
            else {}
        )
        totals |= missing_items.count_rows(batch)
        totals |= self.suppliers.totals(batch) if self.suppliers else {}
        totals |= results.count_bits("warning", reasons.WARNINGS, orders.warnings[good])
        totals |= results.count_bits("review", REVIEWS, review[good])
        totals["under_review",] = int(np.count_nonzero(review[good]))
        if is_second.any():
            order = results.ordered_row_last(item_keys(batch).filter(good), is_second[good])
            frame, batch.outputs = frame[order], {n: t[order] for n, t in batch.outputs.items()}
        if self._counts is not None:
            tasks = tasks_of(
                labels, night, stock, orders.likely_stock, markdowns, good & ~is_second
            )
            batch.outputs[TASKS] = ranked(tasks, self._counts)
            stores = frame.get_column("store", default=pl.Series([""] * bool(frame.height)))
            batch.outputs[STORES] = as_text(stores.unique()).fill_null("").to_frame("store")
        if self._outlook_days:
            ahead = routed.for_outlook(night) if routed else night
            solved, nights = batch.matched.get(DELIVERY), self._outlook_days
            likely = outlook.of_rows(ahead, orders.order_quantity, solved, nights)
            batch.outputs[OUTLOOK] = outlook.lines_of(labels, night, likely, good)
        models = np.bincount(night.catalogue.model[good], minlength=len(MODEL_NAMES))
        totals |= {("model", name): int(models[n]) for n, name in enumerate(MODEL_NAMES)}
        return frame, totals

    def _night(self, batch: Batch) -> tuple[NightArrays, RowStock, Routed | None]:
        roles = roles_of(batch)
        routed = (
            Routed(batch, roles)
            if self.catalogue.warehouses and ALLOCATION in batch.matched
            else None
        )
        sales, arrays = self.feeds.get(Sales), self.catalogue.arrays(batch)
        more = reorder_arrays(batch, self.name, sales.lifts(batch) if sales else None)
        if self.catalogue.warehouses:  # whose demand is its stores' orders
            arrays = arrays._replace(
                daily_demand=np.where(roles == PURCHASE, 0, arrays.daily_demand)
            )
        forecast = lines_of(self.feeds.get(Forecast), batch)
        if sales:  # an item that has stopped selling shows nothing of its scatter
            spread = np.where(arrays.daily_demand == 0, np.nan, more.demand_sd)
            more = more._replace(demand_sd=spread)
        if feed := self.feeds.get(Forecast):
            feed.doubt_totals(batch, forecast, arrays.daily_demand)
        arrays = with_fallback_demand(arrays, forecast)
        reject_extremes(arrays, more, batch)
        stock = stock_of(self.feeds, batch)
        open_orders = lines_of(self.feeds.get(OpenOrders), batch)
        more = more._replace(theft=np.nan_to_num(stock.theft))
        withheld, weekday = self._withheld(batch), self.date.weekday()
        calendar, (lifts, widths) = self.coming.entries(batch), self.coming.shape(batch)
        feeds = stock.lots, open_orders, forecast, calendar, lifts, widths
        tonight = self._today, withheld, weekday, self._drop_unprofitable
        night = NightArrays(arrays, more, *feeds, *tonight, new_routes(roles), 0)
        return routed.applied(night) if routed else night, stock, routed

    def _earlier_demand(self, batch: Batch) -> Floats:
        """Give a day's demand as it was before an item fell idle, or its sales were changed."""
        sales, audit = self.feeds.get(Sales), self.feeds.get(Audit)
        if not (sales and audit):
            return np.zeros(batch.given.height)
        idle = sales.of(batch)["idle_demand"].to_numpy()
        return np.asarray(np.fmax(idle, audit.figure(batch, WEEK) / 7))

    def _withheld(self, batch: Batch) -> Ints:
        withheld = np.where(batch.skipped, reasons.DISCONTINUED, 0)
        if stock := self.feeds.get(Stock):
            withheld[stock.outranked(batch)] = reasons.OTHER_SUPPLIER
        return withheld


def _joint_orders(batch: Batch) -> tuple[JointOrders, Shares]:
    if (solved := batch.matched.get(DELIVERY)) is None:
        return no_joint_orders(batch.given.height)
    names = *JointOrders._fields, *Shares._fields
    columns = {name: solved[name].fill_null(0).to_numpy() for name in names}
    joint, shares = ([columns[name] for name in kind._fields] for kind in (JointOrders, Shares))
    return JointOrders(*joint), Shares(*shares)
