"""Plans a batch: loads its rows into blocks, and puts the results back in order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import is_nan, lesser, where
from freshlot.kernels.lots import arrays, planning
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.kernels.lots.grouping import (
    ROUTES,
    TILE,
    Grouping,
    end_of,
    group_by_product,
    group_rows,
    new_grouping,
)
from freshlot.kernels.lots.planning import FIGURES, Figures, PlanWorkspace
from freshlot.kernels.lots.products import (
    NO_PRODUCTS,
    Products,
    keep_fits,
    keep_loaded,
    load_recorded_curves,
    load_records,
    prefetch_record,
    room_for,
)
from freshlot.kernels.lots.screening import screen, screen_lists, screen_store_columns
from freshlot.kernels.models import registry
from freshlot.kernels.models.common.block import Cycle
from freshlot.kernels.models.common.model import Block
from freshlot.kernels.models.common.needs import fault
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.numerics.lanes import LANES, Codes, Floats, Ints, Matrix, allocate, as_matrix
from freshlot.threads import per_thread

_UNBOUNDED = fault(
    "holding_cost is 0 and nothing else limits the order: "
    "give a holding cost, shelf_life_days or max_order_quantity"
)
_OUT_OF_RANGE = fault(
    "daily_demand, the costs or the quantities are too large or too small to work with: "
    "check their units"
)


class PlanArrays(NamedTuple):
    figures: Matrix[Floats]  # one row for each field of `Figures`, with or without the detail
    limited_by: Codes
    has_gaps: Codes  # for each field, whether a planned row's may be NaN

    def by_name(self) -> dict[str, Floats]:
        return dict(zip(FIGURES, self.figures, strict=False))


class PlanScratch(NamedTuple):
    grouping: Grouping
    rows: Ints  # the block's
    records: Ints  # where their products are recorded
    space: PlanWorkspace
    figures: Matrix[Floats]  # the workspace's figures, as a matrix
    staged: Matrix[
        Floats
    ]  # the tile's figures and then its limits, in the order of `Grouping.order`


@per_thread
def thread_scratch() -> PlanScratch:
    space = PlanWorkspace(registry.new_block(), allocate(Cycle, planning.CYCLES), allocate(Figures))
    figures, (rows, records) = as_matrix(space.figures), np.zeros((2, LANES), np.int64)
    staged = np.zeros((len(figures) + 1, TILE + LANES))
    return PlanScratch(new_grouping(), rows, records, space, figures, staged)


def plan_arrays(
    catalogue: CatalogueArrays,
    detail: bool,
    days_per_year: float,
    empty: Callable[[tuple[int, ...], type], Floats] = np.empty,
    products: Products = NO_PRODUCTS,
) -> PlanArrays:
    """Plan a batch, with the figures in memory that `empty` gives.

    Given each row's product, it reads only the `STORE_COLUMNS`. Any of those that has no rows is
    the product's too.
    """
    rows, fields = len(catalogue.fault), len(FIGURES) if detail else planning.FIGURES_WITHOUT_DETAIL
    figures = empty((fields, rows), np.float64)
    plan = PlanArrays(figures, np.empty(rows, np.uint8), np.zeros(fields, np.uint8))
    plan_rows(catalogue, products, plan, thread_scratch(), detail, days_per_year)
    return plan


def fitted(catalogue: CatalogueArrays) -> Products:
    """Plan the rows to record them as products. Those left with a fault may not be used."""
    products = room_for(catalogue)
    plan_arrays(catalogue, False, 1.0, products=products)
    return products


def at_quantities(catalogue: CatalogueArrays, rows: Ints, quantities: Floats) -> CatalogueArrays:
    """Take these rows, each allowed one quantity alone, so that a plan gives the cost of it."""
    return arrays.take(catalogue, rows)._replace(
        case_pack=quantities, min_order_quantity=quantities, max_order_quantity=quantities
    )


@Kernel
def plan_rows(
    catalogue: CatalogueArrays,
    products: Products,
    plan: PlanArrays,
    scratch: PlanScratch,
    detail: int,
    days_per_year: float,
) -> None:
    grouping, space = scratch.grouping, scratch.space
    for tile in range(0, len(catalogue.fault), TILE):
        tile_end = lesser(tile + TILE, len(catalogue.fault))
        _prepare_tile(catalogue, products, tile, tile_end, grouping)
        start = 0
        for route in range(ROUTES):
            model, end = route // 2, end_of(route, grouping)
            space.block.items.spoils = is_variant = route % 2 == 1
            waits = is_variant and not registry.has(model, registry.READS_CURVES)
            for at in range(start, end, LANES):
                _fill_lanes(grouping.order, at, end, scratch.rows)
                if len(products.of_rows):
                    _load_products(catalogue, products, model, at, end, scratch)
                else:
                    arrays.prefetch_rows(catalogue, tile_end + at)
                    _load_rows(catalogue, scratch.rows, model, products, space.block)
                planning.plan_block(space, model, waits, detail != 0, days_per_year)
                if _is_recording(products):
                    keep_fits(scratch.rows, space.block.shape, products)
                _stage(catalogue, scratch, at, lesser(LANES, end - at), plan)
            start = end
        _restore_order(scratch.staged, grouping.places, tile, tile_end, plan)


@inlined
def _is_recording(products: Products) -> bool:
    """Say whether the rows are themselves being recorded as products."""
    return len(products.groups) > 0 and len(products.of_rows) == 0


@inlined
def _prepare_tile(
    catalogue: CatalogueArrays, products: Products, start: int, stop: int, grouping: Grouping
) -> None:
    if len(products.of_rows):
        screen_store_columns(catalogue, start, stop)
        group_by_product(catalogue.fault, products, start, stop, grouping)
    else:
        screen(catalogue, start, stop)
        group_rows(catalogue, start, stop, grouping)
    if _is_recording(products):
        for row in range(start, stop):
            products.groups[row] = grouping.group[row - start]


@jitted
def _fill_lanes(in_order: Ints, start: int, end: int, lanes: Ints) -> None:
    """Fill a block's lanes from `in_order`. Spare lanes repeat the last."""
    if start + LANES <= end:
        for i in range(LANES):
            lanes[i] = in_order[start + i]
    else:
        for i in range(LANES):
            lanes[i] = in_order[lesser(start + i, end - 1)]


