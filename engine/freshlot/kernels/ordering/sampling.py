"""Possible futures of an item's demand. Every item meets the same ones, so a run is repeatable.

Demand is gamma, in whole units for goods that are sold by the piece and not by the dozen a day.
Where no spread is stated it is Poisson. The slowest goods are negative binomial or binomial, as
rounding would distort their mean.
"""

import functools
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, single, sqrt, where
from freshlot.kernels.numerics.elementary import exp, log, log_of_normal
from freshlot.kernels.numerics.lanes import PATHS, Floats, Singles
from freshlot.kernels.numerics.normal import upper_tail
from freshlot.kernels.ordering.item import MAX_DAYS, Day, Demand, Item
from freshlot.kernels.ordering.shelf import mean_of

_MOST_COUNTED_MEAN = 12.0
_LEAST_ROUNDED_MEAN = 3.0
MAX_COUNT = 256
ROUNDS = 8
_ROUND_DAYS = 32
ROWS = MAX_DAYS + (ROUNDS - 1) * _ROUND_DAYS
_GOLDEN = (5**0.5 - 1) / 2


class Draws(NamedTuple):
    """A row for each round's day, as `row_of` gives it, and a column for each path."""

    chances: Singles  # one in each of `PATHS` equal strata
    scores: Singles  # the mean of the standard normal in that stratum


@inlined
def row_of(round_: int, day: int) -> int:
    """Later rounds have paths of their own for the first days only, and then repeat the first's."""
    return where(
        (round_ > 0) & (day < _ROUND_DAYS), MAX_DAYS + (round_ - 1) * _ROUND_DAYS + day, day
    )


