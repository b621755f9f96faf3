"""A store's recent days that are far from such a day before, as when an export is cut short."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from freshlot.kernels.demand.timeline import POOLED_ITEMS, Traded
from freshlot.kernels.numerics.lanes import Floats

JUDGED_DAYS = 21
"""An older day hardly moves a forecast, and may be a holiday that has something to teach."""
_WEEKS = 5  # the same weekday of these is what is usual
_FEWEST_ITEMS = 3  # with fewer, one that is out of stock looks like a short day
_FEW_LINES_OFF = 3  # so many best sellers may be out of stock at once
_SD_OF_MEDIAN = 1.4826  # a normal's standard deviation, over its median distance from the middle


class _Limit(NamedTuple):
    """A day is odd if it is past both."""

    times: float
    deviations: float

    def is_past(self, gap: Floats, sd: Floats) -> NDArray[np.bool_]:
        return np.asarray(gap > np.maximum(np.log(self.times), self.deviations * sd))


_FEW_UNITS, _FEW_LINES = _Limit(1.4, 3.0), _Limit(1.12, 4.0)
_MANY_UNITS, _MANY_LINES = _Limit(1.8, 8.0), _Limit(1.25, 8.0)


class OddDays(NamedTuple):
    """By store, for the last `JUDGED_DAYS`."""

    short: NDArray[np.bool_]
    swollen: NDArray[np.bool_]


def _usual(figures: Floats) -> Floats:
    """Give each day after the first `_WEEKS` the median of its weekday in those before it."""
    past = np.stack([figures[:, 7 * week : 7 * (week - _WEEKS)] for week in range(_WEEKS)])
    return np.where(np.isfinite(past).sum(axis=0) > 1, _median(past, 0), np.nan)


def _median(values: Floats, axis: int) -> Floats:
    """Take the median of what is not NaN, or give NaN. NumPy's own warns of that, and is slower."""
    ordered, count = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    middle = (np.take_along_axis(ordered, n.clip(0), axis) for n in ((count - 1) // 2, count // 2))
    return np.asarray((next(middle) + next(middle)) / 2).squeeze(axis)


def _gaps(figures: Floats, usual: Floats) -> tuple[Floats, Floats, Floats]:
    """Give how far, in logs, each day is below and above both its weekday and the week before it.

    The third is each store's standard deviation.
    """
    ratios = np.log(figures / usual)
    trend = np.nan_to_num(_median(sliding_window_view(ratios[:, :-1], 7, axis=1), 2))
    # In a season's rise or fall, a day is nearer to the week before it than to its weekday.
    sd = np.minimum(_median(np.abs(ratios), 1), _median(np.abs(ratios[:, 7:] - trend), 1))
    sd = np.where(np.isfinite(ratios).sum(axis=1) >= 7, sd, np.nan)
    below, above = np.minimum(trend, 0) - ratios[:, 7:], ratios[:, 7:] - np.maximum(trend, 0)
    return below[:, -JUDGED_DAYS:], above[:, -JUDGED_DAYS:], _SD_OF_MEDIAN * sd[:, None]


def odd_days(traded: Traded) -> OddDays:
    span, items = 7 * (2 * _WEEKS + 1), traded.items[:, None]
    lines = traded.lines[:, -span:]
    # In a very small range, till lines cannot tell a short day from a sold-out best seller.
    is_judged = (
        (lines > 0) & (items >= _FEWEST_ITEMS) & ((items >= POOLED_ITEMS) | (lines <= items))
    )
    padding = ((0, 0), (span - lines.shape[1], 0))
    lines, units, largest = (
        np.pad(np.where(is_judged, x[:, -span:], np.nan), padding, constant_values=np.nan)
        for x in (traded.lines, traded.units, traded.largest)
    )
    usual_lines, usual_units, usual_largest = map(_usual, (lines, units, largest))
    lines, units = lines[:, 7 * _WEEKS :], units[:, 7 * _WEEKS :]
    sold_out = (usual_lines - lines).clip(0, _FEW_LINES_OFF) * usual_largest
    few_units, _, _ = _gaps(
        np.maximum(units, np.minimum(units + sold_out, usual_units)), usual_units
    )
    _, many_units, units_sd = _gaps(units, usual_units)
    few_lines, many_lines, lines_sd = _gaps(lines, usual_lines)
    tells = np.abs(lines - usual_lines)[:, -JUDGED_DAYS:] > _FEW_LINES_OFF
    has_many_lines = _MANY_LINES.is_past(many_lines, lines_sd) & tells
    # A part of a day and then the whole of it have far more lines, and not so many more units.
    is_in_parts = has_many_lines & (many_lines - many_units > np.log(_MANY_LINES.times))
    is_short = _FEW_UNITS.is_past(few_units, units_sd) | (
        _FEW_LINES.is_past(few_lines, lines_sd) & tells
    )
    return OddDays(
        is_short | is_in_parts,
        (_MANY_UNITS.is_past(many_units, units_sd) | has_many_lines) & ~is_in_parts,
    )
