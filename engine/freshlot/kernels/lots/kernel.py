"""Plans a batch: groups its rows into blocks by model and life, and puts the results in order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import lesser, where
from freshlot.kernels.lots.arrays import CatalogueArrays, load_curves, load_items, take
from freshlot.kernels.lots.planning import (
    CYCLES,
    FIGURES,
    FIGURES_WITHOUT_DETAIL,
    Figures,
    Limit,
    PlanWorkspace,
    plan_block,
)
from freshlot.kernels.lots.screening import screen, screen_lists
from freshlot.kernels.models import registry
from freshlot.kernels.models.common.block import Cycle
from freshlot.kernels.models.common.needs import fault
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import LANES, Codes, Floats, Ints, allocate, as_matrix
from freshlot.threads import per_thread

_UNBOUNDED = fault(
    "holding_cost is 0 and nothing else limits the order: "
    "give a holding cost, shelf_life_days or max_order_quantity"
)
_OUT_OF_RANGE = fault(
    "daily_demand, the costs or the quantities are too large or too small to work with: "
    "check their units"
)

# Rows are grouped a tile at a time, so that a tile's columns stay in the processor's cache.
_TILE = 2048

# Each model has two routes: with and without spoilage if it reads curves, else backorders.
# Within a route, rows are sorted by the length of their curve, and neighbours share a block.
_ROUTES = 2 * registry.MODEL_COUNT
_LENGTHS = 32
_REJECTED_GROUP = _ROUTES * _LENGTHS


class Grouping(NamedTuple):
    group: Ints  # of each row of the tile
    ends: Ints  # of each group, in `order`
    order: Ints  # the tile's rows, by group
    places: Ints  # of each row, in `order`
    rows: Ints  # the block's rows


class PlanArrays(NamedTuple):
    figures: Floats  # one row for each field of `Figures`, with or without the detail
    limited_by: Codes

    def by_name(self) -> dict[str, Floats]:
        return dict(zip(FIGURES, self.figures, strict=False))


class PlanScratch(NamedTuple):
    grouping: Grouping
    space: PlanWorkspace
    figures: Floats  # the workspace's figures, as a matrix
    staged: Floats  # the tile's figures, in the order of `Grouping.order`


@per_thread
def thread_scratch() -> PlanScratch:
    sizes = _TILE, _REJECTED_GROUP + 1, _TILE, _TILE, LANES
    space = PlanWorkspace(
        registry.new_block(), allocate(Cycle, CYCLES), allocate(Limit), allocate(Figures)
    )
    grouping = Grouping(*(np.zeros(size, np.int64) for size in sizes))
    figures = as_matrix(space.figures)
    return PlanScratch(grouping, space, figures, np.zeros((len(figures), _TILE + LANES)))


def plan_arrays(
    catalogue: CatalogueArrays,
    detail: bool,
    days_per_year: float,
    empty: Callable[[tuple[int, ...], type], Floats] = np.empty,
) -> PlanArrays:
    """`empty` gives the memory for the figures."""
    rows = len(catalogue.fault)
    shape = len(FIGURES) if detail else FIGURES_WITHOUT_DETAIL, rows
    plan = PlanArrays(empty(shape, np.float64), np.empty(rows, np.uint8))
    plan_rows(catalogue, plan, thread_scratch(), detail, days_per_year)
    return plan


def at_quantities(catalogue: CatalogueArrays, rows: Ints, quantities: Floats) -> CatalogueArrays:
    """These rows, each allowed one quantity alone, so that a plan gives the cost of it."""
    return take(catalogue, rows)._replace(
        case_pack=quantities, min_order_quantity=quantities, max_order_quantity=quantities
    )


@Kernel
def plan_rows(
    catalogue: CatalogueArrays,
    plan: PlanArrays,
    scratch: PlanScratch,
    detail: int,
    days_per_year: float,
) -> None:
    grouping, space = scratch.grouping, scratch.space
    rows, items = grouping.rows, space.block.items
    for tile in range(0, len(catalogue.fault), _TILE):
        tile_end = lesser(tile + _TILE, len(catalogue.fault))
        screen(catalogue, tile, tile_end)
        _group_rows(catalogue, tile, tile_end, grouping)
        position = 0
        for route in range(_ROUTES):
            model, variant = route // 2, route % 2 == 1
            reads_curves = registry.has(model, registry.READS_CURVES)
            end = grouping.ends[(route + 1) * _LENGTHS - 1]
            while position < end:
                count = lesser(LANES, end - position)
                for i in range(LANES):  # spare lanes repeat the last row
                    rows[i] = grouping.order[position + lesser(i, count - 1)]

                load_items(catalogue, rows, model, items)
                if reads_curves:
                    screen_lists(catalogue, rows)
                    load_curves(catalogue, rows, items, space.block.curves)
                    items.spoils = variant
                plan_block(space, model, variant and not reads_curves, detail != 0, days_per_year)
                _stage(catalogue, scratch, position, count, plan)
                position += count
        _restore_order(scratch.staged, grouping.places, tile, tile_end, plan.figures)


@jitted
def _group_rows(catalogue: CatalogueArrays, start: int, stop: int, grouping: Grouping) -> None:
    """A counting sort. Rows alike also take the same branches, which the processor predicts."""
    group, ends, order, places, _ = grouping
    spoilage = catalogue.spoilage_curve.offsets
    for row in range(start, stop):
        model = int(catalogue.model[row])
        waits = registry.has(model, registry.ALLOWS_BACKORDERS) & (
            catalogue.backorder_cost[row] > 0.0
        )
        spoils = (spoilage[row + 1] > spoilage[row]) | (catalogue.decay_rate[row] > 0.0)
        route = 2 * model + (waits | (spoils & registry.has(model, registry.READS_CURVES)))
        place = route * _LENGTHS + lesser(catalogue.curve_days[row], _LENGTHS - 1)
        group[row - start] = where(catalogue.fault[row] == 0, place, _REJECTED_GROUP)
    for n in range(len(ends)):
        ends[n] = 0
    for n in range(stop - start):
        ends[group[n]] += 1
    total = 0
    for n in range(len(ends)):
        ends[n], total = total, total + ends[n]
    for n in range(stop - start):
        places[n] = place = ends[group[n]]
        order[place] = start + n
        ends[group[n]] = place + 1


@inlined
def _stage(
    catalogue: CatalogueArrays, scratch: PlanScratch, at: int, count: int, plan: PlanArrays
) -> None:
    rows, figures, items = scratch.grouping.rows, scratch.space.figures, scratch.space.block.items
    for column in range(len(plan.figures)):
        _copy_lanes(scratch.figures[column], scratch.staged[column], at)
    for i in range(count):
        plan.limited_by[rows[i]] = int(scratch.space.limit.limited_by[i])
        finite = figures.order_quantity[i] < INF and figures.daily_cost[i] < INF
        if not finite and catalogue.fault[rows[i]] == 0:
            unbounded = items.holding_cost[i] == 0.0 and items.life[i] == INF
            catalogue.fault[rows[i]] = where(unbounded, _UNBOUNDED, _OUT_OF_RANGE)


@jitted
def _copy_lanes(lanes: Floats, staged: Floats, at: int) -> None:
    for i in range(LANES):
        staged[at + i] = lanes[i]


@jitted
def _restore_order(staged: Floats, places: Ints, start: int, stop: int, figures: Floats) -> None:
    """Reading out of order from the cache is cheaper than writing out of order to memory."""
    for column in range(len(figures)):
        for row in range(start, stop):
            figures[column, row] = staged[column, places[row - start]]
