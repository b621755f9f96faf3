"""How much a weekly figure changed, less the change in the control stores, and how surely.

Weeks are far from independent, as an item that sells well in one does so in the next. So the
variance is clustered by product. Whatever a store's items or a week's share is then added, after
Cameron, Gelbach and Miller (2011), and the degrees of freedom are Satterthwaite's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.numerics.intervals import student
from freshlot.kernels.numerics.lanes import Floats

_MOST_WEIGHT = 0.9  # of one cluster, so that a residual is never divided by next to nothing
_BY_CHANCE = 1.3  # times what the items alone explain: a few stores or weeks often show so much


class Clusters(NamedTuple):
    """A figure by cluster and week, and each cluster's sales before the change."""

    figures: Floats
    sizes: Floats


class Arm(NamedTuple):
    """The stores that changed, or the controls. Both have the same products, in the same order."""

    products: Clusters
    stores: Clusters


class _Variance(NamedTuple):
    value: float
    freedom: float


def _by_product(changes: Floats, shares: Floats) -> _Variance:
    """Use the jackknife's residuals. A few large ones leave few degrees of freedom."""
    count = int(np.count_nonzero((shares > 0) | (changes != 0)))
    squares = ((changes - shares * changes.sum()) / (1 - np.minimum(shares, _MOST_WEIGHT))) ** 2
    if count < 2 or not squares.any():
        return _Variance(0.0, 1.0)
    freedom = min(3 * squares.sum() ** 2 / (squares**2).sum(), count - 1)
    return _Variance(squares.sum() * (count - 1) / count, freedom)


def _by_store(arms: list[Clusters], contrast: Floats) -> _Variance:
    """Pool the spread of the stores' changes, for their size, within each arm."""
    squares = spread = freedom = 0.0
    for figures, sizes in arms:
        shares, relative = sizes[sizes > 0] / sizes.sum(), (figures @ contrast)[sizes > 0]
        relative = relative / sizes[sizes > 0]
        squares += len(shares) * shares @ (relative - shares @ relative) ** 2
        spread, freedom = spread + shares @ shares, freedom + len(shares) - 1
    return _Variance(squares / max(freedom, 1) * spread * arms[0].sizes.sum() ** 2, max(freedom, 1))


def _by_week(cells: Floats, is_after: NDArray[np.bool_]) -> Floats:
    """Give the variance of each row's change, were its weeks independent."""
    sides = cells[..., is_after], cells[..., ~is_after]
    squares = sum(side.var(axis=-1) * side.shape[-1] for side in sides)
    return np.asarray(squares / (len(is_after) - 2) * sum(1 / side.shape[-1] for side in sides))


def difference(
    changed: Arm, control: Arm | None, is_after: NDArray[np.bool_]
) -> tuple[float, float]:
    """Return the change in a week's figure, and the half width of its 95% interval.

    The controls' change is scaled by their sales. Each side needs two weeks at least.
    """
    contrast = np.where(is_after, 1 / is_after.sum(), -1 / (~is_after).sum())
    cells, sizes = changed.products
    if control:
        cells = cells - control.products.figures * (sizes.sum() / control.products.sizes.sum())
    shares = sizes / sizes.sum()
    products = _by_product(cells @ contrast, shares)
    stores = _by_store([arm.stores for arm in (changed, control) if arm], contrast)
    weeks = _Variance(float(_by_week(cells.sum(axis=0), is_after)), len(is_after) - 2)
    apart = _by_week(cells - np.outer(shares, cells.sum(axis=0)), is_after).sum()
    parts = [
        products,
        stores._replace(value=max(stores.value - _BY_CHANCE * products.value, 0)),
        weeks._replace(
            value=max(
                weeks.value - _BY_CHANCE * apart / max(1 - shares @ shares, 1 - _MOST_WEIGHT), 0
            )
        ),
    ]
    variance = sum(part.value for part in parts)
    doubt = sum(part.value**2 / part.freedom for part in parts)
    half_width = student(max(round(variance**2 / doubt), 1)) * variance**0.5 if doubt else 0.0
    return float(cells.sum(axis=0) @ contrast), float(half_width)