@functools.cache
def draws() -> Draws:
    """Latin hypercubes. In the first weeks, each day is chosen to balance those before it."""
    normal, rng = NormalDist(), np.random.RandomState(0)  # the generator that never changes
    density = [0.0, *(normal.pdf(normal.inv_cdf(n / PATHS)) for n in range(1, PATHS)), 0.0]
    scores = -np.diff(density) * PATHS
    scores /= scores.std()
    strata = np.argsort(rng.random_sample((ROWS, PATHS)), axis=1)
    within = np.zeros((ROWS, 1))
    for round_ in range(ROUNDS):
        first, days = row_of(round_, 0), _ROUND_DAYS if round_ else MAX_DAYS
        # The place within a stratum moves with the day and the round, so rare events get their due.
        within[first : first + days, 0] = (0.5 + _GOLDEN * np.arange(days) + round_ / ROUNDS) % 1
        options = np.argsort(rng.random_sample((200 if round_ else 1000, PATHS)), axis=1)
        for day in range(1, _ROUND_DAYS // 2 if round_ else _ROUND_DAYS):
            # Runs of days, up to this one, should add up to something close to normal.
            misfit, total = np.zeros(len(options)), scores[options]
            for back in range(1, min(day, 5) + 1):
                total += scores[strata[first + day - back]]
                misfit += ((np.sort(total, axis=1) / (back + 1) ** 0.5 - scores) ** 2).sum(axis=1)
            strata[first + day] = options[misfit.argmin()]
    return Draws(((strata + within) / PATHS).astype(np.float32), scores[strata].astype(np.float32))


@inlined
def is_counted(item: Item, mean: float, variance: float) -> bool:
    return (
        (item.case == floor(item.case))
        & (0.0 < mean <= _MOST_COUNTED_MEAN)
        & (0.4 * mean <= variance <= 8.0 * mean)
    )


@jitted
def count_chances(item: Item, mean: float, variance: float, chances: Floats) -> int:
    """Fill in the chance of 0, 1, 2, … units. Returns how many there are."""
    if (
        mean >= _LEAST_ROUNDED_MEAN
        and variance <= mean * mean
        and (item.variance_stated or abs(variance - mean) > 1e-9)
    ):
        count = int(mean + 7.0 * sqrt(variance)) + 1
        for k in range(count):
            cube_root = exp(log_of_normal((k + 0.5) * mean / variance) * (1 / 3))
            chances[k] = _gamma_tail(cube_root, mean * mean / variance)
        beyond = 1.0
        for k in range(count):
            chances[k], beyond = beyond - chances[k], chances[k]
        return count
    # Panjer's recursion.
    ratio = variance / mean
    a = 1.0 - 1.0 / ratio
    chance, total, count = 1.0, 0.0, 0
    while count < MAX_COUNT and chance > 1e-6 * total:
        chances[count] = chance
        total += chance
        count += 1
        chance *= (a * (count - 1) + mean / ratio) / count
    for k in range(count):
        chances[k] /= total
    return count


@jitted
def draw(
    item: Item,
    days: Sequence[Day],
    table: Draws,
    chances: Floats,
    demand: Sequence[Demand],
    stop: int,
) -> None:
    """Draw the days before `stop`, for each of the item's rounds."""
    count, counted_mean, counted_variance = 0, -1.0, -1.0
    for t in range(item.days_drawn, stop):
        mean, variance = days[t].expected, days[t].variance
        counted = is_counted(item, mean, variance)
        if counted and (mean != counted_mean or variance != counted_variance):
            count = count_chances(item, mean, variance, chances)
            counted_mean, counted_variance = mean, variance
        for round_ in range(where(t < _ROUND_DAYS, item.rounds, 1)):
            row = row_of(round_, t)
            if counted:
                _draw_counts(chances, count, table.chances[row], demand[row].units)
            else:
                _draw_gamma(mean, variance, table.scores[row], demand[row].units)
    item.days_drawn = greater(item.days_drawn, stop)


@inlined
def _draw_counts(chances: Floats, count: int, drawn: Singles, units: Singles) -> None:
    for i in range(PATHS):
        units[i] = 0.0
    below = 0.0
    for k in range(count):
        below += chances[k]
        if below > 0.9998:
            break
        for i in range(PATHS):
            units[i] += where(drawn[i] > single(below), single(1.0), 0.0)


@inlined
def _draw_gamma(mean: float, variance: float, scores: Singles, units: Singles) -> None:
    """Wilson and Hilferty: the cube root of a gamma is nearly normal. The mean is kept exact."""
    spread = lesser(sqrt(variance) / (3.0 * greater(mean, 1e-30)), 1.3)
    for i in range(PATHS):
        root = greater(single(1.0 - spread * spread) + single(spread) * scores[i], 0.0)
        units[i] = root * root * root
    scale = single(mean / mean_of(units))
    for i in range(PATHS):
        units[i] *= scale


@jitted
def mean_shortfall(
    item: Item, mean: float, variance: float, stock: Singles, chances: Floats
) -> float:
    """The expected demand beyond each path's stock, averaged, with its whole tail."""
    total = 0.0
    if is_counted(item, mean, variance):
        count = count_chances(item, mean, variance, chances)
        beyond = shortfall = 0.0
        for k in range(count - 1, -1, -1):  # in place: the shortfall of a stock of k
            shortfall += beyond
            beyond += chances[k]
            chances[k] = shortfall
        for i in range(PATHS):
            level = lesser(stock[i], count - 1.0)
            k = int(level)
            total += chances[k] + (level - k) * (chances[lesser(k + 1, count - 1)] - chances[k])
        return total / PATHS
    shape = mean * mean / variance
    for i in range(PATHS):
        scaled = stock[i] * mean / variance
        root = exp(log_of_normal(scaled + 1e-30) * (1 / 3))
        chances[i] = mean * _gamma_tail(root, shape + 1.0) - stock[i] * _gamma_tail(root, shape)
    for i in range(PATHS):
        total += greater(chances[i], greater(mean - stock[i], 0.0))
    return total / PATHS


@inlined
def _gamma_tail(cube_root: float, shape: float) -> float:
    ninth = 1.0 / (9.0 * shape)
    return upper_tail((cube_root * exp(log(shape) * (-1 / 3)) - 1.0 + ninth) / sqrt(ninth))
