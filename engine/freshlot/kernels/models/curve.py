"""Markdowns and spoilage: Weiss (1982); Ferguson, Jayaraman and Souza (2007).

The published model fits the power law H(t) ≈ h̃·t^γ to the holding cost of `ageing.py`. That smooths
away the curve's steps, so the order to place is chosen on the real curve.
"""

import math
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import (
    ceil,
    floor,
    greater,
    is_nan,
    lesser,
    sqrt,
    stored,
    where,
)
from freshlot.kernels.models.common.ageing import tabulate, tabulate_markdowns
from freshlot.kernels.models.common.block import (
    SLACK,
    Cycle,
    Items,
    Optimum,
    Shape,
    close_cycle,
    set_ceiling,
    surplus_over,
)
from freshlot.kernels.models.common.model import Block, Curves, Model, Wording
from freshlot.kernels.models.common.needs import NEVER_ON_SALE, NO_LIFE, NO_UNIT_COST, Given, fault
from freshlot.kernels.models.common.pieces import Played, piece_of
from freshlot.kernels.numerics import random, regression
from freshlot.kernels.numerics.elementary import INF, SMALLEST_NORMAL, exp, log, log_of_normal
from freshlot.kernels.numerics.lanes import LANES, Floats, allocate
from freshlot.kernels.numerics.random import Stream

# Where the true cost is level, rounding must not make it look as if it were still falling.
_LEVEL = 1e-12
_ALL_DECAYS = 1280.0  # exp(−θ/2) is about to underflow

_NO_PRICE = fault("price is empty: markdowns need it")


class PowerLaw:
    exponent: Floats  # γ
    log_scale: Floats  # ln h̃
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


class _Scratch(NamedTuple):
    sums: regression.Sums
    law: PowerLaw
    walk: Walk


@inlined
def _fault(row: Given) -> int:
    spoils = (row.spoilage_days > 0) | (row.decay_rate > 0.0)
    found = where(row.decay_rate > _ALL_DECAYS, NEVER_ON_SALE, 0)
    found = where((row.spoilage_days == 0) & is_nan(row.life), NO_LIFE, found)
    found = where(spoils & is_nan(row.unit_cost), NO_UNIT_COST, found)
    return where((row.markdowns > 0) & is_nan(row.price), _NO_PRICE, found)


@inlined
def _solve(block: Block) -> None:
    items, days, (sums, law, walk) = block.items, block.curves, block.own.curve
    if items.spoils:
        tabulate(items, days, items.span, block.lot)
    else:
        tabulate_markdowns(items, days, items.span, block.lot)
    _fit(items, days, items.span, sums, law, block.shape)
    _solve_published(items, law, block.optimum)
    _solve_true(items, days, items.span, walk, block.optimum)


@inlined
def _published_cost(block: Block, cycle: Cycle) -> None:
    _cost_by_power_law(block.items, block.own.curve.law, cycle)


@inlined
def _true_cost(block: Block, cycle: Cycle) -> None:
    items = block.items
    if items.spoils:
        _cost_by_day(items, block.curves, items.span, block.own.curve.walk, cycle)
    else:
        _cost_of_markdowns(items, block.curves, items.span, cycle)


@inlined
def _add_detail(block: Block, days_per_year: float) -> None:
    _apply_ordering_rule(block.items, block.curves, block.optimum)


@jitted
def _fit(
    items: Items, days: Curves, span: int, sums: regression.Sums, law: PowerLaw, shape: Shape
) -> None:
    """Regress ln H(t) on ln t, over the days with H(t) > 0. The model needs γ ≥ 1."""
    for i in range(LANES):
        regression.clear(sums, i)
    for t in range(span):
        day, log_day = days[t], log(t + 1.0)
        for i in range(LANES):
            law.log_cost[i] = log_of_normal(day.cumulative_cost[i])
        for i in range(LANES):
            counts = (day.cumulative_cost[i] >= SMALLEST_NORMAL) & (t < items.curve_days[i])
            regression.add_point(sums, i, log_day, law.log_cost[i], counts)
    for i in range(LANES):
        mean_x, mean_y, slope, shape.curve_r2[i] = regression.line(sums, i)
        law.exponent[i] = shape.curve_exponent[i] = exponent = greater(slope, 1.0)
        law.log_scale[i] = where(sums.count[i] > 0.0, mean_y - exponent * mean_x, -INF)
        shape.curve_scale[i] = exp(law.log_scale[i])


@jitted
def _solve_published(items: Items, law: PowerLaw, optimum: Optimum) -> None:
    """Weiss's optimum, equation 3 of Ferguson et al., within the life.

    Q* = min(((1 + 1/γ)·K·d^γ/h̃)^(1/(γ+1)), d·L)
    """
    for i in range(LANES):
        demand, order_cost, exponent = items.demand[i], items.order_cost[i], law.exponent[i]
        log_power = log((1.0 + 1.0 / exponent) * order_cost / demand) - law.log_scale[i]
        days = lesser(items.life[i], exp(log_power / (exponent + 1.0)))
        optimum.published[i] = where(order_cost > 0.0, demand * days, 0.0)


