"""Simulates whole accounts day by day, since their items share each delivery."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from freshlot.dates import date_of
from freshlot.jobs.simulate.columns import SIMULATED_DAYS
from freshlot.kernels.deliveries.kernel import new_scratch, no_joint_orders, solve_accounts
from freshlot.kernels.deliveries.records import Accounts
from freshlot.kernels.numerics.lanes import Floats, Ints, allocate
from freshlot.kernels.numerics.ragged import Ragged, offsets_of
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import NightArrays
from freshlot.kernels.ordering.loading import Lines, new_lines
from freshlot.kernels.ordering.routes import new_routes
from freshlot.kernels.shop import kernel
from freshlot.kernels.shop.accounts import Shelves, Today, trade_day
from freshlot.kernels.shop.days import TOTALS, is_rival
from freshlot.kernels.shop.kernel import Simulated, SimulationArrays, SimulationScratch, Tape
from freshlot.kernels.shop.rivals import Rivals
from freshlot.kernels.shop.shop import Books, Delivery

_TAPE_DAYS = 28  # are learned at a time, so that memory does not grow with the days
_SPARE_LOTS = 8  # past a life and a lead time, for a week's wait


class _Policy(NamedTuple):
    shelves: Shelves
    stock: Lines
    open_orders: Lines


def simulate_accounts(
    inputs: SimulationArrays,
    accounts: Accounts,
    results: Simulated,
    scratch: SimulationScratch,
    require_running: Callable[[], None],
) -> None:
    """Fill in the results of whole accounts. freshlot orders by the kernel that `reorder` calls."""
    rows, runs = len(inputs.min_stock), results.totals.shape[2]
    (joint, shares), space = no_joint_orders(rows), new_scratch(rows)

    def record(run: int, start: int, days: int) -> Tape:
        tape = kernel.new_tape(rows, run, start, days, inputs.ahead_days)
        kernel.simulate_rows(inputs, results._replace(tape=tape), scratch)
        return tape

    warm_up, history = record(0, 0, 1).warm_up, inputs.chain.timeline.days
    places = _places(inputs, warm_up)
    rivals = allocate(Rivals, max(rows, 1))
    rivals.minimum[:rows], rivals.maximum[:rows] = inputs.min_stock, inputs.max_stock
    rivals.tuned_on = -NEVER
    for run in range(runs if rows else 1):
        policies = [_new_policy(rows, places, rivals) for _ in range(results.totals.shape[1])]
        for day, tape, place in _days(record, run, int(warm_up.max(initial=0)), inputs.days):
            require_running()
            night = _night(inputs, day, tape, place)
            for policy, (shelves, stock, open_orders) in enumerate(policies):
                night = night._replace(stock=stock, open_orders=open_orders)
                if not is_rival(policy):
                    solve_accounts(night, accounts, joint, shares, space)
                today = Today(policy, day, history, tape.demand[place], tape.seeds)
                work = space.group, space.night, scratch.trial, scratch.markdowns
                trade_day(night, accounts, today, shelves, *work)
                if run == 0 and 0 <= day < results.daily.shape[2]:
                    results.daily[:, policy, day] = shelves.lines
            if not rows:  # it has compiled
                return
        results.totals[:, :, run] = np.stack([policy.shelves.totals for policy in policies], axis=1)


def _days(
    record: Callable[[int, int, int], Tape], run: int, warm_up: int, days: int
) -> Iterator[tuple[int, Tape, int]]:
    """Yield each day from the first of the warm-up, with its tape and its place on that."""
    for start in range(-warm_up // _TAPE_DAYS * _TAPE_DAYS, days, _TAPE_DAYS):
        stop = min(start + _TAPE_DAYS, days)
        tape = record(run, start, stop - start)
        yield from ((day, tape, day - start) for day in range(max(start, -warm_up), stop))


def _places(inputs: SimulationArrays, warm_up: Ints) -> Ints:
    """Make offsets with room for each row's lots: one a day at most, from order to expiry."""
    life = np.fmin(inputs.catalogue.shelf_life_days, inputs.days + warm_up)
    return offsets_of(np.fmax(life, 0).astype(np.int64) + warm_up + _SPARE_LOTS)


def _new_policy(rows: int, places: Ints, rivals: list[Rivals]) -> _Policy:
    books, lots = allocate(Books, max(rows, 1)), allocate(Delivery, max(places[-1], 1))
    figures: list[Floats] = [np.zeros((rows, len(names))) for names in (TOTALS, SIMULATED_DAYS)]
    stock, open_orders = (new_lines(places[:-1], places[-1]) for _ in range(2))
    return _Policy(Shelves(books, lots, rivals, *figures), stock, open_orders)


def _night(inputs: SimulationArrays, day: int, tape: Tape, place: int) -> NightArrays:
    """Set up a day's night, with no stock or orders yet. A row waits for its own warm-up."""
    catalogue, more, rows = inputs.catalogue, inputs.more, len(inputs.min_stock)
    if inputs.chain.timeline.days:
        profiles = Ragged.between(tape.profiles[place].reshape(-1), np.arange(rows + 1) * 7)
        catalogue = catalogue._replace(daily_demand=tape.means[place])
        more = more._replace(demand_sd=tape.spreads[place], weekday_profile=profiles)
    none = new_lines(np.zeros(rows, np.int64))
    date = inputs.first + day
    feeds = none, none, none, inputs.calendar, tape.lifts[place], tape.widths[place]
    withheld = (day < -tape.warm_up).astype(np.int64)
    switches = date_of(date).weekday(), inputs.drop_unprofitable
    direct = new_routes(np.zeros(rows, np.uint8))
    return NightArrays(catalogue, more, *feeds, date, withheld, *switches, direct, 0)
