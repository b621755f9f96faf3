"""Makes `futures.npy`, the table of chances from which `reorder` draws every item's demand.

A row is a day and a column a path. Each row has one chance in each of `PATHS` equal strata, and the
search only decides which path gets which. It wants demand summed over a few days to pass each of a
set of quantiles on the right number of paths. What a row cannot balance is carried over to the next
day, for long trials, and to the same day of the next round, for the look-ahead.

It knows nothing of costs, stock or any benchmark. Run it as `python scripts/make_futures.py`.
"""

import numba
import numpy as np

from freshlot.kernels.compiling.paths import PATHS
from freshlot.kernels.ordering.sampling import GRID, ROUND_DAYS, ROWS, TABLE, normal_scores

LONGEST_SUM = 8  # days: a lead time and a delivery's cover
QUANTILES = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
STARTS = 6  # of the search for each row
GOLDEN = (5**0.5 - 1) / 2


def shapes(places: np.ndarray) -> np.ndarray:
    """A fast mover's demand is nearly normal, and a slow mover's is skewed."""
    return np.stack([normal_scores()[places], np.log(1 - (places + 0.5) / GRID) ** 2])


def strata(row: int) -> np.ndarray:
    """Neighbours lean opposite ways, which keeps the mean. The lean moves with day and round."""
    round_, day = divmod(row, ROUND_DAYS)
    lean = (0.5 + GOLDEN * day + int(f"{round_:08b}"[::-1], 2) / 256 + 1 / 64) % 1
    within = np.where(np.arange(PATHS) % 2, lean, 1 - lean)
    return ((np.arange(PATHS) + within) / PATHS * GRID).astype(int).clip(0, GRID - 1)


@numba.njit
def arrange(passes, wanted, weights, order):
    """Swap paths while that brings the counts of `passes[path, stratum]` nearer to `wanted`."""
    error, improved = -wanted, True
    for path in range(PATHS):
        error += passes[path, order[path]]
    while improved:
        improved = False
        for a in range(PATHS):
            for b in range(a):
                gained = passes[a, order[b]] + passes[b, order[a]]
                change = gained - passes[a, order[a]] - passes[b, order[b]]
                if np.sum(weights * change * (change + 2 * error)) < -1e-9:
                    error += change
                    order[a], order[b], improved = order[b], order[a], True
    return np.sum(weights * error * error), order


def make() -> np.ndarray:
    rng = np.random.RandomState(0)  # the generator that never changes
    sums = shapes(rng.randint(GRID, size=(LONGEST_SUM, 10**6))).cumsum(axis=1)[:, 1:]
    limits = np.moveaxis(np.quantile(sums, QUANTILES, axis=2), 0, -1)  # by shape, span, quantile
    due = np.broadcast_to(PATHS * (1 - QUANTILES), limits.shape).ravel()
    spans = np.arange(2, LONGEST_SUM + 1)[:, None]
    weights = np.broadcast_to(1 / (spans * QUANTILES * (1 - QUANTILES)), limits.shape).ravel()

    table = np.zeros((ROWS, PATHS), np.uint16)
    table[1 - LONGEST_SUM :] = [rng.permutation(strata(0)) for _ in range(LONGEST_SUM - 1)]
    since_start, since_first_round = np.zeros(len(due)), np.zeros((ROUND_DAYS, len(due)))
    for row in range(ROWS):
        places = strata(row)
        before = shapes(table[row - np.arange(1, LONGEST_SUM)]).cumsum(axis=1)
        totals = before[..., None] + shapes(places)[:, None, None, :]
        passes = totals[..., None] > limits[:, :, None, None, :]
        passes = passes.transpose(2, 3, 0, 1, 4).reshape(PATHS, PATHS, -1).astype(float)
        wanted = due - (since_start + 2 * since_first_round[row % ROUND_DAYS]) / 4
        found = [arrange(passes, wanted, weights, rng.permutation(PATHS)) for _ in range(STARTS)]
        order = min(found, key=lambda each: each[0])[1]
        table[row] = places[order]
        error = passes[np.arange(PATHS), order].sum(axis=0) - due
        since_start += error
        since_first_round[row % ROUND_DAYS] += error
    return table


if __name__ == "__main__":
    np.save(TABLE, make())
