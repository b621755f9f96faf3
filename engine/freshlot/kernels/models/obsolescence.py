"""The product loses its whole value over its life: Roach (2010).

This is `classic` with the holding cost h′ = h + c/L. The yearly cost curve of both is a hyperbola.
"""

import math
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import sqrt


@inlined
def holding_cost(storage_cost: float, unit_cost: float, life: float) -> float:
    return storage_cost + unit_cost / life


@inlined
def _larger_eigenvalue(yearly_holding_cost: float) -> float:
    """λ₁. The other, λ₂, cancels for a large H, so it is taken from λ₁·λ₂ = −¼."""
    half = 0.5 * yearly_holding_cost
    return 0.5 * (half + sqrt(half * half + 1.0))


@inlined
def eccentricity(yearly_holding_cost: float) -> float:
    """√(1 − λ₁/λ₂)."""
    larger = _larger_eigenvalue(yearly_holding_cost)
    return sqrt(1.0 + 4.0 * larger * larger)


class Hyperbola(NamedTuple):
    eccentricity: float
    short_cut: float | None  # the paper has none for 1 < H < 5
    rotation: float  # radians
    squared_semi_axes: tuple[float, float]


def hyperbola(yearly_holding_cost: float, yearly_demand: float, order_cost: float) -> Hyperbola:
    larger, half = _larger_eigenvalue(yearly_holding_cost), yearly_holding_cost / 2
    short_cut = None
    if yearly_holding_cost >= 5:
        short_cut = yearly_holding_cost
    elif yearly_holding_cost <= 1:
        short_cut = math.sqrt(1 + (1 + half) / (1 - half))
    scale = yearly_demand * order_cost
    return Hyperbola(
        eccentricity(yearly_holding_cost),
        short_cut,
        rotation=math.atan2(1, half) / 2,
        squared_semi_axes=(scale / larger, 4 * scale * larger),
    )
