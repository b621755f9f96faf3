"""One batch of the catalogue in, each policy's results out."""

import datetime
import math
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.dates import date_of, day_number
from freshlot.errors import FreshlotError
from freshlot.inputs.ahead import ComingDays, labels_of
from freshlot.inputs.catalogue import costs
from freshlot.inputs.catalogue.arrays import explain_faults
from freshlot.inputs.catalogue.columns import SIMULATION_CATALOGUE
from freshlot.inputs.catalogue.ordering import reject_extremes, reorder_arrays
from freshlot.inputs.catalogue.warehouses import SOURCE
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.given import Inputs
from freshlot.inputs.history.series import as_arrays, no_series
from freshlot.inputs.items import names_of
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.reorder.accounts import DELIVERY, JobWithSuppliers
from freshlot.jobs.simulate.accounts import simulate_accounts
from freshlot.jobs.simulate.columns import SIMULATED, SIMULATED_DAYS, WITH_INTERVAL
from freshlot.kernels.ahead import Kernels
from freshlot.kernels.demand.timeline import MILLIONTHS, Timeline
from freshlot.kernels.numerics import intervals
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS
from freshlot.kernels.shop import kernel
from freshlot.kernels.shop.accounts import trade_day
from freshlot.kernels.shop.days import FRESHLOT, NO_MARKDOWN, POLICIES, TOTALS, WARM_UP_DAYS
from freshlot.kernels.shop.kernel import Simulated, SimulationArrays, SimulationScratch
from freshlot.runners.tally import Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped

DEFAULT_DAYS, _DEFAULT_RUNS = 364, 5
_LEARNING_DAYS = 28
_BATCH_NIGHTS = 16_000  # about a second's work
TASK_BATCHES = 24
_FEWEST_TOGETHER = 100  # rows that go day by day: with fewer, the calls would outweigh the work
_MONDAY = day_number(datetime.date(2027, 3, 1))
_UNITS = TOTALS[TOTALS.index("demand") :]


class Experiment(NamedTuple):
    """A simulation's own options."""

    date: datetime.date | None
    days: int | None
    runs: int | None
    seed: int
    daily: bool
    drop_unprofitable: bool

    def first_replayed(self, timeline: Timeline) -> int:
        stop = timeline.first + timeline.days
        if self.date:
            return min(max(day_number(self.date), timeline.first), stop)
        return min(max(stop - (self.days or DEFAULT_DAYS), timeline.first + _LEARNING_DAYS), stop)


def _refuse_warehouses(batch: Batch, catalogue: str) -> None:
    names = codes.as_key(batch.labels.get("warehouse", pl.Series(dtype=pl.String))).drop_nulls()
    if len(names) and (SOURCE in batch.labels or "store" not in batch.labels):
        raise FreshlotError(
            f"simulate does not play a warehouse, and {catalogue} has items that come through "
            f"{clipped(names[0])}. To play them as if their suppliers delivered to the stores, "
            f"add {Advice('ignore', 'warehouse')}."
        )


