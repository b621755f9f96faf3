"""Markdowns and spoilage: Weiss (1982); Ferguson, Jayaraman and Souza (2007).

The published model fits the power law H(t) ≈ h̃·t^γ to the holding cost of `ageing.py`. That smooths
away the curve's steps, so the order to place is chosen on the real curve.
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, stored, where
from freshlot.kernels.models.common.ageing import CurveDay
from freshlot.kernels.models.common.block import (
    SLACK,
    Cycle,
    Items,
    Optimum,
    close_cycle,
    set_ceiling,
    surplus_over,
)
from freshlot.kernels.numerics import regression
from freshlot.kernels.numerics.elementary import INF, SMALLEST_NORMAL, exp, log, log_of_normal
from freshlot.kernels.numerics.lanes import LANES, Floats

# Where the true cost is level, rounding must not make it look as if it were still falling.
_LEVEL = 1e-12


class PowerLaw:
    length: Floats  # N: the days that the fit covers
    exponent: Floats  # γ
    log_scale: Floats  # ln h̃
    r2: Floats
    log_cost: Floats  # ln H(t), of the day in hand


class Walk:
    """Totals for a unit of daily demand, and the last day that began with the cost falling."""

    cost: Floats
    cover: Floats  # in the end, all that sells or spoils within the life
    unsold: Floats
    last_start: Floats
    last_cover: Floats
    last_waste: Floats
    last_gain: Floats


@jitted
def fit(days: Sequence[CurveDay], span: int, sums: regression.Sums, law: PowerLaw) -> None:
    """Regress ln H(t) on ln t, over the days with H(t) > 0. The model needs γ ≥ 1."""
    for i in range(LANES):
        regression.clear(sums, i)
    for t in range(span):
        day, log_day = days[t], log(t + 1.0)
        for i in range(LANES):
            law.log_cost[i] = log_of_normal(day.cumulative_cost[i])
        for i in range(LANES):
            counts = (day.cumulative_cost[i] >= SMALLEST_NORMAL) & (t < law.length[i])
            regression.add_point(sums, i, log_day, law.log_cost[i], counts)
    for i in range(LANES):
        mean_x, mean_y, slope, law.r2[i] = regression.line(sums, i)
        law.exponent[i] = exponent = greater(slope, 1.0)
        law.log_scale[i] = where(sums.count[i] > 0.0, mean_y - exponent * mean_x, -INF)


@jitted
def solve_published(items: Items, law: PowerLaw, optimum: Optimum) -> None:
    """Weiss's optimum, equation 3 of Ferguson et al., within the life.

    Q* = min(((1 + 1/γ)·K·d^γ/h̃)^(1/(γ+1)), d·L)
    """
    for i in range(LANES):
        demand, order_cost, exponent = items.demand[i], items.order_cost[i], law.exponent[i]
        log_power = log((1.0 + 1.0 / exponent) * order_cost / demand) - law.log_scale[i]
        days = lesser(items.life[i], exp(log_power / (exponent + 1.0)))
        optimum.published[i] = where(order_cost > 0.0, demand * days, 0.0)


@jitted
def published_cost(items: Items, law: PowerLaw, cycle: Cycle) -> None:
    """F(Q) = h̃·Q^γ/((γ + 1)·d^(γ−1)) + d·K/Q."""
    for i in range(LANES):
        demand, exponent = items.demand[i], law.exponent[i]
        cycle.days[i] = days = cycle.quantity[i] / demand
        holding = demand * exp(law.log_scale[i] + exponent * log(days)) / (exponent + 1.0)
        cycle.daily_cost[i] = holding + items.order_cost[i] / days


@jitted
def apply_ordering_rule(items: Items, days: Sequence[CurveDay], optimum: Optimum) -> None:
    """The paper's rule: round Q*/d to whole days, and add the spoilage expected in them."""
    for i in range(LANES):
        rounded = floor(optimum.published[i] / items.demand[i] * (1.0 + _LEVEL) + 0.5)
        cover = 0.0
        for t in range(int(greater(lesser(rounded, floor(items.life[i])), 1.0))):
            cover += 2.0 - days[t].sound[i]
        optimum.formula[i] = items.demand[i] * cover


