"""Chooses the orders of whole accounts. `docs/method.md` has the method.

Sums go in the order of an account's rows, so the caller sorts them by sku.
"""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.deliveries import joint_search, rhythm, solving
from freshlot.kernels.deliveries.appraisal import appraise, takes_part
from freshlot.kernels.deliveries.gathering import count_open_orders, gather
from freshlot.kernels.deliveries.intervals import LONGEST
from freshlot.kernels.deliveries.item_orders import waiting_reason, want
from freshlot.kernels.deliveries.records import Accounts, Delivery, Group, Member
from freshlot.kernels.deliveries.solving import Shares
from freshlot.kernels.deliveries.together import Team
from freshlot.kernels.lots.loading import go_to_row, next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.numerics.heap import Step
from freshlot.kernels.numerics.lanes import allocate
from freshlot.kernels.ordering import kernel as nightly
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.delivery import set_aside
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import JointOrders, NightArrays, load_row
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.threads import per_thread


class DeliveryScratch(NamedTuple):
    night: nightly.OrderingScratch
    group: Group
    tables: rhythm.Tables
    team: Team


_thread_team = per_thread(joint_search.new_team)


def new_scratch(rows: int) -> DeliveryScratch:
    size = max(rows, 1)
    members, deliveries, heap = (allocate(kind, size) for kind in (Member, Delivery, Step))
    group = Group(members, np.zeros(size, np.int64), deliveries, heap)
    tables = rhythm.Tables(*np.zeros((2, LONGEST)))
    return DeliveryScratch(nightly.thread_scratch(), group, tables, _thread_team())


def no_joint_orders(rows: int) -> tuple[JointOrders, Shares]:
    is_joint, *others = np.zeros((5, rows), np.int64)
    joint = JointOrders(is_joint, *np.zeros((2, rows)), *others)
    return joint, Shares(*np.zeros((len(Shares._fields), rows)))


@Kernel
def solve_accounts(
    night: NightArrays,
    accounts: Accounts,
    joint: JointOrders,
    shares: Shares,
    scratch: DeliveryScratch,
) -> None:
    """Choose each account's orders. A row not marked `is_joint` orders nothing on any terms."""
    catalogue, group, (loaded, space) = night.catalogue, scratch.group, scratch.night
    screen(catalogue, 0, len(catalogue.fault))
    for row in range(len(catalogue.fault)):
        group.members[row].arrival, group.members[row].trade = NEVER, 0.0
    rewind(loaded)
    while next_row(catalogue, loaded):
        row = loaded.cursor.row
        if night.withheld[row] == 0 and load_row(night, loaded, space)[0]:
            choose_policy(space, night.drop_unprofitable != 0)
            if takes_part(space, group.members[row]):
                appraise(space, group.members[row], catalogue.unit_cost[row])
                joint.is_joint[row], joint.warnings[row] = 1, space.policy.warnings

    count, turn = gather(accounts, group), 0
    while _plan(night, accounts, scratch, count, turn):
        rewind(loaded)
        while next_row(catalogue, loaded):
            row = loaded.cursor.row
            member = group.members[row]
            if member.arrival == NEVER:
                continue
            delivery = group.deliveries[member.delivery]
            if delivery.turn == turn and solving.may_be_taken(delivery):
                load_row(night, loaded, space)
                order = want(space, member, delivery)
                joint.reason[row] = order.reason
                joint.warnings[row] |= order.warnings & ~reasons.LOSES_MONEY
        for n in range(count):
            if group.deliveries[n].turn == turn:
                _solve(night, scratch, n)
                solving.write(group, group.deliveries[n], joint, shares)
        turn += 1


@jitted
def _plan(
    night: NightArrays, accounts: Accounts, scratch: DeliveryScratch, count: int, turn: int
) -> bool:
    """Plan the deliveries that have this turn, and say whether there are any."""
    group, has_any = scratch.group, False
    for n in range(count):
        delivery = group.deliveries[n]
        if delivery.turn == turn:
            count_open_orders(night, accounts, group, delivery)
            rhythm.plan(group, delivery, scratch.tables)
            delivery.is_few, has_any = joint_search.are_few(group, delivery), True
    return has_any


@inlined
def _solve(night: NightArrays, scratch: DeliveryScratch, number: int) -> None:
    delivery = scratch.group.deliveries[number]
    delivery.outcome = waiting_reason(delivery)
    if solving.may_be_taken(delivery) and not (delivery.is_few and _play(night, scratch, number)):
        solving.solve_delivery(scratch.group, delivery)


@jitted
def _play(night: NightArrays, scratch: DeliveryScratch, number: int) -> bool:
    """Choose a few items' orders together, and say whether that decides their delivery."""
    group, loaded, team = scratch.group, scratch.night.loaded, scratch.team
    delivery = group.deliveries[number]
    for n in range(delivery.stop - delivery.first):
        go_to_row(night.catalogue, loaded, group.places[delivery.first + n])
        load_row(night, loaded, team.spaces[n])
        set_aside(team.spaces[n], delivery.arrival)
        choose_policy(team.spaces[n], False)
    is_found, is_worth_it = joint_search.choose(team, group, delivery)
    return is_found and solving.adopt(group, delivery, team.players, is_worth_it)