@jitted
def _cost_by_power_law(items: Items, law: PowerLaw, cycle: Cycle) -> None:
    """F(Q) = h̃·Q^γ/((γ + 1)·d^(γ−1)) + d·K/Q."""
    for i in range(LANES):
        demand, exponent = items.demand[i], law.exponent[i]
        cycle.days[i] = days = cycle.quantity[i] / demand
        holding = demand * exp(law.log_scale[i] + exponent * log(days)) / (exponent + 1.0)
        cycle.daily_cost[i] = holding + items.order_cost[i] / days


@jitted
def _apply_ordering_rule(items: Items, days: Curves, optimum: Optimum) -> None:
    """The paper's rule: round Q*/d to whole days, and add the spoilage expected in them."""
    for i in range(LANES):
        rounded = floor(optimum.published[i] / items.demand[i] * (1.0 + _LEVEL) + 0.5)
        cover = 0.0
        for t in range(int(greater(lesser(rounded, floor(items.life[i])), 1.0))):
            cover += 2.0 - days[t].sound[i]
        optimum.formula[i] = items.demand[i] * cover


@jitted
def _solve_true(items: Items, days: Curves, span: int, walk: Walk, optimum: Optimum) -> None:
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
def _cost_by_day(items: Items, days: Curves, span: int, walk: Walk, cycle: Cycle) -> None:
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
def _cost_of_markdowns(items: Items, days: Curves, span: int, cycle: Cycle) -> None:
    """`_cost_by_day` where nothing spoils: the classic cost, and the markdowns."""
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


@inlined
def _ageing(items: Items, curves: Curves, i: int, day: int) -> tuple[float, float, float]:
    sound_before = curves[day - 1].sound[i] if day else 1.0
    return 1.0 - curves[day].sound[i] / sound_before, curves[day].markdown[i], 1.0


@jitted
def _play_cycle(items: Items, curves: Curves, i: int, quantity: float, stream: Stream) -> Played:
    demand, life, sellable = items.demand[i], items.life[i], 0.0
    for t in range(int(ceil(life))):
        sellable += demand * lesser(life - t, 1.0) / curves[t].sound[i]
    surplus = greater(quantity - sellable, 0.0)
    stock, sound = quantity - surplus, 1.0
    last_day = int(ceil(lesser(stock / demand, life))) - 1
    piece = piece_of(stock, 1.0 - curves[greater(last_day, 0)].sound[i])
    days = held = discounts = spoiled = 0.0
    for t in range(int(ceil(life))):
        hazard, sound = log(sound / curves[t].sound[i]), curves[t].sound[i]
        while stock > 0.0:  # each piece runs the day's hazard before opening
            hazard -= random.exponential(stream) * piece / stock
            if hazard <= 0.0:
                break
            spoiled, stock = spoiled + lesser(piece, stock), greater(stock - piece, 0.0)
        open_for = lesser(life - t, 1.0)
        length = lesser(stock / demand, open_for)
        days, held = days + length, held + length * (stock - 0.5 * demand * length)
        discounts += curves[t].markdown[i] * demand * length
        stock = greater(stock - demand * open_for, 0.0)
    return Played(days, held, discounts, spoiled + stock, surplus, 0.0)


def _losses_by_age(items: Items, curves: Curves, ages: Floats) -> tuple[Floats, Floats]:
    """The ages are the curve's own days."""
    table = np.asarray(curves)
    return table["markdown"][:, 0], items.waste_cost[0] * (1 - table["sound"][:, 0])


def _stock_by_age(
    items: Items, curves: Curves, quantity: float, ages: Floats
) -> tuple[Floats, Floats]:
    """At the opening and the close of each day, as spoilage is taken out overnight."""
    days = math.ceil(ages[-1] * (1 - 1e-12))
    ends = np.minimum(np.arange(days + 1.0), ages[-1])
    sound, sold = np.asarray(curves)["sound"][:days, 0], items.demand[0] * np.diff(ends)
    left = quantity - np.cumsum(sold / sound)  # in units as delivered
    return np.repeat(ends, 2)[1:-1], np.column_stack([left * sound + sold, left * sound]).ravel()


MODEL = Model(
    name="curve",
    fault=_fault,
    reads_curves=True,
    reads_decay_rate=True,
    solve=_solve,
    true_cost=_true_cost,
    published_cost=_published_cost,
    add_detail=_add_detail,
    new_scratch=lambda: _Scratch(allocate(regression.Sums), allocate(PowerLaw), allocate(Walk)),
    ageing=_ageing,
    ages_by_day=True,
    play_cycle=_play_cycle,
    wording=Wording(
        assumption="It is marked down or spoils on a known schedule.",
        hand_rule="rounds that to whole days and adds the spoilage expected in them",
        loss_title="Spoilage",
    ),
    losses_by_age=_losses_by_age,
    stock_by_age=_stock_by_age,
)