@jitted
def solve_true(
    items: Items, days: Sequence[CurveDay], span: int, walk: Walk, optimum: Optimum
) -> None:
    """Where the true cost C = (K + d·∫u)/τ is least.

    u(a) is the cost of a unit sold at age a. It never falls, and C falls as long as the gain
    K/d + ∫u − τ·u(τ) is positive. Within a day u rises by h, so the gain is a quadratic.
    """
    for i in range(LANES):
        walk.cost[i] = items.order_cost[i] / items.demand[i]
        walk.cover[i] = walk.last_start[i] = walk.last_cover[i] = walk.last_waste[i] = 0.0
        walk.last_gain[i] = walk.cost[i]
    for t in range(span):
        day = days[t]
        for i in range(LANES):
            h, length, waste = items.holding_cost[i], day.on_sale[i], day.waste_per_sale[i]
            unit = day.markdown[i] + items.waste_cost[i] * waste + h * day.held_per_sale[i]
            gain = walk.cost[i] - t * unit
            falling = (length > 0.0) & (gain > _LEVEL * walk.cost[i])
            walk.last_start[i] = stored(where(falling, float(t), walk.last_start[i]))
            walk.last_cover[i] = stored(where(falling, walk.cover[i], walk.last_cover[i]))
            walk.last_waste[i] = stored(where(falling, waste, walk.last_waste[i]))
            walk.last_gain[i] = stored(where(falling, gain, walk.last_gain[i]))
            walk.cost[i] += length * (unit + 0.5 * h * length)
            walk.cover[i] += length * (1.0 + waste)
    for i in range(LANES):
        start, gain = walk.last_start[i], walk.last_gain[i]
        length, doubled = lesser(items.life[i] - start, 1.0), 2.0 * gain / items.holding_cost[i]
        free = where(doubled < INF, doubled / (start + sqrt(start * start + doubled)), INF)
        free = where(gain > 0.0, free, 0.0)
        last_day = lesser(free, length) * (1.0 + walk.last_waste[i])
        optimum.cheapest[i] = items.demand[i] * (walk.last_cover[i] + last_day)
        reaches_end = start + length >= items.life[i]
        optimum.still_falling[i] = reaches_end & (start + free > items.life[i] * (1.0 + SLACK))
        set_ceiling(items, optimum, i, items.demand[i] * walk.cover[i])


@jitted
def true_cost(items: Items, days: Sequence[CurveDay], span: int, walk: Walk, cycle: Cycle) -> None:
    """Sell each quantity day by day. A unit sold at age a, on day t, costs

    u(a) = price·m(t) + w·(1/S(t) − 1) + h·∫₀ᵃ S/S(t)
    """
    for i in range(LANES):
        walk.unsold[i] = cycle.quantity[i] / items.demand[i]
        cycle.days[i] = cycle.holding_cost[i] = cycle.markdown_cost[i] = cycle.wasted[i] = 0.0
    for t in range(span):
        day = days[t]
        for i in range(LANES):
            sold = lesser(walk.unsold[i] * day.sound[i], day.on_sale[i])
            wasted = sold * day.waste_per_sale[i]
            unsold = greater(0.0, walk.unsold[i] - sold - wasted)
            walk.unsold[i] = where(sold < day.on_sale[i], 0.0, unsold)
            cycle.days[i] += sold
            cycle.holding_cost[i] += sold * (day.held_per_sale[i] + 0.5 * sold)
            cycle.markdown_cost[i] += sold * day.markdown[i]
            cycle.wasted[i] += wasted
    for i in range(LANES):
        demand = items.demand[i]
        holding = demand * items.holding_cost[i] * cycle.holding_cost[i]
        markdown, wasted = demand * cycle.markdown_cost[i], demand * cycle.wasted[i]
        surplus = surplus_over(cycle.quantity[i], demand * walk.cover[i])
        close_cycle(items, cycle, i, cycle.days[i], holding, markdown, wasted, surplus)


@jitted
def true_cost_of_markdowns(items: Items, days: Sequence[CurveDay], span: int, cycle: Cycle) -> None:
    """`true_cost` where nothing spoils: the classic cost, and the markdowns."""
    for i in range(LANES):
        cycle.days[i] = lesser(cycle.quantity[i] / items.demand[i], items.life[i])
        cycle.markdown_cost[i] = 0.0
    for t in range(span):
        day = days[t]
        for i in range(LANES):
            cycle.markdown_cost[i] += day.markdown[i] * greater(0.0, lesser(cycle.days[i] - t, 1.0))
    for i in range(LANES):
        demand, length = items.demand[i], cycle.days[i]
        holding = items.holding_cost[i] * demand * length * length * 0.5
        surplus = surplus_over(cycle.quantity[i], demand * items.life[i])
        close_cycle(items, cycle, i, length, holding, demand * cycle.markdown_cost[i], 0.0, surplus)
