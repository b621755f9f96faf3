"""The last check: whether each order, and what it rests on, is believable."""

import numpy as np
from numpy.typing import NDArray

from freshlot.findings import review
from freshlot.inputs.feeds.forecast import mean_forecast
from freshlot.inputs.feeds.sales import Learned
from freshlot.inputs.history.demand import is_far
from freshlot.inputs.ledger import totals_of
from freshlot.jobs.reorder.stock import RowStock
from freshlot.kernels.deliveries.solving import Shares
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.kernel import NightArrays, Orders
from freshlot.kernels.ordering.outcome import FEW_UNITS

_LONGEST_LIFE = 180.0  # days: nobody means to hold more, even of goods that keep
_ABOVE_SALES = 1.5  # times what it would sell in its life, if each day were its best ever
_ABOVE_DEMAND = 3.0  # times what it is expected to sell in its life
_ABOVE_PRICE = 3.0  # times: such a cost is for a case, or for a hundred
_FEW_CASES, _ONE_SHELF = 5, 50.0  # cases, or units, of stock: a slow item may well have them
_NO_STORE_SELLS = 100_000  # a day
_EVERY_DAY = 0b1111111


def reviews(
    night: NightArrays, stock: RowStock, orders: Orders, shares: Shares, learned: Learned | None
) -> NDArray[np.int64]:
    """Work out each row's reasons for a review, as the bits of `findings/review.py`."""
    items, quantity = night.catalogue, orders.order_quantity
    life = np.fmin(np.ceil(items.shelf_life_days), _LONGEST_LIFE)
    case = np.where(items.case_pack > 0, items.case_pack, 1)
    forecast = mean_forecast(night.forecast)
    with np.errstate(all="ignore"):  # in rows that are rejected
        demand = np.fmax(items.daily_demand, forecast)
        held = np.nan_to_num(stock.book) + totals_of(night.open_orders)
        usual = np.maximum(_FEW_CASES * case, _ONE_SHELF)
        is_overstocked = held > np.maximum(_ABOVE_DEMAND * demand * life, usual)
        is_odd = (items.daily_demand > 0) & (forecast > 0) & is_far(forecast, items.daily_demand)
        bits = (is_overstocked & (demand > 0)) * review.ODD_STOCK
        bits |= (is_odd | (demand > _NO_STORE_SELLS)) * review.ODD_DEMAND
        bits |= (orders.own_waste > np.maximum(0.5 * quantity, FEW_UNITS)) * review.MOSTLY_WASTED
        bits |= (items.unit_cost > _ABOVE_PRICE * items.price) * review.DOUBTED_UNIT
        is_far_above = quantity > np.maximum(demand * life, usual)
        bits |= (is_far_above & (shares.cases_added > 0)) * review.RAISED_FAR
        bits |= (shares.left_bare > 0) * review.LEFT_BARE
        if learned:
            most_sold = _ABOVE_SALES * learned.best_day * life
            is_above = quantity > np.maximum(most_sold, np.maximum(case, FEW_UNITS))
            bits |= (is_above & ~learned.new & ~learned.missing) * review.ABOVE_SALES
    return np.asarray(bits)


def money_at_risk(night: NightArrays, stock: RowStock, orders: Orders, seen: Floats) -> Floats:
    """Value each order's being wrong: its cost or, if that is more, the margin that it may miss.

    An order that is too small may rest on a wrong stock or on wrong sales. So it is set against the
    highest daily demand that is known, or was `seen`, until a day after the next delivery.
    """
    items, quantity = night.catalogue, orders.order_quantity
    with np.errstate(all="ignore"):  # in rows that are rejected
        weeks = np.fmax(stock.sold_last_7_days, stock.settled_week)
        demand = np.fmax.reduce([orders.expected_demand, items.daily_demand, weeks / 7, seen])
        weekdays = np.nan_to_num(night.more.delivery_days, nan=_EVERY_DAY).astype(np.uint8)
        days = np.fmin(7 / np.bitwise_count(weekdays).clip(1) + 1, np.ceil(items.shelf_life_days))
        cost = np.nan_to_num(
            np.where(np.isnan(items.unit_cost), items.price / 2, items.unit_cost), nan=1
        )
        margin = np.where(np.isnan(items.price), cost, items.price - cost)
        return np.asarray(np.fmax(cost * quantity, margin * (demand * days - quantity)))
