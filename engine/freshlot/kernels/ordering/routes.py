"""How a row is ordered if its item comes through a warehouse. `kernels/warehouse` decides that."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import copy_record, greater, is_nan, lesser, where
from freshlot.kernels.numerics.lanes import Codes, Floats
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import DIRECT, NEVER, PURCHASE, TRANSFER, Item
from freshlot.kernels.ordering.workspace import ItemWorkspace


class Routes(NamedTuple):
    """A value for each row. A figure that is not yet known is NaN."""

    role: Codes
    days_stored: Floats  # of its life, which a lot usually spends in the warehouse
    # Of a transfer.
    expiry: Floats  # of tonight's lot
    allotted: Floats  # cases, with those that are already due
    most: Floats  # that a delivery's terms may raise it to
    reason: Floats
    # Of a purchase.
    reserve: Floats  # the stores' stock, which they can run down until it arrives


def new_routes(role: Codes) -> Routes:
    return Routes(role, *np.full((len(Routes._fields) - 1, len(role)), np.nan))


@jitted
def shorten_life(space: ItemWorkspace, life: int) -> None:
    """Have the loaded item's orders come with only so many days left, as tonight's lot does."""
    item, gone = space.item, space.item.life - life
    is_by_day = item.ages == item.life
    item.life, item.ages = life, lesser(item.ages, life)
    for t in range(where(is_by_day, life, 0)):
        copy_record(space.ages[t + gone], space.ages[t])
        copy_record(space.path_ages[t + gone], space.path_ages[t])


@inlined
def take_lot(space: ItemWorkspace, expiry: float) -> None:
    """Allow for the life that is really left on tonight's lot, if that is less than usual."""
    life = expiry - schedule.arrival_of(space, 0) + 1.0
    if 1.0 <= life < space.item.life < NEVER:
        shorten_life(space, int(life))


@jitted
def load_route(routes: Routes, row: int, item: Item) -> None:
    """Shorten a newly loaded item's life to what is left for a store, and note its allotment.

    A warehouse's own dates are brought forward instead, to the last day for sending.
    """
    item.role = routes.role[row]
    if item.role == DIRECT:
        return
    if item.life < NEVER:
        days = int(greater(routes.days_stored[row], 0.0))
        days += where(item.role == TRANSFER, item.lead_time, 0)
        item.days_gone = lesser(days, item.life - 1)
        item.life -= item.days_gone
        item.date_shift = where(item.role == PURCHASE, item.days_gone, 0)
    if not is_nan(routes.allotted[row]):
        item.allotted, item.most_allotted = routes.allotted[row], routes.most[row]
        item.allotment_reason = int(routes.reason[row])
