"""Plans a batch: groups its rows into blocks by model and life, and puts the results in order."""

import threading
from typing import NamedTuple

import numpy as np

from freshlot.catalogue.arrays import (
    CLASSIC,
    CURVE,
    DECAY,
    CatalogueArrays,
    load_curves,
    load_items,
)
from freshlot.catalogue.screening import fault, screen
from freshlot.columns import MAX_CURVE_DAYS, MODELS
from freshlot.models import ageing, curve
from freshlot.models.block import Cycle, Items, Optimum
from freshlot.numerics import regression
from freshlot.numerics.elementary import INF
from freshlot.numerics.jit import Kernel, inlined, jitted
from freshlot.numerics.lanes import LANES, Codes, Floats, Ints, allocate, as_matrix
from freshlot.numerics.primitives import lesser, where
from freshlot.planning.block import CYCLES, Figures, Notes, Route, Workspace, plan_block

_UNBOUNDED = fault(
    "holding_cost is 0 and nothing else limits the order: "
    "give a holding cost, shelf_life_days or max_order_quantity"
)
_OUT_OF_RANGE = fault(
    "daily_demand, the costs or the quantities are too large or too small to work with: "
    "check their units"
)

# Rows are grouped a tile at a time, so that a tile's columns stay in the processor's cache.
_TILE = 4096

# A group for each model, with and without backorders, then for each length of curve.
_FIRST_CURVE_GROUP = 2 * len(MODELS)
_LONG_CURVE = 64
_REJECTED_GROUP = _FIRST_CURVE_GROUP + 2 * _LONG_CURVE + 2


class Grouping(NamedTuple):
    group: Ints  # of each row of the tile
    ends: Ints  # of each group, in `order`
    order: Ints  # the tile's rows, by group
    rows: Ints  # the block's rows


class PlanArrays(NamedTuple):
    figures: Floats  # one row for each field of `Figures`, with or without the detail
    limited_by: Codes


class Scratch(NamedTuple):
    grouping: Grouping
    space: Workspace
    figures: Floats  # the workspace's figures, as a matrix


_local = threading.local()


def thread_scratch() -> Scratch:
    if not hasattr(_local, "scratch"):
        sizes = _TILE, _REJECTED_GROUP + 1, _TILE, LANES
        space = Workspace(
            items=allocate(Items, 1),
            optimum=allocate(Optimum, 1),
            cycles=allocate(Cycle, CYCLES),
            days=allocate(ageing.Day, MAX_CURVE_DAYS),
            lot=allocate(ageing.Lot, 1),
            sums=allocate(regression.Sums, 1),
            law=allocate(curve.PowerLaw, 1),
            walk=allocate(curve.Walk, 1),
            notes=allocate(Notes, 1),
            figures=allocate(Figures, 1),
        )
        grouping = Grouping(*(np.zeros(size, np.int64) for size in sizes))
        _local.scratch = Scratch(grouping, space, as_matrix(space.figures))
    scratch: Scratch = _local.scratch
    return scratch


@Kernel
def plan_rows(
    catalogue: CatalogueArrays,
    plan: PlanArrays,
    scratch: Scratch,
    detail: int,
    days_per_year: float,
) -> None:
    grouping, space = scratch.grouping, scratch.space
    rows = grouping.rows
    for tile in range(0, len(catalogue.fault), _TILE):
        tile_end = lesser(tile + _TILE, len(catalogue.fault))
        screen(catalogue, tile, tile_end)
        _group_rows(catalogue, tile, tile_end, grouping)
        position = 0
        for group in range(_FIRST_CURVE_GROUP + 1):
            # Curves of different lengths may share a block.
            end = grouping.ends[where(group == _FIRST_CURVE_GROUP, _REJECTED_GROUP - 1, group)]
            while position < end:
                count = lesser(LANES, end - position)
                for i in range(LANES):  # spare lanes repeat the last row
                    rows[i] = grouping.order[position + lesser(i, count - 1)]
                position += count

                model = int(catalogue.model[rows[0]])
                load_items(catalogue, rows, model, space.items[0])
                span = 0
                if model == CURVE:
                    span = load_curves(catalogue, rows, space.items[0], space.days)
                    for i in range(LANES):
                        space.law[0].length[i] = catalogue.curve_days[rows[i]]
                plan_block(space, Route(model, group % 2 == 1, span), detail != 0, days_per_year)
                _store(catalogue, scratch, count, plan)


@jitted
def _group_rows(catalogue: CatalogueArrays, start: int, stop: int, grouping: Grouping) -> None:
    """A counting sort. Rows alike also take the same branches, which the processor predicts."""
    group, ends, order, _ = grouping
    spoilage = catalogue.spoilage_curve.offsets
    for row in range(start, stop):
        model = catalogue.model[row]
        waits = ((model == DECAY) | (model == CLASSIC)) & (catalogue.backorder_cost[row] > 0.0)
        spoils = spoilage[row + 1] > spoilage[row]
        of_curve = _FIRST_CURVE_GROUP + 2 * lesser(catalogue.curve_days[row], _LONG_CURVE) + spoils
        of_model = where(model == CURVE, of_curve, 2 * model + waits)
        group[row - start] = where(catalogue.fault[row] == 0, of_model, _REJECTED_GROUP)
    for n in range(len(ends)):
        ends[n] = 0
    for n in range(stop - start):
        ends[group[n]] += 1
    total = 0
    for n in range(len(ends)):
        ends[n], total = total, total + ends[n]
    for n in range(stop - start):
        order[ends[group[n]]] = start + n
        ends[group[n]] += 1


@inlined
def _store(catalogue: CatalogueArrays, scratch: Scratch, count: int, plan: PlanArrays) -> None:
    rows, figures, items = scratch.grouping.rows, scratch.space.figures[0], scratch.space.items[0]
    for column in range(len(plan.figures)):
        for i in range(LANES):
            plan.figures[column, np.uint64(rows[i])] = scratch.figures[column, i]
    for i in range(count):
        plan.limited_by[rows[i]] = int(scratch.space.notes[0].limited_by[i])
        if not (figures.order_quantity[i] < INF and figures.daily_cost[i] < INF):
            unbounded = items.holding_cost[i] == 0.0 and items.life[i] == INF
            catalogue.fault[rows[i]] = where(unbounded, _UNBOUNDED, _OUT_OF_RANGE)