@inlined
def _load_rows(
    catalogue: CatalogueArrays, rows: Ints, model: int, products: Products, block: Block
) -> None:
    arrays.load_items(catalogue, rows, model, block.items)
    block.items.is_fitted = False
    reads_curves = registry.has(model, registry.READS_CURVES)
    if reads_curves and arrays.load_curves(catalogue, rows, block.items, block.curves):
        screen_lists(catalogue, rows)
    if _is_recording(products):
        keep_loaded(catalogue, rows, block.items, products)


@inlined
def _load_products(
    catalogue: CatalogueArrays,
    products: Products,
    model: int,
    at: int,
    end: int,
    scratch: PlanScratch,
) -> None:
    block, in_order = scratch.space.block, scratch.grouping.records
    _fill_lanes(in_order, at, end, scratch.records)
    for later in range(at + LANES, lesser(at + 2 * LANES, end)):
        prefetch_record(products.records, in_order[later])
    load_records(products.records, scratch.records, block.items, block.shape)
    arrays.load_store_columns(catalogue, scratch.rows, block.items)
    block.items.is_fitted = True
    if registry.has(model, registry.READS_CURVES):
        load_recorded_curves(products.records, scratch.records, block.items, block.curves)


@inlined
def _stage(
    catalogue: CatalogueArrays, scratch: PlanScratch, at: int, count: int, plan: PlanArrays
) -> None:
    rows, figures, items = scratch.rows, scratch.space.figures, scratch.space.block.items
    for column in range(len(plan.figures)):
        plan.has_gaps[column] |= _copy_lanes(scratch.figures[column], scratch.staged[column], at)
    _copy_lanes(scratch.space.block.optimum.limited_by, scratch.staged[len(plan.figures)], at)
    unplanned = 0
    for i in range(LANES):
        unplanned += not _is_finite(figures, i)
    for i in range(count if unplanned else 0):
        if not _is_finite(figures, i) and catalogue.fault[rows[i]] == 0:
            unbounded = items.holding_cost[i] == 0.0 and items.life[i] == INF
            catalogue.fault[rows[i]] = where(unbounded, _UNBOUNDED, _OUT_OF_RANGE)


@inlined
def _is_finite(figures: Figures, i: int) -> bool:
    return bool((figures.order_quantity[i] < INF) & (figures.daily_cost[i] < INF))


@jitted
def _copy_lanes(lanes: Floats, staged: Floats, at: int) -> bool:
    """Copy one figure of a block to the staged tile, and say whether any lane is NaN."""
    has_gaps = False
    for i in range(LANES):
        staged[at + i] = lanes[i]
        has_gaps |= is_nan(lanes[i])
    return has_gaps


@jitted
def _restore_order(staged: Floats, places: Ints, start: int, stop: int, plan: PlanArrays) -> None:
    """Copy the figures out by row. Scattered reads of the cache beat scattered writes."""
    figures, last = plan.figures, len(plan.figures) - 1
    for first in range(0, last, 2):  # two at a time, to read each place half as often
        for row in range(start, stop):
            place = places[row - start]
            figures[first, row] = staged[first, place]
            figures[first + 1, row] = staged[first + 1, place]
    for row in range(start, stop):
        place = places[row - start]
        figures[last, row], plan.limited_by[row] = staged[last, place], int(staged[last + 1, place])
