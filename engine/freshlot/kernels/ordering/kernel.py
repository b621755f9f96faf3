"""Works out tonight's order for each row of a batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.calendar.entries import CalendarDay, ItemEntries
from freshlot.kernels.compiling.jit import Kernel, jitted
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.loading import Loaded, new_loaded, next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS
from freshlot.kernels.numerics.lanes import Codes, Floats, Ints, Matrix, Singles, allocate
from freshlot.kernels.ordering import dated, loading, reasons, schedule, workspace
from freshlot.kernels.ordering.decision import Order, decide
from freshlot.kernels.ordering.distribution import KEPT_DISTRIBUTIONS, MAX_OUTCOMES
from freshlot.kernels.ordering.item import (
    LOOK_BACK,
    MAX_DAYS,
    MAX_DISCOUNTS,
    MAX_WINDOW_DAYS,
    NEVER,
    Age,
    Day,
    Item,
    Steps,
)
from freshlot.kernels.ordering.loading import Lines, ReorderArrays
from freshlot.kernels.ordering.lookahead import MAX_CANDIDATES
from freshlot.kernels.ordering.markdowns import Markdowns, mark_down
from freshlot.kernels.ordering.outcome import foresee
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.kernels.ordering.routes import Routes, load_route, take_lot
from freshlot.kernels.ordering.sampling import MAX_ROUNDS, read_draws
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.threads import per_thread


class NightArrays(NamedTuple):
    catalogue: CatalogueArrays
    more: ReorderArrays
    stock: Lines
    open_orders: Lines
    forecast: Lines
    calendar: ItemEntries
    lifts: Matrix[Singles]  # by row and day, as `load_demand` takes them
    widths: Matrix[Singles]
    today: int
    withheld: Ints  # the reason for which a row is not ordered; or 0
    weekday: int  # tonight's, from 0 for Monday
    drop_unprofitable: int
    routes: Routes
    foresight: int  # as in `Item`


class Orders(NamedTuple):
    order_quantity: Floats
    order_cases: Floats
    usable_stock: Floats
    expected_waste: Floats
    expected_fill_rate: Floats
    own_waste: Floats
    likely_stock: Floats
    expected_demand: Floats
    to_sell: Floats
    arrival: Ints
    next_arrival: Ints
    warnings: Ints
    reason: Codes
    forecast: Matrix[Singles]  # by row and day


class JointOrders(NamedTuple):
    """The orders that were chosen with the rest of their delivery."""

    is_joint: Ints
    order_quantity: Floats
    order_cases: Floats
    reason: Ints
    warnings: Ints
    next_delivery: Ints  # these two as in `Item`
    rhythm: Ints


class OrderingScratch(NamedTuple):
    loaded: Loaded
    space: ItemWorkspace


def new_workspace(draws: Sequence[workspace.RandomDraws]) -> ItemWorkspace:
    return ItemWorkspace(
        item=allocate(Item),
        profile=np.zeros(7),
        ages=allocate(Age, MAX_CURVE_DAYS),
        path_ages=allocate(workspace.AgeOnPaths, MAX_CURVE_DAYS),
        calendar=allocate(CalendarDay, LOOK_BACK + dated.CALENDAR_DAYS),
        days=allocate(Day, 3 * MAX_DAYS),  # the rule looks past the last day that is played
        known=allocate(workspace.Known, loading.MAX_KNOWN_LOTS),
        progress=allocate(workspace.Progress),
        steps=allocate(Steps),
        discounts=np.zeros(MAX_DISCOUNTS + 1),
        morning=np.zeros(MAX_WINDOW_DAYS),
        policy=allocate(workspace.Policy),
        rule=allocate(workspace.Rule),
        plans=allocate(workspace.Plan, MAX_DAYS),
        dated_item=allocate(Item),
        tried_policies=allocate(workspace.Policy, 7),
        tried_rules=allocate(workspace.Rule, 7),
        draws=draws,
        outcomes=allocate(workspace.Outcomes, KEPT_DISTRIBUTIONS),
        outcome_table=np.zeros((KEPT_DISTRIBUTIONS, 2, MAX_OUTCOMES)),
        days_drawn=np.zeros(MAX_ROUNDS, np.int64),
        demand=allocate(workspace.OnPaths, MAX_ROUNDS * MAX_DAYS),
        shelf=allocate(workspace.Shelf),
        lots=allocate(workspace.Lot, MAX_DAYS + loading.MAX_KNOWN_LOTS + 1),
        stickers=allocate(workspace.OnPaths, MAX_WINDOW_DAYS),
        candidates=allocate(workspace.Candidate, MAX_CANDIDATES),
        candidate_costs=allocate(workspace.OnPaths, MAX_CANDIDATES * MAX_ROUNDS),
    )


@per_thread
def thread_scratch() -> OrderingScratch:
    return OrderingScratch(new_loaded(), new_workspace(read_draws()))


@jitted
def load_row(inputs: NightArrays, loaded: Loaded, space: ItemWorkspace) -> tuple[bool, int]:
    """Load the row at the cursor. Return whether a delivery is in sight, and the warnings."""
    row, weekday, routes = loaded.cursor.row, inputs.weekday, inputs.routes
    space.tried_policies[weekday].is_refined = False
    loading.load_item(inputs.catalogue, inputs.more, loaded, weekday, space)
    space.item.foresight = inputs.foresight
    load_route(routes, row, space.item)
    loading.load_profile(inputs.more.weekday_profile, row, weekday, space.profile)
    loading.load_ages(loaded, space)
    loading.load_steps(inputs.catalogue, inputs.more, row, space)
    is_in_sight = dated.load_calendar(space, inputs.calendar, row, inputs.today)
    dated.load_demand(space, (inputs.lifts[row], inputs.widths[row]), inputs.forecast, row)
    warnings = loading.load_stock(space, inputs.stock, row)
    warnings |= loading.load_open_orders(space, inputs.open_orders, row)
    if routes.reserve[row] > 0.0:
        loading.load_reserve(space, routes.reserve[row])
    if routes.expiry[row] >= 0.0:
        take_lot(space, routes.expiry[row])
    return is_in_sight, warnings


@Kernel
def reorder_rows(
    inputs: NightArrays,
    joint: JointOrders,
    orders: Orders,
    markdowns: Markdowns,
    scratch: OrderingScratch,
) -> None:
    catalogue, (loaded, space) = inputs.catalogue, scratch
    screen(catalogue, 0, len(catalogue.fault))
    rewind(loaded)
    while next_row(catalogue, loaded):
        row = loaded.cursor.row
        is_in_sight, warnings = load_row(inputs, loaded, space)
        for day in range(orders.forecast.shape[1]):
            orders.forecast[row, day] = dated.forecast_for(space, day)
        orders.likely_stock[row] = loading.on_shelf(space)
        if not is_in_sight:
            inputs.withheld[row] = inputs.withheld[row] or reasons.SHUT_FOR_MONTHS
        order = Order(0.0, 0.0, inputs.withheld[row], 0)
        if joint.is_joint[row]:
            schedule.keep_rhythm(space, joint.next_delivery[row], joint.rhythm[row])
            amounts = joint.order_quantity[row], joint.order_cases[row]
            order = Order(*amounts, joint.reason[row], joint.warnings[row])
        choose_policy(space, inputs.drop_unprofitable != 0)
        if not (joint.is_joint[row] or inputs.withheld[row]):
            order = decide(space)
        expected = foresee(space, order.quantity, not inputs.withheld[row])
        orders.order_quantity[row], orders.order_cases[row] = order.quantity, order.cases
        orders.reason[row] = order.reason
        orders.arrival[row] = expected.arrival if is_in_sight else NEVER
        orders.next_arrival[row], orders.to_sell[row] = expected.next_arrival, expected.to_sell
        orders.usable_stock[row] = expected.usable_stock
        orders.expected_waste[row] = expected.waste
        orders.expected_demand[row] = expected.demand
        orders.own_waste[row] = expected.own_waste
        orders.expected_fill_rate[row] = expected.fill_rate
        orders.warnings[row] = warnings | order.warnings | expected.warnings
        mark_down(space, order.quantity, not inputs.withheld[row], markdowns, row)