class SimulationJob(JobWithSuppliers):
    def __init__(self, inputs: Inputs, experiment: Experiment) -> None:
        outputs = ["policy", "days", "date", *SIMULATED, *SIMULATED_DAYS]
        outputs += [f"{name}_ci" for name in WITH_INTERVAL]
        settings = FeedSettings(orders=True, replay=experiment.first_replayed)
        super().__init__(*inputs.open(costs.optional(SIMULATION_CATALOGUE), outputs, settings))
        self._experiment, self._sales = experiment, self.feeds.get(Sales)
        has_steps = "markdown_steps" in self.catalogue.available
        self.policies = POLICIES if has_steps else POLICIES[:NO_MARKDOWN]
        self.replays = self._sales is not None
        self.first = day_number(experiment.date) if experiment.date else _MONDAY
        self.days = experiment.days or DEFAULT_DAYS
        self.runs = experiment.runs or (1 if self.replays or experiment.daily else _DEFAULT_RUNS)
        self.batch_rows = max(_BATCH_NIGHTS // (self.days * self.runs), 1)
        self.task_rows = TASK_BATCHES * self.batch_rows
        self.group_rows = max(self.batch_rows, _FEWEST_TOGETHER)

    def kernels(self) -> Kernels:
        return [*super().kernels(), kernel.simulate_rows, *[trade_day] * self.has_accounts]

    def begin(self) -> None:
        if self._sales:
            self._choose_period(self._sales.timeline, self._sales.table.name)
        earliest = self.first - WARM_UP_DAYS - MAX_LEAD_DAYS
        self._coming = ComingDays(self.feeds, earliest, self.first + self.days)

    def _choose_period(self, timeline: Timeline, name: str) -> None:
        longest = self._experiment.days or DEFAULT_DAYS
        start, stop = timeline.first, timeline.first + timeline.days
        if not self._experiment.date:
            self.first = self._experiment.first_replayed(timeline)
        self.days = self._experiment.days or min(longest, stop - self.first)
        if not start < self.first < self.first + self.days <= stop:
            raise FreshlotError(
                f"{name} runs from {date_of(start)} to {date_of(stop - 1)}. The days to simulate "
                f"must lie within that, after some to learn from ({_LEARNING_DAYS} by default). "
                f"Change {Advice('date')} or {Advice('days')}."
            )

    def _set_up(self, batch: Batch) -> tuple[SimulationArrays, Simulated, SimulationScratch]:
        _refuse_warehouses(batch, self.name)
        rows, experiment = batch.given.height, self._experiment
        lifts = self._sales.lifts(batch) if self._sales else None
        arrays, more = self.catalogue.arrays(batch), reorder_arrays(batch, self.name, lifts)
        history = as_arrays(self._sales.of(batch) if self._sales else no_series(rows))
        forecaster = self._coming.forecaster
        if self._sales:
            arrays = arrays._replace(daily_demand=np.zeros(rows))
            more = more._replace(demand_sd=np.zeros(rows))
        levels = _own_levels(batch)
        reject_extremes(arrays, more, batch)
        items = arrays, more, *levels, *names_of(batch)
        demand = history, forecaster.chain(labels_of(batch), rows)
        coming = self._coming.entries(batch), self._coming.days
        run = self.first, self.days, experiment.seed, experiment.drop_unprofitable
        inputs = SimulationArrays(*items, *demand, *coming, *run, np.zeros(rows, np.uint8))
        results = Simulated(
            np.zeros((rows, len(self.policies), self.runs, len(TOTALS))),
            np.zeros((rows, len(self.policies), self.days * experiment.daily, len(SIMULATED_DAYS))),
            kernel.new_tape(rows),
        )
        return inputs, results, kernel.thread_scratch()._replace(learning=forecaster.new_learning())

    def solve_accounts(self, batch: Batch, starts: Ints) -> pl.DataFrame:
        assert self.suppliers
        inputs, results, scratch = self._set_up(batch)
        accounts = self.suppliers.accounts(batch, starts)
        simulate_accounts(inputs, accounts, results, scratch, self.require_running)
        good = np.flatnonzero(inputs.catalogue.fault == 0)
        firsts = np.unique(np.searchsorted(starts, good, "right"), return_index=True)[1]
        pooled = np.zeros_like(results.totals)
        pooled[good[firsts]] = np.add.reduceat(results.totals[good], firsts)
        arrays = {"totals": results.totals, "pooled": pooled, "daily": results.daily}
        sizes = {name: math.prod(array.shape[1:]) for name, array in arrays.items()}
        return pl.DataFrame({n: arrays[n].reshape(-1, size) for n, size in sizes.items() if size})

    def __call__(self, batch: Batch) -> tuple[pl.DataFrame, Totals]:
        (inputs, results, scratch), experiment = self._set_up(batch), self._experiment
        settled = batch.matched.get(DELIVERY)
        if settled is not None:
            inputs.is_joint[:] = settled["totals"].is_not_null()
        kernel.simulate_rows(inputs, results, scratch)
        explain_faults(inputs.catalogue, batch.faults)
        is_plain = inputs.more.markdown_steps.lengths() == 0
        for array in (results.totals, results.daily):  # with nothing to reduce, they are freshlot's
            array[is_plain, NO_MARKDOWN:] = array[is_plain, FRESHLOT : FRESHLOT + 1]
        pooled = results.totals.copy()  # an account's are all on its first row
        into = {"totals": results.totals, "pooled": pooled, "daily": results.daily}
        for column in () if settled is None else settled.drop_nulls():
            array = into[column.name]
            array[inputs.is_joint > 0] = column.to_numpy().reshape(-1, *array.shape[1:])

        good = np.flatnonzero(~batch.faults.rejected)
        figures = _figures(results.totals[good], self.days)
        labels = pl.DataFrame(self.catalogue.labels(batch))[np.repeat(good, len(self.policies))]
        frame = labels.with_columns(policy=pl.Series(self.policies * len(good), dtype=pl.String))
        totals = _totals(figures, _figures(pooled[good], self.days))
        totals |= self.suppliers.totals(batch) if self.suppliers else {}
        if experiment.daily:
            return self._by_day(frame, results.daily[good]), totals
        if len(self.policies) == NO_MARKDOWN:
            del figures["bargain_sales"]
        columns = (pl.Series(name, x.ravel(), nan_to_null=True) for name, x in figures.items())
        return frame.with_columns(pl.lit(self.days, pl.Int64).alias("days"), *columns), totals

    def _by_day(self, labels: pl.DataFrame, daily: Floats) -> pl.DataFrame:
        series, day = np.divmod(np.arange(labels.height * self.days), self.days)
        figures = dict(zip(SIMULATED_DAYS, daily.reshape(-1, len(SIMULATED_DAYS)).T, strict=True))
        return labels[series].with_columns(
            date=pl.Series(day + self.first).cast(pl.Date),
            **{name: x if name == "cost" else x / MILLIONTHS for name, x in figures.items()},
        )


def _own_levels(batch: Batch) -> tuple[Floats, Floats]:
    least, most = values_or_nan(batch, "min_stock"), values_or_nan(batch, "max_stock")
    lone = np.where(most > 0, np.isnan(least), least > 0)
    batch.faults.add(np.flatnonzero(lone), "min_stock and max_stock go together: give both")
    batch.faults.add(np.flatnonzero(least > most), "min_stock is above max_stock")
    return least, most


def _figures(totals: Floats, days: int) -> dict[str, Floats]:
    """Work out each output column, by row and policy."""
    by_run = dict(zip(TOTALS, np.moveaxis(totals, -1, 0), strict=True))
    kinds = {f"daily_{name}": x / days for name, x in by_run.items() if name.endswith("_cost")}
    cost = np.sum(list(kinds.values()), axis=0)
    samples = kinds | {name: by_run[name] / MILLIONTHS for name in _UNITS}
    samples |= {"deliveries": by_run["deliveries"], "daily_cost": cost}
    samples["daily_excess_cost"] = cost - cost[:, [FRESHLOT]]
    pairs = {name: (x.mean(axis=-1), intervals.half_width(x)) for name, x in samples.items()}
    pairs["fill_rate"] = intervals.ratio(by_run["sold"] - by_run["bargain_sales"], by_run["demand"])
    pairs["age_at_sale"] = intervals.ratio(by_run["sold_ages"], by_run["sold"])
    means = {name: pairs[name][0] for name in SIMULATED}
    return means | {f"{name}_ci": pairs[name][1] for name in WITH_INTERVAL}


def _totals(figures: dict[str, Floats], pooled: dict[str, Floats]) -> Totals:
    """Sum a batch's results. Accounts are independent, so the squares of their intervals add up."""
    addends = {name: x**2 if name.endswith("_ci") else x for name, x in pooled.items()}
    addends["age_at_sale"] = pooled["age_at_sale"] * pooled["sold"]
    addends["age_at_sale_ci"] = (pooled["age_at_sale_ci"] * pooled["sold"]) ** 2
    addends["fill_rate"] = pooled["sold"] - pooled["bargain_sales"]
    addends["fill_rate_ci"] = (pooled["fill_rate_ci"] * pooled["demand"]) ** 2
    addends["cheaper"] = (figures["daily_excess_cost"] < -1e-9).astype(float)
    return {
        (policy, name): float(np.nansum(values[:, place]))
        for place, policy in enumerate(POLICIES[: pooled["sold"].shape[1]])
        for name, values in addends.items()
    }
