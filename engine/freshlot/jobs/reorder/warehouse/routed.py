"""What its group's solution makes of each row: a store's allotment, or a warehouse's demand.

A warehouse is then ordered as any item is, whose customers are its stores' likely orders.
"""

import numpy as np
import polars as pl

from freshlot.findings import review
from freshlot.inputs.journal.entries import FORECAST_DAYS
from freshlot.inputs.ledger import rows_of
from freshlot.jobs.reorder.warehouse.solving import ALLOCATION
from freshlot.kernels.numerics.lanes import Codes, Floats
from freshlot.kernels.numerics.ragged import Ragged, offsets_of
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import TRANSFER
from freshlot.kernels.ordering.kernel import NightArrays, Orders
from freshlot.kernels.ordering.loading import Lines
from freshlot.kernels.ordering.routes import Routes
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch

_USUAL_NIGHTS = 28  # of the last draws, which stand for all later ones
# Misses at the warehouse add to the stores' own, so it may have only this share of theirs.
_SHARE_OF_MISSES = 0.4
_OF_A_SHELF = reasons.LIFE_TOO_SHORT | reasons.SERVICE_OUT_OF_REACH | reasons.EXPIRED_STOCK


class Routed:
    """A batch's rows that have been solved with their groups. Making it rejects any held ones."""

    def __init__(self, batch: Batch, roles: Codes) -> None:
        self._solved, self._roles = batch.matched[ALLOCATION], roles
        assert self._solved["warnings"].filter(roles > 0).null_count() == 0
        self._is_own = (self._solved["nights"] > 0).fill_null(False).to_numpy()
        self._own, held = self._solved.filter(self._is_own), self._solved["held"]
        rows = np.flatnonzero(held.is_not_null().to_numpy() & ~batch.skipped)
        batch.faults.add(rows, "its warehouse's row was rejected: " + held.gather(rows))

    def figure(self, name: str) -> Floats:
        """Give each row's figure, or NaN."""
        return np.array(arrow.floats(self._solved[name].cast(pl.Float64)))

    def lots(self) -> tuple[Floats, Floats]:
        """Give the units of each row's lots, and their expiry."""
        lots, expiries = (np.nan_to_num(self._solved[n].to_numpy()) for n in ("lots", "expiries"))
        return lots, expiries

    def _by_night(self, name: str) -> Floats:
        values = self._own[name].explode(empty_as_null=False).to_numpy()
        return values.reshape(self._own.height, -1)

    def _on_own_rows(self, given: Floats, own: Floats | float) -> Floats:
        return np.where(self._is_own, own, given)

    def applied(self, night: NightArrays) -> NightArrays:
        """Give the kernels each store's allotment, and each warehouse's demand."""
        on_own, known = self._on_own_rows, {n: self.figure(n) for n in night.routes._fields[1:]}
        known["days_stored"] = on_own(known["days_stored"], self.figure("transit"))
        is_left_out = (self._roles == TRANSFER) & np.isnan(known["allotted"])
        known["allotted"][is_left_out] = known["most"][is_left_out] = 0
        known["reason"][is_left_out] = reasons.WAREHOUSE_SHORT
        night = night._replace(routes=Routes(self._roles, **known))
        if not self._own.height:
            return night

        units, variance, nights = *map(self._by_night, ("units", "variance")), self._own["nights"]
        ago = nights.to_numpy()[:, None] - np.arange(units.shape[1])
        usual, doubt = np.zeros((2, len(self._is_own)))
        for total, by_night in ((usual, units), (doubt, variance)):
            total[self._is_own] = (by_night * (ago <= _USUAL_NIGHTS)).sum(axis=1) / _USUAL_NIGHTS
        items, more, profiles = night.catalogue, night.more, night.more.weekday_profile
        price = np.where(np.isnan(self.figure("price")), items.price, self.figure("price"))
        beyond_margin = self.figure("margin") - (price - items.unit_cost)
        level = 1 - _SHARE_OF_MISSES * (1 - self.figure("service_level"))
        items = items._replace(
            daily_demand=on_own(items.daily_demand, usual),
            price=on_own(items.price, price),
            holding_cost=items.holding_cost + np.nan_to_num(self.figure("ageing_cost")),
        )
        more = more._replace(
            demand_sd=on_own(more.demand_sd, np.sqrt(doubt)),
            fifo_share=on_own(more.fifo_share, 1.0),
            stockout_cost=on_own(more.stockout_cost, beyond_margin),
            service_level=on_own(more.service_level, level),
            weekday_profile=Ragged(*profiles[:2], np.where(self._is_own, *profiles[1:])),
        )
        night.lifts[self._is_own] = night.widths[self._is_own] = 1
        forecast = self._with_draws(night.forecast, units, variance, nights.to_numpy())
        return night._replace(catalogue=items, more=more, forecast=forecast)

    def for_outlook(self, night: NightArrays) -> NightArrays:
        """Put the stores' outlook in place of the draws that tonight's purchase was chosen on."""
        if not self._own.height:
            return night
        units, known = self._by_night("outlook"), self._by_night("variance")
        with np.errstate(invalid="ignore"):  # for an item with no demand
            ratio = np.nan_to_num(night.more.demand_sd**2 / night.catalogue.daily_demand)
        variance = np.column_stack([known[:, 0], units[:, 1:] * ratio[self._is_own, None]])
        nights = np.full(len(units), units.shape[1])
        return night._replace(forecast=self._with_draws(night.forecast, units, variance, nights))

    def _with_draws(self, given: Lines, units: Floats, variance: Floats, nights: Floats) -> Lines:
        """Make the draws the warehouses' forecast, with the stores' stock to be made good."""
        lag, arrival, rebuilt = (self._own[n].to_numpy() for n in ("lag", "arrival", "rebuilt"))
        day, is_late = np.arange(units.shape[1]), lag[:, None] > 0
        # What comes on the day of its order is first sent a day later.
        units, variance = (
            np.where(is_late, np.pad(x[:, 1:], ((0, 0), (0, 1))) + x * (day == 0), x)
            for x in (units, variance)
        )
        units = units + (day == arrival[:, None]) * rebuilt[:, None]
        owners, (place, day) = rows_of(given), np.nonzero(day < (nights - lag)[:, None])
        is_kept = ~self._is_own[owners]
        owners = np.append(owners[is_kept], np.flatnonzero(self._is_own)[place])
        order, offsets = (
            np.argsort(owners, kind="stable"),
            np.bincount(owners, minlength=len(self._is_own)),
        )
        theirs, own = (
            (given.quantity, given.day, given.sd),
            (units[place, day], day, variance[place, day] ** 0.5),
        )
        quantity, days, sd = (
            np.append(a[is_kept], b)[order] for a, b in zip(theirs, own, strict=True)
        )
        offsets = offsets_of(offsets)
        return Lines(offsets[:-1], offsets[1:], quantity, days, np.zeros(0), sd)

    def correct(self, night: NightArrays, orders: Orders, marks: np.ndarray) -> None:
        """Take the stores' stock out of a warehouse's figures, and add what its group found."""
        is_own, is_routed = self._is_own, self._roles > 0
        orders.warnings[is_own] &= ~_OF_A_SHELF
        orders.warnings[is_routed] &= ~reasons.LOSES_MONEY  # which may be true only of an old lot
        orders.warnings[:] |= np.nan_to_num(self.figure("warnings")).astype(np.int64)
        marks[orders.reason == reasons.EXPIRES_ON_THE_WAY] |= review.NEVER_SENT
        marks[orders.reason == reasons.SURPLUS] &= ~review.MOSTLY_WASTED  # as all would be if kept
        if not self._own.height:
            return
        draws, is_needed = (
            self._by_night("units"),
            np.isin(orders.reason, (reasons.NEEDED, reasons.SERVICE)),
        )
        orders.reason[is_own & is_needed] = reasons.FOR_STORES
        orders.likely_stock[is_own] = self._own["on_hand"]
        orders.usable_stock[is_own] = np.fmax(orders.usable_stock - night.routes.reserve, 0)[is_own]
        orders.forecast[is_own] = draws[:, :FORECAST_DAYS]
        start, stop, day = (
            orders.arrival[is_own, None],
            orders.next_arrival[is_own, None],
            np.arange(draws.shape[1]),
        )
        orders.to_sell[is_own] = (draws * ((start <= day) & (day < stop))).sum(axis=1)
        orders.expected_demand[is_own] = orders.to_sell[is_own] / (stop - start)[:, 0]
