"""The days that a scorecard covers, and their weeks."""

import itertools
from typing import NamedTuple

import numpy as np

from freshlot.kernels.numerics.lanes import Ints

HOLIDAY_DAYS = 3
"""A store's record that ends earlier than this has stopped, and is not only late."""


class Period(NamedTuple):
    """Days count from 1970. Weeks begin on the weekday of `since`, or else on that of `stop`."""

    start: int
    stop: int
    since: int | None = None

    @property
    def days(self) -> int:
        return self.stop - self.start

    @property
    def weeks(self) -> list[range]:
        """The first and the last may be short."""
        anchor = self.stop if self.since is None else self.since
        first = self.start + (anchor - self.start - 1) % 7 + 1
        edges = [self.start, *range(first, self.stop, 7), self.stop]
        return list(itertools.starmap(range, itertools.pairwise(edges)))

    def week_of_each_day(self) -> Ints:
        return np.repeat(np.arange(len(self.weeks)), list(map(len, self.weeks)))
